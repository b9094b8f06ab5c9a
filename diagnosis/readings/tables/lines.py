"""What kind of line of a sheet this is, and which is the header when no tag is known."""

from collections import Counter
from typing import NamedTuple

from diagnosis.plant.units import looks_like_unit
from diagnosis.readings.tables.columns import looks_like_tag, mostly
from diagnosis.readings.tables.dates import looks_like_date
from diagnosis.readings.tables.headings import Tags, names_other_quantity
from diagnosis.readings.tables.numbers import is_number
from diagnosis.readings.tables.stamps import is_time_of_day

Lines = list[list[str]]

MOST_HEADING_ROWS = 12  # our judgement


def is_data(cells: list[str], tags: Tags) -> bool:
    others = (cell for cell in cells if cell and cell not in tags.names)
    return any(is_number(c) or looks_like_date(c) or is_time_of_day(c) for c in others)


def is_worded(cells: list[str], tags: Tags) -> bool:
    return sum(map(bool, cells)) > 1 and not is_data(cells, tags)


def is_dated(cells: list[str]) -> bool:
    return any(map(looks_like_date, cells))


def heads_times(cells: list[str], tags: Tags) -> bool:
    return any(tags.heading(cell).role == "time" for cell in cells if cell)


def opens_section(cells: list[str], reading: list[str]) -> bool:
    """Whether it is a name on a line of its own, to the left of the readings under it."""
    filled = [i for i, cell in enumerate(cells) if cell]
    return len(filled) == 1 and any(reading) and not any(reading[: filled[0] + 1])


class _Merit(NamedTuple):
    """What speaks for a row as the header, the weightiest first."""

    names_columns: bool  # and gives neither their units nor their roles
    adjoins: bool  # no blank line parts it from a later row that could be the header
    has_tags: bool
    heads_tags_or_times: bool  # by its first cell
    is_labelled: bool
    row: int


def likely_header(head: Lines, tags: Tags) -> int:
    """Of the worded rows above the readings, the one most like names; -1 if there is none."""
    first = _start_of_readings(head)
    width = sum(map(bool, head[first])) if first < len(head) else 0
    above = [n for n in range(first) if any(head[n]) and _may_head(head[n], tags)]
    merits: list[_Merit] = []
    for row in above[::-1][:MOST_HEADING_ROWS]:
        if {tags.heading(cell).role for cell in head[row]} >= {"tag", "time", "value"}:
            return row
        label, *rest = head[row]
        cells = [cell for cell in rest if cell.strip("-")] or [label]
        role, names = tags.heading(label).role, [tags.heading(cell).name for cell in cells]
        are_tags = [looks_like_tag(name) and " " not in name for name in names]
        has_units = role == "unit" or mostly([looks_like_unit(c.strip("[]()")) for c in cells])
        has_roles = mostly([not name or names_other_quantity(name) for name in names])
        over_roles = any(_gives_roles(head[lower.row], tags) for lower in merits)
        is_full = 2 * len(cells) >= width and len({*head[row]} - {""}) > (width > 1)
        heads = role in ("tag", "time")
        has_shape = (heads or any(are_tags)) if over_roles else is_full
        rivals = (lower.row for lower in merits if lower.names_columns and lower.is_labelled)
        adjoins = heads or all(all(map(any, head[row:rival])) for rival in rivals)
        names_columns = has_shape and not has_roles and (role == "time" or not has_units)
        merits.append(_Merit(names_columns, adjoins, mostly(are_tags), heads, bool(label), row))
    return max(merits).row if merits else -1


def _may_head(cells: list[str], tags: Tags) -> bool:
    """Some tags are numbers."""
    if not is_data(cells, tags):
        return True
    numbers = sum(map(is_number, cells))
    is_wordy = 3 * numbers < sum(map(bool, cells)) or heads_times(cells[:1], tags)
    return is_wordy and not is_dated(cells) and not any(map(is_time_of_day, cells))


def _gives_roles(cells: list[str], tags: Tags) -> bool:
    """Whether it says Value, or SP and PV, or the same for each group of columns."""
    words = [cell for cell in cells[1:] if cell and not looks_like_unit(cell)]
    return len({*words}) < len(words) or any(tags.heading(w).role == "value" for w in words)


def _start_of_readings(head: Lines) -> int:
    """The first row of the usual shape: where its date is, if it has one."""
    shapes = {
        n: next((i for i, cell in enumerate(cells[:8]) if looks_like_date(cell)), None)
        for n, cells in enumerate(head)
        if any(map(is_number, cells))
    }
    if not shapes:
        return len(head)
    counts, last = Counter(shapes.values()), next(reversed(shapes.values()))
    usual = last if last is not None else counts.most_common(1)[0][0]
    return next(n for n, shape in shapes.items() if shape == usual)
