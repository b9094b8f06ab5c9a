"""The tags in a file, for a plant that is yet to be described."""

from collections import Counter

from diagnosis.errors import warn
from diagnosis.plant import Plant
from diagnosis.plant.model import Sensor
from diagnosis.plant.reading_keys import ReadingKeys
from diagnosis.plant.units import is_unit
from diagnosis.readings.formats import Sheet
from diagnosis.readings.formats.cells import (
    FillDown,
    distinct,
)
from diagnosis.readings.options import Options
from diagnosis.readings.reader import Reader
from diagnosis.readings.reading import Paths, sheets_in
from diagnosis.readings.tables.columns import Column
from diagnosis.readings.tables.finding import layout_of
from diagnosis.readings.tables.headings import Tags
from diagnosis.readings.tables.layout import Layout
from diagnosis.readings.tables.numbers import is_number
from diagnosis.readings.tables.rows import written
from diagnosis.readings.tables.turning import upright

_NO_TAGS, _NO_KEYS = Tags(()), ReadingKeys()


def list_tags(
    path: Paths, *, encoding: str | None = None, sheet: str | None = None
) -> dict[str, str | None]:
    """Each tag with its unit, if the file gives one, in the file's order.

    The names are only proposed here. Those that the reader then finds are the tags.
    """
    options = Options(encoding=encoding, sheet=sheet)
    sheets = sheets_in(path, options)
    proposed = {name: Sensor(name) for one in sheets for name in _names_in(one)}
    reader = Reader(Plant(name="", sensors=proposed), options)
    tables = [reader.table_of(one) for one in sheets]
    units: dict[str, str | None] = {}
    for table in [table for table in tables if table.timed] or tables:
        table.refuse_if_unclear()
        for remark in table.sheet.remarks:
            warn(remark)
        for tag, unit in table.stated_units().items():
            listed = next(filter(None, (other.legend.get(tag) for other in tables)), None)
            units[tag] = units.get(tag) or (unit if unit and unit.strip("-") else listed)
    return units


def _names_in(sheet: Sheet) -> list[str]:
    labels = (_NO_TAGS.heading(cells[0]).name for cells in sheet.head if cells)
    sheet = upright(sheet, Tags(filter(None, labels)))
    layout = layout_of(sheet, _NO_TAGS, _NO_KEYS)
    names = _in_rows(sheet, layout) if layout.tags else _in_header(sheet, layout)
    return [name for name in names if name and not name.startswith("$")]  # as WinCC's $RT_OFF$


def _in_rows(sheet: Sheet, layout: Layout) -> list[str]:
    assert layout.tags
    header, position = layout.header, layout.tags.position
    measured = [series.values.position for series in layout.series]
    names: dict[str, None] = {}
    filled_down = FillDown()
    for block in sheet.blocks(header.first, sorted({position, *measured}), len(header.columns)):
        # A footer has no value, neither beside it nor under it.
        texts = written(block.columns[position])
        texts = filled_down(texts) if layout.tags.is_written_once else texts
        has_value = block.columns[(measured or [position])[0]].is_valid()
        names |= dict.fromkeys(distinct(texts.filter(has_value))[0])
    names.pop(layout.tags.label, None)
    headings = {name: _NO_TAGS.heading(name) for name in names}
    return [h.name if h.unit and is_unit(h.unit) else name for name, h in headings.items()]


def _in_header(sheet: Sheet, layout: Layout) -> list[str]:
    timed = {i for times in layout.clocks for i in times.columns}
    columns = [column for column in layout.header.columns if column.position not in timed]
    valued = [c for c in columns if c.heading.role in (None, "value")]
    labels = Counter(name for name, _ in {(c.heading.name, c.label) for c in valued})

    def name_of(column: Column) -> str:
        label, heading = column.label, _NO_TAGS.heading(column.label)
        if not heading.name:  # Value, but T and V may be tags
            return label if len(heading.word) == 1 and len(columns) > 1 else ""
        if heading.role not in (None, "value"):  # FI-1 Quality, or Fuel quality
            return "" if heading.name in labels else label
        is_remark = heading.unit and label.endswith(")") and not is_unit(heading.unit)
        return label if is_remark or labels[heading.name] > 1 else heading.name

    blank = _blank(sheet, layout, [c for c in columns if not (c.cells or c.names_instrument)])
    numeric = Tags(column.label for column in columns if column.is_numeric)
    about = [
        c
        for c in columns
        if c.cells and not (c.is_numeric or c.is_switch) and numeric.mentioned(c.label)
    ]
    own = [name_of(c) for c in columns if c.may_hold_readings and c not in blank + about]
    unlabelled = (
        s.heading.name for s in layout.series if not _NO_TAGS.heading(s.values.label).name
    )
    return own if any(own) and len(layout.clocks) < 2 else [*own, *unlabelled]


def _blank(sheet: Sheet, layout: Layout, columns: list[Column]) -> list[Column]:
    """Those that have no number even far down, as a rare analysis would."""
    header, positions = layout.header, [column.position for column in columns if column.label]
    for block in sheet.blocks(header.first, positions, len(header.columns)) if positions else ():
        filled = {i for i in positions if any(map(is_number, distinct(block.columns[i])[0]))}
        columns = [column for column in columns if column.position not in filled]
    return columns
