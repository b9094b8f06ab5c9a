"""Suspects in whole plants, as the planner gets them: nonlinear, dynamic and real."""

from pathlib import Path

import pandas as pd
import pytest

import diagnosis

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def boiler():
    """A day of the example boiler, from before its fault."""
    plant = diagnosis.load_plant(ROOT / "knowledge" / "boiler" / "plant.yaml")
    return plant, diagnosis.read_data(ROOT / "data" / "boiler" / "history.csv", plant).iloc[-144:]


def test_a_healthy_boiler_has_no_blame(boiler):
    assert diagnosis.rank_suspects(*boiler).blamed == ()


@pytest.mark.parametrize("end", [3072, 3192, 3552, 3672])
def test_errors_that_follow_the_readings_do_not_explain_their_noise(cases, end):
    plant = diagnosis.load_plant(cases / "boiler" / "plant.yaml")
    healthy = diagnosis.read_data(cases / "boiler" / "history.csv", plant).iloc[end - 432 : end]
    assert diagnosis.rank_suspects(plant, healthy).blamed == ()


@pytest.mark.parametrize("quantity", ["temperature", "flow"])
def test_a_dead_instrument_alone_is_blamed(boiler, quantity):
    plant, readings = boiler
    unchecked = diagnosis.rank_suspects(plant, readings).unchecked
    tags = [
        tag
        for tag, sensor in plant.sensors.items()
        if tag not in unchecked and sensor.measures.endswith(quantity)
    ]
    for tag in tags[:3]:
        dead = readings.copy()
        dead.loc[dead.index[90:], tag] = 0.0

        ranking = diagnosis.rank_suspects(plant, dead)

        assert ranking.blamed == (tag,)
        assert ranking.suspects[0].since == dead.index[90]


@pytest.mark.parametrize("rows", [1, 60])
@pytest.mark.parametrize("tag", ["FI-301", "TI-303", "TI-205"])
def test_an_instrument_that_reads_zero_throughout(cases, tag, rows):
    plant = diagnosis.load_plant(cases / "boiler" / "plant.yaml")
    readings = diagnosis.read_data(cases / "boiler" / "history.csv", plant).iloc[1000:][:rows]
    assert diagnosis.rank_suspects(plant, readings.assign(**{tag: 0.0})).blamed == (tag,)


@pytest.fixture
def tanks(cases):
    plant = diagnosis.load_plant(cases / "tanks" / "plant.yaml")
    return plant, diagnosis.read_data(cases / "tanks" / "data.csv", plant)


@pytest.mark.parametrize("row", [100, 101, 102, 103, 170])
def test_a_level_that_jumps_is_not_taken_for_a_pulse_in_a_flow(tanks, row):
    plant, readings = tanks
    readings.loc[readings.index[row:], "LI-1"] += 0.3
    assert diagnosis.rank_suspects(plant, readings).blamed == ("LI-1",)


@pytest.mark.parametrize(("tag", "scatter"), [("LI-2", 0.08), ("FI-1", 2.5)])
def test_noise_is_seen_through_a_tank(tanks, random, tag, scatter):
    plant, readings = tanks
    readings.loc[readings.index[80:], tag] += random.normal(0, scatter, len(readings) - 80)
    ranking = diagnosis.rank_suspects(plant, readings)
    assert (ranking.blamed, ranking.suspects[0].kind) == ((tag,), "noisy")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_work_list_is_printed_and_saved(cli, cases, tmp_path, suffix):
    folder, out = cases / "three_junctions", tmp_path / f"work.{suffix}"
    files = folder / "plant.yaml", folder / "data.csv"
    blamed = cli("suspects", *files, "--json").json["blamed"]

    run = cli("suspects", *files, "--out", out)

    table = pd.read_csv(out) if suffix == "csv" else pd.read_excel(out, engine="openpyxl")
    assert table.name[table.blamed].tolist() == blamed != []
    assert "The balances say that it reads" in table.evidence[0]
    assert f"Faulty: {blamed[0]}." in run.out


@pytest.mark.parametrize(("reading", "said"), [(112, "One of"), (104, "Perhaps one of")])
def test_look_alikes_are_named_as_surely_as_they_deserve(cli, plant_from, tmp_path, reading, said):
    sensors = "".join(f"  {tag}: {{measures: x, unit: MW, sigma: 1}}\n" for tag in "AB")
    plant_from("variables: {x: {unit: MW}}\nsensors:\n" + sensors)
    (tmp_path / "data.csv").write_text(f"A,B\n100,{reading}\n")
    run = cli("suspects", tmp_path / "plant.yaml", tmp_path / "data.csv")
    assert f"\n{said} these: A or B." in run.out


def test_a_ranking_for_each_window(cli, cases):
    folder = cases / "tanks"
    run = cli("suspects", folder / "plant.yaml", folder / "biased.csv", "--window", "2h", "--json")
    starts = pd.to_datetime([window["time"] for window in run.json["windows"]])
    assert set(starts.diff()[1:]) == {pd.Timedelta("2h")}


def test_the_coal_units_failed_thermocouple_and_not_its_twin(cli, public_data):
    folder = public_data / "coal_unit"
    span = "--from", "2020-03-09 06:00", "--to", "2020-03-10 00:00"

    result = cli("suspects", folder / "plant.yaml", folder / "history.csv", *span, "--json").json

    plant = diagnosis.load_plant(folder / "plant.yaml")
    others = [tag for tag in result["blamed"] if not plant.sensors[tag].measures.endswith("flow")]
    assert others == ["FW712"]


@pytest.mark.parametrize("day", ["2020-03-03", "2020-03-05"])
def test_the_coal_units_steady_twin_offsets_are_not_blamed(public_data, day):
    plant = diagnosis.load_plant(public_data / "coal_unit" / "plant.yaml")
    readings = diagnosis.read_data(public_data / "coal_unit" / "history.csv", plant).loc[day]
    blamed = diagnosis.rank_suspects(plant, readings).blamed
    assert [tag for tag in blamed if not plant.sensors[tag].measures.endswith("flow")] == []
