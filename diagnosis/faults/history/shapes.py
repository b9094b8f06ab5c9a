"""The courses in time that a fault can take."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from diagnosis.faults.wording import label
from diagnosis.results import Floats, Ints, Moment

Form = Literal["bias", "drift", "gain", "dampened", "frozen", "noisy"]


@dataclass(frozen=True)
class Shape:
    """It acts from row `start` up to row `stop`, except that a drift levels off at `stop`."""

    form: Form
    start: float
    stop: float


@dataclass(frozen=True)
class Course:
    """Shapes × blocks: the mean in each block, and the value at each edge of a block."""

    means: Floats
    edges: Floats

    def __mul__(self, other: Course) -> Course:
        return Course(self.means * other.means, self.edges * other.edges)

    @property
    def changes(self) -> Floats:
        return self.edges[..., 1:] - self.edges[..., :-1]


@dataclass(frozen=True)
class Clock:
    """The rows of a record, in blocks of equal length but for a longer first one."""

    index: pd.Index
    edges: Ints

    @classmethod
    def of(cls, index: pd.Index, most_blocks: int) -> Clock:
        length = -(-len(index) // most_blocks)
        edges = np.arange(len(index) % length, len(index) + 1, length)
        edges[0] = 0
        return cls(index, edges)

    @property
    def rows(self) -> int:
        return len(self.index)

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.edges)

    @cached_property
    def _times(self) -> Floats:
        if isinstance(self.index, pd.DatetimeIndex):
            return (self.index.asi8 - self.index.asi8[0]).astype(float)
        return np.arange(self.rows, dtype=float)

    def means(self, rows: Floats) -> Floats:
        """Of each block, down the first axis. An axis of one stands for every row."""
        if len(rows) in (1, len(self.lengths)):
            return rows
        return (np.add.reduceat(rows, self.edges[:-1]).T / self.lengths).T

    def course(self, rows: Floats) -> Course:
        """Of signals given as rows × signals."""
        return Course(self.means(rows).T, rows[np.maximum(self.edges - 1, 0)].T)

    def windows(self, starts: Floats, stops: Floats) -> Course:
        starts, stops = starts[:, None], stops[:, None]
        covered = np.minimum(self.edges[1:], stops) - np.maximum(self.edges[:-1], starts)
        last_rows = np.maximum(self.edges - 0.5, 0.5)
        inside = (last_rows >= starts) & (last_rows < stops)
        return Course(np.maximum(covered, 0) / self.lengths, inside.astype(float))

    def ramps(self, starts: Floats, stops: Floats) -> Course:
        """From nothing to one, evenly in time even where rows are missing."""
        first, last = np.interp([starts - 1, stops - 1], np.arange(self.rows), self._times)[
            ..., None
        ]
        span, times = np.maximum(last - first, 1e-9), self._timing
        return Course(*(np.clip((at - first) / span, 0, 1) for at in (times.means, times.edges)))

    @cached_property
    def _timing(self) -> Course:
        return self.course(self._times[:, None])

    def label(self, row: float) -> Moment | None:
        return label(self.index[min(int(row), self.rows - 1)])
