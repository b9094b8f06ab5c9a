"""OpenDocument spreadsheets (OASIS OpenDocument 1.2, part 1, section 9)."""

import re
from collections.abc import Iterator
from datetime import timedelta
from typing import Any
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from diagnosis.plant.workbooks.cells import UNSAVED, Shown, Worksheet, check_size

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def ods_worksheets(archive: ZipFile, source: str) -> Iterator[Worksheet]:
    hiding: set[str | None] = set()  # styles
    table, from_1904 = _Grid(source), False
    for _, element in iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            table.add_row(element)
            element.clear()
        elif element.tag == f"{_TABLE}table":
            table.sheet.name, table.sheet.from_1904 = element.get(f"{_TABLE}name", ""), from_1904
            table.sheet.hidden = element.get(f"{_TABLE}style-name") in hiding
            yield table.sheet
            table = _Grid(source)
        elif element.tag == f"{_TABLE}null-date":
            from_1904 = element.get(f"{_TABLE}date-value", "").startswith("1904")
        elif element.tag == f"{_STYLE}style" and element.findall(f"*[@{_TABLE}display='false']"):
            hiding.add(element.get(f"{_STYLE}name"))


class _Grid:
    """Rows and cells are written once with a count, and the empty ones are only counted."""

    def __init__(self, source: str) -> None:
        self.sheet, self._source = Worksheet(""), source
        self._row = self._written = self._held = 0

    def add_row(self, element: Element) -> None:
        rows = range(self._row, self._row + _count(element, "rows-repeated"))
        cells: dict[int, Any] = {}
        column = 0
        for cell in element:
            columns = range(column, column + _count(cell, "columns-repeated"))
            column += len(columns)
            if cell.tag != f"{_TABLE}table-cell" or (value := _value(cell)) == "":
                continue
            self._written, self._held = self._written + 1, self._held + len(rows) * len(columns)
            check_size(self._held, self._written, (rows[-1], columns[-1]), self._source)
            cells |= dict.fromkeys(columns, value)
            down, along = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            top, left = rows[0], columns[0]
            if down * along > 1:
                self.sheet.merged.append((range(top, top + down), range(left, left + along)))
            if value is UNSAVED:
                self.sheet.unsaved.append((top, left))
        if cells:
            self.sheet.rows |= {row: dict(cells) for row in rows}
        self._row = rows.stop


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _value(cell: Element) -> Any:
    kind = cell.get(f"{_OFFICE}value-type")
    lines = [_text(line) for line in cell.iterfind(f"{_TEXT}p")]
    stored = cell.get(f"{_OFFICE}value") or cell.get(f"{_OFFICE}{kind}-value")
    if not stored or (lines and lines[0].startswith(("#", "Err:"))):  # an error is saved as 0
        return UNSAVED if not lines and cell.get(f"{_TABLE}formula") else "\n".join(lines)
    if kind == "percentage":
        return Shown.percentage(float(stored))
    if kind == "time" and (parts := _DURATION.fullmatch(stored)):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups())
        return timedelta(days, hours=hours, minutes=minutes, seconds=seconds)
    return float(stored) if kind in ("float", "currency") else stored


def _text(element: Element) -> str:
    """An element with no content of its own is a space, a tab or a line break."""
    parts = ((_text(part) or " ") + (part.tail or "") for part in element)
    return (element.text or "") + "".join(parts)
