"""The one pass over a window of readings, whose result every later stage uses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from diagnosis.plant.model import Plant, Sensor
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.episodes import LEAST_ROWS, Episode
from diagnosis.signals.flatlines import FROZEN, Holds, habit_of, unexplained_flatlines
from diagnosis.signals.gaps import common_flatlines, outages, stalled_rows
from diagnosis.signals.noise import differences, noisy_stretch, sigmas_at, white_noise
from diagnosis.signals.series import (
    UNTIMED_STEP,
    hours_of,
    quantile,
    runs,
    usual_step,
)
from diagnosis.signals.state import (
    REST_SIGMAS,
    State,
    at_rest,
    idle_rows,
    is_meter,
    load_and_state,
    rests,
    unserved,
)
from diagnosis.signals.steps import MOST_STEPS, PLAIN_STEP, STEP_HOURS, change_points
from diagnosis.signals.wild import outside_range, spikes, wild_episodes

# These are our judgement.
_COARSE = 0.5  # the share of repeated readings from which a tag counts as rounded or compressed
_USUAL_STEP, _USUAL_READING = 0.4, 0.75  # quantiles: of a coarse tag's steps, and of any readings


@dataclass(frozen=True, eq=False, kw_only=True)
class Signals:
    """Arrays have a row for each row of `readings`. Times are in hours since the first."""

    plant: Plant
    readings: pd.DataFrame  # as they came
    clean: pd.DataFrame  # NaN where wild, frozen, made up by the logger, or of an idle stream
    hours: Floats
    step: float
    load: Floats  # share of full load; NaN if nothing shows it
    state: Ints  # a `State`
    episodes: tuple[Episode, ...] = ()  # wild, out of range, frozen and missing
    doubtful: tuple[Episode, ...] = ()  # flatlines that only the balances can judge
    idle: tuple[Episode, ...] = ()  # instruments whose streams carry nothing
    rests: tuple[Episode, ...] = ()  # spells of reading nothing, which the balances must bear out
    stalled: tuple[slice, ...] = ()  # the rows that the logger made up

    @cached_property
    def running(self) -> Flags:
        return self.state != State.OFF

    @cached_property
    def steady(self) -> Flags:
        return self.state == State.STEADY

    @cached_property
    def steps(self) -> tuple[Episode, ...]:
        """Each tag's largest steps, whether the process or the instrument made them."""
        sensors, values = self._traces
        least, most = PLAIN_STEP * _sigmas(sensors, values), MOST_STEPS + int(self.hours[-1] // 24)
        width, found = max(2, round(STEP_HOURS / self.step)), dict[int, list[Episode]]()
        # A sharp step stands out between two rows even while the value swings.
        for own_width in dict.fromkeys((2, width)):
            for row, column, size in change_points(values, own_width, least, most):
                known = found.setdefault(column, [])
                if all(abs(step.start - row) >= own_width for step in known):
                    known.append(Episode(sensors[column].tag, "step", row, len(values), size))
        return tuple(step for known in found.values() for step in known)

    @cached_property
    def noisy(self) -> tuple[Episode, ...]:
        """Where a tag scatters by more than its sigma allows. The process may be as rough."""
        sensors, values = self._traces
        sigma = np.fmax(_sigmas(sensors, values), sigmas_at(sensors, values))
        bends = differences(values) / np.where(sigma > 0, sigma, np.nan)
        return tuple(
            Episode(sensor.tag, "noisy", rows.start, rows.stop, float(white_noise(trace[rows])))
            for sensor, trace, own in zip(sensors, values.T, bends.T, strict=True)
            if (rows := noisy_stretch(own))
        )

    @cached_property
    def coarse(self) -> dict[str, tuple[float, float]]:
        """The tags that are rounded, compressed or sampled slowly: a usual step, and its hours."""
        sensors, values = self._traces
        moves = np.abs(np.diff(np.where(values == 0, np.nan, values), axis=0))
        moved, pairs = (moves > 0).sum(axis=0), np.isfinite(moves).sum(axis=0)
        steps = quantile(np.where(moves > 0, moves, np.nan), _USUAL_STEP)
        return {
            sensors[j].tag: (float(steps[j]), float(self.step * pairs[j] / moved[j]))
            for j in np.flatnonzero((moved > 2) & (moved < (1 - _COARSE) * pairs))
        }

    def habits(self) -> dict[str, Holds]:
        """How long each tag held its values, for `screen` to judge later readings by."""
        sensors, values = self._traces
        found = (habit_of(trace, self.step) for trace in values.T)
        return {sensor.tag: own for sensor, own in zip(sensors, found, strict=True) if own}

    @cached_property
    def _traces(self) -> tuple[list[Sensor], Floats]:
        sensors = _instruments(self.plant)
        values = self.clean[[sensor.tag for sensor in sensors]].to_numpy()
        return sensors, np.where(self.running[:, None], values, np.nan)


def screen(
    plant: Plant,
    readings: pd.DataFrame,
    habits: Mapping[str, Holds] | None = None,
    dead: Sequence[Episode] = (),
) -> Signals:
    """Judge each tag by itself. With `habits`, a tag that froze before the window shows too.

    `dead` are rests that the balances have shown to be the instrument's fault.
    """
    hours = hours_of(readings.index)
    step = usual_step(np.diff(hours)) or UNTIMED_STEP
    sensors = _instruments(plant)
    tags = [sensor.tag for sensor in sensors]
    values = readings[tags].to_numpy(dtype=float, copy=True)
    read, outside = np.isfinite(values), outside_range(sensors, values)
    wild = spikes(np.where(outside, np.nan, values), _sigmas(sensors, values), step)
    episodes = [*wild_episodes(tags, values, outside, step, wild), *dead]
    values[wild | outside] = np.nan
    for episode in dead:
        values[episode.rows, tags.index(episode.tag)] = np.nan

    load, state = load_and_state(plant, _with(readings, tags, values), hours, step)
    off, resting = (state == State.OFF)[:, None], at_rest(sensors, values)
    idle = idle_rows(plant, tags, resting & ~off, hours, step)
    flats, stalled = list[Episode](), np.zeros(len(values), dtype=bool)
    if len(values) >= LEAST_ROWS:
        due = ~(off | idle | unserved(plant, readings, tags))
        episodes += outages(sensors, read, due, hours)
        stalled = stalled_rows(np.where(due, values, np.nan))
        traces = np.where(due & ~stalled[:, None], values, np.nan)
        flats = list(unexplained_flatlines(sensors, traces, resting, step, habits or {}, dead))
    frozen = [flat for flat in flats if flat.log_ratio >= FROZEN]
    for flat in common_flatlines(frozen, len(tags)):
        stalled[flat.rows] = True
    for flat in (flat for flat in frozen if not stalled[flat.rows].all()):
        values[flat.rows, tags.index(flat.tag)] = np.nan
        episodes.append(flat)
    values[idle | stalled[:, None]] = np.nan
    return Signals(
        plant=plant,
        readings=readings,
        clean=_with(readings, tags, values),
        hours=hours,
        step=step,
        load=load,
        state=state,
        episodes=tuple(episodes),
        doubtful=tuple(flat for flat in flats if flat.log_ratio < FROZEN),
        idle=tuple(
            Episode(tags[column], "idle", int(start), int(stop))
            for column in np.flatnonzero(idle.any(axis=0))
            for start, stop in zip(*runs(idle[:, column]), strict=True)
        ),
        rests=tuple(rests(sensors, np.where(off, np.nan, values), resting & idle.any(), step)),
        stalled=tuple(map(slice, *(ends.tolist() for ends in runs(stalled)))),
    )


def needs_screening(plant: Plant, readings: pd.DataFrame) -> bool:
    """A few rows can show only a stop or an idle stream, and screening would double their cost."""
    if len(readings) >= LEAST_ROWS or plant.soot_blowing:
        return True
    return bool((np.abs(readings.to_numpy()) <= _resting_limits(plant)).any())


@lru_cache(maxsize=8)
def _resting_limits(plant: Plant) -> Floats:
    sensors = [plant.sensors.get(tag) or Sensor(tag) for tag in plant.tags]
    return np.where([*map(is_meter, sensors)], REST_SIGMAS * sigmas_at(sensors, 0.0), -1)


def _instruments(plant: Plant) -> list[Sensor]:
    """The tags that follow the process all the time: no set point, switch or laboratory value."""
    switches = {*plant.blowers, *plant.service_tags}
    sensors = (plant.sensors.get(tag) or Sensor(tag) for tag in plant.tags if tag not in switches)
    return [sensor for sensor in sensors if not (sensor.set_point or sensor.sampled)]


def _sigmas(sensors: Sequence[Sensor], values: Floats) -> Floats:
    return sigmas_at(sensors, quantile(np.abs(values), _USUAL_READING))


def _with(readings: pd.DataFrame, tags: list[str], values: Floats) -> pd.DataFrame:
    table = readings.to_numpy(dtype=float, copy=True)
    table[:, readings.columns.get_indexer(pd.Index(tags))] = values
    frame = pd.DataFrame(table, readings.index, readings.columns, copy=False)
    frame.attrs = readings.attrs
    return frame
