"""Columns of cells, as Arrow holds them: making them, and finding the rows that hold a text."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, time, timedelta
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from diagnosis.plant.text import tidy
from diagnosis.plant.workbooks import Shown
from diagnosis.results import Flags, Ints

_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")


def columns_of(rows: Sequence[Sequence[Any]], wanted: Sequence[int]) -> dict[int, pa.Array]:
    reach = max(wanted) + 1
    columns = list(zip_longest(*(row[:reach] for row in rows)))
    return {i: column_of(columns[i] if i < len(columns) else [None] * len(rows)) for i in wanted}


def column_of(cells: Sequence[Any]) -> pa.Array:
    if set(map(type, cells)) <= {float, type(None)}:
        return pa.array(cells, pa.float64())
    return pa.array([text_of(cell) or None for cell in cells], pa.string())


def text_of(cell: Any) -> str:
    """A value as text that can be read in only one way."""
    if isinstance(cell, str):
        return cell if cell.isascii() else cell.encode(errors="replace").decode()
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        text = str(cell).removesuffix(".0")
        return "" if text == "nan" else text + "0" * bool(_THREE_DECIMALS.fullmatch(text))
    if isinstance(cell, Shown):
        return f"{text_of(cell.number)} {cell.unit}"
    if isinstance(cell, timedelta) and cell >= timedelta():  # a time of day, which may be 24:00
        hours, rest = divmod(cell, timedelta(hours=1))
        return f"{hours:02}{(datetime.min + rest).time().isoformat()[2:]}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def texts_of(column: pa.Array) -> pa.Array:
    """Any column as text without padding. Empty cells are null."""
    if not pa.types.is_string(column.type):
        column = pa.array(map(text_of, column.to_pylist()), pa.string())
    trimmed = pc.utf8_trim(column, " \t\r\n\xa0\u202f\u200b\ufeff\x00\x1a'\"=")
    return pc.if_else(pc.equal(trimmed, ""), None, trimmed)


def distinct(column: pa.Array) -> tuple[list[str], Ints]:
    """The different texts in a column, and which of them each cell holds."""
    coded = column.dictionary_encode(null_encoding="encode")
    texts = [tidy(text or "") for text in texts_of(coded.dictionary).to_pylist()]
    return texts, coded.indices.to_numpy().astype(np.intp)


def rows_by_text(column: pa.Array) -> dict[str, Ints]:
    """The rows that hold each text, in order. Blank cells come under ""."""
    texts, which = distinct(column)
    numbers = {
        text: n for n, text in enumerate(dict.fromkeys(texts))
    }  # some differ only in padding
    which = np.array([numbers[text] for text in texts], dtype=np.intp)[which]
    ends = np.cumsum(np.bincount(which))
    return dict(zip(numbers, np.split(np.argsort(which, kind="stable"), ends[:-1]), strict=False))


def passing(column: pa.Array, test: Callable[[str], bool]) -> Flags:
    """Which cells pass a test, which is made once for each different text."""
    texts, which = distinct(column)
    return np.array(list(map(test, texts)), dtype=bool)[which]


def matching(texts: pa.Array, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(texts, pattern))


class FillDown:
    """Gives each blank cell the text above it, from one block to the next."""

    def __init__(self) -> None:
        self._last = pa.array([None], pa.string())

    def __call__(self, texts: pa.Array) -> pa.Array:
        filled = pc.fill_null_forward(pa.concat_arrays([self._last, texts]))
        self._last = filled[-1:]
        return filled[1:]


def flags(column: pa.Array) -> Flags:
    return pc.fill_null(column, False).to_numpy(zero_copy_only=False)


def cast(column: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """The column as `kind`, if every cell allows it. A failing cast is slow, so a few go first."""
    try:
        if len(column) > 100:
            pc.cast(column[:100], kind)
        return pc.cast(column, kind)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return None
