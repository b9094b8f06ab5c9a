"""A bank of tubes with two zones, and one that is cleaned off line. Their truth is made here."""

import numpy as np
import pandas as pd
import pytest

import diagnosis
from diagnosis.engine.fouling import follow
from diagnosis.plant import parse_plant

ROWS, SHARES, LEFT = 2400, {"front": 0.3, "rear": 0.7}, 0.15
TAGS = {"front": ["B1", "B2"], "rear": ["B3"]}


def plant_of(surface, **more):
    soot = {"load": {"tag": "F", "full": 100}, "surfaces": {"bank": surface}, **more}
    sensors = {"F": {"unit": "t/h"}, "T": {"unit": "degC"}}
    sensors |= {tag: {"set_point": True} for tag in more.get("conditions", ())}
    return parse_plant({"format": 1, "name": "Bank", "sensors": sensors, "soot_blowing": soot})


def zoned_plant():
    blowers = {g: {"tags": tags, "cleans": ["bank"], "blow_cost": 50} for g, tags in TAGS.items()}
    return plant_of(
        {"indicator": {"tag": "T", "fouling": "raises"}, "loss_cost": 4}, blowers=blowers
    )


def zoned(broken_from=ROWS, without_b2=False, wander=0.0):
    """Readings and each zone's soft deposit. The front's two blowers run one after the other."""
    random, hours = np.random.default_rng(0), np.arange(ROWS) / 6
    load = 85 + 10 * np.sin(hours / 5)
    data = pd.DataFrame(
        0.0, pd.date_range("2026-01-01", periods=ROWS, freq="10min"), ["B1", "B2", "B3"]
    )
    for first in ("B1", "B3"):
        starts = random.integers(30, 150, 40).cumsum()
        data.loc[data.index[starts[starts < ROWS - 1]], first] = 1.0
    data["B2"] = data["B1"].shift(1, fill_value=0) * ((hours < 350) | (not without_b2))
    parts, deposit = np.zeros((ROWS, 3)), np.zeros(3)
    left = LEFT * random.uniform(0.4, 1.6, (ROWS, 3))
    left[broken_from:, :2] = 1.0
    for row, on in enumerate(data.to_numpy() > 0):
        parts[row] = deposit = (deposit + 0.1 * load[row] / 100) * np.where(on, left[row], 1)
    soft = {"front": SHARES["front"] * parts[:, :2].mean(1), "rear": SHARES["rear"] * parts[:, 2]}
    error = random.normal(0, 0.2, ROWS) + wander * np.sin(hours / 40)
    return data.assign(F=load, T=300 + 0.6 * load + sum(soft.values()) + error), soft


@pytest.fixture(scope="module")
def zoned_model(learn):
    return learn(zoned_plant(), zoned()[0].iloc[:1900])


def test_each_groups_share_and_effectiveness_are_learnt(zoned_model):
    bank = zoned_model.fouling.surfaces["bank"]
    assert bank.shares == pytest.approx(SHARES, abs=0.03)
    assert bank.effectiveness == pytest.approx(dict.fromkeys(SHARES, 1 - LEFT), abs=0.07)


@pytest.mark.parametrize("how", [{}, {"without_b2": True}, {"broken_from": 2000}], ids=str)
def test_each_zone_is_followed(zoned_model, how):
    data, soft = zoned(**how)
    tracks, _ = follow(zoned_plant(), data.iloc[-700:], zoned_model)
    track = tracks.surfaces["bank"]
    for group, zone in track.zones.items():
        assert (
            np.sqrt(np.mean((zone.soft - soft[group][-700:]) ** 2))
            < 0.25 * soft[group][-700:].mean()
        )
        assert tracks.groups[group].blows == data[TAGS[group][0]].iloc[-700:].sum()
    np.testing.assert_allclose(sum(zone.soft for zone in track.zones.values()), track.soft)
    assert [group.name for group in tracks.failing_groups] == ["front"] * ("broken_from" in how)


def test_a_broken_group_is_dated_from_its_first_failed_blow(zoned_model):
    data, _ = zoned(broken_from=2000)
    (group,) = follow(zoned_plant(), data.iloc[-700:], zoned_model)[0].failing_groups
    failed = data.index[2000:][data["B1"].iloc[2000:] > 0]
    assert (group.failed_since, group.failed_blows) == (failed[0], len(failed))


def test_the_effect_of_a_condition_carries_the_deposit_through_missing_readings(learn):
    random, rows = np.random.default_rng(0), np.arange(ROWS)
    straw = np.repeat(random.choice([0.0, 20.0, 40.0], ROWS // 120), 120)
    straw[-240:] = 40.0
    blown = rows % 80 == 0
    soft = pd.Series(0.05 * 2 ** (straw / 20) * ~blown).groupby(blown.cumsum()).cumsum().to_numpy()
    columns = {"F": 90 + random.normal(0, 1, ROWS), "T": 300 + soft + random.normal(0, 0.2, ROWS)}
    index = pd.date_range("2026-01-01", periods=ROWS, freq="10min")
    data = pd.DataFrame(columns | {"STRAW": straw, "SB": 1.0 * blown}, index)
    surface = {"indicator": {"tag": "T", "fouling": "raises"}, "blower": "SB"}
    plant = plant_of(surface | {"blow_cost": 50, "loss_cost": 4}, conditions=["STRAW"])
    model = learn(plant, data.iloc[:-240])
    found = diagnosis.track_fouling(plant, data.iloc[-240:].assign(T=np.nan), model)["bank.soft"]
    assert found.iloc[-1] == pytest.approx(soft[-1], rel=0.15)


def test_a_wandering_instrument_does_not_move_the_soft_fouling(learn):
    data, soft = zoned(wander=3.0)
    found = diagnosis.track_fouling(zoned_plant(), data, learn(zoned_plant(), data))["bank.soft"]
    true = sum(soft.values())
    assert np.sqrt(np.mean((found - true) ** 2)) < 0.2 * true.mean()


def test_the_rows_may_be_a_minute_apart(zoned_model):
    data = zoned()[0].iloc[-432:]
    minutes = data.resample("1min").ffill()
    minutes["T"] += np.random.default_rng(0).normal(0, 0.3, len(minutes))
    minutes["F"] += np.random.default_rng(1).normal(0, 0.05, len(minutes))
    slow, fast = (
        diagnosis.track_fouling(zoned_plant(), d, zoned_model)["bank.soft"] for d in (data, minutes)
    )
    assert (fast.shift(-9) - slow).abs().mean() < 0.2


@pytest.mark.parametrize("tag", [{"blower": "CLEAN"}, {}], ids=["logged", "inferred"])
def test_what_an_offline_cleaning_takes_off_was_soft(learn, tag):
    """Daily rows. It stops for three days in every 50, and is cleaned in every second stop."""
    days = np.arange(500)
    running = days % 50 < 47
    soft = 0.01 * np.cumsum(running.reshape(-1, 100), axis=1).ravel()
    noise = np.random.default_rng(0).normal(0, [0.02, 1], (500, 2)).T
    columns = {
        "T": 2 - soft + noise[0],
        "F": (90 + noise[1]) * running,
        "CLEAN": 1.0 * (days % 100 >= 97),
    }
    data = pd.DataFrame(columns, pd.date_range("2025-01-01", periods=500))
    surface = {
        "indicator": {"tag": "T", "fouling": "lowers"},
        "offline": True,
        "blow_cost": 9,
        "loss_cost": 1,
    }
    plant = plant_of(surface | tag)
    track = follow(plant, data, learn(plant, data.iloc[:340]))[0].surfaces["bank"]
    assert np.nanmax(np.abs(track.soft - soft)) < 0.08
    assert track.washes == ()
    won = [blow.won_back for blow in track.blows[:4]]
    assert won == pytest.approx([0.94] * 4, abs=0.08)


def test_an_indicator_may_be_a_reconciled_variable(learn):
    """The draught loss is no tag, but the difference of two."""
    data, soft = zoned()
    data = data.iloc[:1200].assign(OUT=lambda d: d["F"] / 7, IN=lambda d: d["T"] + d["F"] / 7)
    blowers = {g: {"tags": tags, "cleans": ["bank"], "blow_cost": 50} for g, tags in TAGS.items()}
    surface = {"indicator": {"tag": "loss", "fouling": "raises"}, "loss_cost": 4}
    plant = parse_plant(
        {
            "format": 1,
            "name": "Bank",
            "variables": {"before": {}, "after": {}, "loss": {}},
            "equations": ["loss = before - after"],
            "sensors": {
                "F": {"unit": "t/h"},
                "IN": {"measures": "before", "sigma": 0.5},
                "OUT": {"measures": "after", "sigma": 0.5},
            },
            "soot_blowing": {
                "load": {"tag": "F", "full": 100},
                "surfaces": {"bank": surface},
                "blowers": blowers,
            },
        }
    )
    found = diagnosis.track_fouling(plant, data, learn(plant, data))["bank.soft"]
    true = sum(soft.values())[:1200]
    assert np.sqrt(np.mean((found - true) ** 2)) < 0.15 * true.mean()
