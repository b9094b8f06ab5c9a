"""What real plants do to sound instruments, and the results that blame nobody."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import diagnosis
from diagnosis import rank_suspects
from diagnosis.views import suspect_words

TWINS = """
variables: {x: {unit: degC}}
sensors:
  A: {measures: x, sigma: 0.5}
  B: {measures: x, sigma: 0.5}
  C: {measures: x, sigma: 0.5, range: [-50, 500]}
"""
START = pd.Timestamp("2026-01-05")


def at(hours):
    return START + pd.Timedelta(hours=hours)


def lagging(random, seconds=60, days=1):
    """The load steps every two hours, and C sits in a heavy pocket."""
    index = pd.date_range(START, at(24 * days), freq=f"{seconds}s", inclusive="left", name="time")
    truth = 80 + random.uniform(-10, 10, 12 * days).repeat(len(index) // (12 * days))
    kept = np.exp(-seconds / np.array([20, 40, 400]))
    lagged = [truth[0] + lfilter([1 - k], [1, -k], truth - truth[0]) for k in kept]
    errors = np.array([0.3, -0.2, 0.4]) + random.normal(0, 0.1, (len(index), 3))
    return pd.DataFrame(np.array(lagged).T + errors, index, list("ABC"))


@pytest.fixture
def plant(plant_from):
    return plant_from(TWINS)


@pytest.fixture
def sound(random):
    return lagging(random)


@pytest.mark.parametrize("step", [0, 4])
def test_fine_rows_and_their_means_give_one_answer(plant, random, step):
    fine = lagging(random, seconds=10)
    fine.loc[at(15) :, "B"] += step
    for readings in (fine, fine.resample("5min").mean(), fine.resample("1h").mean()):
        ranking = rank_suspects(plant, readings)
        assert ranking.blamed == (("B",) if step else ())
        assert not step or ranking.suspects[0].size == pytest.approx(step, abs=0.5)


def test_order_and_units_do_not_matter(plant, plant_from, sound):
    sound.loc[at(15) :, "B"] += 4
    other = plant_from("""
    variables: {x: {unit: degC}}
    sensors:
      C: {measures: x, sigma: 0.5}
      B: {measures: x, unit: degF, sigma: 0.9}
      A: {measures: x, unit: K, sigma: 0.5}
    """)
    converted = sound.assign(A=sound.A + 273.15, B=1.8 * sound.B + 32)
    first, second = rank_suspects(plant, sound), rank_suspects(other, converted)
    assert first.blamed == second.blamed == ("B",)
    assert second.suspects[0].size == pytest.approx(1.8 * first.suspects[0].size, rel=0.02)


@pytest.mark.parametrize(("hours", "blamed"), [(0.33, ()), (0.8, ()), (1.5, ("B",))])
def test_only_an_episode_of_an_hour_is_worth_a_visit(plant, sound, hours, blamed):
    sound.loc[at(9) : at(9 + hours), "B"] += 10
    ranking = rank_suspects(plant, sound)
    assert ranking.blamed == blamed
    if not blamed:
        (glitch,) = ranking.glitches
        assert (glitch.name, glitch.since) == ("B", at(9))
        assert abs(glitch.ended - at(9 + hours)) <= pd.Timedelta("1min")


def test_a_wild_last_row_is_not_yet_a_fault(plant, sound):
    sound.loc[sound.index[-1], "B"] += 40
    assert rank_suspects(plant, sound).blamed == ()
    sound.loc[at(23.25) :, "B"] += 40
    assert rank_suspects(plant, sound).blamed == ("B",)


@pytest.mark.parametrize(("tag", "keep_suspects"), [("B", False), ("C", False), ("C", True)])
def test_a_wild_row_costs_only_itself(plant, sound, tag, keep_suspects):
    expected = diagnosis.reconcile(plant, sound).variables["x"].value
    sound.loc[at(9), tag] = 4e13
    result = diagnosis.reconcile(plant, sound, keep_suspects=keep_suspects)
    assert result.excluded == ()
    assert result.variables["x"].value == pytest.approx(expected, abs=0.01)


def test_a_finding_speaks_only_for_its_own_time(plant, sound):
    sound.loc[at(15) :, "B"] += 4
    assert rank_suspects(plant, sound, clear={"B": at(12)}).blamed == ("B",)
    assert "B" not in rank_suspects(plant, sound, clear={"B": at(20)}).blamed


def test_a_stream_that_the_plant_file_lacks_blames_no_meter(plant_from, random):
    plant = plant_from("""
    streams: {a: {to: u}, b: {from: u, to: v}, c: {from: v, to: w}, d: {from: w}}
    sensors:
      A: {measures: a.flow, sigma: 1}
      B: {measures: b.flow, sigma: 1}
      C: {measures: c.flow, sigma: 1}
      D: {measures: d.flow, sigma: 1}
    """)
    index = pd.date_range(START, periods=288, freq="5min")
    flows = 100 + np.array([12, 12, 0, 0]) + random.normal(0, 0.3, (288, 4))
    ranking = rank_suspects(plant, pd.DataFrame(flows, index, list("ABCD")))
    assert ranking.blamed == ()
    assert "mass balance of v" in ranking.unexplained[0]


def test_history_says_what_is_usual_and_train_gives_a_verdict(plant, random, cli, tmp_path):
    readings = lagging(random, seconds=300, days=8)
    readings["C"] += 4
    history, today = readings.loc[: at(167.9)], readings.loc[at(168) :].copy()
    history.to_csv(tmp_path / "history.csv")
    run = cli("train", *plant.files, tmp_path / "history.csv", "--model", tmp_path / "model")
    model, said = diagnosis.load_model(tmp_path / "model"), " ".join(run.out.split())

    assert "would have blamed no instrument" in said
    assert "C has a sigma of 0.5" in said
    assert rank_suspects(plant, today).blamed == ("C",)
    assert rank_suspects(plant, today, model=model).blamed == ()
    today["A"] += 4
    assert rank_suspects(plant, today, model=model).blamed == ("A",)


def test_glitches_and_missing_tags_are_printed_and_exported(plant, sound, cli, tmp_path):
    sound.loc[at(9) : at(9.3), "B"] += 10
    sound.loc[at(20) :, "A"] = np.nan
    sound.to_csv(tmp_path / "data.csv")
    run = cli("suspects", *plant.files, tmp_path / "data.csv", "--out", tmp_path / "work.csv")
    table = pd.read_csv(tmp_path / "work.csv")
    assert {("A", "missing"), ("B", "glitch")} <= set(zip(table.name, table.kind, strict=True))
    assert "B: from 2026-01-05 09:00 to 2026-01-05 09:18" in run.out
    assert "balances close" not in run.out


@pytest.mark.parametrize(("oxygen", "dioxide", "blamed"), [(0, 0, {"O2", "CO2"}), (0, 11.9, set())])
def test_a_reading_of_zero_is_dead_only_if_the_balances_deny_it(
    plant_from, random, oxygen, dioxide, blamed
):
    plant = plant_from("""
    variables: {o2: {}, co2: {}}
    equations: [co2 = 11.9 * (1 - o2 / 20.9)]
    sensors: {O2: {measures: o2, sigma: 0.3}, CO2: {measures: co2, sigma: 0.3}, LOAD: {}}
    """)
    index = pd.date_range(START, periods=288, freq="5min")
    readings = pd.DataFrame(random.normal([3, 10.2, 50], 0.1, (288, 3)), index, plant.tags)
    readings.loc[at(15) :, "O2"] = oxygen
    readings.loc[at(15) :, "CO2"] = dioxide + random.normal(0, 0.1, 108) * (dioxide > 0)
    assert set(rank_suspects(plant, readings).blamed) == blamed


@pytest.mark.parametrize("kind", ["step", "frozen"])
def test_twenty_minutes_of_seconds(plant, random, kind):
    readings = lagging(random, seconds=1).loc[at(1.5) : at(1.83)].copy()
    late = readings.index[-300:]
    readings.loc[late, "B"] = readings.B[late] + 4 if kind == "step" else readings.B[late[0]]
    assert rank_suspects(plant, readings).blamed == ("B",)


@pytest.fixture(scope="module")
def campus(public_data):
    plant = diagnosis.load_plant(public_data / "campus_boiler" / "plant.yaml")
    return plant, diagnosis.read_data(public_data / "campus_boiler" / "history.csv.gz", plant)


def test_the_campus_boilers_wrong_tag_and_not_its_power_meter(campus):
    plant, readings = campus
    ranking = rank_suspects(plant, readings.loc["2021-01-04"])
    assert (ranking.blamed, ranking.suspects[0].kind) == (("GAS",), "dampened")


def test_a_dead_analyser_is_named_whole_and_gives_no_oxygen(campus):
    plant, readings = campus
    december = readings.loc["2021-12-15":"2021-12-20"].assign(GAS=np.nan)
    assert set(rank_suspects(plant, december).blamed) == {"O2", "CO2", "NOX", "T_STACK"}
    assert diagnosis.reconcile(plant, december, each_row=True).to_frame()["o2"].isna().all()


def test_a_thermometer_that_only_catches_up_with_its_twins(public_data):
    plant = diagnosis.load_plant(public_data / "waste_water" / "plant.yaml")
    readings = diagnosis.read_data(public_data / "waste_water" / "history.csv.gz", plant)
    assert rank_suspects(plant, readings.loc["2010-05-04"]).blamed == ()


def test_the_error_of_a_reading_in_per_cent_is_in_points(plant_from, sound, cli, tmp_path):
    plant = plant_from(TWINS.replace("degC", "percent").replace("sigma:", "unit: percent, sigma:"))
    sound.loc[at(15) :, "B"] += 4
    sound.to_csv(tmp_path / "data.csv")
    lines = cli("suspects", *plant.files, tmp_path / "data.csv").out.splitlines()
    assert "points" in next(line for line in lines if "bias" in line)
    assert "points high" in suspect_words.fault(rank_suspects(plant, sound).suspects[0])


def test_an_episode_under_an_hour_is_a_glitch_in_a_short_window_too(plant, sound):
    sound.loc[at(8.6) : at(9.45), "B"] += 10
    ranking = rank_suspects(plant, sound.loc[at(8.3) : at(9.95)])
    assert (ranking.blamed, [glitch.name for glitch in ranking.glitches]) == ((), ["B"])
