"""A long table: each row has a tag, a time and a value, and every other column bears on it."""

from collections.abc import Iterable

from diagnosis.errors import listed
from diagnosis.plant.reading_keys import ReadingKeys
from diagnosis.plant.units import is_unit, looks_like_unit
from diagnosis.readings.tables.columns import Column, looks_like_tag
from diagnosis.readings.tables.header import TableHeader
from diagnosis.readings.tables.headings import Role, Tags
from diagnosis.readings.tables.layout import Layout, Unexplained, ValueColumn, setting
from diagnosis.readings.tables.time_columns import TimeColumns, holds_instants
from diagnosis.readings.tables.time_search import is_by_day, time_columns


def long_layout(header: TableHeader, tags: Tags, keys: ReadingKeys) -> Layout:
    layout = Layout(header)
    free = [c for c in header.columns if not any(map(c.is_called, keys.ignore_columns or ()))]

    def taken(name: str | None, *found: Iterable[Column]) -> Column | None:
        called = (column for column in free if column.is_called(name))
        if column := next((column for way in (called, *found) for column in way), None):
            free.remove(column)
        return column

    headed = _headed(free, "tag")
    worded = (column for column in headed if not column.is_numeric)
    if not (names := taken(keys.tag_column, _most_tags(free, tags), worded, _named(free), headed)):
        return layout
    layout.tags = names
    apart = [c for c in free if c.heading.role != "value" and not c.is_called(keys.value_column)]
    layout.clocks = time_columns(apart, keys, layout.doubts, names)[:1]
    times = next(iter(layout.clocks), None)
    free[:] = [c for c in free if not (times and c.position in times.columns)]
    free[:] = [c for c in free if not any(map(c.is_called, keys.only_rows))]
    headed_units = filter(_may_be_units, _headed(free, "unit"))
    units = taken(keys.unit_column, headed_units, _unit_columns(free))
    told_by_cells = (c for c in free if c.holds_quality and c.heading.role != "value")
    quality = taken(keys.quality_column, _headed(free, "quality"), told_by_cells)
    if not (values := taken(keys.value_column) or taken(None, _values(free, names, layout))):
        return layout
    layout.series = [ValueColumn(values, values.heading, times, quality, units, names)]
    layout.parameters = next((c for c in free if _holds_parameters(c, tags)), None)
    by_day = is_by_day(header.columns, times)
    for column in (c for c in free if not (c.is_harmless(by_day) or holds_instants(c))):
        goes_by_time = bool(times and _goes_by_time(column, header, times, names))
        layout.unexplained.append(Unexplained(column, tied=not goes_by_time))
        if column.holds_factors and column.is_fixed_by(names):
            layout.doubts.append(f"{column} may give factors, but none is applied.")
    return layout


def _goes_by_time(column: Column, header: TableHeader, times: TimeColumns, names: Column) -> bool:
    """Whether it changes for all tags at once, as a shift does."""
    stamps = list(zip(*(header.columns[i].filled_down for i in times.columns), strict=True))
    is_shared = len(names.entries) > 1 and 2 * len(set(stamps)) <= len(stamps)
    pairs = set(zip(stamps, column.sample, strict=True))
    return (
        is_shared
        and not column.is_numeric
        and len(column.entries) > 1
        and len(pairs) == len(set(stamps))
    )


def _unit_columns(free: list[Column]) -> list[Column]:
    """Words such as Boiler/Steam only look like a unit, unless they stand beside the numbers."""
    values = _headed(free, "value") or [column for column in free if column.is_numeric]
    beside = {column.position + side for column in values for side in (-1, 1)}
    shaped = (column for column in free if column.holds_units)
    return [c for c in shaped if c.position in beside or any(map(is_unit, c.entries))]


def _headed(columns: list[Column], role: Role) -> list[Column]:
    """The best heading first: Value before Average, and both before Raw value."""
    own = (column for column in columns if column.heading.role == role)
    return sorted(own, key=lambda column: (bool(column.heading.name), column.heading.rank))


def _most_tags(columns: list[Column], tags: Tags) -> list[Column]:
    counts = {
        c: sum(bool(tags.heading(e).tag) for e in c.entries) for c in columns if not c.holds_dates
    }
    return sorted(filter(counts.get, counts), key=lambda column: -counts[column])


def _named(columns: list[Column]) -> list[Column]:
    """Those of text, the one most like tags first."""
    texts = (c for c in columns if c.cells and not (c.is_numeric or c.holds_dates or c.holds_units))
    worded = (c for c in texts if not c.holds_quality and ":" not in c.cells[0][:3])
    return sorted(worded, key=lambda c: (not all(map(looks_like_tag, c.entries)), -len(c.entries)))


def _may_be_units(column: Column) -> bool:
    """A column headed Unit may number the boilers."""
    entries = column.entries
    return not entries or any(looks_like_unit(e) or not any(map(str.isdigit, e)) for e in entries)


def _values(free: list[Column], names: Column, layout: Layout) -> list[Column]:
    """The column of values: by its heading, or else the only one that moves as readings do."""
    numeric = [c for c in free if c.is_numeric and not c.holds_dates]
    if headed := _headed(free, "value"):
        best = (bool(headed[0].heading.name), headed[0].heading.rank)
        numeric = [c for c in headed if (bool(c.heading.name), c.heading.rank) == best]
    choice = [column for column in numeric if not column.is_other_quantity] or numeric
    if len(choice) > 1 and not headed:
        choice = [column for column in choice if not column.is_fixed_by(names)] or choice
        if any(not column.whole_numbers for column in choice):  # the others are then watched
            choice = [column for column in choice if _may_be_measured(column)]
    if len(choice) != 1:
        which = f"{listed(map(str, choice), 'or')} may hold" if choice else "no column holds"
        layout.refusal = (
            f"has a tag on each row, but {which} the values. Name the {setting('value_column')}."
        )
        return []
    if choice[0].is_other_quantity:
        layout.doubts.append(f"{choice[0]} is read as the values, but seems not to be measured.")
    return choice


def _may_be_measured(column: Column) -> bool:
    return not column.whole_numbers or (column.is_measure and not column.counts_rows)


def _holds_parameters(column: Column, tags: Tags) -> bool:
    headings = (tags.heading(entry) for entry in column.entries if len(entry) > 1)
    return any(heading.role == "value" and not heading.name for heading in headings)
