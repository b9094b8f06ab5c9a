"""How a sheet is laid out: wide, long, or with a time column for each tag."""

from bisect import bisect
from dataclasses import dataclass, replace
from functools import cache

from diagnosis.errors import InputError, Problem
from diagnosis.readings.formats import Sheet
from diagnosis.readings.tables.dates import looks_like_date
from diagnosis.readings.tables.headings import Heading, Role, Tags
from diagnosis.readings.tables.numbers import is_number
from diagnosis.readings.tables.stacked import stacked_headings
from diagnosis.readings.tables.stamps import is_time_of_day
from diagnosis.readings.tables.time_columns import TimeColumns, time_columns

SAMPLE_ROWS = 20
_ABOVE = 4  # rows over the header that may hold its units


@dataclass(frozen=True)
class Series:
    """A column of values. In a long table, `tag_column` says whose each row is."""

    value: int
    heading: Heading
    times: TimeColumns | None = None
    quality: tuple[int, str] | None = None  # its column, and the word that heads it
    tag_column: int | None = None
    unit_column: int | None = None

    @property
    def columns(self) -> set[int]:
        quality = self.quality[0] if self.quality else None
        own = (self.value, quality, self.tag_column, self.unit_column)
        return {i for i in own if i is not None} | set(self.times.columns if self.times else ())


@dataclass(frozen=True)
class Layout:
    header: int  # rows, counted from 0
    first: int
    width: int
    series: list[Series]
    unread_times: int | None = None  # a column that is headed as times, but holds none


def layout_of(sheet: Sheet, tags: Tags) -> Layout:
    head, heading = sheet.head, cache(tags.heading)
    row, count = _row_with_most_tags(head, tags)
    for number, cells in enumerate(head if count < 2 or _is_data(head[row], tags) else ()):
        if not _is_data(cells, tags):
            roles = {heading(cell).role for cell in cells if not heading(cell).name}
            if {"tag", "value"} <= roles:
                return _long(sheet, tags, number)
    if count and _is_data(head[row], tags):
        above = range(row - 1, -1, -1)
        return _long(sheet, tags, next((n for n in above if _is_header(head[n], tags)), -1))
    return _wide(sheet, tags, row if count else _likely_header(head, tags))


def _row_with_most_tags(head: list[list[str]], tags: Tags) -> tuple[int, int]:
    best, most, timed = 0, 0, False
    for number, cells in enumerate(head):
        named = (c for c in cells if c in tags.names or not (is_number(c) or looks_like_date(c)))
        count = len({tags.heading(cell).tag for cell in named if cell} - {None})
        # A title may list the tags too, and in another order.
        if count > most or (count == most > 0 and not timed and _heads_times(cells, tags)):
            best, most, timed = number, count, _heads_times(cells, tags)
        if (most == len(tags.names) and timed) or (most > 1 and number > best + SAMPLE_ROWS):
            break
    return best, most


def _heads_times(cells: list[str], tags: Tags) -> bool:
    return not _is_data(cells, tags) and any(tags.heading(c).role == "time" for c in cells if c)


def _is_data(cells: list[str], tags: Tags) -> bool:
    others = (cell for cell in cells if cell not in tags.names)
    return any(is_number(c) or looks_like_date(c) or is_time_of_day(c) for c in others)


def _is_header(cells: list[str], tags: Tags) -> bool:
    return sum(map(bool, cells)) > 1 and not _is_data(cells, tags)


def _likely_header(head: list[list[str]], tags: Tags) -> int:
    """With no tag to go by: the first row of words that is about as full as any."""
    filled = [sum(map(bool, cells)) for cells in head]
    wide = [n for n, count in enumerate(filled) if count and 2 * count >= max(filled)]
    worded = [n for n in wide if not _is_data(head[n], tags)]
    full = [n for n in worded if filled[n] > 1]
    titled = (n for n in full if not head[n][0].endswith(":"))  # as in "Plant:", "Boiler 5"
    return next(titled, next(iter(full + worded + wide), 0))


def _body(head: list[list[str]], header: int, tags: Tags) -> tuple[int, int, list[list[str]]]:
    """The first row of readings, the table's width, and a sample of rows of that width."""
    below = range(header + 1, len(head))
    first = next((n for n in below if _is_data(head[n], tags)), header + 1)
    dated = next((n for n in below[:SAMPLE_ROWS] if any(map(looks_like_date, head[n]))), first)
    if any(_is_header(cells, tags) for cells in head[first:dated]):  # ranges, then units
        first = dated
    rows = [cells for cells in head[first:] if any(cells)][:SAMPLE_ROWS]
    width = max(map(len, head[header:first] if header >= 0 else rows), default=0)
    # Some programs end every row but the header with a separator.
    if rows and all(len(cells) == width + 1 for cells in rows):
        named = head[max(header, 0)]
        width += not any(cells[-1] for cells in rows) or sum(map(bool, named)) * 2 <= width + 1
    later = [c for c in head[first:][SAMPLE_ROWS * 2 :: SAMPLE_ROWS] if _is_data(c, tags)]
    return first, width, [_padded(cells, width) for cells in rows + later]


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


def _long(sheet: Sheet, tags: Tags, header: int) -> Layout:
    first, width, rows = _body(sheet.head, header, tags)
    headings = [tags.heading(c) for c in _padded(sheet.head[header] * (header >= 0), width)]
    times = next(iter(time_columns(headings, rows)), None)

    def headed(role: Role) -> int | None:
        columns = (i for i, heading in enumerate(headings) if heading.role == role)
        return min(columns, key=lambda i: headings[i].rank, default=None)

    body = [_padded(cells, width) for cells in sheet.head[first:]]
    named = [sum(1 for c in set(cells) if tags.heading(c).tag) for cells in zip(*body, strict=True)]
    tag_column = named.index(max(named)) if any(named) else headed("tag")
    quality, value = headed("quality"), headed("value")
    if value is None:
        taken = {tag_column, quality, *(times.columns if times else ())}
        numeric = [i for i in range(width) if i not in taken and any(is_number(r[i]) for r in rows)]
        if len(numeric) != 1 or tag_column is None:
            cause = "has a tag on each row, but no column is headed Value."
            raise InputError(Problem(cause, sheet.source, max(header, 0) + 1))
        (value,) = numeric
    marked = None if quality is None else (quality, headings[quality].word)
    series = Series(value, headings[value], times, marked, tag_column, headed("unit"))
    return Layout(header, first, width, [series], None if times else headed("time"))


def _wide(sheet: Sheet, tags: Tags, header: int) -> Layout:
    first, width, rows = _body(sheet.head, header, tags)
    above = [cells for cells in sheet.head[:header][::-1][:_ABOVE] if not _is_data(cells, tags)]
    own, *others = (_padded(c, width) for c in [*(sheet.head[header:first] or [[]]), *above])
    headings = stacked_headings(own, others, tags)
    clocks = time_columns(headings, rows)
    timed = {i for times in clocks for i in times.columns}
    starts = [min(times.columns) for times in clocks]
    series: list[Series] = []
    above_times = None
    for i, heading in enumerate(headings):
        if i in timed or heading.role == "time":
            above_times = heading if heading.tag or heading.role != "time" else None
        elif heading.role not in ("quality", "unit"):
            if not heading.name and above_times:  # the tag heads its pair of columns
                heading = replace(above_times, unit=heading.unit or above_times.unit)
            elif not heading.name and heading.role == "value":  # a file or a sheet for each tag
                heading = replace(heading, name=sheet.name, tag=tags.match(sheet.name))
            if heading.name:
                times = clocks[max(bisect(starts, i) - 1, 0)] if clocks else None
                series.append(Series(i, heading, times))
            above_times = None
    unread = (i for i, heading in enumerate(headings) if heading.role == "time" and not clocks)
    return Layout(header, first, width, _with_companions(series, headings), next(unread, None))


def _with_companions(series: list[Series], headings: list[Heading]) -> list[Series]:
    """Give each value column the quality or unit column that names it or comes next after it."""
    by_name = {(one.heading.tag or one.heading.name): n for n, one in enumerate(series)}
    positions = [one.value for one in series]
    bare = [h for h in headings if h.role == "quality" and not h.name]
    for i, heading in enumerate(headings):
        if heading.role not in ("quality", "unit") or not series:
            continue
        if heading.name:
            owners = [n for n in (by_name.get(heading.tag or heading.name),) if n is not None]
        elif heading.role == "quality" and len(bare) == 1 and len({s.times for s in series}) == 1:
            # It speaks for the whole row, unless it may be the plant's own status.
            owners = list(range(len(series))) if len(series) == 1 or "qual" in heading.word else []
        else:
            owners = [n for n in (bisect(positions, i) - 1,) if n >= 0]
            owners *= heading.role == "quality" or (
                i - 1 in positions and _each_has_one(headings, series)
            )
        for n in owners:
            if heading.role == "unit":
                series[n] = replace(series[n], unit_column=i)
            elif series[n].quality is None:
                series[n] = replace(series[n], quality=(i, heading.word))
    return series


def _each_has_one(headings: list[Heading], series: list[Series]) -> bool:
    """One column headed Unit in a wide table names the boiler, and no unit of measure."""
    return sum(heading.role == "unit" for heading in headings) >= len(series)
