import numpy as np
import pandas as pd
import pytest

from diagnosis import InputError, load_plant, reconcile

TRUTH = dict(
    zip([f"FI-{n}" for n in range(1, 8)], [2.0, 2.0, 4.0, 1.0, 5.0, 3.0, 8.0], strict=True)
)


@pytest.fixture
def plant(cases):
    return load_plant(cases / "three_junctions" / "plant.yaml")


@pytest.fixture
def day():
    times = pd.date_range("2026-01-05", periods=144, freq="10min")
    noise = np.random.default_rng(1).normal(0, 0.02, (144, 7))
    return pd.DataFrame(TRUTH, index=times) + noise


def test_a_window_keeps_the_sigma_of_one_reading(plant, day):
    one, all_rows = (
        reconcile(plant, data, keep_suspects=True).sensors["FI-1"] for data in (day[:1], day)
    )
    assert all_rows.half_width_95 == pytest.approx(one.half_width_95)


def test_a_suspect_is_left_out_only_from_its_onset(plant, day):
    day.loc[day.index[100:], "FI-5"] += 2
    result = reconcile(plant, day, each_row=True)
    table = result.to_frame()
    assert result.excluded == ("FI-5",)
    np.testing.assert_allclose(table["FI-5"], 5, atol=0.08)
    assert table["global_test.dof"].tolist() == [3] * 100 + [2] * 44


def test_an_equivalent_choice_is_pointed_out(plant, day):
    result = reconcile(plant, day[:1] + np.eye(7)[0] * 1.5)
    assert result.excluded == ("FI-1",)
    assert "FI-2 in place of FI-1" in result.notes[0]


def test_a_leak_becomes_a_flow(plant_from):
    plant = plant_from("""
        streams: {a: {to: N}, b: {from: N}}
        units: {N: {leak: true}}
        sensors:
          A1: {measures: a.flow, unit: kg/s, sigma: 0.1}
          A2: {measures: a.flow, unit: kg/s, sigma: 0.1}
          B1: {measures: b.flow, unit: kg/s, sigma: 0.1}
          B2: {measures: b.flow, unit: kg/s, sigma: 0.1}
    """)
    result = reconcile(plant, pd.DataFrame([{"A1": 10, "A2": 10, "B1": 9, "B2": 9}]))
    assert result.excluded == ("leak:N",)
    assert result.variables["N.leak"].value == pytest.approx(1)


def test_the_nodal_test_points_at_the_junction(plant, day):
    result = reconcile(plant, pd.DataFrame([TRUTH | {"FI-7": 9.0}]), keep_suspects=True)
    worst = result.nodal_tests[0]
    assert worst.balances == ("the mass balance of N3",)
    assert worst.test == pytest.approx(1 / (0.1 * 3**0.5))
    assert [nodal.passed for nodal in result.nodal_tests] == [False, True, True]
    assert result.sensors["FI-7"].verdict == "failed"


def test_a_sensor_that_saw_little_of_the_window_is_left_out(plant, day):
    day[72:] *= 2
    day.loc[day.index[20:], "FI-3"] = np.nan
    result = reconcile(plant, day, keep_suspects=True)
    assert result.global_test.passed
    assert result.sensors["FI-3"].reconciled == pytest.approx(6, abs=0.02)
    assert "FI-3" in result.notes[0]


def test_a_sensor_that_dropped_out_does_not_skew_the_means(plant, day):
    day[100:] *= 3
    day.loc[day.index[100:], "FI-3"] = np.nan
    assert reconcile(plant, day, keep_suspects=True).global_test.statistic < 1


def test_excluding_an_unknown_tag_is_refused(plant, day):
    with pytest.raises(InputError, match="Did you mean FI-5"):
        reconcile(plant, day, exclude=["FI5"])


def test_windows_as_json(cli, cases):
    folder = cases / "tanks"
    rows = cli("reconcile", folder / "plant.yaml", folder / "data.csv", "--window", "1h", "--json")
    assert [row["time"][11:16] for row in rows.json["rows"]] == [f"0{h}:00" for h in range(5)]
    assert rows.json["rows"][1]["variables"]["T1.accumulation"]["value"] > 0


def test_the_note_on_look_alikes_names_none_that_only_adds_a_fault(plant_from):
    twins = plant_from("""
        variables: {x: {}}
        sensors: {A: {measures: x, sigma: 1}, B: {measures: x, sigma: 1}}
    """)
    (note,) = reconcile(twins, pd.DataFrame({"A": [10.0], "B": [30.0]})).notes
    assert note.startswith("Leaving out B in place of A would")


def test_rows_without_times_are_numbered(plant, day):
    rows = reconcile(plant, day[:2].reset_index(drop=True), each_row=True).to_dict()["rows"]
    assert [row["row"] for row in rows] == [0, 1]
