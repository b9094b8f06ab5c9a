"""`evaluate`, on plants where it is plain what can be found."""

import numpy as np
import pandas as pd
import pytest

import diagnosis
from diagnosis.simulation.days import simulate_day
from diagnosis.simulation.networks import FlowNetwork

PLANT = """
streams:
  {a: {to: A}, b: {from: A, to: B}, c: {from: B, to: C}, d: {from: C}, e: {to: E}, f: {from: E}}
sensors:
  FA: {measures: a.flow, unit: kg/s, sigma: 1}
  FB: {measures: b.flow, unit: kg/s, sigma: 1}
  FC: {measures: c.flow, unit: kg/s, sigma: 1}
  FD: {measures: d.flow, unit: kg/s, sigma: 1}
  ALONE: {measures: e.flow, unit: kg/s, sigma: 1}
"""


@pytest.fixture
def plant(plant_from):
    return plant_from(PLANT)


def row(plant, *values):
    return pd.DataFrame([values or [50.0] * 5], columns=list(plant.sensors), dtype=float)


def test_checked_sensors_are_always_found_and_an_unchecked_one_never(plant):
    result = diagnosis.evaluate(plant, row(plant), methods=["hybrid", "imt"], trials=20)
    for score in result.methods.values():
        assert (score.power, score.avti, score.selectivity) == (0.8, 0, 1)
        found = {tag: (own.injected, own.found) for tag, own in score.sensors.items()}
        assert found == {"ALONE": (4, 0)} | dict.fromkeys(["FA", "FB", "FC", "FD"], (4, 4))
    assert result.unchecked == ("ALONE",)


def test_wrong_blame_is_counted_for_each_sensor(plant):
    score = diagnosis.evaluate(plant, row(plant), methods="mt", sizes=(40, 50), trials=10).methods[
        "mt"
    ]
    # So large a fault spreads to the three other meters of the line.
    assert (score.avti, score.selectivity) == (pytest.approx(0.8 * 3), 0.25)
    assert (score.sensors["FA"].wrongly_blamed, score.sensors["FA"].avti) == (6, 0.6)


def test_a_fault_already_there_is_left_out_and_not_held_against_a_method(plant):
    result = diagnosis.evaluate(plant, row(plant, 50, 70, 50, 50, 50), methods=["imt"], trials=8)
    score = result.methods["imt"]
    assert result.already_suspect == ("FB",)
    assert "FB" not in score.sensors
    assert (score.power, score.avti, score.avti_without_faults) == (0.75, 0, 0)


def test_leaks_are_found_by_a_method_that_looks_for_them(plant):
    result = diagnosis.evaluate(plant, row(plant), methods=["glr", "imt"], kinds=["leak"], trials=6)
    assert result.methods["glr"].sensors["leak:B"].power == 1
    assert result.methods["imt"].power == 0


def test_a_history_gets_faults_that_develop_and_the_same_seed_the_same_answer(cases):
    plant = diagnosis.load_plant(cases / "bypass" / "plant.yaml")
    network = FlowNetwork(plant, np.array([100.0, 64, 36, 64, 36, 100]))
    data = simulate_day(network, np.random.default_rng(0), rows=576, standing=0.3).readings
    first, again = (diagnosis.evaluate(plant, data, methods=["glr"], trials=18) for _ in range(2))
    assert first.rows == 288
    assert set(first.methods["glr"].kinds) == {"bias", "drift", "frozen"}
    assert first.to_dict() == again.to_dict()
    assert diagnosis.evaluate(plant, data, methods=["mt"], trials=1, window="6h").rows == 72


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["hybird"]}, "Did you mean hybrid"),
        ({"kinds": ["stuck"]}, "Choose from bias"),
        ({"kinds": ["drift"]}, "needs 24 rows"),
        ({"sizes": (9, 5)}, "smaller first"),
        ({"trials": 0}, "at least one trial"),
        ({"faults": 6}, "Only 5 faults"),
    ],
)
def test_bad_options_are_refused(plant, options, message):
    with pytest.raises(diagnosis.InputError, match=message):
        diagnosis.evaluate(plant, row(plant), **options)


def test_readings_with_no_redundancy_are_refused(plant):
    with pytest.raises(diagnosis.InputError, match="No balance can be checked"):
        diagnosis.evaluate(plant, row(plant, 50, np.nan, np.nan, np.nan, 50))


def test_the_command_compares_every_method(cli, cases, tmp_path):
    files = cases / "bypass" / "plant.yaml", cases / "bypass" / "true.csv"
    found = cli("evaluate", *files, "--trials", 6, "--json", "--out", tmp_path / "scores.csv").json
    assert len(found["methods"]) == 9
    assert found["methods"]["imt"]["power"] == 1
    table = pd.read_csv(tmp_path / "scores.csv").set_index(["method", "sensor"])
    assert len(table) == 9 * 7
    assert table.loc[("imt", "(all)"), "found"] == 6
    words = cli("evaluate", *files, "--trials", 2, "--method", "glr").out.split()
    assert {"glr", "Selectivity", "100%"} <= set(words)
    assert not {"nan", "None"} & set(words)
