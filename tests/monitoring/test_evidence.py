"""What monitoring holds against an instrument, and what it leaves to the process."""

import numpy as np
import pandas as pd
import pytest

import diagnosis
from diagnosis.monitoring import fit_monitoring, watch, weigh_tags
from diagnosis.plant.model import Plant, Sensor
from diagnosis.simulation.boiler import DESIGNS, Boiler
from diagnosis.simulation.tags import TagPlant

BLAMED = np.log(0.6 / 0.4 * 0.95 / 0.05)  # takes the default prior to 0.6


def sensor_evidence(plant, data, model):
    return weigh_tags(plant, data, model).evidence


def blamed(trained, data):
    found = sensor_evidence(trained.tags.plant, data, trained.model.monitoring)
    return {tag: evidence for tag, evidence in found.items() if evidence.log_ratio > BLAMED}


@pytest.mark.parametrize(("start", "stop"), [(200, None), (0, None), (100, 180)])
def test_a_step_is_blamed_with_its_size_and_times(one_mode, start, stop):
    data = one_mode.stepped("T6", start, noises=-20, stop=stop)
    ((tag, evidence),) = blamed(one_mode, data).items()
    assert (tag, evidence.kind) == ("T6", "bias")
    assert evidence.size == pytest.approx(-20 * one_mode.tags.noise["T6"], rel=0.1)
    assert evidence.since == (data.index[start] if start else None)
    assert evidence.ended == (stop and data.index[stop - 1])


def test_a_drift_is_told_from_a_step(one_mode):
    data, noise = one_mode.later.copy(), one_mode.tags.noise["T6"]
    data.iloc[232:, 5] += np.linspace(0, 25 * noise, 200)
    ((tag, evidence),) = blamed(one_mode, data).items()
    assert (tag, evidence.kind) == ("T6", "drift")
    assert evidence.size == pytest.approx(25 * noise, rel=0.15)
    assert abs(data.index.get_loc(evidence.since) - 232) < 25


@pytest.mark.parametrize(("start", "rows"), [(0, 1), (200, 1), (200, 2), (431, 1)])
def test_one_spike_is_no_evidence(one_mode, start, rows):
    data = one_mode.stepped("T6", start, noises=1000, stop=start + rows)
    assert sensor_evidence(one_mode.tags.plant, data, one_mode.model.monitoring) == {}


def test_calm_validation_data_does_not_make_alarms_of_ordinary_readings(one_mode):
    tags, history = one_mode.tags, one_mode.history
    shrunk = history.mean() + 0.5 * (tags.readings(400) - history.mean())
    models = (diagnosis.train(tags.plant, history, shrunk), one_mode.model)
    validated, plain = (diagnosis.monitor(tags.plant, one_mode.later, m)["alarm"] for m in models)
    assert not (validated & ~plain).any()


def test_two_faults_at_different_times_are_both_blamed(two_modes):
    data = two_modes.stepped("T2", 100).assign(T11=two_modes.stepped("T11", 220, -25)["T11"])
    assert set(blamed(two_modes, data)) == {"T2", "T11"}


def test_two_faults_from_before_the_window_are_no_upset(one_mode):
    data = one_mode.stepped("T2", 0, 40).assign(T11=one_mode.stepped("T11", 0, -40)["T11"])
    assert set(blamed(one_mode, data)) == {"T2", "T11"}


def test_a_fault_that_was_over_within_the_hour_is_no_evidence(one_mode):
    assert not blamed(one_mode, one_mode.stepped("T6", 204, noises=200, stop=209))


@pytest.mark.parametrize("rows", [1, 100])
@pytest.mark.parametrize("seed", range(4))
def test_an_upset_that_moves_many_tags_is_not_blamed(one_mode, rows, seed):
    random = np.random.default_rng(seed)
    moves = random.normal(0, 2, 16) * (random.permutation(16) < 6) * one_mode.tags.spread
    upset = np.outer(np.clip((np.arange(432) - 200) / rows, 0, 1), moves)
    assert not blamed(one_mode, one_mode.later + upset)


def test_a_short_upset_does_not_hide_a_later_fault(one_mode):
    data = one_mode.stepped("T12", 300)
    data.iloc[50:70, :6] += 8 * one_mode.tags.spread.iloc[:6].to_numpy() * [1, -1, 1, 1, -1, 1]
    assert set(blamed(one_mode, data)) == {"T12"}


@pytest.mark.parametrize("load", [0.0, 3.0, -4.0])
def test_healthy_readings_at_any_load_blame_nothing(two_modes, load):
    assert not blamed(two_modes, two_modes.tags.readings(432, load=load))


def test_a_historian_that_holds_every_tag_is_no_instruments_fault(one_mode):
    data = one_mode.later.copy()
    data.iloc[200:260] = data.iloc[200]
    assert not blamed(one_mode, data)


def test_twins_that_nothing_else_predicts_share_the_blame(one_mode):
    random = np.random.default_rng(0)

    def with_twins(frame):
        true = random.normal(size=len(frame))
        return frame.assign(**{tag: random.normal(true, 0.02) for tag in "AB"})

    history, data = with_twins(one_mode.history), with_twins(one_mode.later)
    plant = Plant(name="Twins", sensors={tag: Sensor(tag) for tag in history})
    found = sensor_evidence(plant, data.assign(A=data["A"] + 0.4), fit_monitoring(plant, history))
    assert (found["A"].alternatives, found["B"].alternatives) == (("B",), ("A",))
    assert max(found["A"].log_ratio, found["B"].log_ratio) < BLAMED


def test_only_tags_that_others_predict_are_vouched_for(one_mode):
    history = one_mode.history.assign(LONE=np.random.default_rng(0).normal(size=2400))
    plant = Plant(name="Lone", sensors={tag: Sensor(tag) for tag in history})
    vouched = weigh_tags(plant, history.assign(T1=np.nan), fit_monitoring(plant, history)).vouched
    assert vouched == set(history) - {"LONE", "T1"}


@pytest.mark.parametrize("rows", [1, 2, 3, 13])
def test_very_short_windows(one_mode, rows):
    assert not blamed(one_mode, one_mode.later[:rows])
    assert set(blamed(one_mode, one_mode.stepped("T6", 0, noises=40)[:rows])) == {"T6"}


def test_a_window_without_readings_has_no_evidence(one_mode):
    assert not blamed(one_mode, one_mode.later * np.nan)


def test_fouling_through_a_season_is_not_blamed_on_the_boilers_sensors():
    boiler = Boiler(DESIGNS["forest"], days=75, seed=2).run()
    readings = boiler.readings()
    model = fit_monitoring(boiler.plant, readings[: 30 * 144])
    for start in range(30 * 144, len(readings), 432):
        found = sensor_evidence(boiler.plant, readings[start : start + 432], model)
        assert all(evidence.log_ratio < BLAMED for evidence in found.values())


def test_a_tag_in_no_balance_joins_the_work_list_only_with_a_model(one_mode):
    plant, data = one_mode.tags.plant, one_mode.stepped("T6", 200, noises=12)
    assert "T6" in diagnosis.rank_suspects(plant, data).unchecked
    ranking = diagnosis.rank_suspects(plant, data, model=one_mode.model)
    assert (ranking.blamed, ranking.unchecked) == (("T6",), ())
    assert ranking.suspects[0].since == data.index[200]


def test_a_sudden_step_is_found_while_the_process_slowly_changes(one_mode):
    data, random = one_mode.stepped("T6", 200, noises=60), np.random.default_rng(0)
    data += np.outer(np.linspace(0, 1, 432), random.normal(0, 10, 16) * one_mode.tags.noise)
    found = sensor_evidence(one_mode.tags.plant, data, one_mode.model.monitoring)
    assert max(found, key=lambda tag: found[tag].log_ratio) == "T6"


def test_noise_that_the_other_tags_do_not_share_is_blamed(one_mode):
    data, noise = one_mode.later.copy(), 10 * one_mode.tags.noise["T6"]
    data.iloc[232:, 5] += np.random.default_rng(0).normal(0, noise, 200)
    ((tag, evidence),) = blamed(one_mode, data).items()
    assert (tag, evidence.kind, evidence.ended) == ("T6", "noisy", None)
    assert evidence.size == pytest.approx(noise, rel=0.25)
    assert abs(data.index.get_loc(evidence.since) - 232) < 10


@pytest.mark.parametrize("trend", [0.0, 30.0])
def test_a_throttled_valve_is_not_blamed_on_the_flow_meter(trend):
    """A pump rig, whose flow nothing predicts. A warm-up that all tags share must not seem to."""
    random, tags = np.random.default_rng(0), ["FLOW", "CURRENT", "CASING", "WATER", "SHAKE"]
    index = pd.date_range("2026-01-01", periods=4200, freq="1s")
    warming = trend * np.minimum(np.arange(4200) / 3000, 1)[:, None]
    data = pd.DataFrame(100 + warming + random.normal(size=(4200, 5)), index, tags)
    data.iloc[3600:, 0] -= 15
    plant = Plant(name="Rig", sensors={tag: Sensor(tag) for tag in tags})

    found = weigh_tags(plant, data[3000:], fit_monitoring(plant, data[:3000]))

    assert not found.evidence and not found.vouched
    (sentence,) = found.unexplained
    assert sentence.startswith("From 2026-01-01 01:00, FLOW read 1")


def test_an_upset_is_one_sentence(one_mode):
    data = one_mode.later.copy()
    data.iloc[200:, :6] += one_mode.tags.spread.iloc[:6].to_numpy() * [2, -2, 2, 2, -2, 2]
    (sentence,) = weigh_tags(one_mode.tags.plant, data, one_mode.model.monitoring).unexplained
    assert "changed too, so the process may have moved" in sentence


@pytest.fixture(scope="module")
def fast_rows():
    """Three days of ten-second rows, in which T3 steps up at noon on the last."""
    tags, random = TagPlant(tags=8, seed=2), np.random.default_rng(0)
    data = tags.readings(433).resample("10s").interpolate()[:-1]
    data += random.normal(size=data.shape) * tags.noise.to_numpy()
    data.loc["2026-01-03 12:00":, "T3"] += 25 * tags.noise["T3"]
    return tags.plant, data


@pytest.mark.parametrize(("trained", "judged"), [("10s", "10s"), ("5min", "10s"), ("10s", "5min")])
def test_the_pace_of_the_rows_does_not_change_the_answer(fast_rows, trained, judged):
    plant, data = fast_rows
    model = fit_monitoring(plant, data[:"2026-01-02"].resample(trained).mean())
    day, noon = data["2026-01-03":].resample(judged).mean(), pd.Timestamp("2026-01-03 12:00")

    evidence = sensor_evidence(plant, day, model)
    *earlier, last = watch(plant, day, model).episodes

    assert [tag for tag, found in evidence.items() if found.log_ratio > BLAMED] == ["T3"]
    assert evidence["T3"].since == noon
    assert (last.tag, last.ongoing) == ("T3", True) and len(earlier) <= 2
    assert noon <= last.start <= noon + pd.Timedelta("5min")
