"""A wide table: tags head the columns, and share a column of times or each have their own."""

from bisect import bisect
from collections import Counter, defaultdict
from dataclasses import replace

from diagnosis.errors import listed
from diagnosis.plant.reading_keys import ReadingKeys
from diagnosis.readings.tables.columns import Column, mostly
from diagnosis.readings.tables.header import TableHeader
from diagnosis.readings.tables.headings import Heading, Role, Tags, source_of
from diagnosis.readings.tables.layout import Layout, Unexplained, ValueColumn, setting
from diagnosis.readings.tables.time_columns import TimeColumns
from diagnosis.readings.tables.time_search import is_by_day, time_columns

# All are our judgement.
_MOST_WATCHED = 50  # columns that nothing ties to a tag: each costs as much as a tag to read
_FOLLOWS = 0.3  # of its set point, within which a value keeps
_MOST_CODES = 5  # different numbers, in a column of codes


def wide_layout(header: TableHeader, sheet_name: str, tags: Tags, keys: ReadingKeys) -> Layout:
    layout = Layout(header)
    settled = (*(keys.ignore_columns or ()), *keys.only_rows)
    columns = [c for c in header.columns if not any(map(c.is_called, settled))]
    clocks = layout.clocks = time_columns(columns, keys, layout.doubts)
    timed = {i for times in clocks for i in times.columns}
    alike = Counter(column.label for column in columns)
    untimed = (column for column in columns if column.position not in timed)
    roles = {c: _companion_role(c, alike[c.label] > 1, tags, keys) for c in untimed}
    every = _series(columns, roles, clocks, Heading(sheet_name, tags.match(sheet_name)), keys)
    layout.series = _one_for_each_tag(every, layout, keys)
    companions = _Companions(layout.series, columns, tags)
    for column, role in roles.items():
        if role:
            companions.attach(column, role, column.is_called(keys.quality_column))
    used = {i for series in layout.series if series.heading.tag for i in series.positions}
    repeated = len(clocks) == 1 and _repeats(header.columns, clocks[0])
    by_day = repeated and is_by_day(header.columns, clocks[0])
    rest = [c for c in columns if c.position not in used and c.position not in timed]
    rest = [column for column in rest if not column.is_harmless(by_day)]
    watched = list(filter(None, (companions.unexplained(c, repeated) for c in rest)))
    layout.unexplained = [one for one in watched if one.tied]
    layout.unexplained += [one for one in watched if not one.tied][:_MOST_WATCHED]
    return layout


def _companion_role(column: Column, recurs: bool, tags: Tags, keys: ReadingKeys) -> Role | None:
    """Whether it gives the quality or the unit of another column. Its heading `recurs` or not."""
    if column.is_called(keys.quality_column):
        return "quality"
    if column.is_called(keys.unit_column):
        return "unit"
    if (role := column.heading.role) is not None:
        return role if role in ("quality", "unit") else None
    if column.heading.tag and not column.qualifiers:
        return None
    owner = column.heading.tag or tags.mentioned(column.label)
    if owner and not column.is_numeric and mostly([tags.fits(owner, e) for e in column.entries]):
        return "unit"
    if owner or recurs or not column.label or not (column.is_numeric or column.names_instrument):
        return "quality" if column.holds_quality else "unit" if column.holds_units else None
    return None


def _series(
    columns: list[Column],
    roles: dict[Column, Role | None],
    clocks: list[TimeColumns],
    sheet: Heading,
    keys: ReadingKeys,
) -> list[ValueColumn]:
    starts = [min(times.columns) for times in clocks]
    rest = [c for c, role in roles.items() if not role and c.heading.role != "time"]
    numeric = [column for column in rest if column.is_numeric] if sheet.tag else []
    series, over_times = [], None
    for column in columns:
        heading = column.heading
        if column not in roles or heading.role == "time":
            over_times = heading if heading.tag or (heading.name and not heading.role) else None
        elif not roles[column]:
            is_value = heading.role == "value" or column.is_called(keys.value_column)
            is_only = numeric == [column] and not (heading.tag or column.names_instrument)
            if not heading.name and over_times and (over_times.tag or len(clocks) > 1):
                heading = replace(over_times, unit=heading.unit or over_times.unit)
            elif is_only or (is_value and not (heading.tag or column.names_instrument)):
                # A file or a sheet for each tag.
                own_name = heading.name and not sheet.tag
                heading = heading if own_name else replace(heading, name=sheet.name, tag=sheet.tag)
            if heading.name:
                times = clocks[max(bisect(starts, column.position) - 1, 0)] if clocks else None
                series.append(ValueColumn(column, heading, times))
            over_times = None
    return series


def _one_for_each_tag(
    series: list[ValueColumn], layout: Layout, keys: ReadingKeys
) -> list[ValueColumn]:
    """One for each column of times, that is: a tag may go on in a block to the right."""
    rivals: dict[tuple[str | None, str], list[ValueColumn]] = defaultdict(list)
    for one in series:
        rivals[one.heading.tag, "" if one.heading.tag else one.heading.name].append(one)
    chosen: list[ValueColumn] = []
    for (tag, _), own in rivals.items():
        own = _likeliest(own, keys) if own[1:] else own
        if tag and (measured := _measured_in_loop(own)):
            others = listed(str(one.values) for one in own if one is not measured)
            cause = (
                f"{measured.values} is read as {tag}, as it follows a set point, and not {others}."
            )
            layout.doubts.append(f"{cause} Settle it with {setting('value_column')}.")
            own = [measured]
        chosen += {one.times: one for one in own[::-1]}.values()
        if tag and own[1:]:
            _question(tag, own, layout, keys)
        if (
            tag
            and (column := own[0].values).is_other_quantity
            and not column.is_called(keys.value_column)
        ):
            layout.doubts.append(f"{column} is read as {tag}, but seems not to be measured.")
    return sorted(chosen, key=lambda one: one.values.position)


def _likeliest(rivals: list[ValueColumn], keys: ReadingKeys) -> list[ValueColumn]:
    """Of the columns under one tag, those that may hold its readings, the plainest first."""
    for keep in (
        lambda one: one.values.is_called(keys.value_column),
        lambda one: one.values.is_numeric or not one.values.cells,
        lambda one: not one.values.is_other_quantity,
        lambda one: one.heading.role == "value" and one.values.qualifiers,
    ):
        rivals = list(filter(keep, rivals)) or rivals
    # A cell that is merged over two columns fills both.
    different = {(one.values.title, one.values.sample, one.times): one for one in rivals[::-1]}

    def plainness(one: ValueColumn) -> tuple[bool, bool, int]:
        return one.values.label != one.heading.tag, bool(one.heading.unit), one.values.position

    return sorted(different.values(), key=plainness)


def _measured_in_loop(rivals: list[ValueColumn]) -> ValueColumn | None:
    """A set point stands still. Of the columns that move, the value is the one nearest to it."""
    if len({one.values.qualifiers for one in rivals}) < max(2, len(rivals)):
        return None
    steady, *moving = sorted(rivals, key=lambda one: len(one.values.entries))
    if 2 * len(steady.values.entries) > len(moving[0].values.entries) or not steady.values.level:
        return None
    nearest = min(moving, key=lambda one: abs(one.values.level - steady.values.level))
    return nearest if abs(nearest.values.level / steady.values.level - 1) < _FOLLOWS else None


def _question(tag: str, rivals: list[ValueColumn], layout: Layout, keys: ReadingKeys) -> None:
    first, columns = rivals[0].values, [str(one.values) for one in rivals]
    are_qualified = len({one.values.qualifiers for one in rivals}) > 1
    are_named = len({source_of(one.values.label, one.heading) for one in rivals}) > 1
    share_times = len({one.times for one in rivals}) < len(rivals)
    cure = f"Say which with {setting('value_column' if are_qualified else 'names')}."
    if (are_qualified and share_times) or (
        are_named and tag not in keys.names and not (share_times and first.label == tag)
    ):
        layout.refusal = f"{tag} may be {listed(columns, 'or')}. {cure}"
    elif share_times:
        cause = f"has more than one column for {tag}. Only column {first.position + 1} is read"
        layout.doubts.append(f"{cause}, and not {listed(columns[1:])}.")
    elif are_qualified:
        layout.doubts.append(f"{listed(columns)} are all read as {tag}. {cure}")


def _repeats(columns: list[Column], times: TimeColumns) -> bool:
    stamps = list(filter(any, zip(*(columns[i].sample for i in times.columns), strict=True)))
    return len(set(stamps)) < len(stamps)


class _Companions:
    """Finds whose a column is that holds no readings. Changes the list of series in place."""

    def __init__(self, series: list[ValueColumn], columns: list[Column], tags: Tags) -> None:
        self._series, self._tags = series, tags
        self._positions = [one.values.position for one in series]
        self._names = [one.heading.tag or one.heading.name for one in series]
        self._by_name = {name: n for n, name in enumerate(self._names)}
        self._alike = Counter(column.label for column in columns)
        self._leading = {
            c.label for c in columns if c.label and c.position < min(self._positions, default=0)
        }
        self._own_times = len({one.times for one in series}) > 1

    def attach(self, column: Column, role: Role, to_all: bool) -> None:
        owners = self._owners(column)
        if owners is None and role == "quality":
            # It speaks for the whole row, unless it may be the plant's own status.
            speaks = to_all or "qual" in column.heading.word or len(self._series) == 1
            owners = list(range(len(self._series))) if speaks else []
        elif owners is None:  # one column headed Unit may name the boiler
            tag = self._series[0].heading.tag if len(self._series) == 1 else None
            fits = column.holds_units or any(self._tags.fits(tag, e) for e in column.entries)
            owners = [0] if tag and fits else []
        for n in owners:
            one = self._series[n]
            self._series[n] = (
                replace(one, units=one.units or column)
                if role == "unit"
                else replace(one, quality=one.quality or column)
            )

    def unexplained(self, column: Column, times_repeat: bool) -> Unexplained | None:
        if (owners := self._owners(column)) is not None and not times_repeat:
            tags = tuple(filter(None, (self._series[n].heading.tag for n in owners)))
            return Unexplained(column, True, tags) if tags else None
        if column.heading.role in ("quality", "unit") or column.holds_units:
            return Unexplained(column, tied=True)
        if column.holds_quality and not column.names_instrument:
            return Unexplained(column, tied=not column.is_numeric or len(column.entries) > 1)
        is_code = column.whole_numbers and len(column.entries) <= _MOST_CODES
        is_plain = not column.names_instrument and (is_code or not column.is_numeric)
        return Unexplained(column, tied=False) if is_plain or times_repeat else None

    def _owners(self, column: Column) -> list[int] | None:
        """The series that its heading names, or else its neighbour if it has no name of its own."""
        heading = column.heading
        name = heading.tag or self._tags.mentioned(column.label) or (heading.role and heading.name)
        if name in self._by_name and self._series[self._by_name[name]].values is not column:
            before = self._before(column)
            same = [n for n in before if self._names[n] == name]
            return same or [self._by_name[name]]
        if heading.role and heading.name:
            return []
        is_unnamed = not column.label and not column.qualifiers
        if self._alike[column.label] > 1 and column.label in self._leading:
            return [n for n in [bisect(self._positions, column.position)] if n < len(self._series)]
        if self._alike[column.label] > 1 or is_unnamed or (self._own_times and heading.role):
            return self._before(column)
        return None

    def _before(self, column: Column) -> list[int]:
        n = bisect(self._positions, column.position - 1) - 1
        return [n] * (n >= 0)
