"""Each tag on its own clock: what files hold, before it is brought to one table."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from diagnosis.results import Flags, Floats, Ints

Times = NDArray[np.int64]  # microseconds since 1970, or row numbers

NO_TIME = np.iinfo(np.int64).min
EARLIEST, LATEST = -(2**62), 2**62
SENTINEL = 1e20  # no instrument reads so much; loggers write 1e30 or 3.4e38 for "no value"
# A blank (NaN) may be filled in from its neighbours. A reading known to be bad never is.
BAD = np.inf
# In noise or any smooth signal, neighbours differ less than next neighbours. Our judgement:
_ALTERNATION, _ALTERNATION_SAMPLES = 10, 200  # times as much, in this many


@dataclass(frozen=True)
class Trace:
    """Tags that were sampled together share one array of `times`, which saves work on each."""

    times: Times
    values: Floats

    def __getitem__(self, rows: Flags | Ints | slice) -> "Trace":
        return Trace(self.times[rows], self.values[rows])

    def alternation(self) -> tuple[float, float] | None:
        """The two levels between which it jumps to and fro, as two interleaved signals do."""
        values = self.values[:_ALTERNATION_SAMPLES]
        values = values[np.isfinite(values)]
        if len(values) < 4 or len(np.unique(values)) < 3:  # a switch has two values
            return None
        next_one, next_but_one = np.abs(np.diff(values)), np.abs(values[2:] - values[:-2])
        if np.quantile(next_one, 0.25) <= _ALTERNATION * np.quantile(next_but_one, 0.75):
            return None
        return values[0], values[1]


Samples = list[tuple[str, Trace]]  # in any order, and a tag may come more than once


@dataclass(frozen=True)
class Merged:
    """One trace for each tag, with rising times."""

    traces: dict[str, Trace]
    disputed: Times  # at which one tag has different readings

    @property
    def is_complete(self) -> bool:
        """Whether every tag has a sample, good or bad, at the same times."""
        traces = self.traces.values()
        one_clock = len({id(trace.times) for trace in traces}) == 1
        return one_clock and not any(np.isnan(trace.values).any() for trace in traces)


def merged(samples: Samples, blowers: Iterable[str]) -> Merged:
    """Different readings at one time give their mean; a blower is on if any of them says so."""
    pulsed = set(blowers)
    parts: dict[str, list[Trace]] = defaultdict(list)
    for tag, trace in samples:
        if len(trace.times):
            parts[tag].append(trace)
    orders: dict[tuple[int, ...], _Order] = {}
    traces, disputed = {}, [np.empty(0, np.int64)]
    for tag, own in parts.items():
        clock = tuple(id(trace.times) for trace in own)
        order = orders[clock] = orders.get(clock) or _Order.of(own)
        values = np.concatenate([trace.values for trace in own])[order.rows]
        if len(order.starts) < len(values):
            values, differ = combined(values, order.starts, tag in pulsed)
            disputed += [order.times[differ]] * (tag not in pulsed)
        traces[tag] = Trace(order.times, values)
    return Merged(traces, np.unique(np.concatenate(disputed)))


def combined(values: Floats, starts: Ints, pulsed: bool) -> tuple[Floats, Flags]:
    """One value for each run that begins at `starts`, and whether its readings differ."""
    good = np.isfinite(values)
    readings = np.where(good, values, np.nan)
    low, high = np.fmin.reduceat(readings, starts), np.fmax.reduceat(readings, starts)
    count = np.add.reduceat(good, starts, dtype=np.intp)
    if pulsed:
        result = np.where(high != 0, high, low)
    else:
        mean = np.add.reduceat(np.where(good, values, 0), starts) / np.maximum(count, 1)
        result = np.where(low == high, low, mean)
    return np.where(count > 0, result, np.fmax.reduceat(values, starts)), low < high


def run_starts(keys: NDArray[np.integer]) -> Ints:
    return np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]])[: len(keys)])


def union(clocks: Iterable[Times]) -> Times:
    """The times that are in any of some rising clocks."""
    different: list[Times] = []
    for clock in {id(clock): clock for clock in clocks}.values():
        if not (different and np.array_equal(clock, different[-1])):
            different.append(clock)
    if len(different) == 1:
        return different[0]
    times = np.sort(np.concatenate([np.empty(0, np.int64), *different]), kind="stable")
    return times[run_starts(times)]


@dataclass(frozen=True)
class _Order:
    rows: Ints | slice
    starts: Ints
    times: Times

    @classmethod
    def of(cls, traces: list[Trace]) -> "_Order":
        times = np.concatenate([trace.times for trace in traces])
        rows = np.argsort(times, kind="stable") if (np.diff(times) < 0).any() else slice(None)
        starts = run_starts(times[rows])
        return cls(rows, starts, times[rows][starts])
