"""The hybrid method on windows of readings: when a fault began, and what kind it is."""

import numpy as np
import pandas as pd
import pytest

from diagnosis import rank_suspects
from diagnosis.simulation.days import simulate_day
from diagnosis.simulation.injection import Fault, inject

ROWS = 288
TIMES = pd.date_range("2026-01-05", periods=ROWS, freq="5min", name="time")
# B and C run side by side, so no balance tells them apart.
PLANT = """
streams: {in: {to: U}, b: {from: U, to: V}, c: {from: U, to: V}, mid: {from: V, to: W},
          out: {from: W}, vent: {from: W}}
sensors:
  IN: {measures: in.flow, unit: kg/s, sigma: 1}
  B: {measures: b.flow, unit: kg/s, sigma: 1}
  C: {measures: c.flow, unit: kg/s, sigma: 1}
  MID: {measures: mid.flow, unit: kg/s, sigma: 1}
  OUT: {measures: out.flow, unit: kg/s, sigma: 1}
  VENT: {measures: vent.flow, unit: kg/s, sigma: 0.5}
  DEMAND: {set_point: true}
"""
TWINS = """
variables: {x: {unit: MW}, y: {unit: MW}}
sensors:
  A: {measures: y, unit: MW, sigma: 1}
  B: {measures: x, unit: MW, sigma: 1}
  C: {measures: x, unit: MW, sigma: 1}
  D: {measures: y, unit: MW, sigma: 1}
"""


@pytest.fixture
def plant(plant_from):
    return plant_from(PLANT)


@pytest.fixture
def truth():
    load = 100 + 30 * np.sin(np.arange(ROWS) / 17) + 8 * np.sin(np.arange(ROWS) / 5.3)
    flows = {"IN": load, "B": 0.6 * load, "C": 0.4 * load, "MID": load, "OUT": 0.9 * load}
    return pd.DataFrame(flows | {"VENT": 0.1 * load, "DEMAND": load}, TIMES)


def metered(truth, random):
    standing = np.array([0.9, -0.7, -0.5, 0.6, -1.0, 0.3, 0.0])
    return truth + standing + random.normal(0, 0.3, truth.shape)


@pytest.fixture
def healthy(truth, random):
    return metered(truth, random)


def only_suspect(ranking):
    assert len(ranking.blamed) == 1, ranking.blamed
    return ranking.suspects[0]


def rows_apart(time, row):
    return abs(TIMES.get_loc(time) - row)


def test_standing_errors_do_not_grow_into_faults_with_more_rows(plant, healthy):
    assert rank_suspects(plant, healthy).blamed == ()


def test_a_change_within_the_sigma_is_no_fault(plant, healthy, random):
    assert (
        rank_suspects(plant, inject(healthy, [Fault("MID", size=-0.9, start=150)], random)).blamed
        == ()
    )


@pytest.mark.parametrize(
    ("kind", "size", "slack"),
    [
        ("bias", 7, 1),
        ("drift", -8, 25),
        ("gain", 14, 1),
        ("dampened", 0.5, 10),
        ("frozen", 0, 1),
        ("noisy", 6, 5),
    ],
)
def test_kind_and_onset(plant, healthy, random, kind, size, slack):
    readings = inject(healthy, [Fault("MID", kind, size, start=120)], random)

    suspect = only_suspect(rank_suspects(plant, readings))

    assert (suspect.name, suspect.kind, suspect.ended) == ("MID", kind, None)
    assert rows_apart(suspect.since, 120) <= slack
    if kind in ("bias", "drift", "noisy"):
        assert suspect.size == pytest.approx(size, rel=0.2)


def test_a_fault_from_before_the_readings_has_no_onset(plant, healthy):
    suspect = only_suspect(rank_suspects(plant, healthy.assign(MID=healthy.MID + 9)))
    assert (suspect.name, suspect.since) == ("MID", None)


def test_a_fault_that_has_ended_is_reported_as_ended(plant, healthy):
    healthy.loc[TIMES[60:140], "MID"] += 8

    suspect = only_suspect(rank_suspects(plant, healthy))

    assert rows_apart(suspect.since, 60) <= 1
    assert rows_apart(suspect.ended, 139) <= 1
    assert any("has ended" in sentence for sentence in suspect.evidence)


@pytest.mark.parametrize("tag", ["B", "C"])
def test_among_look_alikes_the_one_that_jumped_is_blamed(plant, healthy, tag):
    healthy.loc[TIMES[170:], tag] += 7
    assert rank_suspects(plant, healthy).blamed == (tag,)


def test_a_coarse_reading_that_sticks_is_blamed_and_not_its_look_alike(plant, healthy, random):
    readings = inject(
        healthy.assign(B=(healthy.B / 3).round() * 3), [Fault("B", "frozen", start=90)], random
    )
    suspect = only_suspect(rank_suspects(plant, readings))
    assert (suspect.name, suspect.kind) == ("B", "frozen")


def test_readings_from_before_a_recalibration_do_not_count(plant, healthy):
    healthy.loc[TIMES[:200], "MID"] += 9
    assert rank_suspects(plant, healthy).blamed == ("MID",)
    assert rank_suspects(plant, healthy, recalibrated={"MID": TIMES[200]}).blamed == ()


def test_a_leak_that_opens_is_told_from_the_meters(plant, truth, random):
    truth.loc[TIMES[100:], ["MID", "OUT"]] -= 8

    suspect = only_suspect(rank_suspects(plant, metered(truth, random), leaks=True))

    assert suspect.name == "leak:V"
    assert suspect.size == pytest.approx(8, abs=1)
    assert rows_apart(suspect.since, 100) <= 1


def closed_valve(truth, random):
    truth.loc[TIMES[100:], "OUT"] = truth.MID
    readings = metered(truth, random)
    readings.loc[TIMES[100:], "VENT"] = 0.0
    return readings


def held_set_point(truth, random):
    readings = metered(truth, random)
    readings.loc[TIMES[100:], "DEMAND"] = 95.0
    return readings


def compressed(truth, random):
    readings = metered(truth, random)
    kept = readings.VENT.to_numpy().copy()
    for row in range(1, ROWS):
        kept[row] = kept[row] if abs(kept[row] - kept[row - 1]) > 1 else kept[row - 1]
    return readings.assign(VENT=kept)


def stalled_historian(truth, random):
    readings = metered(truth, random)
    readings.iloc[100:130] = np.nan
    return readings.ffill()


def hourly_sample(truth, random):
    readings = metered(truth, random)
    return readings.assign(B=readings.B.iloc[::12].reindex(TIMES).ffill())


def lone_spikes(truth, random):
    readings = metered(truth, random)
    readings.loc[TIMES[[40, 190]], "IN"] += 60
    return readings


def holes(truth, random):
    readings = metered(truth, random).mask(random.random(truth.shape) < 0.03)
    readings.loc[TIMES[80:150], "MID"] = np.nan
    return readings


def stop(truth, random):
    truth.iloc[110:170] = 0.0
    return metered(truth, random)


def valve_move(truth, random):
    truth.loc[TIMES[140:], ["B", "C"]] += [-15, 15]
    return metered(truth, random)


@pytest.mark.parametrize(
    "innocent",
    [
        *(closed_valve, held_set_point, compressed, stalled_historian, hourly_sample),
        *(lone_spikes, holes, stop, valve_move),
    ],
)
def test_what_only_looks_like_a_fault(plant, truth, random, innocent):
    assert rank_suspects(plant, innocent(truth, random)).blamed == ()


@pytest.mark.parametrize("seed", range(4))
def test_a_rough_process_is_not_blamed_on_noisy_meters(metering, seed):
    random = np.random.default_rng(seed)
    day = simulate_day(metering, random)
    readings = day.readings + day.truth * random.normal(0, 0.07, (ROWS, 1))
    assert rank_suspects(metering.plant, readings).blamed == ()


def test_errors_that_wander_within_their_sigmas_are_seldom_blamed(metering):
    blamed = []
    for seed in range(6):
        random = np.random.default_rng(seed)
        healthy = simulate_day(metering, random, standing=0.6).readings
        wander = random.normal(0, 0.7 / np.sqrt(ROWS), healthy.shape).cumsum(axis=0)
        blamed += rank_suspects(metering.plant, healthy + wander * metering.sigma).blamed
    assert len(blamed) <= 1, blamed


def test_one_ranking_leaves_no_trace_in_the_next(plant_from, random):
    plant = plant_from(TWINS)
    healthy = pd.DataFrame(random.normal(0, 0.3, (ROWS, 4)), TIMES, list(plant.sensors))
    healthy += np.outer(100 + 20 * np.sin(np.arange(ROWS) / 17), [1, 2, 2, 1])
    before = rank_suspects(plant, healthy).to_dict()

    coarse = inject(
        healthy.assign(A=(healthy.A / 3).round() * 3), [Fault("A", "frozen", start=90)], random
    )
    assert rank_suspects(plant, coarse).blamed == ("A",)

    assert rank_suspects(plant, healthy).to_dict() == before


def test_three_faults_at_once_among_valve_moves(metering, random):
    tags = np.array(list(metering.plant.sensors))[order := np.argsort(-metering.flows)]
    sigma = metering.sigma[order]
    faults = [
        Fault(tags[1], "bias", -7 * sigma[1], 70),
        Fault(tags[4], "drift", 8 * sigma[4], 120),
        Fault(tags[7], "frozen", start=200),
    ]
    readings = inject(simulate_day(metering, random).readings, faults, random)

    ranking = rank_suspects(metering.plant, readings)

    kinds = {suspect.name: suspect.kind for suspect in ranking.suspects[: len(ranking.blamed)]}
    assert kinds == {fault.name: fault.kind for fault in faults}


def test_a_leak_that_looks_like_a_meter_does_not_convict_it(plant, truth, random):
    truth.loc[TIMES[100:], "OUT"] -= 8  # it leaks from W, and OUT truly falls
    ranking = rank_suspects(plant, metered(truth, random), leaks=True)
    assert ranking.blamed == ()
    assert {suspect.name for suspect in ranking.suspects[:2]} == {"OUT", "leak:W"}


def test_a_step_in_the_only_row_left_is_not_yet_a_fault(plant, healthy):
    healthy.loc[TIMES[120], "MID"] += 5
    healthy.loc[TIMES[121:], "MID"] = np.nan
    suspects = {suspect.name: suspect for suspect in rank_suspects(plant, healthy).suspects}
    assert suspects["MID"].kind == "missing"
