import numpy as np
import pandas as pd
import pytest

import diagnosis
from diagnosis.engine.fouling import follow
from diagnosis.plant import parse_plant

ROWS = 1440
LAST = ROWS - 8  # over an hour before the end


def plant_with(fouling="raises", blower="SB"):
    surface = {"blow_cost": 100, "loss_cost": 4} | ({"blower": blower} if blower else {})
    surface["indicator"] = {"tag": "T", "fouling": fouling, "correct_for": ["O2"]}
    soot = {"load": {"tag": "F", "full": 100}, "surfaces": {"bank": surface}}
    sensors = {"F": {"unit": "t/h"}, "T": {"unit": "degC"}, "O2": {"unit": "percent"}}
    return parse_plant({"format": 1, "name": "Bank", "sensors": sensors, "soot_blowing": soot})


def saw_tooth(sign=1):
    """Ten days: 0.5 K an hour of soft fouling, blown every 10 hours, on 0.3 K a day of hard."""
    random, hours = np.random.default_rng(1), np.arange(ROWS) / 6
    load = 80 + 10 * np.sin(hours / 5) + 8 * np.sign(np.sin(hours / 7))
    oxygen = 4 + np.sin(hours / 1.3)
    soft, hard = 0.5 * ((hours + 5) % 10), 0.3 * hours / 24
    columns = {
        "F": load + random.normal(0, 0.2, ROWS),
        "T": 300 + 0.6 * load + 3 * oxygen + sign * (soft + hard) + random.normal(0, 0.3, ROWS),
        "O2": oxygen + random.normal(0, 0.03, ROWS),
        "SB": 1.0 * (np.diff(soft, prepend=0) < 0),
    }
    index = pd.date_range("2026-01-01", periods=ROWS, freq="10min")
    return pd.DataFrame(columns, index=index), soft, hard


@pytest.fixture(scope="module")
def last_track():
    plant = plant_with()
    model = diagnosis.train(plant, saw_tooth()[0].iloc[:1000])
    return lambda data: follow(plant, data.iloc[-432:], model)[0].surfaces["bank"]


@pytest.mark.parametrize(("fouling", "sign", "blower"), [("raises", 1, None), ("lowers", -1, "SB")])
def test_soft_and_hard_are_in_the_indicators_unit(learn, fouling, sign, blower):
    plant, (data, soft, hard) = plant_with(fouling, blower), saw_tooth(sign)
    found = diagnosis.track_fouling(plant, data, learn(plant, data))
    assert np.sqrt(np.mean((found["bank.soft"] - soft) ** 2)) < 0.25
    assert np.sqrt(np.mean((found["bank.hard"] - hard) ** 2)) < 0.25
    assert found["bank.blow"].equals(data["SB"] > 0)
    assert found[["bank.ua", "bank.cleanliness"]].isna().all().all()


def test_real_steps_of_load_raise_no_doubt(last_track):
    assert last_track(saw_tooth()[0]).instruments.doubts == ()


@pytest.mark.parametrize(("tag", "size"), [("T", 6), ("T", -6), ("O2", -2.5), ("F", -12)])
def test_a_step_does_not_pass_for_fouling(last_track, tag, size):
    data, soft, _ = saw_tooth()
    data.loc[data.index[LAST:], tag] += size
    track = last_track(data)
    (doubt,) = (doubt for doubt in track.instruments.doubts if doubt.probability > 0.2)
    assert (doubt.tag, doubt.since, doubt.rebuilt) == (tag, data.index[LAST], False)
    assert track.soft[-1] == pytest.approx(soft[-1], abs=1)


def test_a_step_that_is_taken_back_leaves_no_doubt(last_track):
    data, soft, _ = saw_tooth()
    data.loc[data.index[-130:-70], "T"] += 8
    track = last_track(data)
    assert track.instruments.doubts == ()
    np.testing.assert_allclose(track.soft, soft[-432:], atol=1)


@pytest.mark.parametrize("rows", [12, 500])
def test_a_frozen_indicator_is_doubted(last_track, rows):
    data, _, _ = saw_tooth()
    data.loc[data.index[-rows:], "T"] = data["T"].iloc[-rows]
    state = last_track(data).instruments
    assert [(doubt.tag, doubt.kind) for doubt in state.doubts] == [("T", "frozen")]
    assert state.unresolved > 0.9


def test_a_missing_indicator_is_named_and_bridged(last_track):
    data, soft, _ = saw_tooth()
    data.loc[data.index[-18:], "T"] = np.nan
    track = last_track(data)
    assert track.instruments.missing == ("T",)
    assert track.instruments.blind_hours == pytest.approx(3)
    assert track.soft[-1] == pytest.approx(soft[-1], abs=0.7)


def test_a_real_boilers_saw_tooth_shows_about_a_dozen_blows(public_data, learn):
    plant = diagnosis.load_plant(public_data / "cfb_boiler" / "plant.yaml")
    history = diagnosis.read_data(public_data / "cfb_boiler" / "history.csv", plant)
    track = follow(plant, history, learn(plant, history))[0].surfaces["economiser"]
    assert 10 <= track.blow.sum() <= 15
    assert 6 < np.median(np.diff([blow.row for blow in track.blows])) / 60 < 10
    assert track.instruments.doubts == ()


def test_training_names_the_day_on_which_hard_fouling_jumped(learn):
    data = saw_tooth()[0]
    data["T"] += np.interp(np.arange(ROWS), [720, 864], [0, 15])  # too slow for a step
    with pytest.warns(diagnosis.DataWarning, match="of bank jumps near 2026-01-0[67]"):
        learn(plant_with(), data)
