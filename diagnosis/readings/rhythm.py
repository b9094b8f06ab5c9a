"""How often each tag is sampled, and from that the one clock that they are brought to."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from diagnosis.readings.kinds import Kinds
from diagnosis.readings.options import Options
from diagnosis.readings.samples import Times, Trace, union
from diagnosis.readings.spans import DAY, HOUR, SECOND, micros_of

_ROUND_STEPS = SECOND * np.array(
    [0.001, 0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 20, 30]
    + [60 * minutes for minutes in (1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 240, 480, 720, 1440)]
)

# All are our judgement.
LONG_GAP = HOUR  # a longer one is bridged only for a tag that is regularly that slow
_PROOF, _SLOWEST = 4, 7 * DAY  # the samples that show it to be, and how slow it may be
_REGULAR = 1.25  # the upper quartile of a regular tag's gaps over the lower one, at most
_LATE = 1.5  # usual gaps: halfway to the sample after next, so that one lost sample shows
_SILENT = 5  # upper-quartile gaps, for which a tag that is stored on change may stand still
_SHARED = 0.9  # of a tag's samples must lie on the clock for it to need no new one


@dataclass
class Rhythm:
    """Sums over one tag's samples, which may be shown to it a stretch of time after another."""

    samples: int = 0
    blanks: int = 0
    changes: int = 0
    gaps: Counter[int] = field(default_factory=Counter)
    last: Trace | None = None

    def add(self, trace: Trace) -> None:
        sampled = trace[~np.isnan(trace.values)]
        self.samples += len(sampled.times)
        self.blanks += len(trace.times) - len(sampled.times)
        if not len(sampled.times):
            return
        before = self.last or sampled[:0]
        gaps = np.diff(sampled.times, prepend=before.times)
        # Three digits are enough, and keep the count of different gaps small.
        sizes, counts = np.unique(gaps, return_counts=True)
        unit = 10 ** np.maximum(np.log10(sizes).astype(np.int64) - 2, 0)
        for size, count in zip((sizes + unit // 2) // unit * unit, counts, strict=True):
            self.gaps[int(size)] += int(count)
        self.changes += int(
            np.count_nonzero(np.diff(np.append(before.values, sampled.values) != 0))
        )
        self.last = sampled[np.array([-1])]

    def gap(self, share: float = 0.5) -> int:
        """The time from one sample to the next that `share` of them do not exceed; 0 if none."""
        sizes = sorted(self.gaps)
        counts = np.cumsum([self.gaps[size] for size in sizes])
        return sizes[counts.searchsorted(share * counts[-1])] if sizes else 0

    @property
    def is_regular(self) -> bool:
        return self.gap(0.75) <= _REGULAR * self.gap(0.25)

    @property
    def is_never_off(self) -> bool:
        return not self.changes and self.last is not None and bool(self.last.values[0])

    def keeps_pace_with(self, step: int) -> bool:
        """Whether its samples all lie equally far from rows that are `step` apart."""
        shorter, longer = sorted((self.gap(), step))
        return self.gap(0.1) == self.gap(0.9) and (not shorter or longer % shorter == 0)

    @property
    def reach(self) -> int:
        """The longest gap that is still this tag's own rhythm, and not a loss of readings."""
        if not self.is_regular:  # stored only when it changed
            return min(_SILENT * self.gap(0.75), LONG_GAP)
        proven = self.gap() <= LONG_GAP or (self.samples >= _PROOF and self.gap() <= _SLOWEST)
        return int(_LATE * self.gap()) if proven else 0


@dataclass(frozen=True)
class Plan:
    """Rows are `step` apart. Unless `regular`, they keep the times at which tags were sampled."""

    step: int
    regular: bool
    averaged: bool  # a row stands for the step that begins at its time
    reach: dict[str, int]  # the longest gap that is bridged, for each tag that may be filled in
    usual: dict[str, int]
    on_change: frozenset[str]  # blowers and states that are logged only when they switch
    only_on: frozenset[str] = frozenset()  # blowers of which only the pulses are logged
    uneven: frozenset[str] = frozenset()  # counters whose distance from the rows varies


AS_SAMPLED = Plan(0, False, False, {}, defaultdict(int), frozenset())


class Rhythms:
    def __init__(self, kinds: Kinds) -> None:
        self._kinds = kinds
        self._rhythms: dict[str, Rhythm] = defaultdict(Rhythm)
        self._clock = Rhythm()
        self._thin_rows = 0  # in which some sensors were read, but no more than half

    def add(self, traces: dict[str, Trace]) -> None:
        for tag, trace in traces.items():
            self._rhythms[tag].add(trace)
        times = row_times(traces, self._kinds)
        self._clock.add(Trace(times, np.zeros(len(times))))
        sensors = [trace for tag, trace in traces.items() if tag not in self._kinds.off_clock]
        read = np.zeros(len(times), np.int64)
        for trace in sensors:
            sampled = ~np.isnan(trace.values)
            if trace.times is times:
                read += sampled
            else:
                read[times.searchsorted(trace.times[sampled])] += 1
        self._thin_rows += int(np.count_nonzero((read > 0) & (2 * read <= len(sensors))))

    def plan(self, options: Options) -> Plan:
        sensors = [
            r for tag, r in self._rhythms.items() if tag not in self._kinds.off_clock and r.gaps
        ]
        staggered = self._is_staggered(sensors)
        step = self._clock.gap()
        if options.step is not None:
            step = micros_of(options.step)
        elif staggered:
            usual = np.quantile([rhythm.gap() for rhythm in sensors], 0.5, method="lower")
            step = int(_ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / usual)).argmin()])
        regular = staggered or options.step is not None
        limit = None if options.max_gap is None else micros_of(options.max_gap)
        reach = {
            tag: limit or rhythm.reach
            for tag, rhythm in self._rhythms.items()
            if tag not in self._kinds.unfilled and (limit or regular or self._is_slow(rhythm, step))
        }
        blowers = {tag: r for tag, r in self._rhythms.items() if tag in self._kinds.blowers}
        on_change = frozenset(tag for tag, r in blowers.items() if self._is_event_log(r))
        usual_gaps = {tag: rhythm.gap() for tag, rhythm in self._rhythms.items()}
        only_on = frozenset(tag for tag, r in blowers.items() if r.is_never_off)
        counters = ((tag, r) for tag, r in self._rhythms.items() if tag in self._kinds.counters)
        uneven = frozenset(tag for tag, r in counters if not r.keeps_pace_with(step))
        averaged, on_change = options.step is not None, on_change | self._kinds.states
        return Plan(step, regular, averaged, reach, usual_gaps, on_change, only_on, uneven)

    def _is_staggered(self, sensors: list[Rhythm]) -> bool:
        """Whether no tag's own clock can serve the others."""
        rows = self._clock.samples
        if not sensors or max(r.samples for r in sensors) >= _SHARED * rows:
            return False
        if self._thin_rows < (1 - _SHARED) / 2 * rows:
            return False
        # Tags that cover different days, or have blanks, still share a clock.
        fastest = min(rhythm.gap() for rhythm in sensors)
        return self._clock.gap(0.25) < _SHARED * fastest

    def _is_slow(self, rhythm: Rhythm, step: int) -> bool:
        """Blanks that come at random are lost readings, and stay missing."""
        if rhythm.blanks and not (rhythm.is_regular and rhythm.samples > 2):
            return False
        return rhythm.gap() > _LATE * step or not (rhythm.blanks or rhythm.is_regular)

    def _is_event_log(self, rhythm: Rhythm) -> bool:
        sparse = 2 * rhythm.samples < self._clock.samples or not rhythm.is_regular
        sparse &= rhythm.samples != self._clock.samples
        return sparse and 2 * rhythm.changes >= rhythm.samples - 1


def row_times(traces: dict[str, Trace], kinds: Kinds) -> Times:
    """When the sensors were read. A row that only logs a pulse or an analysis is no such time."""
    sensors = [trace for tag, trace in traces.items() if tag not in kinds.off_clock]
    times = union(trace.times for trace in sensors or traces.values())
    switched = [t.times[~np.isnan(t.values)] for tag, t in traces.items() if tag in kinds.off_clock]
    if not sensors or not switched:
        return times
    read = union(
        t.times[~np.isnan(t.values)] if np.isnan(t.values).any() else t.times for t in sensors
    )
    if len(read) == len(times):
        return times
    return times[np.isin(times, read) | ~np.isin(times, union(switched))]
