"""Which rows of a table are readings, and what the others say."""

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diagnosis.plant.units import is_unit, looks_like_unit
from diagnosis.readings.formats import Block
from diagnosis.readings.formats.cells import (
    FillDown,
    matching,
    passing,
    rows_by_text,
    texts_of,
)
from diagnosis.readings.notes import quoted
from diagnosis.readings.tables.columns import DITTO, Column
from diagnosis.readings.tables.context import Context
from diagnosis.readings.tables.headings import folded, names_other_quantity
from diagnosis.readings.tables.layout import Layout, ValueColumn
from diagnosis.readings.tables.numbers import is_number
from diagnosis.readings.tables.row_times import TimedRows

_A_READING = (
    r"^[+(−-]?[.,]?\d[^A-DF-Za-df-z]*$|^\d\S* \S+$"
    r"|(?i)^(on|off|true|false|nan|n/a|#[a-z/]+\d?[!?]?)$|^(bad|shutdown|i/o|no data|comm fail)"
)
_MOST_REMARKS = 50
_A_TOTAL = r"(?i)^(grand |sub)?(totals?|sum|summe|summa|average|mean|min|max|count)\b"


def written(cells: pa.Array) -> pa.Array:
    """As text, in which a ditto mark is a blank."""
    texts = texts_of(cells)
    return pc.if_else(pc.is_in(texts, pa.array(DITTO)), None, texts)


def _says(entry: str, text: str) -> bool:
    return folded(text) == entry


class Rows:
    def __init__(self, context: Context, layout: Layout) -> None:
        self._context, self._layout, self._tags = context, layout, context.tags
        columns = layout.header.columns
        self._wanted = {
            column: folded(entry)
            for name, entry in context.options.keys.only_rows.items()
            for column in columns
            if column.is_called(name)
        }
        once = list(self._wanted)
        for series in layout.series if layout.is_long else ():
            if series.tags and series.tags.is_written_once:
                once += [series.tags, *filter(None, [layout.parameters])]
            elif series.times:
                once += [columns[i] for i in series.times.columns if not all(columns[i].sample)]
        self._carried = {c: FillDown() for c in once if c.is_written_once}
        self.remarks: dict[int, list[str]] = {}  # the first few among the readings, by line
        self.positions = {column.position for column in self._wanted}

    def chosen(self, block: Block) -> Block:
        """With entries that are written once in all their rows, and without unwanted rows."""
        columns = dict(block.columns)
        for column, filled_down in self._carried.items():
            texts = written(columns[column.position])
            texts = pc.if_else(pc.equal(texts, column.label), None, texts)  # a repeated header
            columns[column.position] = filled_down(texts)
        kept = np.ones(len(block.lines), dtype=bool)
        for column, entry in self._wanted.items():
            kept &= passing(columns[column.position], partial(_says, entry))
        if parameters := self._layout.parameters:
            kept &= ~passing(columns[parameters.position], names_other_quantity)
        if kept.all():
            return replace(block, columns=columns)
        columns = {position: cells.filter(kept) for position, cells in columns.items()}
        return replace(block, columns=columns, lines=block.lines[kept])

    def by_number(self, block: Block, values: list[int]) -> TimedRows:
        """Without times, line numbers stand in for them. Rows of totals are left out."""
        kept = np.ones(len(block.lines), dtype=bool)
        if (
            self._context.sheet.source is not None
        ):  # a DataFrame's rows are all its owner's business
            kept[:] = False
            for column in values:
                kept |= matching(texts_of(block.columns[column]), _A_READING)
                if kept.all():
                    break
            kept &= ~matching(texts_of(block.columns[0]), _A_TOTAL)
        rows = np.flatnonzero(kept)
        return TimedRows(None if kept.all() else rows, block.lines[rows], np.zeros_like(rows))

    def check_others(self, block: Block, timed: TimedRows, together: list[ValueColumn]) -> None:
        """Exports that were joined end to end may repeat the header, but must not change it."""
        if block.short_lines and len(self._layout.clocks) < 2:
            short = np.intersect1d(block.short_lines, timed.of(block.lines))
            if len(short):
                cause = "this row has fewer cells than the header. The rest are taken as missing."
                self._context.warn(cause, short[0], "short rows", len(short))
        if timed.rows is None:
            return
        header = self._layout.header
        rows = np.delete(np.arange(len(block.lines)), timed.rows)
        label = header.columns[0].label
        are_headers = passing(block.columns[0].take(rows), label.__eq__) & bool(label)
        values = {series.values for series in together}
        for column in sorted(values | {header.columns[0]}, key=lambda c: c.position):
            above = self._context.sheet.head[: header.first]
            seen = {cell for cells in above for cell in cells[column.position :][:1]}
            for text, own in rows_by_text(block.columns[column.position].take(rows)).items():
                if text and text not in seen and not is_number(text):
                    in_header = column in values and bool(are_headers[own].any())
                    heads = in_header or self._heads(text, column, values)
                    self._check_text(text, heads, block, rows[own[0]], timed)

    def _heads(self, text: str, column: Column, values: set[Column]) -> bool:
        has_units = "units" in self._layout.header.others.values()
        is_a_unit = is_unit(text) if has_units else len(text) > 1 and looks_like_unit(text)
        is_a_tag = bool(self._tags.heading(text).tag) and column is not self._layout.tags
        return is_a_tag or (column in values and is_a_unit)

    def _check_text(self, text: str, heads: bool, block: Block, row: int, timed: TimedRows) -> None:
        line = block.lines[row]
        if heads:
            cause = f"a different header begins here, with {quoted(text)}. Split the file in two."
            raise self._context.refusal(cause, line)
        if len(self.remarks) < _MOST_REMARKS:
            self.remarks.setdefault(int(line), []).append(text)
        after = 0 if timed.rows is None else int(timed.rows.searchsorted(row))
        if self._layout.is_long or not 0 < after < len(timed.times):
            return
        forward = np.sign(np.diff(timed.times)).sum() >= 0
        if (timed.times[after] < timed.times[after - 1]) == forward or self._tags.mentioned(text):
            cause = f"{quoted(text)} may head the readings of something else, but the rows below"
            self._context.warn(f"{cause} it are read like those above.", line, "section", 1)
