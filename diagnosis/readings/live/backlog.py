"""Samples that have arrived, held until the rows that they belong to are complete."""

import time

import numpy as np
import pandas as pd

from diagnosis.readings.alignment import Aligned, aligned
from diagnosis.readings.reader import Reader
from diagnosis.readings.rhythm import Rhythms
from diagnosis.readings.samples import NO_TIME, Samples, Trace, merged, union
from diagnosis.readings.selection import Selection
from diagnosis.readings.spans import DAY, HOUR, SECOND

_LEAP = 2 * DAY  # more than any difference between time zones


class Backlog:
    """It keeps only the samples that later rows need, so the cost of a row does not grow."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self._blowers = reader, reader.plant.blowers
        self._selection = Selection.of(reader)
        self._rhythms = Rhythms(reader.kinds)
        self._samples: Samples = []
        self._counted = self.given = NO_TIME  # the last sample counted, and the last row given
        self._events: set[str] = set()  # pulses and analyses in the last row given
        self._late: dict[str, float] = {}  # analyses for the next row
        self.latest: dict[str, int] = {}  # each tag's last sample

    @property
    def newest(self) -> int:
        return max(self.latest.values(), default=NO_TIME)

    @property
    def is_waiting(self) -> bool:
        return self.newest > self._counted

    def add(self, samples: Samples) -> int | None:
        """Gives the time from which samples were left out for leaping into the future, if any."""
        if not self.latest:  # the first readings may settle the offset from UTC
            self._selection = Selection.of(self._reader)
        leap = self._leap(samples)
        for tag, trace in samples:
            kept = trace if leap is None else trace[trace.times < leap]
            if len(kept.times):
                last = int(kept.times.max())
                if tag in self._reader.kinds.analyses and self.latest.get(tag, NO_TIME) < last:
                    self._keep_if_late(tag, last, float(kept.values[kept.times.argmax()]))
                self.latest[tag] = max(last, self.latest.get(tag, NO_TIME))
                if last >= self._selection.first - DAY:
                    self._samples.append((tag, kept))
        return leap

    def _keep_if_late(self, tag: str, time: int, value: float) -> None:
        """A laboratory takes hours, so its result is dated before rows that were given long ago."""
        interval = (self._reader.plant.sensors[tag].sampled or 0) * HOUR
        if time <= self.given < time + interval and np.isfinite(value):
            self._late[tag] = value

    def take(self, wait_for_all: bool) -> pd.DataFrame:
        """The new rows: if `wait_for_all`, only as far as every sensor that kept up has come."""
        reached = [
            last
            for tag, last in self.latest.items()
            if wait_for_all and last >= self._counted and tag not in self._reader.kinds.off_clock
        ]
        frontier = min(reached, default=self.newest)
        if frontier <= self._counted:
            return self.nothing()
        traces = merged(self._samples, self._blowers).traces
        self._rhythms.add(
            {t: _within(trace, self._counted, frontier) for t, trace in traces.items()}
        )
        self._counted = frontier
        if not traces:
            return self.nothing()
        plan = self._rhythms.plan(self._reader.options)
        every = aligned(traces, plan, self._reader.kinds, self._reader.clock)
        # A row on a grid gathers samples from after its own time.
        end = frontier + 1 - plan.regular * (plan.step if plan.averaged else plan.step // 2)
        first = max(self.given + 1, self._selection.first)
        rows = every.between(first, max(first, min(end, self._selection.last)))
        if len(rows.times):
            self._carry_events(every, rows)
            self.given = int(rows.times[-1])
        needed = min(end, max(self.given, first - 1)) - 2 * plan.step
        self._samples = [(tag, _from(trace, needed)) for tag, trace in traces.items()]
        return self._frame(rows)

    def nothing(self) -> pd.DataFrame:
        return self._frame(Aligned(np.empty(0, np.int64), {}, {}))

    def _frame(self, rows: Aligned) -> pd.DataFrame:
        index = self._reader.clock.index(rows.times)
        return pd.DataFrame(rows.columns, index, list(self._reader.tags), dtype=float)

    def _carry_events(self, every: Aligned, rows: Aligned) -> None:
        """A blow or an analysis of the row last given, which came after it, goes in the next."""
        kinds, events = self._reader.kinds, set()
        for tag, value in self._late.items():
            column = rows.columns.setdefault(tag, np.full(len(rows.times), np.nan))
            column[0] = value if np.isnan(column[0]) else column[0]
        self._late = {}
        for tag in (kinds.blowers | kinds.analyses) & rows.columns.keys():
            counts = np.nan_to_num if tag in kinds.blowers else np.isfinite
            late = every.columns[tag][every.times == self.given]
            if tag not in self._events and counts(late).any():
                rows.columns[tag][0] = late[0]
            if counts(rows.columns[tag][-1]):
                events.add(tag)
        self._events = events

    def _leap(self, samples: Samples) -> int | None:
        """One mistyped year would otherwise make all later readings look old."""
        future = int(time.time() * SECOND) + _LEAP
        if all(trace.times.max(initial=NO_TIME) <= future for _, trace in samples):
            return None
        known = [np.array([self.newest])] if self.latest else []
        times = union([*known, *(np.unique(trace.times) for _, trace in samples)])
        leaps = times[1:][(np.diff(times) > _LEAP) & (times[1:] > max(future, self.newest))]
        return int(leaps[0]) if len(leaps) else None


def _within(trace: Trace, after: int, last: int) -> Trace:
    return trace[slice(*trace.times.searchsorted([after, last], side="right"))]


def _from(trace: Trace, first: int) -> Trace:
    """With the last reading before `first`, which may still hold."""
    kept = trace.times >= first
    kept[np.flatnonzero(~kept & ~np.isnan(trace.values))[-1:]] = True
    return trace[kept]
