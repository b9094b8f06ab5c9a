"""`train` and `monitor`: statistics, modes, naming, episodes and awkward data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.decomposition import PCA

import diagnosis
from benchmarks import monitoring_modes, monitoring_tennessee
from benchmarks.monitoring_real import COAL_EVENT, campus_boiler, with_all_tags
from diagnosis import DataWarning, InputError
from diagnosis.monitoring import fit_monitoring, watch
from diagnosis.monitoring.multivariate import Normal
from diagnosis.plant.model import Plant, Sensor
from diagnosis.simulation.boiler import DESIGNS, Boiler
from diagnosis.simulation.tags import STAY, TagPlant, wander


def watched(history, data, **sensors):
    """Train on `history` and monitor `data`, in a plant that has just their tags."""
    plant = Plant(name="Tags", sensors={tag: Sensor(tag) for tag in history} | sensors)
    return diagnosis.monitor(plant, data, diagnosis.train(plant, history))


def test_t2_and_spe_are_those_of_plain_pca():
    random = np.random.default_rng(0)
    rows = random.normal(size=(900, 3)) @ random.normal(size=(3, 12)) + random.normal(
        0, 0.2, (900, 12)
    )
    history, data = (pd.DataFrame(r).add_prefix("T") for r in (rows[:800], rows[800:]))
    standard = ((frame - history.mean()) / history.std() for frame in (history, data))
    pca, points = PCA(3).fit(next(standard)), next(standard)
    scores, result = pca.transform(points), watched(history, data)
    assert list(result["t2"]) == pytest.approx((scores**2 / pca.explained_variance_).sum(axis=1))
    assert list(result["spe"]) == pytest.approx(
        ((points - pca.inverse_transform(scores)) ** 2).sum(axis=1)
    )


@given(st.integers(0, 10**6))
def test_a_missing_reading_is_filled_with_its_conditional_mean(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(6, 9))
    covariance, point, lost = root @ root.T, random.normal(size=6), random.permutation(6) < 2
    expected = covariance[lost][:, ~lost] @ np.linalg.solve(
        covariance[~lost][:, ~lost], point[~lost]
    )
    filled = Normal.of(covariance, 0).filled(np.where(lost, np.nan, point)[None])
    assert filled[0, lost] == pytest.approx(expected)


@given(st.integers(0, 10**6))
def test_residuals_are_those_of_the_tags_that_a_row_has(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(6, 9))
    covariance, point = root @ root.T, np.append(random.normal(size=4), [np.nan, np.nan])
    weights = np.linalg.solve(covariance[1:4, 1:4], covariance[1:4, 0])
    residuals, deviations = Normal.of(covariance, 0).residuals(point[None])
    assert residuals[0, 0] == pytest.approx(point[0] - weights @ point[1:4])
    assert deviations[0, 0] ** 2 == pytest.approx(covariance[0, 0] - weights @ covariance[1:4, 0])


@pytest.mark.parametrize("modes", [1, 2, 3])
def test_modes_are_found_and_healthy_rows_seldom_alarm(modes):
    tags = TagPlant(tags=12, modes=modes, seed=modes)
    model, shares = diagnosis.train(tags.plant, tags.readings(2700)), tags.modes(1800)
    result, settled = (
        diagnosis.monitor(tags.plant, tags.readings(1800), model),
        shares.max(axis=1) == 1,
    )
    assert len(model.monitoring.modes) == modes
    assert list(result["mode"][settled]) == list(shares.argmax(axis=1)[settled] + 1)
    assert result["alarm"].mean() < 0.03
    assert result["transition"][~settled].all() and result["transition"][settled].mean() < 0.02


def test_modes_catch_a_fault_that_a_single_pca_misses():
    found = monitoring_modes.trial(seed=0)
    assert found["Faulty rows detected by one PCA with 95% of the variance"] < 0.1
    assert found["Faulty rows detected by alarm"] > 0.8


@pytest.mark.parametrize("tag", ["T1", "T7", "T16"])
def test_the_faulty_tag_is_named_and_rebuilt_across_a_change_of_mode(two_modes, tag):
    result = two_modes.monitor(two_modes.stepped(tag, STAY - 100, stop=STAY + 100))
    faulty = result.rows.iloc[STAY - 100 : STAY + 100]
    assert (faulty["tag"] == tag).mean() > 0.9
    errors = (faulty["rebuilt"] - two_modes.later[tag]).abs()
    assert errors.median() < 2 * two_modes.tags.noise[tag]
    assert max(result.episodes, key=lambda episode: episode.alarms).tag == tag


def test_consecutive_alarms_are_one_episode(one_mode):
    data = one_mode.stepped("T3", 50, stop=90)
    data.iloc[400:] = one_mode.stepped("T9", 400).iloc[400:]
    first, last = (e for e in one_mode.monitor(data).episodes if e.alarms > 10)
    assert (first.tag, first.cause, first.start, first.ongoing) == (
        "T3",
        "one_tag",
        data.index[50],
        False,
    )
    assert data.index[89] <= first.end <= data.index[93]
    assert (last.tag, last.ongoing) == ("T9", True)


def test_a_bias_too_small_for_one_row_shows_over_several(one_mode):
    result = one_mode.monitor(one_mode.stepped("T3", 200, noises=6.5))
    assert (result["tag"][210:] == "T3").mean() > 0.7


def test_an_upset_is_put_down_to_the_process(one_mode):
    data = one_mode.later.copy()
    data.iloc[200:, :6] += one_mode.tags.spread.iloc[:6].to_numpy() * [2, -2, 2, 2, -2, 2]
    assert one_mode.monitor(data).episodes[-1].cause == "process"


@settings(max_examples=10)
@given(rows=st.integers(1, 431))
def test_no_verdict_depends_on_later_rows(two_modes, rows):
    data = two_modes.stepped("T4", 250)
    data.iloc[100:130, 0], data.iloc[::7, 2] = data.iloc[100, 0], np.nan
    whole, part = (two_modes.monitor(some).to_frame() for some in (data, data[:rows]))
    pd.testing.assert_frame_equal(part, whole[:rows])


def test_units_and_the_order_of_columns_change_nothing(one_mode):
    data = one_mode.stepped("T4", 250)
    history, other = (frame[frame.columns[::-1]] * 1.8 + 32 for frame in (one_mode.history, data))
    columns = ["t2", "spe", "score", "alarm", "tag"]
    pd.testing.assert_frame_equal(watched(history, other)[columns], one_mode.monitor(data)[columns])


def test_gaps_in_the_history_and_the_data_do_not_hide_a_fault(one_mode):
    random = np.random.default_rng(0)
    history, data = (
        frame.mask(random.random(frame.shape) < 0.1)
        for frame in (one_mode.history, one_mode.stepped("T4", 300))
    )
    result = watched(history, data)
    assert result["alarm"].dtype == bool and result["alarm"][:300].mean() < 0.04
    assert (result["tag"] == "T4")[300:][data["T4"][300:].notna()].mean() > 0.9


@pytest.mark.parametrize("spoiled", ["spikes", "fault", "sentinels", "stop", "late_tags"])
def test_a_spoiled_history_neither_blinds_nor_alarms(one_mode, spoiled):
    history, random = one_mode.history.copy(), np.random.default_rng(0)
    some = random.random(history.shape) < 0.003
    if spoiled in ("spikes", "sentinels"):
        history = history.mask(some, history * 1.1 if spoiled == "spikes" else -9999.0)
    elif spoiled == "fault":
        history.iloc[500:660, 3] += 40 * one_mode.tags.noise["T4"]
    elif spoiled == "stop":
        history.iloc[500:900] = 0.0
    else:
        history.iloc[:1100, :5] = np.nan
    result = watched(history, one_mode.stepped("T4", 300, noises=15))
    assert result["alarm"][:300].mean() < 0.05
    assert (result["tag"][300:] == "T4").mean() > 0.9


def test_a_switch_that_pulsed_in_the_history_may_pulse_again(one_mode):
    history, data = (
        frame.assign(S=1.0 * (np.arange(len(frame)) % 144 == 0))
        for frame in (one_mode.history, one_mode.later)
    )
    assert "S" not in set(watched(history, data)["tag"])


def test_a_second_trouble_within_an_episode_is_named(one_mode):
    data = one_mode.stepped("T3", 100)
    data.iloc[400:, 8] = data.iloc[400, 8]
    episode = one_mode.monitor(data).episodes[-1]
    assert (episode.tag, episode.also) == ("T3", ("T9",))


def test_a_tag_that_the_history_lacks_in_one_mode_raises_no_alarm_there(two_modes):
    history = two_modes.history.copy()
    history.loc[two_modes.tags.modes(len(history))[:, 1] > 0, "T1"] = np.nan
    history.iloc[STAY : STAY + 8, 1:] = np.nan
    assert watched(history.iloc[:-STAY], two_modes.later)["alarm"].mean() < 0.04


def test_rows_with_most_tags_missing_are_unknown(one_mode):
    data = one_mode.later.copy()
    data.iloc[10:20, 2:] = np.nan
    with pytest.warns(DataWarning, match="10 of 432 rows cannot be judged"):
        rows = one_mode.monitor(data).rows[10:20]
    assert (
        set(rows["status"]) == {"unknown"} and rows["t2"].isna().all() and not rows["alarm"].any()
    )


def test_a_constant_tag_alarms_when_it_moves_unless_it_is_a_set_point(one_mode):
    history, data = (
        one_mode.history.assign(C=5.0),
        one_mode.later.assign(C=[5.0] * 400 + [6.0] * 32),
    )
    result = watched(history, data)
    assert list(result["tag"] == "C") == [False] * 400 + [True] * 32
    assert "C" not in set(watched(history, data, C=Sensor("C", set_point=True))["tag"])


def test_a_set_point_may_take_a_new_value(one_mode):
    history = one_mode.history.assign(S=np.repeat([10.0, 20, 10, 30], 600))
    result = watched(history, one_mode.later.assign(S=90.0), S=Sensor("S", set_point=True))
    assert result["alarm"].mean() < 0.03


@pytest.mark.parametrize("columns", [["T1"], ["T1", "T2"], ["T1", "T1", "T2"]])
def test_few_tags_and_exact_copies(one_mode, columns):
    history, data = (
        frame[columns].set_axis(list("ABC")[: len(columns)], axis=1).reset_index(drop=True)
        for frame in (one_mode.history, one_mode.stepped("T1", 400, noises=200))
    )
    alarm = watched(history, data)["alarm"]
    assert alarm[:400].mean() < 0.1 and alarm[400:].all()


def test_data_at_another_pace_is_not_taken_for_a_fault(one_mode):
    assert one_mode.monitor(one_mode.tags.readings(1800)[::6])["alarm"].mean() < 0.04
    finer = one_mode.later.resample("1min").ffill()
    assert one_mode.monitor(finer)["alarm"].mean() < 0.04


def test_a_tag_added_since_training_is_pointed_out(one_mode):
    plant = one_mode.tags.plant
    plant = replace(plant, sensors=plant.sensors | {"NEW": Sensor("NEW")})
    with pytest.warns(DataWarning, match="NEW"):
        result = diagnosis.monitor(plant, one_mode.later.assign(NEW=1.0), one_mode.model)
    assert result["alarm"].mean() < 0.03


def test_too_short_a_history_is_said_so(one_mode):
    with pytest.warns(DataWarning, match="at least 30 rows"), pytest.raises(InputError):
        watched(one_mode.history[:10], one_mode.later)


def test_a_new_season_is_said_once_and_a_fault_in_it_still_alarms(one_mode):
    outdoors = wander(np.random.default_rng(0), (2832, 1), 600)[:, 0]
    history = one_mode.history.assign(AIR=outdoors[:2400])
    data = one_mode.stepped("T4", 400).assign(AIR=outdoors[2400:] + 12)

    result = watched(history, data)

    assert result["alarm"][:400].mean() < 0.03 and set(result["tag"][400:]) == {"T4"}
    (state,) = result.new_states
    assert (state.tag, state.ongoing) == ("AIR", False) and state.rows > 350
    assert state.measured == pytest.approx(np.median(outdoors[2400:]) + 12, abs=0.3)


def test_a_plant_whose_flows_have_stopped_is_off(plant_from):
    plant = plant_from("""
        streams: {a: {to: U}, b: {from: U}}
        sensors: {A: {measures: a.flow, unit: kg/s, sigma: 1}, B: {measures: b.flow, unit: kg/s,
                  sigma: 1}}
    """)
    data = pd.DataFrame(np.random.default_rng(0).normal(100, 1, (300, 2)), columns=["A", "B"])
    data.iloc[280:290], data.iloc[295:, 0] = 0.1, 0.0
    status = watch(plant, data[200:], fit_monitoring(plant, data[:200]))["status"]
    assert set(status[80:90]) == {"off"} and set(status[95:]) == {"alarm"}


def test_a_stopped_boiler_is_off_and_not_in_alarm():
    boiler = Boiler(DESIGNS["forest"], days=12, seed=1).run()
    history = boiler.readings()
    data = history[-200:].copy()
    data.iloc[50:80] = 0.0
    rows = watch(boiler.plant, data, fit_monitoring(boiler.plant, history)).rows[50:80]
    assert set(rows["status"]) == {"off"} and not rows["alarm"].any()


def test_the_commands_give_what_the_functions_give(two_modes, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = two_modes.stepped("T4", 400)
    two_modes.history.to_csv("history.csv")
    data.to_csv("data.csv")
    sensors = ", ".join(f"{tag}: {{}}" for tag in data)
    (tmp_path / "plant.yaml").write_text(f"format: 1\nname: Tags\nsensors: {{{sensors}}}\n")
    assert "Monitoring of 16 tags" in cli("train", "plant.yaml", "history.csv", "--model", "m").out
    command = "monitor", "plant.yaml", "data.csv", "--model", "m"
    assert "T4 disagrees with the other tags" in cli(*command, "--out", "rows.csv").out
    expected = two_modes.monitor(data)
    assert list(pd.read_csv("rows.csv")["alarm"]) == list(expected["alarm"])
    assert [r["spe"] for r in cli(*command, "--json").json["rows"]] == pytest.approx(
        list(expected["spe"])
    )


def test_tennessee_eastman_meets_its_targets(public_data):
    assert [str(figure) for figure in monitoring_tennessee.run() if not figure.met] == []


@pytest.mark.filterwarnings("ignore::diagnosis.DataWarning")
def test_the_campus_boilers_later_seasons_are_a_new_state(public_data):
    split = next(campus_boiler())
    result = watch(split.plant, split.later, fit_monitoring(split.plant, split.history))
    assert result["alarm"].mean() < 0.1 and 1 <= len(result.new_states) <= 3


@pytest.mark.filterwarnings("ignore::diagnosis.DataWarning")
def test_the_coal_units_known_event_is_named(public_data):
    plant, data = with_all_tags("coal_unit")
    result = watch(plant, data["2020-03-07":], fit_monitoring(plant, data[:"2020-03-06"]))
    assert set(result["tag"][COAL_EVENT]) == {"FW712"}
