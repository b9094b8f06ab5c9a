import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import diagnosis
from diagnosis.files import bundled
from diagnosis.physics import flue_gas, steam
from diagnosis.plant.facts import facts_of
from diagnosis.simulation.boiler import DESIGNS as SMALL
from diagnosis.simulation.boiler import Boiler
from diagnosis.simulation.troubles import ORDINARY, Instrumentation, Troubles
from diagnosis.simulation.whole_boiler import DESIGNS, PROCESS_FAULTS, ProcessFault, WholeBoiler
from diagnosis.simulation.whole_boiler.heat import Conditions, Heat

BARK = DESIGNS["bark"]


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_a_clean_boiler_at_full_load_gives_its_design_temperatures(design):
    clean = np.ones((1, len(design.surfaces)))
    heat = Heat(design, Conditions.steady(design, np.ones(1), clean)).solve()
    for side in heat.sides.values():
        assert side.t_out == pytest.approx(side.surface.outlet, abs=0.1)
        assert side.spray == pytest.approx(side.surface.spray * design.steam, abs=0.02)
    assert heat.gas_out["AH"] == pytest.approx(design.exit_gas, abs=0.1)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_every_part_of_every_surface_has_its_blowers(design):
    for surface in design.surfaces:
        shares = [group.shares.get(surface.name, 0) for group in design.groups.values()]
        assert sum(shares) == pytest.approx(1)


def heat_to_steam(t):
    feed = steam.enthalpy(t["feed.pressure"], t["feed.temperature"])
    spray = steam.enthalpy(t["feed.pressure"], t["spray_water.temperature"])
    water, vapour = steam.wet_enthalpy(t["drum_steam.pressure"], np.array([[0], [1]]))
    return (
        t["SH4_out.flow"] * steam.enthalpy(t["SH4_out.pressure"], t["SH4_out.temperature"])
        + t["blowdown.flow"] * water
        + t["blowing_steam.flow"] * vapour
        - t["feed.flow"] * feed
        - (t["spray1.flow"] + t["spray2.flow"]) * spray
    )


def heat_of_fuel(t):
    wet = t["fuel.moisture"]
    return t["fuel.flow"] * ((1 - wet) * t["fuel.lhv_dry"] - 2442 * wet)


def test_the_fuels_heat_is_in_the_steam_or_in_the_losses():
    """Worked out apart from the simulator, from the stack's analysis and the steam tables."""
    t = WholeBoiler(BARK, days=1).run(blow=[]).truth().iloc[-1]
    wet, h2o, o2 = t["fuel.moisture"], t["stack.h2o"], t["stack.o2_dry"]
    useful, fired = heat_to_steam(t)[0], heat_of_fuel(t)
    co2 = 0.202 * (1 - o2 / 0.2093)  # wood burnt with no spare air gives 20.2%, dry
    gas = {"H2O": h2o, "O2": o2 * (1 - h2o), "CO2": co2 * (1 - h2o)}
    gas["N2"] = 1 - sum(gas.values())
    stack = t["stack.flow"] * np.diff(flue_gas.enthalpy(gas, [25, t["stack.temperature"]]))[0]
    air = (t["hot_air.flow"] + t["leak_air.flow"]) * 1.01 * (t["air.temperature"] - 25)
    radiation_and_carbon = 930 + 30.4 * t["fuel.flow"] * (1 - wet)
    assert useful + stack + radiation_and_carbon == pytest.approx(fired + air, rel=5e-4)
    assert t["burners.efficiency"] == pytest.approx(useful / fired, abs=2e-4)


def test_stepping_gives_what_one_run_gives():
    troubles = replace(ORDINARY, compression=0)  # a dead band would magnify the solver's rounding
    whole, stepped = (WholeBoiler(DESIGNS["coal"], 2, 1, troubles) for _ in range(2))
    while not stepped.finished:
        stepped.run(7).readings()
    np.testing.assert_allclose(stepped.readings(), whole.run().readings(), atol=0.05, rtol=2e-4)
    assert stepped.cost() == pytest.approx(whole.cost())


def test_a_blow_cleans_its_own_part_of_each_surface():
    waits = WholeBoiler(BARK, days=2).run(24, blow=[])
    blows, broken = waits.copy().run(0.5, blow=["nose"]), waits.copy()
    broken.break_blower("nose", start=0)
    foul, cleaned = waits.run(0.5, blow=[]).truth().iloc[-1], blows.truth().iloc[-1]
    won = 1 - blows.operation.left[144, list(BARK.groups).index("nose")]
    for surface in waits.surfaces:
        expected = won * BARK.groups["nose"].shares.get(surface, 0)
        assert 1 - cleaned[f"{surface}.soft"] / foul[f"{surface}.soft"] == pytest.approx(
            expected, abs=0.02
        )
    assert broken.run(0.5, blow=["nose"]).state("nose")["soft"] == waits.state("nose")["soft"]
    assert broken.readings()[["LR01", "LR02"]].sum().tolist() == [1, 1]


def test_the_cost_is_the_fuel_that_a_clean_boiler_would_not_burn():
    design = replace(BARK, cold_steam_price=0)
    spotless = replace(design, surfaces=tuple(replace(s, rate=0) for s in design.surfaces))
    foul, clean = (WholeBoiler(d, days=2).run(blow=[]) for d in (design, spotless))

    def gigajoules(t):
        """More spray makes the steam take more heat, and the fuel for that is no loss."""
        return (heat_of_fuel(t) - heat_to_steam(t) / 0.91).sum() * 600e-6

    burnt = gigajoules(foul.truth()) - gigajoules(clean.truth())
    assert foul.cost() == pytest.approx(design.fuel_price * burnt, rel=0.02)
    # A point is priced at full load and a cleanliness of 0.9, where it costs more than here.
    assert 1 < sum(foul.linear_cost().values()) / foul.cost() < 1.5


@pytest.mark.parametrize(
    ("name", "higher", "lower"),
    [
        ("tube leak", ["F_FEED", "F_MAKEUP", "H2O_STACK"], ["TG_ECO_L"]),
        ("air in-leakage", ["O2_L", "O2_STACK", "ID_FAN"], ["H2O_STACK"]),
        ("passing spray valve", ["F_SPRAY1"], ["T_SH3_IN", "T_SH3", "V_SPRAY1"]),
        ("blower stuck open", ["F_BLOWING", "F_MAKEUP"], []),
        ("air-heater plugging", ["DP_AH", "ID_FAN", "TG_STACK"], ["T_HOT_AIR"]),
        ("wet fuel", ["F_FUEL", "H2O_STACK", "F_SPRAY1"], []),
    ],
)
def test_a_fault_shows_its_signs_from_its_start(name, higher, lower):
    boiler = WholeBoiler(BARK, days=1).run(blow=[])
    healthy = boiler.readings()
    boiler.add_fault(ProcessFault(name, start=12))
    change = boiler.readings() - healthy
    assert change.iloc[:72].abs().max().max() < 0.05
    assert (change.iloc[-1][higher] > 0.1).all()
    assert (change.iloc[-1][lower] < -0.1).all()


def read(troubles, true, kind="slow"):
    true = np.array(true, float)[:, None]
    random = np.random.default_rng(0)
    instruments = Instrumentation(troubles, [kind], np.zeros(1), 0 * true, 10, random)
    return instruments.read(true, 0 * true + 1, 0, None)[0][:, 0]


def test_a_lagging_thermometer_trails_a_ramp_by_its_time_constant():
    ramp = np.arange(50.0) * 10  # a kelvin a minute
    behind = ramp - read(Troubles(lag_minutes=5), ramp)
    assert 1.5 < behind[-1] < 8.5
    assert behind[1] == pytest.approx(behind[-1] * (1 - np.exp(-10 / behind[-1])))
    assert (read(Troubles(lag_minutes=5), ramp, "fast") == ramp).all()


def test_a_historian_stores_only_what_leaves_its_dead_band():
    assert read(Troubles(compression=1), [0, 0.4, 0.8, 1.2, 1.6]).tolist() == [0, 0, 0, 1.2, 1.2]


def test_the_small_boiler_takes_the_same_troubles():
    plain, troubled = (
        Boiler(SMALL["forest"], 2, 3, troubles).run().readings()
        for troubles in (Troubles(), Troubles(cold_gas=1))
    )
    low = (plain - troubled).mean()
    assert 45 < low.pop("TI-301") < 70
    assert low[["TI-302", "TI-303", "TI-304"]].between(15, 60).all()
    assert not low.drop(["TI-302", "TI-303", "TI-304"]).any()


def test_the_balances_find_the_truth_from_perfect_readings():
    boiler = WholeBoiler(replace(DESIGNS["peat"], noise=0, standing=0), days=1).run(8.2, blow=[])
    row, truth = boiler.readings().iloc[-1:], boiler.truth().iloc[-1]
    found = diagnosis.reconcile(boiler.plant, row, keep_suspects=True).to_dict()["variables"]
    for variable, within in (("burners.efficiency", 0.002), ("gas_FURN.temperature", 4)):
        assert found[variable]["value"] == pytest.approx(truth[variable], abs=within)


def test_the_bundled_plant_file_describes_the_simulated_boiler():
    plant = diagnosis.load_plant(bundled("knowledge", "whole_boiler", "plant.yaml"))
    simulated = WholeBoiler(BARK, days=1).plant
    assert facts_of(plant) == facts_of(simulated)
    assert plant.sensors == simulated.sensors
    assert plant.soot_blowing.blowers == simulated.soot_blowing.blowers
    assert set(plant.known_faults) == set(PROCESS_FAULTS)


def test_the_walk_quotes_the_bundled_plant_file():
    walk = (Path(__file__).parents[2] / "docs" / "whole-boiler.md").read_text(encoding="utf-8")
    quoted = "".join(re.findall(r"(?s)```yaml\n(.*?)```", walk)).splitlines()
    lines = bundled("knowledge", "whole_boiler", "plant.yaml").read_text("utf-8").splitlines()
    assert len(quoted) > 30
    assert [line for line in quoted if line not in lines] == []
