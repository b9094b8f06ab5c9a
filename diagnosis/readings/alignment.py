"""Fast and slow signals on one clock (Hadjiski, part 4).

A row takes the mean of a tag's samples that fall to it. A row to which none falls is interpolated,
but only across a gap that is usual for that tag. A blower is on in every row that a pulse touches.
An analysis and a counter are never interpolated, held or, for a counter, averaged.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from diagnosis.readings.kinds import Kinds
from diagnosis.readings.rhythm import LONG_GAP, Plan, row_times
from diagnosis.readings.samples import BAD, Times, Trace, combined, run_starts, union
from diagnosis.readings.spans import window_starts
from diagnosis.readings.tables.clock import Clock
from diagnosis.results import Flags, Floats, Ints

# Both are our judgement.
_JITTER = 0.1  # of a step: a sample that is this close to its row is taken as it is
_MISTIMED = 0.02  # of a counter's interval: the error in its rate then passes a usual sigma


@dataclass(frozen=True)
class Aligned:
    times: Times
    columns: dict[str, Floats]  # NaN where there is no good reading
    filled: dict[str, Flags]  # rows that have no sample of their own time

    def between(self, first: int, last: int) -> "Aligned":
        """From `first` up to, but without, `last`."""
        rows = slice(*self.times.searchsorted([first, last]))
        columns = {tag: values[rows] for tag, values in self.columns.items()}
        return Aligned(self.times[rows], columns, {t: f[rows] for t, f in self.filled.items()})

    def filled_counts(self) -> Counter[str]:
        return +Counter({tag: int(rows.sum()) for tag, rows in self.filled.items()})


def aligned(traces: dict[str, Trace], plan: Plan, kinds: Kinds, clock: Clock) -> Aligned:
    rows = _Rows(traces, plan, kinds, clock)
    columns, filled = {}, {}
    for tag, trace in traces.items():
        as_sampled = not (plan.regular or tag in plan.reach or tag in plan.on_change)
        if as_sampled and np.array_equal(trace.times, rows.times):
            values = trace.values
        elif not len((sampled := trace[~np.isnan(trace.values)]).times):
            continue
        elif tag in kinds.blowers:
            values = _blower(sampled, rows, plan, tag)
        elif tag in kinds.states:
            values = _state(sampled, rows)
        elif tag in kinds.counters:
            values, filled[tag] = _counter(sampled, rows, plan, tag)
        else:
            values, filled[tag] = _sensor(sampled, rows, plan, tag)
        columns[tag] = np.where(values == BAD, np.nan, values)
    return Aligned(rows.times, columns, filled)


class _Rows:
    """The times of the rows, and the row to which a sample falls."""

    def __init__(self, traces: dict[str, Trace], plan: Plan, kinds: Kinds, clock: Clock) -> None:
        self._plan, self._clock = plan, clock
        self.times = self._on_grid(row_times(traces, kinds), unique=True)
        pulses = (t.times[_is_on(t.values)] for tag, t in traces.items() if tag in kinds.blowers)
        kept = kinds.analyses | kinds.counters
        samples = (t.times[np.isfinite(t.values)] for tag, t in traces.items() if tag in kept)
        # One of these in a gap of all the other readings gets a row of its own.
        events = union([*pulses, *samples])
        alone = events[self.of(events) < 0]
        self.times = union([self.times, self._on_grid(alone, unique=True)])

    def of(self, times: Times) -> Ints:
        """The row of each time, or -1 if none is near."""
        if not len(self.times):
            return np.full(len(times), -1)
        times = self._on_grid(times)
        after = np.minimum(self.times.searchsorted(times), len(self.times) - 1)
        before = np.maximum(after - 1, 0)
        rows = np.where(times - self.times[before] < self.times[after] - times, before, after)
        near = np.abs(self.times[rows] - times) <= (0 if self._plan.regular else self._plan.step)
        return np.where(near, rows, -1)

    def _on_grid(self, times: Times, unique: bool = False) -> Times:
        if not self._plan.regular or not len(times):
            return times
        step = self._plan.step
        moved = times if self._plan.averaged else times + step // 2
        grid = window_starts(self._clock.index(moved), pd.Timedelta(step, "us")).as_unit("us").asi8
        return grid[run_starts(grid)] if unique else grid


def _gathered(trace: Trace, rows: _Rows, pulsed: bool) -> tuple[Floats, Times]:
    """What falls to each row, and how far from the row it lies if it is just one sample."""
    values, distance = np.full(len(rows.times), np.nan), np.zeros(len(rows.times), np.int64)
    own = rows.of(trace.times)
    trace, own = trace[own >= 0], own[own >= 0]
    if len(own):
        starts = run_starts(own)
        values[own[starts]] = combined(trace.values, starts, pulsed)[0]
        single = starts[np.diff(starts, append=len(own)) == 1]
        distance[own[single]] = np.abs(trace.times[single] - rows.times[own[single]])
    return values, distance


def _sensor(trace: Trace, rows: _Rows, plan: Plan, tag: str) -> tuple[Floats, Flags]:
    values, distance = _gathered(trace, rows, pulsed=False)
    empty = np.isnan(values)
    wanted = empty | ((distance > _JITTER * plan.step) & (values != BAD) & (not plan.averaged))
    if tag not in plan.reach or not wanted.any():
        return values, np.zeros(len(values), dtype=bool)
    times = rows.times[wanted] + plan.averaged * (plan.step // 2)
    between = _interpolated(trace, times, plan.reach[tag], plan.usual[tag], empty[wanted])
    values[wanted] = np.where(np.isfinite(between), between, values[wanted])
    return values, empty & np.isfinite(values)


def _interpolated(trace: Trace, times: Times, reach: int, usual: int, may_hold: Flags) -> Floats:
    """Before a gap or the end, the last sample holds until the next one would have been due."""
    before = trace.times.searchsorted(times, side="right") - 1
    after = np.minimum(before + 1, len(trace.times) - 1)
    since, gap = times - trace.times[before], trace.times[after] - trace.times[before]
    values = np.where(trace.values == BAD, np.nan, trace.values)
    line = values[before] + (values[after] - values[before]) * since / np.maximum(gap, 1)
    bridged = (gap > 0) & (gap <= reach) & np.isfinite(line)
    held = np.where(may_hold & (since < min(usual, reach)), values[before], np.nan)
    return np.where(before < 0, np.nan, np.where(bridged, line, held))


def _counter(trace: Trace, rows: _Rows, plan: Plan, tag: str) -> tuple[Floats, Flags]:
    """The reading nearest to each row or to the end of its step, and whether it is mistimed."""
    trace = trace[np.isfinite(trace.values)]
    own = rows.of(trace.times)
    trace, own = trace[own >= 0], own[own >= 0]
    distance = np.abs(trace.times - rows.times[own] - plan.averaged * plan.step)
    nearest = np.lexsort((distance, own))[run_starts(own)]
    values, mistimed = np.full(len(rows.times), np.nan), np.zeros(len(rows.times), dtype=bool)
    values[own[nearest]] = trace.values[nearest]
    if tag in plan.uneven:
        mistimed[own[nearest]] = distance[nearest] > _MISTIMED * max(plan.step, plan.usual[tag])
    return values, mistimed


def _state(trace: Trace, rows: _Rows) -> Floats:
    values, _ = _gathered(trace, rows, pulsed=True)
    before = trace.times.searchsorted(rows.times, side="right") - 1
    return np.where(np.isnan(values) & (before >= 0), trace.values[before], values)


def _blower(trace: Trace, rows: _Rows, plan: Plan, tag: str) -> Floats:
    values, _ = _gathered(trace, rows, pulsed=True)
    before = trace.times.searchsorted(rows.times, side="right") - 1
    state, since = trace.values[before], rows.times - trace.times[before]
    if tag in plan.only_on:
        return np.where(np.isnan(values), 0.0, values)
    if tag in plan.on_change:
        # Off lasts until the next entry. On does not last for ever, if its end was not logged.
        held = np.where((state == 0) | (since <= LONG_GAP), state, np.nan)
        held[before < 0] = 0.0 if _is_on(trace.values[0]) else np.nan
        return np.where(np.isnan(values) | (_is_on(held) & (values == 0)), held, values)
    lasts = (before >= 0) & (since < min(plan.reach.get(tag, 0), plan.usual[tag]))
    lasts &= (state == 0) | _is_on(np.append(trace.values, 0)[before + 1])  # no pulse is stretched
    return np.where(np.isnan(values) & lasts, state, values)


def _is_on(values: Floats) -> Flags:
    return np.isfinite(values) & (values != 0)
