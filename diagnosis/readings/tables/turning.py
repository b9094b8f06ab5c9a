"""Reports that have a row for each tag and a column for each time."""

from dataclasses import replace

from diagnosis.readings.formats import Sheet
from diagnosis.readings.formats.sheet import sheet_of_rows
from diagnosis.readings.tables.dates import looks_like_date
from diagnosis.readings.tables.headings import Tags

_TITLE_ROWS = 10  # that may stand above the times (our judgement)


def upright(sheet: Sheet, tags: Tags) -> Sheet:
    """The sheet with time running down it."""
    for number, cells in enumerate(sheet.head[:_TITLE_ROWS]):
        if len(cells) > 2 and all(looks_like_date(cell) for cell in cells[-2:] + cells[3:]):
            below = [row for row in sheet.head[number + 1 :] if any(row)]
            dated = any(looks_like_date(cell) for row in below[:3] for cell in row)
            if not dated and any(tags.heading(row[0]).tag for row in below):
                return _turned(sheet, number, len(cells))
    return sheet


def _turned(sheet: Sheet, first: int, width: int) -> Sheet:
    rows: list[list[object]] = [[] for _ in range(width)]
    for block in sheet.blocks(first, range(width), width):
        for position, column in block.columns.items():
            rows[position] += column.to_pylist()
    turned = sheet_of_rows(sheet.source or "", sheet.name, rows)
    return replace(sheet, head=turned.head, blocks=turned.blocks, has_lines=False)
