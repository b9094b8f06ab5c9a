"""Samples put aside on disk, in any order, and taken back a stretch of time at once."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import IO, Any

import numpy as np

from diagnosis.errors import InputError
from diagnosis.readings.samples import EARLIEST, LATEST, Samples, Times, Trace

_MARK_EVERY = 256  # samples: only these times stay in memory
_CELL_BYTES = 8


@dataclass(frozen=True)
class _Run:
    """Rising times at `start` in the file, followed by as many values for each tag."""

    tags: list[str]
    start: int
    length: int
    marks: Times
    last: int


class Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._runs: list[_Run] = []
        self.tags: dict[str, None] = {}

    def add(self, samples: Samples) -> None:
        by_clock: dict[int, Samples] = defaultdict(list)
        for tag, trace in samples:
            if len(trace.times):
                by_clock[id(trace.times)].append((tag, trace))
                self.tags[tag] = None
        for together in by_clock.values():
            order = np.argsort(together[0][1].times, kind="stable")
            times, start = together[0][1].times[order], self._file.seek(0, 2)
            try:
                self._file.write(times.tobytes())
                self._file.writelines(trace.values[order].tobytes() for _, trace in together)
                self._file.flush()
            except OSError as error:
                cause = f"The readings cannot be put aside on disk: {error.strerror}."
                raise InputError(f"{cause} Set TMPDIR to a folder with more room.") from None
            tags, marks = [tag for tag, _ in together], times[::_MARK_EVERY].copy()
            self._runs.append(_Run(tags, start, len(times), marks, int(times[-1])))

    def stretches(self, cells: int) -> list[tuple[int, int]]:
        """All of time, in parts that hold about this many samples each."""
        marks = np.concatenate([run.marks for run in self._runs])
        weights = [np.full(len(run.marks), len(run.tags) * _MARK_EVERY) for run in self._runs]
        order = np.argsort(marks)
        filled = np.cumsum(np.concatenate(weights)[order]) // cells
        cuts = np.unique(marks[order][1:][np.diff(filled) > 0])
        return list(pairwise([EARLIEST, *cuts.tolist(), LATEST]))

    def between(self, first: int, last: int) -> Samples:
        """From `first` up to, but without, `last`."""
        samples = []
        for run in self._runs:
            if run.last < first or run.marks[0] >= last:
                continue
            low, high = run.marks.searchsorted([first, last]) * _MARK_EVERY
            low = max(low - _MARK_EVERY, 0)
            around = self._cells(run, 0, low, min(high, run.length), np.int64)
            begin, end = around.searchsorted([first, last])
            times = around[begin:end]
            for column, tag in enumerate(run.tags, 1):
                values = self._cells(run, column, low + begin, low + end, np.float64)
                samples.append((tag, Trace(times, values)))
        return samples

    def _cells(self, run: _Run, column: int, first: int, last: int, kind: type) -> Any:
        self._file.seek(run.start + (column * run.length + first) * _CELL_BYTES)
        return np.frombuffer(self._file.read((last - first) * _CELL_BYTES), kind)
