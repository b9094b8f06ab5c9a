"""CSV and its kin. Regular text goes through Arrow's parser, and the rest through Python's."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from diagnosis.errors import InputError, Problem
from diagnosis.plant.text import tidy
from diagnosis.readings.formats.cells import (
    columns_of,
)
from diagnosis.readings.formats.dialect import dialect_of
from diagnosis.readings.formats.sheet import HEAD_ROWS, MOST_COLUMNS, Block, Sheet

_HEAD_CHARACTERS = 200_000
_LEAST_HEAD_ROWS = 12
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table|head|meta|style)", re.IGNORECASE)


def delimited_sheet(source: str, name: str, pieces: Callable[[], Iterator[str]]) -> Sheet:
    """`pieces()` gives the text from its start, in whole lines."""
    lines = head_lines(pieces())
    parser = Parser(source, lines)

    def blocks(first: int, columns: Sequence[int], width: int) -> Iterator[Block]:
        return parser.blocks(pieces(), 1, first, columns, width)

    return Sheet(source, name, parser.head, blocks, parser.separator)


def head_lines(pieces: Iterable[str]) -> list[str]:
    lines: list[str] = []
    size = 0
    for piece in pieces:
        for line in re.finditer(r"[^\n]*\n|[^\n]+", piece):
            lines.append(line[0])
            size += len(line[0])
            if len(lines) >= (_LEAST_HEAD_ROWS if size > _HEAD_CHARACTERS else HEAD_ROWS):
                return lines
    return lines


class Parser:
    """Splits text into cells in the way that its first lines suggest."""

    def __init__(self, source: str, lines: list[str]) -> None:
        self._source = source
        if sum(line.count("\0") for line in lines[:5]) > 2:
            cause = "is not a table of readings. Use CSV, TSV, xlsx, Parquet or JSON."
            raise InputError(Problem(cause, source))
        if _MARKUP.match("".join(lines[:5])):
            cause = "is a web page or XML. Open it in a spreadsheet, and save it as CSV or xlsx."
            raise InputError(Problem(cause, source))
        self._dialect = dialect_of(lines)
        self.separator = self._dialect.separator
        self.head: list[list[str]] = []
        text = self._dialect.rewrite("".join(lines))
        for line, cells in islice(self._rows(text, 1, strict=False), HEAD_ROWS):
            self.head += [[]] * (line - 1 - len(self.head))  # so that row n is on line n + 1
            self.head.append([tidy(cell) for cell in cells])
        if max(map(len, self.head), default=0) > MOST_COLUMNS:
            raise InputError(
                Problem(f"has more than the limit of {MOST_COLUMNS:,} columns.", source)
            )

    def blocks(
        self, pieces: Iterable[str], line: int, skip: int, columns: Sequence[int], width: int
    ) -> Iterator[Block]:
        """The pieces begin on `line`. The file's first `skip` lines are passed over."""
        for text in _with_quotes_closed(map(self._dialect.rewrite, pieces)):
            while line <= skip and text:
                text, line = text.partition("\n")[2], line + 1
            count = text.count("\n")
            if text.strip():
                regular = self._regular(text, line, count, columns, width)
                yield regular or self._irregular(text, line, columns, width)
            line += count

    def _regular(
        self, text: str, line: int, count: int, columns: Sequence[int], width: int
    ) -> Block | None:
        if not self.separator.isascii() or f'{self.separator} "' in text:
            return None
        raw = text.encode(errors="replace")
        names = [str(i) for i in range(width)]
        wanted = [names[i] for i in columns]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(raw),
                arrow_csv.ReadOptions(
                    column_names=names, block_size=len(raw) + 1, use_threads=False
                ),
                arrow_csv.ParseOptions(delimiter=self.separator, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(wanted, pa.string()),
                    include_columns=wanted,
                    null_values=[""],
                    strings_can_be_null=True,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != max(count, 1) or _ends_in_quotes(text):  # a quoted cell spans lines
            return None
        cells = [column.combine_chunks() for column in table.columns]
        return Block(dict(zip(columns, cells, strict=True)), np.arange(table.num_rows) + line)

    def _irregular(self, text: str, first: int, columns: Sequence[int], width: int) -> Block:
        rows, lines, short = [], [], []
        for line, cells in self._rows(text, first, strict=True):
            if not any(cells) or cells[0].startswith(("# ", "//")):
                continue
            if any(cell.strip() for cell in cells[width:]):
                cause = f"has {len(cells)} cells, but the header has {width}."
                if self.separator == ",":
                    cause += " A number or a text with a comma in it must be in quotes."
                raise InputError(Problem(cause, self._source, line))
            if len(cells) < width:
                short.append(line)
                if self._dialect.spaced:
                    del cells[1:]
                elif not text.endswith("\n") and len(cells) > 1:
                    cells.pop()  # the file was cut off, perhaps in the middle of this number
            rows.append(cells)
            lines.append(line)
        return Block(columns_of(rows, columns), np.array(lines, dtype=np.intp), short)

    def _rows(self, text: str, first: int, strict: bool) -> Iterator[tuple[int, list[str]]]:
        separator = self.separator
        reader = csv.reader(
            io.StringIO(text, newline="\n"), delimiter=separator, skipinitialspace=True
        )
        line = first
        try:
            for cells in reader:
                if strict and first + reader.line_num > line + 1:
                    self._check_spanning(cells, separator, line)
                yield line, cells
                line = first + reader.line_num
        except csv.Error:
            if strict:
                raise self._open_quote(line) from None

    def _check_spanning(self, cells: list[str], separator: str, line: int) -> None:
        """A comment may span lines, but a stray quote must not swallow rows of readings."""
        later = (part for cell in cells for part in cell.split("\n")[1:])
        if any(re.search(rf"\d{re.escape(separator)}-?\d", part) for part in later):
            raise self._open_quote(line)

    def _open_quote(self, line: int) -> InputError:
        cause = "has a cell that does not end. Is a quote left open?"
        return InputError(Problem(cause, self._source, line))


def _ends_in_quotes(text: str) -> bool:
    return '"' in text and text.count('"') % 2 == 1  # finding none is much quicker than counting


def _with_quotes_closed(pieces: Iterable[str]) -> Iterator[str]:
    """A piece that ends within quotes hands its last few lines to the next one."""
    carried = ""
    for piece in pieces:
        text, carried = carried + piece, ""
        if _ends_in_quotes(text):
            cut = text.rfind("\n", 0, text.rfind('"')) + 1
            if len(text) - cut < csv.field_size_limit():
                text, carried = text[:cut], text[cut:]
        yield text
    yield carried
