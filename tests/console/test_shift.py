import shutil
from pathlib import Path

import pandas as pd
import pytest

from diagnosis import load_plant
from diagnosis.survey.shift import blow_starts, shift

START, HOUR = pd.Timestamp("2026-01-10"), pd.Timedelta(hours=1)
BLOWERS = ("SB-SH1", "SB-SH2", "SB-ECO")


def logged(hours, cost, **groups):
    blowers = {
        n: {"action": a, "saves_per_hour": hourly, "best_interval_hours": 10, "reasons": ["Why."]}
        for n, (a, hourly) in groups.items()
    }
    return START + hours * HOUR, {"blowers": blowers, "cost_per_hour": cost, "currency": "EUR"}


def test_a_shift_sets_each_blow_beside_the_advice_that_it_met(boiler, story):
    plant = load_plant(boiler[0])
    advice = [
        logged(-0.5, 10, SH1=("wait", 20), ECO=("wait", 1)),
        logged(1, 20, SH1=("blow", 30), ECO=("wait", 2)),
        logged(2, 20, SH1=("blow", 50), ECO=("wait", 3)),
        logged(2, 20, SH1=("wait", 50), ECO=("wait", 3)),  # held, once the blow was recorded
        logged(3, 4, SH1=("wait", 0), ECO=("wait", 0)),  # after ECO's blow
    ]
    seen = [(START + 2.3 * HOUR, "SH1"), (START + 3 * HOUR, "ECO"), (START + 7.5 * HOUR, "ECO")]
    entries = story(
        plant, START, (2.1, "blown", "SH1"), (4, "blown", "SH2"), (4.1, "withdrawn", "SH2")
    )
    told = shift(plant, START, START + 8 * HOUR, advice, seen, [], entries)

    assert [(e.kind, e.subject, e.action, e.withdrawn) for e in reversed(told.events)] == [
        ("advice", "SH1", "blow", False),
        ("blow", "SH1", "blow", False),
        ("blow", "ECO", "wait", False),
        ("entry", "SH2", None, True),
        ("entry", "SH2", None, False),
        ("blow", "ECO", None, False),  # the advice had long stopped
    ]
    assert (told.blows_as_advised, told.saved_as_advised) == (1, 50 * 10 - 150)
    assert (told.other_blows, told.saved_by_others) == (2, 3 * 10 - 100)
    assert told.cost_per_hour == pytest.approx((1 * 10 + 2 * 20 + 2 * 4) / 5)
    assert told.advice is None


@pytest.mark.parametrize("step", ["10min", "1h"])
def test_a_blow_counts_once_however_many_rows_it_lasts(boiler, step):
    data = pd.DataFrame({"SB-SH1": 0.0}, pd.date_range(START, periods=30, freq=step))
    data.iloc[[3, 4, 5, 20]] = 1.0
    starts = list(blow_starts(load_plant(boiler[0]), data))
    assert starts == [(data.index[3], "SH1"), (data.index[20], "SH1")]


def test_readings_that_come_again_add_no_blows(serve, boiler):
    plant_file, data = boiler[0], boiler[1][-36:].assign(**dict.fromkeys(BLOWERS, 0.0))
    data.loc[data.index[[10, 11, 12, 30]], "SB-ECO"] = 1.0
    served = serve(plant_file, data[:20], span=25 * HOUR / 6, replayed=True)
    served.feed.rows = data  # as after a restart; the window now begins within the first blow
    served.console.step()
    times = [e["time"] for e in served.ask("/api/shift").json["events"] if e["kind"] == "blow"]
    assert times == [time.isoformat() for time in data.index[[30, 10]]]


def test_the_shift_log_tells_of_advice_logged_in_format_1(serve, boiler, tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "format_1" / "console.sqlite"
    served = serve(boiler[0], boiler[1][:0], log=shutil.copyfile(stored, tmp_path / "old.sqlite"))
    page = served.ask("/shift?at=2025-11-18T00:30").text
    assert "Advised: Blow now" in page and "Loose terminal" in page
    assert served.ask("/api/shift?at=2025-11-17T23:00").json["events"] == []
    for query in ("at=yesterday", "span=1", "span=90d"):
        assert served.ask(f"/api/shift?{query}").status == 400


@pytest.mark.parametrize(("hours", "count"), [((1, 1.1), 1), ((1, 3), 2)])
def test_a_blow_that_is_recorded_twice_within_an_hour_is_one(boiler, story, hours, count):
    plant = load_plant(boiler[0])
    lines = [*((hour, "blown", "SH1") for hour in hours), (5, "postponed", "SH1")]
    told = shift(plant, START, START + 8 * HOUR, [], [], [], story(plant, START, *lines))
    assert told.other_blows == count
