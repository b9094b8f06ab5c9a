"""The worksheets of a workbook as sheets."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from diagnosis.errors import InputError, Problem, did_you_mean
from diagnosis.plant.text import tidy
from diagnosis.plant.workbooks import Worksheet, read_workbook
from diagnosis.readings.formats.cells import (
    column_of,
    text_of,
)
from diagnosis.readings.formats.sheet import BLOCK_CELLS, HEAD_ROWS, Block, Sheet

MOST_UNPACKED_BYTES = 1_000_000_000
_WIDEST_GAP = 256  # empty columns, beyond which a cell is no part of the table (our judgement)


def workbook_sheets(raw: bytes, source: str, only: str | None) -> list[Sheet]:
    """The worksheets that are not hidden, or just the one named."""
    book = read_workbook(raw, source, MOST_UNPACKED_BYTES)
    chosen = [sheet for sheet in book if not sheet.hidden]
    if only is not None:
        chosen = [sheet for sheet in book if sheet.name.casefold() == only.casefold()]
        if not chosen:
            cause = f"has no sheet {only}.{did_you_mean(only, (sheet.name for sheet in book))}"
            raise InputError(Problem(cause, source))
    return [_sheet(one, f"{source}[{one.name}]" if chosen[1:] else source) for one in chosen]


def _sheet(worksheet: Worksheet, source: str) -> Sheet:
    worksheet.spread_merged(source, across=True)
    rows, numbers = worksheet.rows, np.array(sorted(worksheet.rows), dtype=np.intp)

    def blocks(first: int, columns: Sequence[int], width: int) -> Iterator[Block]:
        size = max(1, BLOCK_CELLS // len(columns))
        for start in range(numbers.searchsorted(first), len(numbers), size):
            part = [rows[number] for number in numbers[start : start + size].tolist()]
            cells = {i: column_of([row.get(i) for row in part]) for i in columns}
            yield Block(cells, numbers[start : start + size] + 1)

    top = [rows.get(row, {}) for row in range(numbers[numbers < HEAD_ROWS].max(initial=-1) + 1)]
    used = sorted({0, *(column for cells in top for column in cells)})
    last = next((left for left, right in pairwise(used) if right - left > _WIDEST_GAP), used[-1])
    head = [[tidy(text_of(cells.get(i))) for i in range(last + 1)] for cells in top]
    unsaved = worksheet.unsaved
    return Sheet(
        source,
        worksheet.name,
        head,
        blocks,
        hides_percent=worksheet.hides_percent,
        from_1904=worksheet.from_1904,
        remarks=[worksheet.unsaved_problem(source, unsaved)] if unsaved else [],
    )
