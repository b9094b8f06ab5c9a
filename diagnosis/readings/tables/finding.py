"""Where a sheet's header is, and whether its tags head the columns or stand in the rows."""

from collections import Counter

from diagnosis.plant.reading_keys import ReadingKeys
from diagnosis.plant.units import looks_like_unit
from diagnosis.readings.formats import Sheet
from diagnosis.readings.tables.columns import looks_like_tag, mostly
from diagnosis.readings.tables.dates import looks_like_date
from diagnosis.readings.tables.header import TableHeader, header_at
from diagnosis.readings.tables.headings import Tags
from diagnosis.readings.tables.layout import Layout
from diagnosis.readings.tables.lines import (
    MOST_HEADING_ROWS,
    Lines,
    heads_times,
    is_data,
    is_dated,
    is_worded,
    likely_header,
    opens_section,
)
from diagnosis.readings.tables.long import long_layout
from diagnosis.readings.tables.numbers import is_number
from diagnosis.readings.tables.wide import wide_layout

_WIDEST_LONG = 32  # columns, among which a long table has its tags (our judgement)


def layout_of(sheet: Sheet, tags: Tags, keys: ReadingKeys) -> Layout:
    head = sheet.head
    row = _row_of_tags(head, tags)
    if (tagged := _first_tagged_row(head, tags, row)) is not None:
        return long_layout(header_at(head, _header_over(head, tagged, tags), tags), tags, keys)
    header = header_at(head, likely_header(head, tags) if row is None else row, tags)
    is_told = any(column.is_called(keys.tag_column) for column in header.columns)
    if is_told or not any(column.heading.tag and column.cells for column in header.columns):
        layout = long_layout(header, tags, keys)
        if is_told or _is_long(header, layout):
            return layout
    return wide_layout(header, sheet.name, tags, keys)


def _tags_in(cells: list[str], tags: Tags) -> dict[int, str]:
    """By column."""
    named = ((i, c) for i, c in enumerate(cells) if c in tags.names or not is_data([c], tags))
    return {i: tag for i, cell in named if cell and (tag := tags.heading(cell).tag)}


def _row_of_tags(head: Lines, tags: Tags) -> int | None:
    """The heading row with the most tags, unless a later one shows it to be a title."""
    best, most, numbered = None, dict[int, str](), 0
    for number, cells in enumerate(head):
        if best is not None and is_data(cells, tags):
            under = all(is_data(cells[i : i + 1], tags) for i in most)
            numbered += under
            is_reading = under and is_dated(cells[:1]) and any(map(is_number, cells))
            if is_reading or numbered > MOST_HEADING_ROWS:
                break
            continue
        found = _tags_in(cells, tags)
        if len(found) < 2 and is_data(cells, tags) and not heads_times(cells, tags):
            continue
        has_more = len({*found.values()}) > len({*most.values()})
        # Two rows of numbers are readings, or else the limits in a title.
        is_open = numbered < 2 or heads_times(cells, tags)
        if best is not None and is_open and not has_more and not heads_times(head[best], tags):
            has_more = any(cells[:1]) and _contradicts(head[best : number + 1], most, found, tags)
        if has_more:
            best, most, numbered = number if found else None, found, 0
    return best


def _contradicts(rows: Lines, above: dict[int, str], below: dict[int, str], tags: Tags) -> bool:
    """Whether the last of these rows puts other names over the columns than the first."""
    if below:
        return rows[0] != rows[-1]
    if all(map(any, rows)) or not any(rows[-1]) or tags.heading(rows[0][0]).role == "tag":
        return False
    names = ("".join(rows[-1][i : i + 1]) for i in above)
    return all(looks_like_tag(name) and not looks_like_unit(name) for name in names)


def _first_tagged_row(head: Lines, tags: Tags, header: int | None) -> int | None:
    """Where a long table's readings begin, if the plant's tags show it to be one."""
    if (
        header is not None
        and len(_tags_in(head[header], tags)) > 2
        and heads_times(head[header], tags)
    ):
        return None
    rows = [n for n, cells in enumerate(head) if is_dated(cells[:_WIDEST_LONG])]
    if not any(any(map(is_number, head[n])) for n in rows):
        rows = [n for n, cells in enumerate(head) if is_data(cells, tags)]
    opening = [n - 1 for n in rows if n and opens_section(head[n - 1], head[n])]
    if any(_tags_in(head[n], tags) for n in opening):
        return opening[0]
    found = [(n, i) for n in rows for i in _tags_in(head[n][:_WIDEST_LONG], tags)]
    if header is not None:
        found = [(n, i) for n, i in found if not is_number(head[n][i])]
    if not found:
        return None
    ((column, _),) = Counter(i for _, i in found).most_common(1)
    if header is not None:  # then a tag in a row may be a remark, or a legend
        cells = ["".join(head[n][column : column + 1]) for n in rows if n > header]
        if not mostly([bool(c) and not is_number(c) and not looks_like_date(c) for c in cells]):
            return None
    return next(n for n, i in found if i == column)


def _header_over(head: Lines, row: int, tags: Tags) -> int:
    """Of the worded rows that come last above this one, that most like it in shape; or -1."""
    block: list[int] = []
    for number in range(row - 1, -1, -1):
        if is_worded(head[number], tags):
            block.append(number)
        elif block and not any(head[number]):
            break
    width = max(map(len, head[row : row + 2]))

    def fit(number: int) -> tuple[int, int]:
        cells = head[number]
        roles = sum(bool(tags.heading(cell).role) for cell in cells if cell)
        return len({*cells[:width]} - {""}) - any(cells[width:]), roles > 1

    return max(block[:3], key=fit, default=-1)


def _is_long(header: TableHeader, layout: Layout) -> bool:
    """By its headings, or else as a column of names beside one of times and one of values."""
    if {"tag", "value"} <= {c.heading.role for c in header.columns if not c.heading.name}:
        return True
    if not (names := layout.tags) or not layout.clocks or names.is_numeric:
        return False
    timed = [header.columns[i] for i in layout.clocks[0].columns]
    numeric = [c for c in header.columns if c.is_numeric and c not in timed]
    if not numeric or any(column.names_instrument for column in numeric):
        return False
    if not (all(names.sample) or names.is_written_once):
        return False
    if names.heading.role == "tag" or mostly(list(map(looks_like_tag, names.entries))):
        return True
    stamps = set(zip(*(column.sample for column in timed), strict=True))
    is_repeated = len(stamps) < len(names.sample) and len(names.entries) > 1
    return bool(layout.series) and (is_repeated or header.row < 0)
