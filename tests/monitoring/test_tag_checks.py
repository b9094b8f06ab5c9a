"""Each tag by itself: its zones, and the checks for frozen, jumping and impossible readings."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console
from scipy import stats

import diagnosis
from diagnosis.monitoring.zones import control_limits
from diagnosis.views.terminal.monitor import monitoring_view


@pytest.mark.parametrize("law", [stats.norm(50, 2), stats.gamma(3), stats.uniform()])
def test_limits_leave_the_shares_of_two_and_three_sigma_outside(law):
    green, red = control_limits(law.rvs(200_000, random_state=0))
    assert law.cdf(green) == pytest.approx(stats.norm.cdf([-2, 2]), abs=1e-3)
    assert law.cdf(red) == pytest.approx(stats.norm.cdf([-3, 3]), abs=3e-4)


def test_a_sample_too_small_to_reach_the_red_limit_is_extended():
    samples = np.random.default_rng(0).standard_normal((200, 60))
    highs = np.array([control_limits(sample)[1][1] for sample in samples])
    assert np.mean(highs > samples.max(axis=1)) > 0.85
    assert np.median(highs) == pytest.approx(3, abs=0.6)


def test_a_heap_of_disturbed_readings_does_not_move_the_limits():
    random = np.random.default_rng(0)
    readings = np.concatenate([random.standard_normal(20_000), random.normal(12, 0.5, 200)])
    assert control_limits(readings)[1] == pytest.approx((-3, 3), abs=0.2)


@given(st.lists(st.floats(-1e6, 1e6), min_size=30, max_size=200))
def test_the_zones_are_always_nested(readings):
    green, red = control_limits(np.array(readings))
    assert red[0] <= green[0] <= green[1] <= red[1]


def test_zones_hold_their_shares_of_the_history(one_mode):
    shares = one_mode.monitor(one_mode.history).zones.stack().value_counts(normalize=True)
    assert shares[[1, 2]].tolist() == pytest.approx([0.0428, 0.0027], abs=0.002)


def test_a_frozen_signal_is_named_within_an_hour(one_mode):
    data = one_mode.later.copy()
    data.iloc[200:, 4] = data.iloc[200, 4]
    rows = one_mode.monitor(data).to_frame()[205:]
    assert set(rows["cause"]) == {"frozen"} and set(rows["tag"]) == {"T5"}


def test_a_coarse_signal_is_frozen_only_if_it_should_have_moved(one_mode):
    tags, plant = one_mode.tags, one_mode.tags.plant
    grain = tags.spread["T5"] / 8

    def coarse(data):
        return data.assign(T5=(data["T5"] / grain).round() * grain)

    model = diagnosis.train(plant, coarse(one_mode.history))
    hold, moving = model.monitoring.limits["T5"].hold, coarse(one_mode.later)
    moving.iloc[100 : 100 + 3 * hold, 4] = moving.iloc[100, 4]
    steady = moving[: 3 * hold].copy()
    steady[:] = steady.iloc[0].to_numpy() + np.random.default_rng(0).normal(
        0, tags.noise, steady.shape
    )
    steady["T5"] = moving["T5"].iloc[0]
    assert diagnosis.monitor(plant, steady, model).tags["T5"].frozen_rows == 0
    assert diagnosis.monitor(plant, moving, model).tags["T5"].frozen_rows > hold


def test_a_spike_is_a_jump_but_a_load_step_is_not(one_mode):
    spiked = one_mode.monitor(one_mode.stepped("T2", 100, noises=80, stop=101))
    assert spiked.rows.iloc[100][["cause", "tag"]].tolist() == ["jumping", "T2"]
    tripped = one_mode.tags.readings(200, load=8.0 * (np.arange(200) > 100))
    assert "jumping" not in set(one_mode.monitor(tripped)["cause"])


def test_a_reading_outside_the_instruments_range(one_mode):
    plant, data = one_mode.tags.plant, one_mode.later.copy()
    top = 2 * one_mode.history["T1"].max()
    plant = replace(
        plant, sensors=plant.sensors | {"T1": replace(plant.sensors["T1"], range=(0, top))}
    )
    data.iloc[50, 0] = 1.1 * top
    result = diagnosis.monitor(plant, data, diagnosis.train(plant, one_mode.history))
    assert result.rows.iloc[50][["cause", "tag"]].tolist() == ["out_of_range", "T1"]


@pytest.mark.parametrize(("start", "said"), [(0, True), (400, True), (430, False)])
def test_a_tag_that_has_been_missing_for_hours_is_said_so(one_mode, start, said):
    data = one_mode.later.copy()
    data.iloc[start:, 2] = np.nan
    result, console = one_mode.monitor(data), Console(width=200, record=True)
    console.print(monitoring_view(result))
    missing = {tag: s.missing_since for tag, s in result.tags.items() if s.missing_since}
    assert missing == ({"T3": data.index[start]} if said else {})
    assert ("for lack of readings: T3 since" in console.export_text()) == said
