"""Cells as times on a wall clock, and the offset from UTC where a cell gives one."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diagnosis.readings.formats.cells import (
    cast,
    column_of,
    distinct,
    flags,
    texts_of,
)
from diagnosis.readings.samples import NO_TIME, Times
from diagnosis.readings.spans import DAY, SECOND
from diagnosis.readings.tables.numbers import plain_number
from diagnosis.readings.tables.zones import zone_of
from diagnosis.results import Floats, Ints

_TIME_OF_DAY = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,:]\d+)?))?"
    r"\s*(?P<half>[AaPp]\.? ?[Mm]\b\.?)?"
)
_STAMP = rf"^(?P<before>.*?){_TIME_OF_DAY}(?P<after>.*)$"
_RESPELLINGS = (  # of times without a colon
    (r"^/Date\((\d+)([+-]\d{4})?\)/$", r"\1"),
    (r"^(\d{8})[T _-]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"^(\d{8})[T _-]?(\d\d)(\d\d)$", r"\1 \2:\3"),
    (r"^((?:19|20)\d\d[01]\d[0-3]\d)[T _-]?([012]\d)$", r"\1 \2:00"),
    (r"^(\d{4}-\d\d-\d\d)[T ](\d\d?)[h时時]?$", r"\1 \2:00"),
    (r"(\d\d[T _-])(\d\d?)[.-](\d\d)[.-](\d\d)(\.\d+)?( [AP]M)?$", r"\1\2:\3:\4\5\6"),
    (r"(\d[T _])(\d\d?)[.h](\d\d)$", r"\1\2:\3"),
    (r"(\d[./-]\d+[./-]\d+[T _])(\d\d)(\d\d)(\d\d)$", r"\1\2:\3:\4"),
    (r"(\d[./-]\d+[./-]\d+[T _])(\d\d)(\d\d)$", r"\1\2:\3"),
    (r"(\d )(\d\d?) ?([AaPp][Mm])$", r"\1\2:00 \3"),
    (r"(\d\d?)[时時](\d\d?)分(\d*)秒?$", r"\1:\2:0\3"),
    (r":0(\d\d)$", r":\1"),
)
_RARE_MARK = r"\pL[/-]?\d{4}:|[#午오]"
_RARE_RESPELLINGS = (  # of times with a colon and that mark
    (r"(\pL[/-]?\d{4}):", r"\1 "),
    (r"^\w*#|#$", ""),
    (r"(?:上午|午前|오전) ?([\d:.]+)", r"\1 AM"),
    (r"(?:下午|午後|오후) ?([\d:.]+)", r"\1 PM"),
)
HALVES = {
    **dict.fromkeys(("AM", "上午", "午前", "오전"), "AM"),
    **dict.fromkeys(("PM", "下午", "午後", "오후"), "PM"),
}
_PERIOD = r"(?P<start>(?:^| )\d\d?:\d\d) ?[-–] ?(?P<end>\d\d?:\d\d)$"
_COMPACT = re.compile(r"(19[7-9]|20\d)\d(0[1-9]|1[0-2])[0-3]\d(([01]\d|2[0-4])([0-5]\d){0,2})?")
_SAMPLE = 100
_ZONE = re.compile(r"(?:^|\s)((?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?|Z|UTC|[A-Z]{2,4})(?=\s|$)")
_FIRST_DAY = date(1970, 1, 1)
_EXCEL_DAYS = (20_000, 80_000)  # 1954 to 2119
_EXCEL_1970, _DAYS_TO_1904 = 25_569, 1462
_EPOCH_SECONDS = (3e8, 4.2e9)  # 1979 to 2103
_YEARS = np.array(["1901", "2200"], "datetime64[us]").astype(np.int64)


@dataclass(frozen=True)
class Stamps:
    """Microseconds. Either is NO_TIME where the cell does not say."""

    wall: Times
    offset: Times
    zone: tzinfo | None = None  # of a typed column, whose `wall` is then in UTC


def stamps_of(
    column: pa.Array, days_of: Callable[[list[str]], list[date | None]], zone: tzinfo | None
) -> Stamps:
    """`days_of` reads dates. `zone` tells what abbreviations such as CST mean here."""
    if pa.types.is_timestamp(column.type):
        return _typed(column)
    numbers = column if not pa.types.is_string(column.type) else cast(column, pa.float64())
    if numbers is not None:
        values = numbers.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        if not (
            is_compact(np.fmax.reduce(values, initial=0))
            and is_compact(np.fmin.reduce(values, initial=np.inf))
        ):
            return _of_numbers(values)
    elif (iso := cast(column, pa.timestamp("us"))) is not None:
        return _typed(iso)
    coded = column.dictionary_encode(null_encoding="encode")
    stamps = _of_texts(pc.fill_null(texts_of(coded.dictionary), ""), days_of, zone)
    rows = coded.indices.to_numpy()
    return Stamps(stamps.wall[rows], stamps.offset[rows])


def from_1904(column: pa.Array) -> pa.Array:
    """Day numbers that count from 1904, as they would be from 1900."""
    cells = column.to_pylist()
    days = (cell if isinstance(cell, float) else plain_number(cell or "") for cell in cells)
    pairs = zip(cells, days, strict=True)
    return column_of(
        [day + _DAYS_TO_1904 if day and day < _EXCEL_DAYS[1] else c for c, day in pairs]
    )


def is_compact(number: float) -> bool:
    """Whether it is a date such as 20260314, perhaps with hours, minutes and seconds."""
    return _COMPACT.fullmatch(f"{number:.0f}") is not None


def is_instant(number: float) -> bool:
    """Whether it is an Excel serial or an epoch."""
    return bool(_of_numbers(np.array([number])).wall[0] != NO_TIME)


def is_time_of_day(text: str) -> bool:
    """Excel gives a time without a date a day in 1899."""
    day_zero = r"(?:1899-12-3[01]|1900-01-01)[T ]"
    return re.fullmatch(rf"(?:{day_zero})?{_TIME_OF_DAY}[ A-Z+:\d–-]*", text) is not None


def with_time_of_day(days: Stamps, column: pa.Array, zone: tzinfo | None) -> Stamps:
    texts = pc.fill_null(texts_of(column), "")
    clock = _of_texts(texts, lambda dates: [_FIRST_DAY] * len(dates), zone, dated=False)
    timed = clock.wall != NO_TIME
    wall = np.where(timed & (days.wall != NO_TIME), days.wall // DAY * DAY + clock.wall, NO_TIME)
    return Stamps(wall, clock.offset)


def _typed(column: pa.Array) -> Stamps:
    wall = pc.fill_null(column.cast(pa.int64()), NO_TIME).to_numpy()
    wall = np.where((wall > _YEARS[0]) & (wall < _YEARS[1]), wall, NO_TIME)
    if column.type.tz is None:
        return Stamps(wall, np.full(len(wall), NO_TIME))
    return Stamps(wall, np.zeros(len(wall), np.int64), column[:0].to_pandas().dt.tz)


def _of_numbers(values: Floats) -> Stamps:
    wall, offset = np.full((2, len(values)), NO_TIME)
    for per_second in (1, 1e3, 1e6, 1e9):
        seconds = values / per_second
        epoch = (seconds > _EPOCH_SECONDS[0]) & (seconds < _EPOCH_SECONDS[1])
        wall[epoch], offset[epoch] = np.rint(seconds[epoch] * 1000).astype(np.int64) * 1000, 0
    serial = (values > _EXCEL_DAYS[0]) & (values < _EXCEL_DAYS[1])
    wall[serial] = _of_days(values[serial] - _EXCEL_1970)
    return Stamps(wall, offset)


def _of_days(days: Floats) -> Times:
    """Days with five decimals are good to a second, so finer parts are kept only if they matter."""
    millis = np.rint(days * 86_400_000).astype(np.int64)
    seconds = (millis + 500) // 1000
    fine = (np.diff(seconds) == 0) & (np.diff(millis) != 0)
    return millis * 1000 if fine.any() else seconds * SECOND


def _of_texts(
    texts: pa.Array,
    days_of: Callable[[list[str]], list[date | None]],
    zone: tzinfo | None,
    dated: bool = True,
) -> Stamps:
    texts = _respelled(texts)
    parts = pc.extract_regex(texts, _STAMP)
    timed = parts.is_valid()
    around = pc.binary_join_element_wise(parts.field("before"), parts.field("after"), "|")
    others, which = distinct(pc.if_else(timed, around, texts))
    dates, offsets = zip(*(_date_and_offset(text, zone) for text in others), strict=True)
    days = [(day - _FIRST_DAY).days * DAY if day else NO_TIME for day in days_of(list(dates))]
    day, clock = np.array(days)[which], _times_of_day(parts)
    wall = np.where((day == NO_TIME) | np.isnan(clock), NO_TIME, day + _rounded(clock))
    offset = np.array(offsets)[which]
    untimed = np.flatnonzero(~flags(timed))
    if not dated:
        fraction = _numbers(texts, untimed)
        wall[untimed] = np.where(
            (fraction >= 0) & (fraction <= 1), _of_days(_zeroed(fraction)), NO_TIME
        )
    elif len(undated := untimed[wall[untimed] == NO_TIME]):
        numbered = _of_numbers(_numbers(texts, undated))
        wall[undated], offset[undated] = numbered.wall, numbered.offset
    return Stamps(wall, offset)


def _respelled(texts: pa.Array) -> pa.Array:
    texts = pc.replace_substring_regex(texts, r"[\x{a0}\x{202f}]", " ")
    if _are_periods(texts):
        texts = pc.replace_substring_regex(texts, _PERIOD, r"\1")
    colons = pc.all(pc.match_substring(texts, ":")).as_py()
    rare = pc.any(pc.match_substring_regex(texts, _RARE_MARK)).as_py()
    for spelling, usual in _RESPELLINGS * (not colons) + _RARE_RESPELLINGS * bool(rare):
        texts = pc.replace_substring_regex(texts, spelling, usual)
    return texts


def _are_periods(texts: pa.Array) -> bool:
    """In 08:00-09:00, the end of a period moves with its start. An offset from UTC would stay."""
    found = pc.extract_regex(texts[:_SAMPLE], _PERIOD).drop_null()
    starts, ends = (found.field(name).unique().to_pylist() for name in ("start", "end"))
    if len(starts) == len(ends) == 1:  # one row, as a growing file gives
        return int(ends[0].split(":")[0]) - int(starts[0].split(":")[0]) in (0, 1)
    return len(ends) > 2 or len(ends) == len(starts) > 0


def _date_and_offset(text: str, zone: tzinfo | None) -> tuple[str, int]:
    """A zone that is not known stays with the date, which is then not read."""
    bare = re.sub(r"\[[\w/+-]+\]$|\(.*\)$|Uhr$", "", text)
    for way in (bare, re.sub(r"[()]", " ", text)):
        before, _, after = way.partition("|")
        before = before.rstrip(" T_,:-")
        if (found := _ZONE.search(after)) and (named := zone_of(found[1].strip(), zone)):
            offset = (named.utcoffset(None) or timedelta()) // timedelta(microseconds=1)
            return f"{before} {after.replace(found[1], '', 1)}", offset
    before, _, after = (text if re.search(r"[A-Z]{2}T\)$|\]$", text) else bare).partition("|")
    return f"{before.rstrip(' T_,:-')} {after}", NO_TIME


def _times_of_day(parts: pa.StructArray) -> Floats:
    """Seconds since midnight: 0 without a time of day, and NaN for one that cannot be."""
    hour, minute, second = (_field(parts, name) for name in ("hour", "minute", "second"))
    half = pc.utf8_lower(parts.field("half"))
    morning, evening = (flags(pc.starts_with(half, letter)) for letter in "ap")
    hour = np.where((morning | evening) & (hour <= 12), hour % 12 + 12 * evening, hour)
    seconds = hour * 3600 + minute * 60 + second
    return np.where((minute < 60) & (second < 61) & (seconds <= 86_400), seconds, np.nan)


def _field(parts: pa.StructArray, name: str) -> Floats:
    digits = pc.replace_substring(pc.replace_substring(parts.field(name), ",", "."), ":", ".")
    padded = pc.binary_join_element_wise("0", pc.fill_null(digits, ""), "")
    return padded.cast(pa.float64()).to_numpy()


def _numbers(texts: pa.Array, rows: Ints) -> Floats:
    chosen = pc.replace_substring(texts.take(rows), ",", ".")
    plain = pc.if_else(
        pc.match_substring_regex(chosen, r"^\d+(\.\d+)?([eE][+-]?\d+)?$"), chosen, None
    )
    return plain.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _zeroed(values: Floats) -> Floats:
    return np.where(np.abs(values) < 1e6, values, 0.0)


def _rounded(seconds: Floats) -> Times:
    return np.rint(_zeroed(seconds) * SECOND).astype(np.int64)
