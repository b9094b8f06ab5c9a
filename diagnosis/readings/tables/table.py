"""One sheet, block by block, as samples of the plant's tags."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diagnosis.errors import InputError
from diagnosis.plant import Plant
from diagnosis.plant.units import is_unit
from diagnosis.readings.formats import Block, Sheet
from diagnosis.readings.formats.sheet import distinct, flags, texts_of
from diagnosis.readings.notes import Notes, quoted
from diagnosis.readings.options import Options
from diagnosis.readings.samples import BAD, Samples, Times, Trace
from diagnosis.readings.tables.clock import Clock, DateOrder
from diagnosis.readings.tables.headings import Tags
from diagnosis.readings.tables.layout import Layout, Series
from diagnosis.readings.tables.numbers import is_number, rows_of_each
from diagnosis.readings.tables.quality import Quality
from diagnosis.readings.tables.row_times import RowTimes, TimedRows
from diagnosis.readings.tables.time_columns import TimeColumns
from diagnosis.readings.tables.values import Cells, Values
from diagnosis.results import Flags, Ints

_MOST_OTHER_TAGS = 10_000
_FEW_ROWS = 3
_A_READING = (
    r"^[+(−-]?[.,]?\d[^A-DF-Za-df-z]*$|^\d\S* \S+$"
    r"|(?i)^(on|off|true|false|nan|n/a|#[a-z/]+\d?[!?]?)$|^(bad|shutdown|i/o|no data|comm fail)"
)
_A_TOTAL = r"^(grand |sub)?(totals?|sum|summe|summa|average|mean|min|max|count)\b"


@dataclass(frozen=True)
class Shared:
    """What the tables that are read together have in common."""

    plant: Plant
    options: Options
    tags: Tags
    clock: Clock
    date_order: DateOrder
    notes: Notes = field(default_factory=Notes)


class Table:
    def __init__(self, sheet: Sheet, layout: Layout, shared: Shared) -> None:
        self.sheet, self.layout, self._shared = sheet, layout, shared
        self._values = Values(sheet, shared.plant, shared.options, shared.notes)
        self._times = RowTimes(sheet, shared.clock, shared.date_order, shared.notes)
        self._heading = cache(shared.tags.heading)
        self._qualities: dict[int, Quality] = {}
        self._rows_so_far: dict[str, int] = defaultdict(int)
        self.series = self._chosen(layout.series)
        self.columns = sorted({i for series in self.series for i in series.columns} | {0})
        self._by_clock: dict[TimeColumns | None, list[Series]] = defaultdict(list)
        for series in self.series:
            self._by_clock[series.times].append(series)
        self.timed = any(series.times for series in self.series)
        self._tag_columns = {series.tag_column for series in self.series} - {None}
        self.is_long = bool(self._tag_columns)
        # The columns or tags that the plant does not name, from which to suggest one that it lacks.
        self.others = dict.fromkeys(s.heading.name for s in layout.series if not s.heading.tag)

    def blocks(self, columns: list[int] | None = None) -> Iterator[Block]:
        if self.series:
            wanted = columns or self.columns
            yield from self.sheet.blocks(self.layout.first, wanted, self.layout.width)

    def samples(self, block: Block) -> Samples:
        """All of the block but the hour that autumn repeats, which `held_back` gives."""
        parts: list[tuple[Cells, Times, Times]] = []
        for clock, together in self._by_clock.items():
            own = [series.value for series in together]
            timed = self._times.of(block, clock, own) if clock else self._by_row(block, own)
            self._check_headers(block, timed, together)
            for series in together:
                parts += self._parts(block, series, timed)
            if block.short_lines and len(self._by_clock) == 1:
                self._note_short_rows(block, timed)
        read = self._values.read([cells for cells, _, _ in parts])
        samples = []
        for (cells, times, later), values in zip(parts, read, strict=True):
            if self.is_long:  # here a blank is a sample that failed
                values = np.where(np.isnan(values), BAD, values)
            samples.append((cells.tag, self._times.settled(cells.tag, Trace(times, values), later)))
        return samples

    def held_back(self) -> Samples:
        return self._times.repeated_hours()

    def _note_short_rows(self, block: Block, timed: TimedRows) -> None:
        kept = block.lines if timed.rows is None else block.lines[timed.rows]
        if len(short := np.intersect1d(block.short_lines, kept)):
            cause = "this row has fewer cells than the header. The rest are taken as missing."
            self._shared.notes.add(self.sheet.problem(cause, short[0]), len(short), "short rows")

    def _chosen(self, series: list[Series]) -> list[Series]:
        """Those of the plant's tags. Of two columns for one tag, the plainer heading is read."""
        best: dict[object, Series] = {}
        for one in sorted(series, key=lambda s: s.heading.unit is not None):
            if one.heading.tag is None and one.tag_column is None:
                continue
            first = best.setdefault((one.heading.tag, one.times), one)
            if first is not one:
                cause = f"has more than one column for {one.heading.tag}."
                problem = f"{cause} Only column {first.value + 1} is read."
                self._shared.notes.add(self.sheet.problem(problem, self.layout.header + 1))
        return sorted(best.values(), key=lambda s: s.value)

    def _by_row(self, block: Block, values: list[int]) -> TimedRows:
        """Without times, line numbers stand in for them. Rows of totals are left out."""
        kept = np.ones(len(block.lines), dtype=bool)
        if self.sheet.source is not None:  # a DataFrame's rows are all its owner's business
            kept[:] = False
            for column in values:
                kept |= flags(pc.match_substring_regex(texts_of(block.columns[column]), _A_READING))
                if kept.all():
                    break
            label = texts_of(block.columns[0])
            kept &= ~flags(pc.match_substring_regex(label, _A_TOTAL, ignore_case=True))
        rows = np.flatnonzero(kept)
        return TimedRows(None if kept.all() else rows, block.lines[rows], np.zeros_like(rows))

    def _parts(
        self, block: Block, series: Series, timed: TimedRows
    ) -> Iterator[tuple[Cells, Times, Times]]:
        """The cells of each tag and unit, with their times."""
        rows, times, later = timed.rows, timed.times, timed.later

        def taken(column: int) -> pa.Array:
            return block.columns[column] if rows is None else block.columns[column].take(rows)

        column, lines = taken(series.value), block.lines if rows is None else block.lines[rows]
        distrusted = series.quality and self._distrusted(*series.quality, taken(series.quality[0]))
        tag, unit = series.heading.tag or "", series.heading.unit
        whole = Cells(tag, column, lines, unit, self.layout.header + 1, distrusted)
        if series.tag_column is None and series.unit_column is None:
            yield whole, times, later
            return
        labels = [None if i is None else taken(i) for i in (series.tag_column, series.unit_column)]
        for tag, unit, own in self._groups(whole, *labels):
            bad = None if distrusted is None else distrusted[own]
            cells = Cells(tag, column.take(own), lines[own], unit, lines[own[0]], bad)
            by_count = series.times is None and series.tag_column is not None
            yield cells, self._counted(tag, len(own)) if by_count else times[own], later[own]

    def _groups(
        self, whole: Cells, tags: pa.Array | None, units: pa.Array | None
    ) -> Iterator[tuple[str, str | None, Ints]]:
        nobody = np.zeros(len(whole.lines), np.intp)
        names, which = ([whole.tag], nobody) if tags is None else distinct(tags)
        unit_names, which_unit = ([""], nobody) if units is None else distinct(units)
        for name, rows in zip(names, rows_of_each(which, len(names)), strict=True):
            heading = self._heading(name)
            if heading.tag is None or heading.role not in (None, "value"):
                if len(self.others) < _MOST_OTHER_TAGS:
                    self.others[name] = None
                continue
            for code in np.unique(which_unit[rows]):
                unit = unit_names[code] or heading.unit or whole.unit
                yield heading.tag, unit, rows[which_unit[rows] == code]

    def _counted(self, tag: str, count: int) -> Times:
        """In a long table without times, a tag's n-th reading belongs to the n-th row."""
        self._rows_so_far[tag] += count
        return np.arange(self._rows_so_far[tag] - count, self._rows_so_far[tag])

    def _distrusted(self, position: int, word: str, column: pa.Array) -> Flags:
        fresh = Quality(word, self._shared.options.good_quality)
        quality = self._qualities.setdefault(position, fresh)
        bad = quality.bad(column)
        if len(bad) > _FEW_ROWS and bad.all():
            cause = f"a long run of readings has a bad quality, such as {quoted(str(column[0]))}."
            problem = f"{cause} If that means good, say so with --good-quality."
            self._shared.notes.add(self.sheet.problem(problem), 0, "no good quality")
        elif quality.guessed is not None:
            cause = f"quality {quality.guessed} is taken as good and other codes as bad."
            problem = f"{cause} If that is wrong, name the good ones with --good-quality."
            self._shared.notes.add(self.sheet.problem(problem, self.layout.header + 1))
        return bad

    def _check_headers(self, block: Block, timed: TimedRows, together: list[Series]) -> None:
        """Exports that were joined end to end may repeat the header, but must not change it."""
        if timed.rows is None:
            return
        rows = np.delete(np.arange(len(block.lines)), timed.rows)
        above = self.sheet.head[max(self.layout.header, 0) : self.layout.first]
        with_units = {s.value for s in together if s.heading.unit and len(above) > 1}
        for column in sorted({series.value for series in together} | {0} - self._tag_columns):
            texts, which = distinct(block.columns[column].take(rows))
            seen = {cell for cells in above for cell in cells[column : column + 1]}
            for code, text in enumerate(texts):
                if not text or text in seen or is_number(text):
                    continue
                if self._heading(text).tag or (column in with_units and is_unit(text)):
                    cause = f"a different header begins here, with {quoted(text)}."
                    line = block.lines[rows[which == code][0]]
                    raise InputError(self.sheet.problem(f"{cause} Split the file in two.", line))
