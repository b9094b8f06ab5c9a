from dataclasses import replace

import numpy as np
import pytest

from diagnosis.physics import flue_gas, steam
from diagnosis.simulation.boiler import DESIGNS, Boiler, SensorFault


@pytest.mark.parametrize("name", DESIGNS)
def test_true_values_obey_the_heat_balance_and_the_log_mean_law(name):
    boiler = Boiler(replace(DESIGNS[name], noise=0, standing=0), days=2).run()
    r, gas = boiler.readings(), boiler.plant.streams["gas1"].fluid.composition
    taken = r["FI-203"] * (steam.enthalpy(100, r["TI-204"]) - steam.enthalpy(103, r["TI-203"]))
    given = r["FI-301"] * (
        flue_gas.enthalpy(gas, r["TI-301"]) - flue_gas.enthalpy(gas, r["TI-302"])
    )
    hot, cold = r["TI-301"] - r["TI-204"], r["TI-302"] - r["TI-203"]
    np.testing.assert_allclose(given, taken, rtol=2e-4)
    np.testing.assert_allclose(
        taken * np.log(hot / cold) / (hot - cold), boiler.truth()["SH2.ua"], rtol=2e-4
    )
    np.testing.assert_allclose(r["FI-101"] + r["FI-202"], r["FI-203"])


def test_stepping_gives_what_one_run_gives():
    whole, stepped = (Boiler(DESIGNS["demolition"], days=2, seed=1) for _ in range(2))
    while not stepped.finished:
        stepped.run(7).readings()
    np.testing.assert_allclose(stepped.readings(), whole.run().readings(), atol=0.01)
    assert stepped.cost() == pytest.approx(whole.cost())


def test_a_copy_differs_only_by_its_blows():
    waits = Boiler(DESIGNS["forest"], days=2).run(24, blow=[])
    blows = waits.copy().run(1, blow=["SH1"])
    waits.run(1, blow=[])
    assert blows.state("SH1")["soft"] < 0.3 * waits.state("SH1")["soft"]
    assert blows.state("SH2") == waits.state("SH2")
    saved = (
        4
        * 100
        * waits.state("SH1")["load"]
        * (waits.state("SH1")["soft"] - blows.state("SH1")["soft"])
    )
    assert blows.cost() - waits.cost() == pytest.approx(150 - saved, abs=2)


def test_a_broken_blower_is_logged_but_removes_nothing():
    boiler = Boiler(DESIGNS["forest"], days=2).run(24, blow=[])
    before = boiler.state("ECO")["soft"]
    boiler.break_blower("ECO", start=0)
    assert boiler.run(1, blow=["ECO"]).state("ECO")["soft"] > before
    assert boiler.readings()["SB-ECO"].sum() == 1


def test_a_fault_changes_one_tag_while_it_lasts():
    boiler = Boiler(DESIGNS["forest"], days=1).run()
    healthy = boiler.readings()
    boiler.faults.append(SensorFault("TI-204", start=10, size=-12, end=12))
    change = boiler.readings() - healthy
    np.testing.assert_allclose(change.pop("TI-204"), [0] * 60 + [-12] * 12 + [0] * 72)
    assert not change.any().any()
