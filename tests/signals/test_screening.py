"""Each tag's own trace, and the plant's state. The truth is what each test puts there."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diagnosis.signals import State, screen
from diagnosis.signals.noise import white_noise
from diagnosis.signals.steps import change_points
from diagnosis.simulation.tags import TagPlant

PLANT = """
fluids: {oil: {cp: 2}}
streams: {feed: {to: split, fluid: oil}, a: {from: split, to: pump}, a2: {from: pump},
          b: {from: split}}
sensors:
  F: {measures: feed.flow, sigma: 1}
  FA: {measures: a.flow, sigma: 0.5}
  FB: {measures: b.flow, sigma: 0.5, range: [0, 200]}
  T: {measures: a2.temperature, sigma: 1}
  O2: {unit: ppm}
  FIRING: {unit: percent}
"""
START = pd.Timestamp("2026-01-05")


def at(hours):
    return START + pd.Timedelta(hours=hours)


def sound(minutes=5.0, seed=0):
    index = pd.date_range(START, at(24), freq=pd.Timedelta(minutes=minutes), inclusive="left")
    load = 1 + 0.05 * np.sin(np.linspace(0, 9, len(index)))
    usual = {"F": 100, "FA": 60, "FB": 40, "T": 150, "O2": 30, "FIRING": 70}
    noise = np.random.default_rng(seed).normal(0, 0.3, (len(index), len(usual)))
    return pd.DataFrame(np.outer(load, list(usual.values())) + noise, index, list(usual))


@pytest.fixture
def plant(plant_from):
    return plant_from(PLANT)


def found(signals):
    return {(episode.tag, episode.kind) for episode in signals.episodes}


@pytest.mark.parametrize("minutes", [1 / 6, 5, 60])
def test_sound_readings_pass_untouched(plant, minutes):
    signals = screen(plant, readings := sound(minutes))
    assert found(signals) == set()
    assert signals.steady.all()
    pd.testing.assert_frame_equal(signals.clean, readings)


@pytest.mark.parametrize("minutes", [1 / 6, 5, 60])
def test_a_flatline_is_dated_by_the_clock(plant, minutes):
    readings = sound(minutes)
    readings.loc[at(14) :, "T"] = readings.loc[at(14), "T"]
    (frozen,) = screen(plant, readings).episodes
    assert (frozen.tag, frozen.kind, readings.index[frozen.start]) == ("T", "frozen", at(14))


def test_many_equal_rows_in_a_few_minutes_are_no_flatline(plant):
    readings = sound(1 / 6)
    readings.loc[at(14) : at(14.3), "T"] = 150.0
    assert found(screen(plant, readings)) == set()


def test_a_rounded_signal_may_stand_still_for_hours(plant):
    readings = sound()
    readings["O2"] = readings.O2.round()
    readings.loc[at(10) : at(16), "O2"] = 30.0
    assert found(screen(plant, readings)) == set()


def test_an_analyser_may_hold_its_value_while_the_fire_is_out(plant):
    readings = sound()
    readings.loc[at(10) : at(16), "O2"] = 30.0
    assert found(screen(plant, readings)) == {("O2", "frozen")}
    readings.loc[at(10) : at(16), "FIRING"] = 0.0
    assert found(screen(plant, readings)) == set()


def test_the_channels_of_one_analyser_die_together(plant):
    assert found(screen(plant, sound().assign(O2=0.0))) == set()
    both = screen(plant, sound().assign(O2=0.0, T=0.0))
    assert found(both) == {("O2", "frozen"), ("T", "frozen")}


def test_habits_show_a_tag_that_froze_before_the_window(plant):
    readings, habits = sound().assign(O2=31.5), screen(plant, sound(seed=1)).habits()
    assert found(screen(plant, readings)) == set()
    assert found(screen(plant, readings, habits)) == {("O2", "frozen")}


@pytest.mark.parametrize("minutes", [1 / 6, 5, 60])
def test_a_lone_spike_is_wild_and_a_shared_one_is_not(plant, minutes):
    readings = sound(minutes)
    readings.loc[at(9), "F"] += 80
    signals = screen(plant, readings)
    assert found(signals) == {("F", "wild")}
    assert signals.clean.isna().sum().sum() == 1
    readings.loc[at(9), "FA"] += 80
    assert found(screen(plant, readings)) == set()


def test_a_reading_beyond_its_range_for_hours_is_a_fault(plant):
    readings = sound()
    readings.loc[at(20) :, "FB"] += 500
    assert found(screen(plant, readings)) == {("FB", "out_of_range")}


@pytest.mark.parametrize(("silent", "expected"), [(0.5, set()), (3, {("FB", "missing")})])
def test_a_tag_is_missing_after_an_hour(plant, silent, expected):
    readings = sound()
    readings.loc[at(24 - silent) :, "FB"] = np.nan
    assert found(screen(plant, readings)) == expected


def test_a_slow_tag_is_not_missing_between_its_readings(plant):
    readings = sound()
    readings["O2"] = readings.O2.iloc[::48]
    assert found(screen(plant, readings)) == set()


def test_no_tag_is_missing_when_most_have_stopped(plant):
    readings = sound()
    readings.loc[at(20) :, ["F", "FA", "FB", "T"]] = np.nan
    assert found(screen(plant, readings)) == set()


def test_a_flatline_that_goes_on_needs_only_half_an_hour(plant):
    readings = sound()
    readings.loc[at(23.3) :, "T"] = readings.loc[at(23.25), "T"] + 0.1
    assert found(screen(plant, readings)) == {("T", "frozen")}


def test_a_spare_line_may_rest_all_day_though_it_ran_in_the_history(plant):
    habits = screen(plant, sound(seed=1)).habits()
    assert found(screen(plant, sound().assign(FB=0.1), habits)) == set()


def test_the_weather_may_pass_slowly_through_zero(plant):
    readings = sound()
    readings["T"] = np.linspace(-6, 6, len(readings)).round()
    assert found(screen(plant, readings)) == set()


def test_a_small_flow_with_a_wide_sigma_is_not_at_rest(plant):
    readings = sound()
    assert screen(plant, readings.assign(FA=readings.FA / 50)).idle == ()


def test_a_gap_that_the_logger_filled_is_left_out(plant):
    readings = sound()
    readings.loc[at(8) : at(12)] = np.nan
    signals = screen(plant, readings.interpolate())
    assert found(signals) == set()
    assert signals.clean.loc[at(8) : at(12)].isna().all(axis=None)


def test_a_logger_that_holds_every_tag_for_most_of_the_window_freezes_none(plant):
    readings = sound()
    readings.loc[at(4) :] = np.nan
    signals = screen(plant, readings.ffill())
    assert (found(signals), len(signals.stalled)) == (set(), 1)


@pytest.mark.parametrize(("tags", "stalls"), [(3, 0), (10, 1)])
def test_many_tags_that_freeze_in_one_row_are_a_stall(tags, stalls):
    simulated = TagPlant(tags=30, seed=0)
    readings = simulated.readings(288)
    readings.iloc[200:, :tags] = readings.iloc[200, :tags].to_numpy()
    signals = screen(simulated.plant, readings)
    assert (len(found(signals)), len(signals.stalled)) == (0 if stalls else tags, stalls)


def test_a_stop_and_its_start(plant):
    readings = sound()
    readings.loc[at(8) : at(12), ["F", "FA", "FB"]] = 0.0
    state = pd.Series(screen(plant, readings).state, readings.index)
    assert state[[at(7), at(10), at(12.5), at(14)]].tolist() == [
        *(State.STEADY, State.OFF, State.STARTING, State.STEADY)
    ]


def test_one_meter_at_zero_is_no_stop_but_idles_what_lies_behind_it(plant):
    readings = sound()
    readings.loc[at(8) : at(12), "FA"] = 0.0
    signals = screen(plant, readings)
    assert signals.running.all()
    assert signals.clean["T"].isna()[[at(7), at(10), at(12.5), at(14)]].tolist() == [
        *(False, True, True, False)
    ]


@given(st.integers(20, 260), st.floats(5, 50), st.floats(-0.5, 0.5), st.integers(0, 99))
def test_a_step_is_found_on_any_slope(row, size, slope, seed):
    rows = np.arange(288)
    values = slope * rows + size * (rows >= row) + np.random.default_rng(seed).normal(0, 0.3, 288)
    first, _, measured = next(change_points(values[:, None], 4, least=2.5))
    assert (first, measured) == (row, pytest.approx(size, abs=1))


@given(st.floats(1e-3, 1e3), st.integers(0, 99))
def test_noise_is_told_from_a_smooth_movement_in_any_unit(sigma, seed):
    noise = np.random.default_rng(seed).normal(0, sigma, 4000)
    values = 100 * sigma * np.sin(np.arange(4000) / 200) + noise
    assert white_noise(values) == pytest.approx(sigma, rel=0.1)


def test_the_noise_of_a_rounded_signal_is_not_zero():
    values = np.random.default_rng(0).normal(0, 0.25, 4000).round()
    assert white_noise(values) == pytest.approx(values.std(), rel=0.1)
