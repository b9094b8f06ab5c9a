import numpy as np
import pandas as pd
import pytest

from diagnosis import InputError, load_model, load_plant
from diagnosis.survey.entries import Entry
from diagnosis.survey.in_force import InForce
from diagnosis.survey.window import survey

HOUR = pd.Timedelta(hours=1)
START = pd.Timestamp("2026-01-10")


@pytest.mark.parametrize(
    ("lines", "confirm", "good", "recalibrated"),
    [
        ([(-500, "faulty")], ["F1"], None, None),
        ([(1, "good")], [], 1, None),
        ([(-1, "good")], [], None, None),  # it may have failed since
        ([(-9, "faulty"), (-1, "recalibrated")], [], None, None),
        ([(1, "faulty"), (2, "recalibrated")], [], None, 2),
        ([(1, "recalibrated"), (2, "faulty")], ["F1"], None, 1),
        ([(1, "faulty"), (2, "good"), (3, "withdrawn")], ["F1"], None, None),
        ([(1, "withdrawn"), (2, "recalibrated"), (3, "withdrawn")], [], None, None),
        ([(1, "faulty"), (2, "done")], [], None, None),
        ([(1, "good"), (2, "done")], [], 1, None),
        ([(1, "faulty"), (2, "assigned", {"work_order": "4711"})], ["F1"], None, None),
        ([(1, "faulty"), (2, "good"), (3, "withdrawn", {"withdraws": 2})], ["F1"], None, None),
        ([(5, "faulty"), (6, "good", {"time": "2026-01-10 02:00"})], ["F1"], None, None),
        ([(1, "faulty"), (2, "good"), (3, "withdrawn", {"withdraws": 1})], [], 2, None),
    ],
)
def test_findings_in_force(splitter, story, lines, confirm, good, recalibrated):
    plant = load_plant(splitter[0])
    entries = story(plant, START, *((hours, kind, "F1", *more) for hours, kind, *more in lines))
    entries.append(Entry(time=START, kind="faulty", subject="no longer in the plant file"))
    assert InForce.of(entries, plant, START).keywords == {
        "confirm": confirm,
        "clear": {"F1": START + good * HOUR} if good else {},
        "recalibrated": {"F1": START + recalibrated * HOUR} if recalibrated else {},
    }


def test_a_recalibrated_meter_is_judged_by_what_it_has_read_since(splitter):
    plant, data = load_plant(splitter[0]), splitter[1]
    data.loc[data.index[2] :, "F2"] -= 20
    found = survey(
        plant, data, None, [Entry(time=data.index[2], kind="recalibrated", subject="F2")]
    )
    assert all(suspect.probability < 0.1 for suspect in found.ranking.suspects)
    assert found.trends["F2"].to_numpy() == pytest.approx(60, abs=0.5)
    assert found.as_read.global_test.passed


@pytest.mark.parametrize(
    ("lines", "rows"),
    [
        ([(5.95, "blown")], [12, 36]),
        ([(2.5, "blown")], [12]),  # the tag showed it
        ([(9.5, "blown")], [12]),  # the tag still may
        ([(6, "declined")], [12]),
        ([(6, "blown"), (9, "withdrawn")], [12]),
        ([(6, "blown"), (6.1, "blown"), (6.2, "declined")], [12]),
        ([(6, "blown"), (9, "declined")], [12, 36]),  # that declines the next one
        ([(9.5, "blown", {"time": "2026-01-10T05:00"})], [12, 30]),
    ],
)
def test_a_recorded_blow_is_added_only_if_it_stands_and_the_tag_missed_it(
    boiler, story, lines, rows
):
    plant = load_plant(boiler[0])
    data = pd.DataFrame({"SB-SH1": 0.0}, pd.date_range(START, periods=60, freq="10min"))
    data.iloc[12] = 1.0
    entries = story(plant, START, *((hours, kind, "SH1", *more) for hours, kind, *more in lines))
    pulses = InForce.of(entries, plant, START).with_blows(plant, data)["SB-SH1"]
    assert np.flatnonzero(pulses).tolist() == rows and data["SB-SH1"].sum() == 1


def test_a_blow_that_the_next_of_few_rows_shows_was_not_missed(boiler, story):
    plant = load_plant(boiler[0])
    data = pd.DataFrame({"SB-SH1": [0, 0, 1, 0]}, pd.date_range(START, periods=4, freq="6h"))
    in_force = InForce.of(story(plant, START, (9, "blown", "SH1")), plant, START)
    assert in_force.unseen_blows(plant, data) == []


def test_what_holds_the_advice_to_blow_back(boiler, story):
    plant, data, model = load_plant(boiler[0]), boiler[1], load_model(boiler[2])
    found = survey(plant, data, model)
    for lines, action in [
        ([(0, "blown")], "wait"),
        ([(0, "declined")], "blow"),
        ([(0, "blown"), (0.1, "withdrawn")], "blow"),
        ([(0, "blown"), (0.1, "declined")], "blow"),
        ([(-1.5, "postponed", {"for": "2h"})], "wait"),
        ([(-1.5, "postponed")], "blow"),
        ([(-100, "postponed", {"for": "5d"})], "wait"),  # from before the window
    ]:
        told = story(plant, data.index[-1], *((h, kind, "SH1", *more) for h, kind, *more in lines))
        after = found.with_entries(told)
        assert after.advice.surfaces["SH1"].action == after.advice.blowers["SH1"].action == action
        assert after.settled


def test_a_decision_may_name_a_group_its_blower_or_its_only_surface(plant_from, story):
    plant = plant_from("""
        sensors: {LOAD: {}, DP1: {}, DP2: {}}
        soot_blowing:
          load: {tag: LOAD, full: 1}
          surfaces:
            A: {indicator: {tag: DP1, fouling: raises}, loss_cost: 1}
            B: {indicator: {tag: DP2, fouling: raises}, loss_cost: 1}
          blowers:
            front: {tags: [IK1], cleans: [A], blow_cost: 1}
            cavity: {tags: [IK2, IK3], cleans: [A, B], blow_cost: 1}
    """)
    for subject in ("cavity", "IK3", "B"):
        in_force = InForce.of(story(plant, START, (0, "blown", subject)), plant, START)
        assert list(in_force.holds(plant, START)) == ["cavity"]
    with pytest.raises(InputError, match="Name front or cavity"):
        story(plant, START, (0, "blown", "A"))


def test_a_time_with_a_zone_is_put_on_the_plants_clock(splitter, story):
    now = pd.Timestamp("2026-07-01 12:00", tz="Europe/Helsinki")
    for written in ("2026-07-01T08:00Z", "2026-07-01 11:00"):
        (entry,) = story(load_plant(splitter[0]), now, (0, "good", "F1", {"time": written}))
        assert entry.time.isoformat() == "2026-07-01T11:00:00+03:00" and entry.backdated


def test_found_good_does_not_hide_a_fault_that_begins_afterwards(boiler, story):
    plant, data = load_plant(boiler[0]), boiler[1][:-24].copy()  # before TI-204 fails
    data.loc[data.index[-60] :, "TI-102"] -= 20
    entries = story(plant, data.index[-100], (0, "good", "TI-102"))
    assert survey(plant, data, load_model(boiler[2]), entries).ranking.blamed == ("TI-102",)
