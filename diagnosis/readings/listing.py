"""The tags in a file, for a plant that is yet to be described."""

from collections import Counter
from collections.abc import Iterator

from diagnosis.plant.units import is_unit
from diagnosis.readings.formats import Sheet
from diagnosis.readings.formats.sheet import distinct
from diagnosis.readings.options import Options
from diagnosis.readings.reading import Paths, sheets_in
from diagnosis.readings.tables.dates import looks_like_date
from diagnosis.readings.tables.headings import Heading, Tags
from diagnosis.readings.tables.layout import Layout, Series, layout_of
from diagnosis.readings.tables.numbers import is_number
from diagnosis.readings.tables.turning import upright

_NO_TAGS = Tags(())


def list_tags(
    path: Paths, *, encoding: str | None = None, sheet: str | None = None
) -> dict[str, str | None]:
    """Each tag with its unit, if the file gives one, in the file's order."""
    units: dict[str, str | None] = {}
    for table in sheets_in(path, Options(encoding=encoding, sheet=sheet)):
        labels = (_NO_TAGS.heading(cells[0]).name for cells in table.head if cells)
        table = upright(table, Tags(filter(None, labels)))
        layout = layout_of(table, Tags(_likely_tags(table)))
        for series in layout.series:
            for tag, unit in _named(table, layout, series):
                if tag and not tag.startswith("$"):  # such as WinCC's own $RT_OFF$
                    units[tag] = units.get(tag) or (unit if unit and unit.strip("-") else None)
    return units


def _likely_tags(sheet: Sheet) -> set[str]:
    """Names that, given as the plant's tags, lead the reader to the right layout."""
    layout = layout_of(sheet, _NO_TAGS)
    if any(series.tag_column is not None for series in layout.series):
        return set()
    if in_rows := _tags_in_rows(sheet, layout):
        return in_rows
    above = [cells for cells in sheet.head[: layout.first] if any(cells[1:])]
    labelled = (cells for cells in above[::-1] if _NO_TAGS.heading(cells[0]).role == "tag")
    header = next(labelled, sheet.head[layout.header] if sheet.head else [])
    timed = {i for series in layout.series if series.times for i in series.times.columns}
    return _tags_in_header([cell for i, cell in enumerate(header) if cell and i not in timed])


def _tags_in_rows(sheet: Sheet, layout: Layout) -> set[str]:
    """Those of a long table whose headings do not show it to be one."""
    rows = [cells for cells in sheet.head[layout.first :] if len(cells) == layout.width]
    columns = list(zip(*rows, strict=True))
    numeric = [cells for cells in columns if any(map(is_number, cells))]
    dated = [cells for cells in columns if looks_like_date(cells[0])]
    worded = [cells for cells in columns if all(cells) and cells not in numeric + dated]
    if len(numeric) != 1 or len(dated) != 1 or not worded:
        return set()
    is_long = len(set(dated[0])) < len(rows) or any(map(is_number, sheet.head[layout.header]))
    return set(worded[0]) if is_long else set()


def _tags_in_header(cells: list[str]) -> set[str]:
    headings = {cell: _NO_TAGS.heading(cell) for cell in cells}
    valued = Counter(h.name for h in headings.values() if h.role in (None, "value"))

    def tag(cell: str, heading: Heading) -> str:
        if not heading.name:  # Time or Value, but T and V may be tags
            return heading.word.upper() if len(heading.word) == 1 else ""
        if heading.role not in (None, "value"):  # FI-1 Quality, or Fuel quality
            return "" if heading.name in valued else cell
        is_remark = heading.unit and cell.endswith(")") and not is_unit(heading.unit)
        return cell if is_remark or valued[heading.name] > 1 else heading.name

    return {tag(*headed) for headed in headings.items()} - {""}


def _named(sheet: Sheet, layout: Layout, series: Series) -> Iterator[tuple[str, str | None]]:
    if series.tag_column is None:
        yield series.heading.name, series.heading.unit
        return
    for block in sheet.blocks(layout.first, sorted(series.columns), layout.width):
        tags, which = distinct(block.columns[series.tag_column])
        units: dict[int, str] = {}
        if series.unit_column is not None:
            names, which_unit = distinct(block.columns[series.unit_column])
            units = {tag: names[unit] for tag, unit in zip(which, which_unit, strict=True)}
        yield from ((tag, units.get(n) or series.heading.unit) for n, tag in enumerate(tags))
