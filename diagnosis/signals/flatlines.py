"""Readings that stand still. Most have a good reason: a closed valve, rounding, compression."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from diagnosis.plant.model import Sensor
from diagnosis.plant.units import conversion, kind_of
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.episodes import LASTING, SUREST, Episode
from diagnosis.signals.series import run_lengths, runs

FROZEN = 3.4  # log likelihood ratio from which the default prior gives a probability of 0.6
_CALM = 4.0  # times as often as travel alone would have it; tuned on the real data sets
# The rest are our judgement, with those data sets in view.
_LEAST_READINGS = 4  # equal ones; fewer are never a flatline
_ONGOING_HOURS = 0.5  # that a flatline needs if it still lasts, or a sixth of a short window
_LONGEST = 3  # flatlines of each tag that are weighed, and one more for each day
_LEAST_HOLDS = 8  # of other values, from which to learn how long the tag usually holds one
_CONTEXT = 48  # readings on either side of a flatline, or as many as it has itself
_LEAST_SPREAD = 0.45  # of the log of a hold's length, so that five equal readings are first blamed
_LEAST_STEP = 0.25  # the quantile of its steps that is a coarse signal's resolution
_RECOVERED = 1.5  # less surprise if it moves again, as few stuck instruments do by themselves
_HABIT_HOURS = 12.0  # the flatline that a habit is meant for: one that fills much of a window
_SAME_SPAN = 0.6  # the overlap of two spans over their union
_LEAP_TO_ZERO, _BESIDE = 5.0, 3  # K within so many readings; the weather passes zero gently
_END = 0.02  # of its travel; a position overshoots a little before it rests at its end
_LEAST_MOVES = 6  # of some tag, for a window to show that the plant is alive


class Holds(NamedTuple):
    """How long a tag keeps one value, in hours: a log-normal distribution, weighted by time.

    A coarse signal also stands still whenever the process is calm, however unusual that is.
    `log_calm` is the log of that chance, and so bounds what a flatline can prove.
    """

    log_mean: float
    log_spread: float
    values: int  # that were seen
    log_calm: float

    @classmethod
    def of(cls, values: Floats, counts: Ints, pace: float, hours: float) -> "Holds | None":
        """From each value's count of readings, `pace` hours apart, for flatlines of `hours`."""
        if len(counts) < _LEAST_HOLDS:
            return None
        logs, weights = np.log(counts * pace), counts / counts.sum()
        mean, calm = float(weights @ logs), _log_calm(values, counts, round(hours / pace))
        return cls(mean, float(np.sqrt(weights @ (logs - mean) ** 2)), len(counts), calm)

    def surprise(self, hours: float, chances: int) -> float:
        """−log of the chance that one of `chances` sound holds lasts so long (Student's t)."""
        z = (np.log(hours) - self.log_mean) / max(self.log_spread, _LEAST_SPREAD)
        tail = max(stdtr(self.values - 1, -z), 1e-300)
        return float(min(-np.log(tail * chances), -self.log_calm, SUREST))

    @property
    def longest(self) -> float:
        """The hours from which a hold would be `FROZEN` among all of these, but for a calm."""
        z = -stdtrit(self.values - 1, np.exp(-FROZEN) / self.values)
        return float(np.exp(self.log_mean + z * self.log_spread))


def habit_of(readings: Floats, step: float) -> Holds | None:
    """Of a whole history. A stopped flow reads zero for as long as it likes, which says nothing."""
    rows, edges, pace = _holds(np.where(readings == 0, np.nan, readings), step)
    return Holds.of(readings[rows[edges[:-1]]], np.diff(edges), pace, _HABIT_HOURS)


def equal_readings(values: Floats) -> Ints:
    """At each reading, how many in a row have had its value. Missing ones do not end a run."""
    counts = np.zeros(values.shape, dtype=np.intp)
    for column, rows in enumerate(np.isfinite(values).T):
        counts[rows, column] = 1 + run_lengths(np.diff(values[rows, column], prepend=np.nan) == 0)
    return counts


def unexplained_flatlines(
    sensors: Sequence[Sensor],
    values: Floats,
    resting: Flags,
    step: float,
    habits: Mapping[str, Holds],
    dead: Sequence[Episode],
) -> Iterator[Episode]:
    """Those that the process does not explain. `dead` are readings that are known to be false."""
    moves = np.abs(np.diff(values, axis=0))
    if not (repeating := np.flatnonzero((~(moves > 0)).sum(axis=0) > 2).tolist()):
        return
    alive, rests = ((moves > 0).sum(axis=0) >= _LEAST_MOVES).any(), _spans(resting)
    shut = _spans((values == 0) & np.array([_is_position(sensor) for sensor in sensors]))
    found = [
        (column, flat, alive and _is_dead(sensors[column], flat, values[:, column]))
        for column in repeating
        for flat in _flatlines(sensors[column].tag, values[:, column], step, habits)
        if not (resting[flat.start, column] or _same(flat, *rests))
    ]
    died = np.zeros(len(values), dtype=bool)
    for zero in [flat for _, flat, is_dead in found if is_dead] + [e for e in dead if e.value == 0]:
        died[zero.rows] = True
    for column, flat, is_dead in found:
        sensor = sensors[column]
        may_saturate = sensor.measures is None or _is_position(sensor)
        # The channels of one analyser die together.
        with_others = flat.value == 0 and died[flat.rows].mean() > _SAME_SPAN
        if is_dead or (with_others and not _is_position(sensor)):
            yield replace(flat, log_ratio=SUREST)
        elif not (_same(flat, *shut) or (may_saturate and _at_a_limit(flat, values[:, column]))):
            # A level or a share may well be nothing: see `state.rests`.
            yield replace(flat, log_ratio=0.0) if flat.value == 0 else flat


def _flatlines(
    tag: str, readings: Floats, step: float, habits: Mapping[str, Holds]
) -> Iterator[Episode]:
    """The longest holds, weighed against those around them and the tag's habit, if there is one."""
    rows, edges, pace = _holds(readings, step)
    counts, values, days = np.diff(edges), readings[rows[edges[:-1]]], len(rows) * pace / 24
    least = np.full(len(counts), LASTING)
    least[-1:] = min(_ONGOING_HOURS, len(rows) * pace / 6)
    long = np.flatnonzero(counts >= np.maximum(_LEAST_READINGS, np.round(least / pace)))
    for hold in long[np.argsort(-counts[long], kind="stable")[: _LONGEST + int(days)]].tolist():
        reach, hours = max(counts[hold], _CONTEXT), counts[hold] * pace
        first, last = edges.searchsorted([edges[hold] - reach, edges[hold + 1] + reach])
        around = np.r_[first:hold, hold + 1 : min(last, len(counts))]
        usual = Holds.of(values[around], counts[around], pace, hours), habits.get(tag)
        surprise = min((own.surprise(hours, len(around) + 1) for own in usual if own), default=0.0)
        surprise -= _RECOVERED * (hold + 1 < len(counts))
        start, stop = int(rows[edges[hold]]), int(rows[edges[hold + 1] - 1]) + 1
        yield Episode(tag, "frozen", start, stop, float(values[hold]), surprise)


def _holds(readings: Floats, step: float) -> tuple[Ints, Ints, float]:
    """The rows with readings, where among them each value begins, and their hours apart."""
    rows = np.flatnonzero(np.isfinite(readings))
    edges = np.flatnonzero(np.diff(readings[rows], prepend=np.nan, append=np.nan) != 0)
    return rows, edges, step * float(np.median(np.diff(rows)) if len(rows) > 1 else 1)


def _log_calm(values: Floats, counts: Ints, length: int) -> float:
    """The signal's least step over its usual travel in `length` readings, times its repeats."""
    jumps = np.abs(np.diff(values))[counts[:-1] > 1]
    if not jumps.any():
        return -SUREST
    trace = np.repeat(values, counts)
    lag, step = max(1, min(length, len(trace) // 2)), np.quantile(jumps[jumps > 0], _LEAST_STEP)
    travel = max(np.median(np.abs(trace[lag:] - trace[:-lag])), step)
    return float(np.log(_CALM * step / travel * (1 - len(values) / len(trace))))


def _spans(flags: Flags) -> Ints:
    """The starts and the stops of the runs in all columns, but for those that never end."""
    own = [runs(column) for column in flags.T[flags.any(axis=0) & ~flags.all(axis=0)]]
    return np.hstack([np.empty((2, 0), dtype=np.intp), *own])


def _same(flat: Episode, starts: Ints, stops: Ints) -> bool:
    """Whether one of these spans is about the flatline's own."""
    both = np.minimum(stops, flat.stop) - np.maximum(starts, flat.start)
    either = np.maximum(stops, flat.stop) - np.minimum(starts, flat.start)
    return bool((both > _SAME_SPAN * either).any())


def _at_a_limit(flat: Episode, trace: Floats) -> bool:
    """As a position at the end of its travel is, or a reading at its floor."""
    low, high = np.nanmin(trace), np.nanmax(trace)
    return bool(min(flat.value - low, high - flat.value) < _END * (high - low))


def _is_dead(sensor: Sensor, flat: Episode, trace: Floats) -> bool:
    """A thermometer at exactly zero, on its own scale or on Celsius's, has lost its signal."""
    if not sensor.unit or kind_of(sensor.unit) != "temperature":
        return False
    scale, offset = conversion(sensor.unit, "degC")
    if flat.value != 0 and abs(flat.value * scale + offset) > 1e-9:
        return False
    sides = trace[: flat.start][::-1], trace[flat.stop :]
    near = np.abs(
        np.concatenate([side[np.isfinite(side)][:_BESIDE] for side in sides]) - flat.value
    )
    return not near.size or bool(near.max() * scale > _LEAP_TO_ZERO)


def _is_position(sensor: Sensor) -> bool:
    """Whether it may be a valve's position or a firing rate, which at zero stops something."""
    if sensor.measures:
        return sensor.measures.endswith(".share")
    return sensor.unit in (None, "%", "percent")
