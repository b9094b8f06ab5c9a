"""The columns that give a row its time, and what their headings and neighbours say about it."""

import re
from dataclasses import dataclass, replace
from datetime import datetime

from diagnosis.readings.notes import quoted
from diagnosis.readings.tables.columns import Column
from diagnosis.readings.tables.dates import meanings
from diagnosis.readings.tables.headings import words_in
from diagnosis.readings.tables.numbers import plain_number
from diagnosis.readings.tables.stamps import HALVES, is_compact
from diagnosis.readings.tables.zones import is_zone, zone_within

# Under an unknown heading, only numbers in these narrow ranges are times. All are our judgement.
_RECENT_DAYS = (36_000, 60_000)  # Excel's, from 1998 to 2064
_EPOCH, _AHEAD = 1e9, 1e8  # seconds: from 2001 to three years from now
_TELLING = 20  # cells, which span no more than as many days

_ZONE_WORDS = {"utc", "gmt", "offset", "zone", "timezone", "tz", "dst"}
_FORMAT = re.compile(r"(?i)([dmy])\1+\W([dmy])\2+\W([dmy])\3+")
_NO_ZONE = re.compile(  # a format, or a unit of time
    r"(?i)\b(\w)\1+\b|^.?.$|yyyy|\b(lo[ck]al\w*|sec\w*|min|iso|unix|epoch|excel|start|end|24|12)"
)
_LIKE_A_ZONE = re.compile(
    r"(?!DAT|OUT|SET|EAST|WEST|TEST|LAST|HIST)([A-Z]{2}|[A-Z]{2}[SD])T|Zulu|Standard|Eastern|Pacific"
)


@dataclass(frozen=True)
class TimeColumns:
    """A column with the date or its three parts, and those with the time of day, if it is apart."""

    date: tuple[int, ...]
    time_of_day: tuple[int, ...] = ()
    digits: int = 0  # of a time of day without colons, such as 4 for 0830 or 8.30
    half: int | None = None  # a column of AM and PM
    zones: int | None = None  # a column of zones or offsets
    zone: str | None = None  # that a heading names
    remark: str | None = None  # in a heading, which may name a zone in words
    order: str | None = None  # of day, month and year, that a heading gives

    @property
    def columns(self) -> tuple[int, ...]:
        more = (i for i in (self.half, self.zones) if i is not None)
        return (*self.date, *self.time_of_day, *more)


def holds_instants(column: Column) -> bool:
    """Whether its numbers could be recent epochs, dates such as 20260314, or Excel's days."""
    numbers = [plain_number(cell) or 0 for cell in column.cells[:_TELLING]]
    if not numbers:
        return False
    first, last = _RECENT_DAYS
    are_days = first < numbers[0] <= numbers[-1] < min(last, numbers[0] + _TELLING)
    if are_days and numbers[1:] and numbers == sorted(numbers) and not column.whole_numbers:
        return True
    seconds = (n / 1000 ** ((len(f"{n:.0f}") - 10) // 3) if n >= _EPOCH else 0 for n in numbers)
    latest = datetime.now().timestamp() + _AHEAD
    return all(_EPOCH <= n < latest for n in seconds) or all(map(is_compact, numbers))


def qualified(
    times: TimeColumns, columns: list[Column], free: list[Column], doubts: list[str], only: bool
) -> TimeColumns:
    """With its zone and half of the day. The `only` times of a table may have them far away."""
    own = [column for i in times.columns for column in columns if column.position == i]
    beside = range(min(times.columns) - 1, max(times.columns) + 3)
    for column in free:
        is_near, entries = column.position in beside, column.entries
        if column in own or not (only or is_near):
            continue
        is_zonal = _is_zonal(column, is_near)
        if is_near and all(entry.upper().replace(".", "") in HALVES for entry in entries):
            times = replace(times, half=column.position)
        elif all(is_zone(entry, surely=not (is_near or is_zonal)) for entry in entries):
            times = replace(times, zones=column.position)
        elif is_zonal or (is_near and all(map(_LIKE_A_ZONE.fullmatch, entries))):
            cause = (
                f"{column} may give the times' zone, but {quoted(column.cells[0])} is not known."
            )
            doubts.append(f"{cause} Give --timezone, and name the column in ignore_columns.")
    return _as_headed(times, own)


def _as_headed(times: TimeColumns, own: list[Column]) -> TimeColumns:
    text = " ".join(f"{column.title} {column.heading.unit or ''}" for column in own)
    order = "".join(found.groups()).lower() if (found := _FORMAT.search(text)) else ""
    if all(order in meanings(cell.split(" ")[0]) for cell in own[0].entries):
        times = replace(times, order=order)
    if zone := zone_within(text):
        return replace(times, zone=zone)
    bracketed = [c.heading.unit for c in own if c.heading.unit and not c.heading.tag]
    remarks = [remark for remark in bracketed if not _NO_ZONE.search(remark)]
    remarks += filter(_LIKE_A_ZONE.fullmatch, re.split(r"[\W_]+", text))
    return replace(times, remark=next(iter(remarks), None))


def _is_zonal(column: Column, is_near: bool) -> bool:
    """A furnace has zones too, and a controller an offset, but those vary or stand further off."""
    words = set(words_in(column.label))
    if not _ZONE_WORDS & words or (words <= {"zone", "offset"} and not is_near):
        return False
    is_other = column.names_instrument or column.holds_dates or holds_instants(column)
    return len(column.entries) <= min(2, len(column.cells) // 2 + 1) and not is_other
