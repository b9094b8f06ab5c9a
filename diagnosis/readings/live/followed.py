"""One file of readings, read again as far as it has changed."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from diagnosis.errors import InputError, Problem
from diagnosis.readings.formats import Block, sheets_of
from diagnosis.readings.formats.decoding import pieces_of
from diagnosis.readings.formats.delimited import Parser, head_lines
from diagnosis.readings.formats.opening import START_BYTES, is_delimited
from diagnosis.readings.live.tail import Tail
from diagnosis.readings.reader import Reader
from diagnosis.readings.samples import NO_TIME, Samples
from diagnosis.readings.tables.table import Table

# Both are our judgement.
_TELLING_LINES = 30  # with fewer, the layout is worked out afresh as the file grows
_MOST_BAD_LINES = 100  # in one piece of text


class Followed:
    """Text is read from where it was left. Other formats are read whole."""

    def __init__(self, path: Path, reader: Reader) -> None:
        self.path, self._reader = path, reader
        self.tables: list[Table] = []
        self.latest: dict[str, int] = {}  # each tag's last sample
        self.in_order = False  # whether each line holds all tags and is later than the one before
        self.changed = -math.inf  # when it was last seen to change
        self.is_due = False  # it has changed since it was read
        self.is_arriving = True  # it is new or rewritten, and has not yet been seen at rest
        self.trouble: str | None = None
        self.skipped: Problem | None = None  # the last line that was left out
        self._stamp: tuple[int, ...] | None = None
        self._text: tuple[Tail, Parser] | None = None
        self._header_lines = 0
        self._earlier: tuple[Table, Parser] | None = None  # by the last header that it had

    def look(self, now: float) -> None:
        status = self.path.stat()
        stamp = (status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)
        if stamp != self._stamp:
            self._stamp, self.changed, self.is_due = stamp, now, True

    def has_only_grown(self) -> bool:
        return self._text is not None and self._text[0].continues_in(self.path)

    def leftovers(self) -> Iterator[Samples]:
        """What was written between the last reading and the file's rotation."""
        if self._text and (moved := self._text[0].rotated_to()):
            yield from self._gained(moved)

    def open(self) -> None:
        """Work out the layout, so that `read` starts from the top."""
        self.forget()
        lines = self._head()
        if lines and self._earlier and _is_row(lines[0], *self._earlier):
            self._follow(*self._earlier, header_lines=0)  # emptied under a logger that writes on
            return
        if lines is not None and len(lines) < 2:
            return  # no row yet
        sheets = sheets_of(self.path, self._reader.options)
        tables = [self._reader.table_of(sheet) for sheet in sheets]
        for table in tables:
            if table.timed or len(tables) == 1:
                table.check()
        self.tables = [table for table in tables if table.series and table.timed]
        if not self.tables:
            lacks = "times" if any(t.series for t in tables) else "readings of the plant's tags"
            raise InputError(Problem(f"has no {lacks}.", str(self.path)))
        if lines and (table := self.tables[0]).sheet is sheets[0]:  # not if the times run across
            self._earlier = table, Parser(str(self.path), lines)
            self._follow(*self._earlier, header_lines=table.layout.header.first)

    def _head(self) -> list[str] | None:
        """The first whole lines, or None if it is not a text with a row on each line."""
        encoding = self._reader.options.encoding
        with self.path.open("rb") as stream:
            if not is_delimited(stream.read(START_BYTES), encoding):
                return None
            stream.seek(0)
            lines = head_lines(pieces_of(stream, str(self.path), encoding))
        return [line for line in lines if line.endswith("\n")]

    def _follow(self, table: Table, parser: Parser, header_lines: int) -> None:
        self.tables, self._header_lines = [table], header_lines
        self._text = Tail(self.path, self._reader.options.encoding), parser

    def forget(self) -> None:
        self.tables, self.latest, self._text, self.in_order = [], {}, None, False

    def read(self) -> Iterator[Samples]:
        if self._text:
            yield from self._gained(self.path)
            return
        for table in self.tables:
            yield from (self._noted(table.samples(block)) for block in table.blocks())
            yield table.finish()
        self.tables = []  # a workbook's cells are not worth keeping

    @property
    def is_short(self) -> bool:
        return self._text is not None and self._text[0].line < _TELLING_LINES

    @property
    def has_open_line(self) -> bool:
        return self._text is not None and bool(self._text[0].unfinished.strip())

    def last_line(self) -> Iterator[Samples]:
        """The line that has no end, for when it is known that none will come."""
        if self._text:
            tail, parser = self._text
            self._text = None
            for block in self._blocks(parser, tail.line, tail.unfinished):
                yield self.tables[0].samples(block)

    def _gained(self, path: Path) -> Iterator[Samples]:
        assert self._text is not None
        tail, parser = self._text
        for line, text in tail.lines(path):
            for block in self._blocks(parser, line, text):
                yield self._noted(self.tables[0].samples(block))
            yield self.tables[0].finish()

    def _blocks(self, parser: Parser, line: int, text: str) -> list[Block]:
        """A line that cannot be split, as after a logger's crash, must not stop those after it."""
        table = self.tables[0]
        left = _MOST_BAD_LINES
        while True:
            try:
                skip, width = self._header_lines, len(table.layout.header.columns)
                return list(parser.blocks([text], line, skip, table.positions, width))
            except InputError as error:
                problem, left = error.problems[0], left - 1
                if problem.line is None or not left:
                    raise
                lines = text.split("\n")
                lines[problem.line - line] = ""
                text, self.skipped = "\n".join(lines), problem

    def _noted(self, samples: Samples) -> Samples:
        for tag, trace in samples:
            if len(trace.times):
                if len(trace.times) > 1 and self._text and not self.tables[0].layout.is_long:
                    self.in_order = bool(trace.times[0] < trace.times[-1])
                self.latest[tag] = max(int(trace.times.max()), self.latest.get(tag, NO_TIME))
        return samples


def _is_row(line: str, table: Table, parser: Parser) -> bool:
    """Whether a line looks like the first row that stood under the table's header."""
    cells = line.split(parser.separator)
    return any(
        len(cells) == len(row) and _shape(cells[0]) == _shape(row[0]) and "0" in _shape(row[0])
        for row in table.sheet.head[table.layout.header.first :][:1]
    )


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell.strip('" '))
