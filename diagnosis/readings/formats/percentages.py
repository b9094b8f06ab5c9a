"""Cells that a workbook shows as 45% and stores as 0.45, rewritten as the text that it shows."""

import re
from collections.abc import Collection
from xml.etree import ElementTree

from diagnosis.plant.sheet_cells import is_percent_format
from diagnosis.readings.formats.sheet import text_of

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_NUMBER = rb"(-?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?)"
_ODS_CELL = re.compile(rb'<table:table-cell [^<>]*?office:value-type="percentage"[^<>]*>')
_ODS_VALUE = re.compile(rb'office:value="%b"' % _NUMBER)


def percent_styles(styles: bytes) -> list[int]:
    """The numbers of an xlsx file's cell styles that show a percentage."""
    root = ElementTree.fromstring(styles)
    own = root.iterfind("{*}numFmts/{*}numFmt")
    formats = _BUILT_IN | {one.get("numFmtId", ""): one.get("formatCode", "") for one in own}
    return [
        number
        for number, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        if is_percent_format(formats.get(style.get("numFmtId", ""), ""))
    ]


def shown_in_xlsx(worksheet: bytes, styles: Collection[int]) -> bytes:
    if not styles:
        return worksheet
    cell = (
        rb'<((?:\w+:)?c)(?=[^<>]* s="(?:%b)")(?![^<>]* t="[^n])( [^<>]*[^/<>])>'
        rb"(\s*(?:<(?:\w+:)?f\b[^<>]*(?:/>|>[^<>]*</[^<>]*>)\s*)?<(?:\w+:)?v>)%b(?=<)"
    ) % (b"|".join(b"%d" % style for style in styles), _NUMBER)

    def as_text(found: re.Match[bytes]) -> bytes:
        attributes = found[2].replace(b' t="n"', b"")
        return b'<%b%b t="str">%b%b' % (found[1], attributes, found[3], _shown(found[4]))

    return re.sub(cell, as_text, worksheet)


def shown_in_ods(content: bytes) -> bytes:
    def as_text(cell: re.Match[bytes]) -> bytes:
        text = _ODS_VALUE.sub(lambda value: b'office:string-value="%b"' % _shown(value[1]), cell[0])
        return text.replace(b'"percentage"', b'"string"')

    return _ODS_CELL.sub(as_text, content)


def _shown(stored: bytes) -> bytes:
    return f"{text_of(float(f'{100 * float(stored):.14g}'))}%".encode()
