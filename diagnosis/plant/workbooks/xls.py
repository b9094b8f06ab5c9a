"""Excel's binary formats, xls and xlsb. Calamine holds a full grid, so its size is found first."""

import io
import re
import struct
from collections.abc import Iterator
from datetime import date, timedelta
from zipfile import ZipFile

from diagnosis.plant.workbooks.cells import Worksheet, check_size

# Records of [MS-XLS], with their lengths: Dimensions (2.4.90) and Date1904 (2.4.77).
_XLS_EXTENT = re.compile(rb"\x00\x02\x0e\x00..\0\0(..[\0\1]\0).\0(.[\0\1])\0\0", re.DOTALL)
_XLS_DATES = re.compile(rb"\x22\x00\x02\x00([\0\1])\0")
_XLS_CELL_BYTES = 6  # the least that a filled cell takes
_DAY_ONE = date(1900, 1, 1)  # as calamine gives the time 24:00
# Types of record in [MS-XLSB], 2.3.2.
_ROW, _FILLED_CELLS, _PROPERTIES, _MERGED = 0, range(2, 12), 153, 176


def binary_worksheets(raw: bytes, xlsb: ZipFile | None, source: str) -> Iterator[Worksheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    from_1904, merged = _scan_xlsb(xlsb, source) if xlsb else (_scan_xls(raw, source), [])
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    for number, entry in enumerate(book.sheets_metadata):
        grid, hidden = book.get_sheet_by_name(entry.name), entry.visible != SheetVisibleEnum.Visible
        sheet = Worksheet(entry.name, hidden, from_1904=from_1904, hides_percent=True)
        top, left = grid.start or (0, 0)
        for row, cells in enumerate(grid.to_python(), top):
            if filled := {column: cell for column, cell in enumerate(cells, left) if cell != ""}:
                midnights = (column for column, cell in filled.items() if cell == _DAY_ONE)
                sheet.rows[row] = filled | dict.fromkeys(midnights, timedelta(days=1))
        corners: list[tuple[int, ...]] = [
            (a[0], b[0], a[1], b[1]) for a, b in grid.merged_cell_ranges or ()
        ]
        corners += merged[number] if len(merged) == len(book.sheet_names) else []
        sheet.merged = [(range(r, s + 1), range(c, d + 1)) for r, s, c, d in corners]
        yield sheet


def _scan_xls(raw: bytes, source: str) -> bool:
    """Whether days count from 1904."""
    for extent in _XLS_EXTENT.finditer(raw):
        rows, columns = (int.from_bytes(part, "little") for part in extent.groups())
        check_size(rows * columns, len(raw) // _XLS_CELL_BYTES, (rows - 1, columns - 1), source)
    dates = _XLS_DATES.search(raw)
    return dates is not None and dates[1] == b"\1"


def _scan_xlsb(archive: ZipFile, source: str) -> tuple[bool, list[list[tuple[int, ...]]]]:
    """Whether days count from 1904, and the merged cells of each sheet."""
    book = _records(archive.read("xl/workbook.bin"))
    from_1904 = any(kind == _PROPERTIES and body[0] & 1 for kind, body in book)
    parts = [name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/\w+\.bin", name)]
    merged: list[list[tuple[int, ...]]] = []
    for name in sorted(parts, key=lambda name: (len(name), name)):
        row = bottom = right = filled = 0
        merged.append([])
        for kind, body in _records(archive.read(name)):
            if kind == _ROW:
                row = int.from_bytes(body[:4], "little")
            elif kind in _FILLED_CELLS:
                column = int.from_bytes(body[:4], "little")
                bottom, right, filled = max(bottom, row), max(right, column), filled + 1
            elif kind == _MERGED:
                merged[-1].append(struct.unpack("<4I", body))
        check_size((bottom + 1) * (right + 1), filled, (bottom, right), source)
    return from_1904, merged


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """Each begins with its type and its length, written seven bits to a byte."""
    position = 0
    while position < len(part):
        numbers = [0, 0]
        for which in (0, 1):
            for shift in range(0, 28, 7):
                byte, position = part[position], position + 1
                numbers[which] |= (byte & 0x7F) << shift
                if byte < 0x80:
                    break
        kind, length = numbers
        yield kind, part[position : position + length]
        position += length
