"""Which rows of a table are readings, and what the others say."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diagnosis.errors import InputError
from diagnosis.plant.reading_keys import ReadingKeys
from diagnosis.plant.units import is_unit, looks_like_unit
from diagnosis.readings.formats import Block, Sheet
from diagnosis.readings.formats.sheet import distinct, flags, texts_of
from diagnosis.readings.notes import Notes, quoted
from diagnosis.readings.tables.columns import DITTO, Column
from diagnosis.readings.tables.headings import Tags, folded, names_other_quantity
from diagnosis.readings.tables.layout import Layout, ValueColumn
from diagnosis.readings.tables.numbers import is_number
from diagnosis.readings.tables.row_times import TimedRows

_A_READING = (
    r"^[+(−-]?[.,]?\d[^A-DF-Za-df-z]*$|^\d\S* \S+$"
    r"|(?i)^(on|off|true|false|nan|n/a|#[a-z/]+\d?[!?]?)$|^(bad|shutdown|i/o|no data|comm fail)"
)
_MOST_REMARKS = 50
_A_TOTAL = r"^(grand |sub)?(totals?|sum|summe|summa|average|mean|min|max|count)\b"


def written(cells: pa.Array) -> pa.Array:
    """As text, in which a ditto mark is a blank."""
    texts = texts_of(cells)
    return pc.if_else(pc.is_in(texts, pa.array(DITTO)), None, texts)


class Rows:
    def __init__(
        self, sheet: Sheet, layout: Layout, tags: Tags, keys: ReadingKeys, notes: Notes
    ) -> None:
        self._sheet, self._layout, self._tags, self._notes = sheet, layout, tags, notes
        columns = layout.header.columns
        self._wanted = {
            column: folded(entry)
            for name, entry in keys.only_rows.items()
            for column in columns
            if column.is_called(name)
        }
        once = list(self._wanted)
        for series in layout.series if layout.is_long else ():
            if series.tags and series.tags.is_written_once:
                once += [series.tags, *filter(None, [layout.parameters])]
            elif series.times:
                once += [columns[i] for i in series.times.columns if not all(columns[i].sample)]
        self._carried = {c: pa.array([None], pa.string()) for c in once if c.is_written_once}
        self.remarks: dict[int, list[str]] = {}  # the first few among the readings, by line
        self.positions = {column.position for column in self._wanted}

    def chosen(self, block: Block) -> Block:
        """With entries that are written once in all their rows, and without unwanted rows."""
        columns = dict(block.columns)
        for column, last in self._carried.items():
            texts = written(columns[column.position])
            texts = pc.if_else(pc.equal(texts, column.label), None, texts)  # a repeated header
            filled = pc.fill_null_forward(pa.concat_arrays([last, texts]))
            self._carried[column], columns[column.position] = filled[-1:], filled[1:]
        kept = np.ones(len(block.lines), dtype=bool)
        for column, entry in self._wanted.items():
            texts_, which = distinct(columns[column.position])
            kept &= np.array([folded(text) == entry for text in texts_], dtype=bool)[which]
        if parameters := self._layout.parameters:
            texts_, which = distinct(columns[parameters.position])
            kept &= ~np.array(list(map(names_other_quantity, texts_)), dtype=bool)[which]
        if kept.all():
            return replace(block, columns=columns)
        columns = {position: cells.filter(kept) for position, cells in columns.items()}
        return replace(block, columns=columns, lines=block.lines[kept])

    def by_number(self, block: Block, values: list[int]) -> TimedRows:
        """Without times, line numbers stand in for them. Rows of totals are left out."""
        kept = np.ones(len(block.lines), dtype=bool)
        if self._sheet.source is not None:  # a DataFrame's rows are all its owner's business
            kept[:] = False
            for column in values:
                kept |= flags(pc.match_substring_regex(texts_of(block.columns[column]), _A_READING))
                if kept.all():
                    break
            label = texts_of(block.columns[0])
            kept &= ~flags(pc.match_substring_regex(label, _A_TOTAL, ignore_case=True))
        rows = np.flatnonzero(kept)
        return TimedRows(None if kept.all() else rows, block.lines[rows], np.zeros_like(rows))

    def check_others(self, block: Block, timed: TimedRows, together: list[ValueColumn]) -> None:
        """Exports that were joined end to end may repeat the header, but must not change it."""
        if block.short_lines and len(self._layout.clocks) < 2:
            short = np.intersect1d(block.short_lines, timed.of(block.lines))
            if len(short):
                cause = "this row has fewer cells than the header. The rest are taken as missing."
                self._notes.add(self._sheet.problem(cause, short[0]), len(short), "short rows")
        if timed.rows is None:
            return
        header = self._layout.header
        rows = np.delete(np.arange(len(block.lines)), timed.rows)
        margin, which = distinct(block.columns[0].take(rows))
        label = header.columns[0].label
        are_headers = np.array([bool(label) and text == label for text in margin])[which]
        values = {series.values for series in together}
        for column in sorted(values | {header.columns[0]}, key=lambda c: c.position):
            texts, which = distinct(block.columns[column.position].take(rows))
            above = (cells[column.position :][:1] for cells in self._sheet.head[: header.first])
            seen = {cell for cells in above for cell in cells}
            for code, text in enumerate(texts):
                if text and text not in seen and not is_number(text):
                    own = which == code
                    heads = column in values and bool(are_headers[own].any())
                    self._check_text(
                        text, heads or self._heads(text, column, values), block, rows[own][0], timed
                    )

    def _heads(self, text: str, column: Column, values: set[Column]) -> bool:
        has_units = "units" in self._layout.header.others.values()
        is_a_unit = is_unit(text) if has_units else len(text) > 1 and looks_like_unit(text)
        is_a_tag = bool(self._tags.heading(text).tag) and column is not self._layout.tags
        return is_a_tag or (column in values and is_a_unit)

    def _check_text(self, text: str, heads: bool, block: Block, row: int, timed: TimedRows) -> None:
        line = block.lines[row]
        if heads:
            cause = f"a different header begins here, with {quoted(text)}. Split the file in two."
            raise InputError(self._sheet.problem(cause, line))
        if len(self.remarks) < _MOST_REMARKS:
            self.remarks.setdefault(int(line), []).append(text)
        after = 0 if timed.rows is None else int(timed.rows.searchsorted(row))
        if self._layout.is_long or not 0 < after < len(timed.times):
            return
        forward = np.sign(np.diff(timed.times)).sum() >= 0
        if (timed.times[after] < timed.times[after - 1]) == forward or self._tags.mentioned(text):
            cause = f"{quoted(text)} may head the readings of something else, but the rows below"
            problem = self._sheet.problem(f"{cause} it are read like those above.", line)
            self._notes.add(problem, 1, "section")
