"""Which columns of a table hold its times."""

from dataclasses import dataclass
from datetime import tzinfo

from diagnosis.readings.options import utc_offset, zone_named
from diagnosis.readings.tables.dates import looks_like_date
from diagnosis.readings.tables.headings import Heading
from diagnosis.readings.tables.numbers import plain_number
from diagnosis.readings.tables.stamps import is_compact, is_instant, is_time_of_day

_DATE_PARTS = ("year", "month", "day")
_CLOCK_PARTS = ("hour", "minute", "second")


@dataclass(frozen=True)
class TimeColumns:
    """A column with the date or its three parts, and those with the time of day, if it is apart."""

    date: tuple[int, ...]
    time_of_day: tuple[int, ...] = ()
    zone: tzinfo | None = None  # if the heading names one

    @property
    def columns(self) -> tuple[int, ...]:
        return self.date + self.time_of_day


def time_columns(headings: list[Heading], rows: list[list[str]]) -> list[TimeColumns]:
    """From left to right. `rows` are the first few rows of readings, as wide as `headings`."""
    cells = [[cell for cell in column if cell] for column in zip(*rows, strict=True)]
    if not cells:
        return []
    named = {h.name.casefold(): i for i, h in enumerate(headings) if not h.tag}
    clock_parts = tuple(named[part] for part in _CLOCK_PARTS if part in named)
    if all(part in named for part in _DATE_PARTS):
        return [TimeColumns(tuple(named[part] for part in _DATE_PARTS), clock_parts)]
    dated = [i for i, heading in enumerate(headings) if _holds_dates(i, heading, cells[i])]
    found = []
    for i in dated:
        beside = (j for j in (i + 1, i - 1, i + 2) if 0 <= j < len(cells) and j not in dated)
        clock = next(((j,) for j in beside if _holds_times_of_day(headings[j], cells[j])), ())
        if not _is_bare(cells[i]):
            clock = ()
        elif not clock and "hour" in named:
            clock = clock_parts
        found.append(TimeColumns((i,), clock, _zone_in([headings[j] for j in (i, *clock)])))
    return _without_bystanders(found, headings, cells)


def _holds_dates(position: int, heading: Heading, cells: list[str]) -> bool:
    if not cells or is_time_of_day(cells[0]):
        return False
    if plain_number(cells[0]) is None and _mostly([looks_like_date(cell) for cell in cells]):
        return True
    unnamed = position == 0 and heading == Heading("")
    if heading.role != "time" and not unnamed:
        return False
    numbers = [number for number in map(plain_number, cells) if number is not None]
    # An unnamed column of whole numbers as small as Excel's days is more likely a row count.
    counts = unnamed and all(number.is_integer() and number < 1e6 for number in numbers)
    return not counts and _mostly([is_compact(n) or is_instant(n) for n in numbers])


def _holds_times_of_day(heading: Heading, cells: list[str]) -> bool:
    if heading.role == "time" and cells:
        numbers = [plain_number(cell) for cell in cells]
        if all(number is not None and 0 <= number <= 1 for number in numbers):
            return True
    return _mostly([is_time_of_day(cell) for cell in cells])


def _is_bare(dates: list[str]) -> bool:
    """Whether the dates have no time of day, or only the midnight that a workbook gives them."""
    return not any(cell.partition(":")[2].strip("0:. AM") for cell in dates) and all(
        cell.partition(":")[0].endswith(("00", " 0", "12")) for cell in dates if ":" in cell
    )


def _without_bystanders(
    found: list[TimeColumns], headings: list[Heading], cells: list[list[str]]
) -> list[TimeColumns]:
    """Leave out an end time beside a start time, and dates such as that of the export."""

    def is_named(times: TimeColumns) -> bool:
        heading = headings[times.date[0]]
        return heading.role == "time" or heading.tag is not None or not heading.name

    def varies(times: TimeColumns) -> bool:
        return any(len(set(cells[i])) > 1 or len(cells[i]) == 1 for i in times.columns)

    found = [times for times in found if varies(times)] or found
    found = [times for times in found if is_named(times)] or found
    taken = {i for times in found for i in times.columns}
    kept = [times for times in found if min(times.columns) - 1 not in taken]
    return kept or found[:1]


def _zone_in(headings: list[Heading]) -> tzinfo | None:
    for heading in headings:
        if "utc" in heading.word:
            return zone_named("UTC")
        if heading.unit and utc_offset(heading.unit) is not None:
            return zone_named(heading.unit)
    return None


def _mostly(answers: list[bool]) -> bool:
    return 2 * sum(answers) >= max(len(answers), 1)
