"""Histories larger than memory, as the rows that `read_data` would give, some at a time.

The files are read once, to a temporary file. Their rows may thus come in any order, and every
mistake in them is found before the first chunk is given.
"""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from diagnosis.errors import InputError
from diagnosis.plant import Plant
from diagnosis.readings.alignment import Aligned, aligned
from diagnosis.readings.options import Options
from diagnosis.readings.reader import Reader
from diagnosis.readings.reading import Paths, sheets_in
from diagnosis.readings.rhythm import Plan
from diagnosis.readings.samples import Trace, merged
from diagnosis.readings.selection import Selection
from diagnosis.readings.spool import Spool

STRETCH_CELLS = 2_000_000  # samples that are in memory at once
_MARGIN_STEPS = 4  # a row depends on samples this near, and on each tag's next one on either side
_NOTHING = Trace(np.empty(0, np.int64), np.empty(0))


def read_chunks(paths: Paths, plant: Plant, rows: int, **options: Any) -> Iterator[pd.DataFrame]:
    """`read_data(paths, plant, **options)` in order, `rows` at a time. The last may be shorter."""
    if rows < 1:
        raise InputError(f"A chunk must have at least one row, not {rows}.")
    reader = Reader(plant, Options.of(plant, **options))
    return _in_rows_of(rows, _frames(reader, paths))


def _frames(reader: Reader, paths: Paths) -> Iterator[pd.DataFrame]:
    with tempfile.TemporaryFile() as file:
        spool = Spool(file)
        for samples in reader.read(sheets_in(paths, reader.options)):
            spool.add(samples)
        selection, stretches = Selection.of(reader), _Stretches(spool, reader)
        plan = reader.plan(stretches.traces())
        filled: Counter[str] = Counter()
        count = 0
        for every in stretches.rows(plan):
            if len((kept := selection.take(every)).times):
                yield reader.frame(kept, count)
                filled += kept.filled_counts()
                count += len(kept.times)
    selection.check_any(reader)
    reader.note_alignment(plan, filled)
    reader.notes.warn()


class _Stretches:
    def __init__(self, spool: Spool, reader: Reader) -> None:
        self._spool, self._reader = spool, reader
        self._stretches = spool.stretches(STRETCH_CELLS)
        # Each tag's first and last sample in every stretch.
        self._ends: dict[str, list[Trace]] = defaultdict(list)

    def traces(self) -> Iterator[dict[str, Trace]]:
        for first, last in self._stretches:
            whole = merged(self._spool.between(first, last), self._reader.plant.blowers)
            self._reader.note_rivals(whole)
            for tag, trace in whole.traces.items():
                if len(sampled := np.flatnonzero(~np.isnan(trace.values))):
                    self._ends[tag].append(trace[np.unique(sampled[[0, -1]])])
            yield {tag: whole.traces.get(tag, _NOTHING) for tag in self._spool.tags}

    def rows(self, plan: Plan) -> Iterator[Aligned]:
        blowers, margin = self._reader.plant.blowers, _MARGIN_STEPS * plan.step
        ends = {tag: _joined(self._ends[tag]) for tag in self._spool.tags}
        for first, last in self._stretches:
            low, high = first - margin, last + margin
            near = merged(self._spool.between(low, high), blowers).traces
            traces = {}
            for tag, own in ends.items():
                traces[tag] = near.get(tag, _NOTHING)
                if tag in plan.reach or tag in plan.on_change | plan.only_on:
                    before, after = own.times.searchsorted([low, high])
                    traces[tag] = _joined([own[:before][-1:], traces[tag], own[after : after + 1]])
            yield aligned(traces, plan, self._reader.kinds, self._reader.clock).between(first, last)


def _joined(traces: list[Trace]) -> Trace:
    times, values = zip(*((t.times, t.values) for t in (_NOTHING, *traces)), strict=True)
    return Trace(np.concatenate(times), np.concatenate(values))


def _in_rows_of(rows: int, frames: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    waiting: list[pd.DataFrame] = []
    for frame in frames:
        waiting.append(frame)
        if (count := sum(map(len, waiting))) >= rows:
            joined, whole = pd.concat(waiting), count - count % rows
            yield from (joined.iloc[first : first + rows] for first in range(0, whole, rows))
            waiting = [joined.iloc[whole:]] if whole < count else []
    if waiting:
        yield pd.concat(waiting)
