"""One sheet, block by block, as samples of the plant's tags."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pyarrow as pa

from diagnosis.readings.formats import Block
from diagnosis.readings.formats.cells import (
    distinct,
    rows_by_text,
)
from diagnosis.readings.notes import quoted
from diagnosis.readings.samples import BAD, Samples, Times, Trace
from diagnosis.readings.tables.audit import Audit
from diagnosis.readings.tables.columns import Column
from diagnosis.readings.tables.context import Context
from diagnosis.readings.tables.course import Course
from diagnosis.readings.tables.finding import layout_of
from diagnosis.readings.tables.headings import Heading, source_of
from diagnosis.readings.tables.layout import ValueColumn, setting
from diagnosis.readings.tables.quality import Quality, are_qualities
from diagnosis.readings.tables.row_times import RowTimes, TimedRows
from diagnosis.readings.tables.rows import Rows
from diagnosis.readings.tables.time_columns import TimeColumns
from diagnosis.readings.tables.titles import Words, legend_in
from diagnosis.readings.tables.values import Cells, Values
from diagnosis.results import Flags, Ints

# All are our judgement.
_MOST_OTHER_TAGS = 10_000
_FEW_ROWS = 3  # that may all be bad by chance
_TELLING_ROWS = 30  # of a tag that is not read, to see whether they hold quality


@dataclass(frozen=True)
class _Part:
    """The cells of one tag in one unit."""

    cells: Cells
    rows: Ints  # of the block
    times: Times
    later: Times


class Table:
    def __init__(self, context: Context) -> None:
        self._context, self._warn, self.sheet = context, context.warn, context.sheet
        self.layout = layout = layout_of(self.sheet, context.tags, context.options.keys)
        self.values, self._times, self._course = Values(context), RowTimes(context), Course(context)
        self._rows, self._audit = Rows(context, layout), Audit(context, layout)
        self._qualities: dict[Column, Quality] = {}
        self._rows_so_far: Counter[str] = Counter()
        self.series = [one for one in layout.series if one.heading.tag or one.tags]
        self._by_clock: dict[TimeColumns | None, list[ValueColumn]] = defaultdict(list)
        for series in self.series:
            self._by_clock[series.times].append(series)
        read = {i for series in self.series for i in series.positions} | self._rows.positions
        self.positions = sorted({0, *read, *(one.column.position for one in layout.unexplained)})
        self.timed = any(series.times for series in self.series)
        # The columns or tags that the plant does not name, from which to suggest one that it lacks.
        self.others = dict.fromkeys(
            s.heading.name for s in layout.series if not (s.heading.tag or s.tags)
        )
        self.sources: dict[str, str] = {}  # what the sheet calls each tag
        self.units: dict[str, str | None] = {}  # the last that it gave for each
        self._last_written: dict[str, str] = {}  # in a column of units
        self._titles = {row + 1: self.sheet.head[row] for row in layout.header.titles}  # by line
        listing = self._titles.values() if self.timed else self.sheet.head
        self.legend = legend_in(listing, context.tags)

    def blocks(self, positions: list[int] | None = None) -> Iterator[Block]:
        if self.series:
            header = self.layout.header
            yield from self.sheet.blocks(
                header.first, positions or self.positions, len(header.columns)
            )

    def refuse_if_unclear(self) -> None:
        if self.layout.refusal:
            raise self._context.refusal(self.layout.refusal, self.layout.header.line)

    def stated_units(self) -> dict[str, str | None]:
        """Each tag's, found without reading any time or value."""
        for block in self.blocks() if any(s.tags or s.units for s in self.series) else ():
            block = self._rows.chosen(block)
            for series in self.series:
                timed = TimedRows(None, block.lines, block.lines)
                list(self._parts(block, replace(series, times=None, quality=None), timed))
        return {s.heading.tag: s.heading.unit for s in self.series if s.heading.tag} | self.units

    def check(self) -> None:
        """Refuse a layout that cannot be read, and tell of what is in doubt."""
        self.refuse_if_unclear()
        doubts = (
            self.sheet.problem(cause, self.layout.header.line) for cause in self.layout.doubts
        )
        for problem in (*self.sheet.remarks, *doubts) if self.series else ():
            self._context.notes.add(problem)

    def samples(self, block: Block) -> Samples:
        """All of the block but the hour that autumn repeats, which `finish` gives."""
        block = self._rows.chosen(block)
        parts: list[_Part] = []
        for clock, together in self._by_clock.items() if len(block.lines) else ():
            own = [series.values.position for series in together]
            timed = self._times.of(block, clock, own) if clock else self._rows.by_number(block, own)
            self._rows.check_others(block, timed, together)
            if clock and not self.layout.is_long:
                self._course.follow(clock, timed.times, timed.of(block.lines))
            for series in together:
                parts += self._parts(block, series, timed)
        traces = []
        for part, values in zip(parts, self.values.read([p.cells for p in parts]), strict=True):
            if self.layout.is_long:  # here a blank is a sample that failed
                values = np.where(np.isnan(values), BAD, values)
            traces.append((part, Trace(part.times, values)))
        self._audit.add(block, [(part.cells.tag, part.rows, trace) for part, trace in traces])
        return [(p.cells.tag, self._times.settled(p.cells.tag, t, p.later)) for p, t in traces]

    def finish(self) -> Samples:
        """What was held back until the rows that there are had been seen."""
        tags = self._context.tags
        unitless = [tag for tag, unit in self.units.items() if not unit and tag in tags.units]
        words = Words(self.layout.header, tags, unitless)
        self._audit.report(lambda tag, text: bool(words.other_unit(text, [tag])))
        has_zone = any(times and (times.zone or times.zones) for times in self._by_clock)

        def would_differ_in(zone: str) -> bool:
            return not has_zone and self._times.would_differ_in(zone)

        doubts = words.in_lines(self._titles | self._rows.remarks, would_differ_in)
        for line, cause in chain(doubts, words.in_headings(self.series)) if self.series else ():
            self._warn(cause, line)
        return self._times.repeated_hours()

    def _parts(self, block: Block, series: ValueColumn, timed: TimedRows) -> Iterator[_Part]:
        def taken(column: Column) -> pa.Array:
            cells = block.columns[column.position]
            return cells if timed.rows is None else cells.take(timed.rows)

        rows, lines = timed.of(np.arange(len(block.lines))), timed.of(block.lines)
        bad = self._distrusted(series.quality, taken(series.quality)) if series.quality else None
        line = self.layout.header.line
        whole = Cells("", taken(series.values), lines, None, line, bad, str(series.quality))
        if not (series.tags or series.units):
            tag = series.heading.tag or ""
            self.sources[tag] = series.values.label or self.sheet.name
            self.units[tag] = unit = series.heading.unit or self._listed_unit(tag)
            yield _Part(replace(whole, tag=tag, unit=unit), rows, timed.times, timed.later)
            return
        units = distinct(taken(series.units)) if series.units else ([""], np.zeros_like(rows))
        for tag, heading, own in self._tagged(series, series.tags and taken(series.tags), whole):
            if series.tags and series.times:
                self._course.follow(tag, timed.times[own], lines[own])
            stated = heading.unit or series.heading.unit or self._listed_unit(tag)
            for unit, alike in self._by_unit(tag, stated, units[0], units[1][own]):
                some = own[alike]
                counted = series.tags and not series.times
                times = self._counted(tag, len(some)) if counted else timed.times[some]
                yield _Part(whole.of(tag, some, unit), rows[some], times, timed.later[some])

    def _listed_unit(self, tag: str) -> str | None:
        return (self.timed and self.legend.get(tag)) or self._context.legend.get(tag)

    def _tagged(
        self, series: ValueColumn, cells: pa.Array | None, whole: Cells
    ) -> Iterator[tuple[str, Heading, Ints]]:
        """The rows of each of the plant's tags."""
        lines = whole.lines
        if cells is None:
            self.sources[series.heading.tag or ""] = series.values.label or self.sheet.name
            yield series.heading.tag or "", series.heading, np.arange(len(lines))
            return
        for name, rows in rows_by_text(cells).items():
            heading = self._context.tags.heading(name)
            if heading.tag and heading.role in (None, "value"):
                self._check_source(heading.tag, name, lines[rows[0]])
                yield heading.tag, heading, rows
            elif not name:
                cause = "this row is left out, as it has no tag."
                self._warn(cause, lines[rows[0]], "no tag", len(rows))
            elif name not in self.others and len(self.others) < _MOST_OTHER_TAGS:
                self.others[name] = None
                self._question_rows(name, heading, whole.of(name, rows[:_TELLING_ROWS], None))

    def _question_rows(self, name: str, heading: Heading, cells: Cells) -> None:
        """Rows of FT-21.Quality are not those of another instrument."""
        if not (tag := heading.tag or self._context.tags.mentioned(name)):
            return
        if heading.role in ("quality", "unit") or are_qualities(Counter(distinct(cells.column)[0])):
            cause = f"rows of {quoted(name)} may bear on the readings of {tag}, but are not read."
            self._warn(cause, cells.lines[0], "rows that bear", 1)

    def _check_source(self, tag: str, name: str, line: int) -> None:
        first, heading = self.sources.setdefault(tag, name), self._context.tags.heading
        differs = source_of(first, heading(first)) != source_of(name, heading(name))
        if differs and tag not in self._context.options.keys.names:
            cause = f"both {quoted(first)} and {quoted(name)} may be {tag}."
            raise self._context.refusal(f"{cause} Say which with {setting('names')}.", line)

    def _by_unit(
        self, tag: str, stated: str | None, names: list[str], codes: Ints
    ) -> Iterator[tuple[str | None, Ints]]:
        """A unit that is written once holds for the tag's other rows."""
        given = np.flatnonzero(np.array(list(map(bool, names)), dtype=bool)[codes])
        if not len(given):
            self.units[tag] = self._last_written.get(tag, stated)
            yield self.units[tag], np.arange(len(codes))
            return
        last = given.searchsorted(np.arange(len(codes)), side="right") - 1
        earlier = self._last_written.get(tag) or stated or names[codes[given[0]]]
        codes = np.where(last < 0, -1, codes[given[last]])
        self.units[tag] = self._last_written[tag] = names[codes[-1]]
        for code in np.unique(codes):
            yield earlier if code < 0 else names[code], np.flatnonzero(codes == code)

    def _counted(self, tag: str, count: int) -> Times:
        """In a long table without times, a tag's n-th reading belongs to the n-th row."""
        self._rows_so_far[tag] += count
        return np.arange(self._rows_so_far[tag] - count, self._rows_so_far[tag])

    def _distrusted(self, column: Column, cells: pa.Array) -> Flags:
        fresh = Quality(column.heading.word, self._context.options.good_quality)
        quality = self._qualities.setdefault(column, fresh)
        bad = quality.bad(cells)
        if len(bad) > _FEW_ROWS and bad.all():
            cause = f"a long run of readings has a bad quality, such as {quoted(str(cells[0]))}."
            self._warn(f"{cause} If that means good, say so with --good-quality.", kind="all bad")
        elif quality.guessed is not None:
            cause = f"in {column}, quality {quality.guessed} is taken as good and others as bad."
            problem = f"{cause} If that is wrong, name the good ones with --good-quality."
            self._warn(problem, self.layout.header.line, "guessed")
        return bad
