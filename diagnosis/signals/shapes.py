"""The courses in time that a fault can take, on a clock of blocks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from diagnosis.results import Floats, Ints, Moment

Form = Literal["bias", "drift", "gain", "dampened", "frozen"]


class Shape(NamedTuple):
    """It acts from row `start` up to row `stop`, except that a drift levels off at `stop`."""

    form: Form
    start: int
    stop: int


Pattern = tuple[int, Shape]  # a cause, and the course of its error


@dataclass(frozen=True)
class Timeline:
    """The rows that are judged, in blocks. Block b holds the rows from edges[b] to edges[b + 1]."""

    index: pd.Index
    hours: Floats
    edges: Ints
    width: float  # the hours that a full block spans

    @property
    def rows(self) -> int:
        return len(self.index)

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.edges)

    def blocks_in(self, hours: float) -> int:
        return max(1, round(hours / self.width))

    def means(self, rows: Floats) -> Floats:
        """Of each block, down the first axis."""
        if len(self.lengths) == self.rows:
            return rows
        return (np.add.reduceat(rows, self.edges[:-1]).T / self.lengths).T

    def only(self, blocks: Ints) -> Timeline:
        kept = np.repeat(np.isin(np.arange(len(self.lengths)), blocks), self.lengths)
        edges = np.append(0, self.lengths[blocks].cumsum())
        return Timeline(self.index[kept], self.hours[kept], edges, self.width)

    def windows(self, starts: Ints, stops: Ints) -> Floats:
        """Shapes × blocks: the share of each block that lies between a start and its stop."""
        first, last = np.maximum(self.edges[:-1], starts[:, None]), stops[:, None]
        return np.maximum(np.minimum(self.edges[1:], last) - first, 0) / self.lengths

    def ramps(self, starts: Ints, stops: Ints) -> Floats:
        """Shapes × blocks: from nothing to one, evenly in time even where rows are missing."""
        first, last = self.hours[np.maximum([starts - 1, stops - 1], 0), None]
        return np.clip((self.block_hours - first) / np.maximum(last - first, 1e-9), 0, 1)

    @cached_property
    def block_hours(self) -> Floats:
        return self.means(self.hours)

    def row_at(self, hours: float) -> int:
        """The first row at or after this time."""
        return int(self.hours.searchsorted(hours - 1e-9))

    def span(self, start: int, stop: int) -> tuple[Moment | None, Moment | None]:
        """The times of the first and last of these rows, and None where they reach an end."""
        ended = self.label(stop - 1) if stop < self.rows else None
        return self.label(start) if start else None, ended

    def label(self, row: int) -> Moment:
        return label(self.index[min(row, self.rows - 1)])


def label(item: Any) -> Moment:
    """An item of a table's index, as a result holds it."""
    return item if isinstance(item, pd.Timestamp) else int(item)
