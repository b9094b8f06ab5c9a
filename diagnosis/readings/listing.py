"""The tags in a file, for a plant that is yet to be described."""

from collections.abc import Iterator

from diagnosis.readings.formats import Sheet
from diagnosis.readings.formats.sheet import distinct
from diagnosis.readings.options import Options
from diagnosis.readings.reading import Paths, sheets_in
from diagnosis.readings.tables.headings import Tags
from diagnosis.readings.tables.layout import Layout, Series, layout_of


def list_tags(path: Paths) -> dict[str, str | None]:
    """Each tag with its unit, if the file gives one, in the file's order."""
    units: dict[str, str | None] = {}
    for sheet in sheets_in(path, Options()):
        layout = layout_of(sheet, Tags(()))
        for series in layout.series:
            for tag, unit in _named(sheet, layout, series):
                if tag and not tag.startswith("$"):  # such as WinCC's own $RT_OFF$
                    units[tag] = units.get(tag) or (unit if unit and unit.strip("-") else None)
    return units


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
