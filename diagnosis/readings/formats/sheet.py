"""The form that every format is brought to: a few rows of text, and blocks of columns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from diagnosis.errors import Problem
from diagnosis.plant.text import tidy
from diagnosis.readings.formats.cells import columns_of, text_of
from diagnosis.results import Ints

HEAD_ROWS = 300  # the header must be within these
BLOCK_CELLS = 1_000_000
MOST_COLUMNS = 500_000


@dataclass(frozen=True)
class Block:
    """Consecutive rows. Columns are by position, and hold text unless the format has types."""

    columns: dict[int, pa.Array]
    lines: Ints
    short_lines: Sequence[int] = ()  # those with fewer cells than the header


@dataclass(frozen=True)
class Sheet:
    """`blocks(first, columns, width)` gives the rows from `head[first]` on, as often as called.

    `width` is the number of columns that the header accounts for.
    """

    source: str | None
    name: str  # of the worksheet, or else of the file
    head: list[list[str]]
    blocks: Callable[[int, Sequence[int], int], Iterator[Block]]
    separator: str | None = None
    has_lines: bool = True  # whether an editor shows the rows' numbers
    hides_percent: bool = False  # whether a cell shown as 45% comes as 0.45
    from_1904: bool = False  # whether day numbers count from then, and not from 1900
    remarks: Sequence[Problem] = ()  # to be told if any of it is read

    def problem(self, cause: str, line: int | None = None) -> Problem:
        return Problem(cause, self.source, int(line) if self.has_lines and line else None)


def sheet_of_rows(source: str, name: str, rows: Sequence[Sequence[Any]]) -> Sheet:
    """Rows of Python values, which stand on no lines of a file."""

    def blocks(first: int, columns: Sequence[int], width: int) -> Iterator[Block]:
        size = max(1, BLOCK_CELLS // width)
        for start in range(first, len(rows), size):
            part = rows[start : start + size]
            yield Block(columns_of(part, columns), np.arange(len(part)) + start + 1)

    head = [[tidy(text_of(cell)) for cell in row] for row in rows[:HEAD_ROWS]]
    return Sheet(source, name, head, blocks, has_lines=False)
