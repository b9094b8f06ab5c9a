"""What a user may say about files of readings, beyond what the files say themselves."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta, timezone, tzinfo
from functools import cached_property
from zoneinfo import ZoneInfo, available_timezones

from diagnosis.errors import InputError, did_you_mean
from diagnosis.readings.spans import micros_of

_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `read_data`, which describes them."""

    start: str | date | None = None
    end: str | date | None = None
    step: str | timedelta | None = None
    max_gap: str | timedelta | None = None
    date_order: str | None = None
    decimal: str | None = None
    timezone: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: Sequence[float] | None = None
    good_quality: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order is dmy, mdy or ymd, not {self.date_order}.")
        if self.decimal is not None and self.decimal not in _MARKS:
            raise InputError(f"--decimal is point or comma, not {self.decimal}.")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.timezone is not None:
            zone_named(self.timezone)
        for span in (self.step, self.max_gap):
            if span is not None:
                micros_of(span)

    @cached_property
    def decimal_mark(self) -> str | None:
        return _MARKS.get(self.decimal or "")


def zone_named(name: str) -> tzinfo:
    """``Europe/Stockholm``, ``UTC`` or a fixed offset such as ``+01:00``."""
    if (offset := utc_offset(name)) is not None:
        return timezone(offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = did_you_mean(name, available_timezones())
        raise InputError(f"There is no time zone {name}.{hint}") from None


def utc_offset(text: str) -> timedelta | None:
    """What ``Z``, ``UTC``, ``+01:00``, ``-0500`` or ``GMT+1`` stands for."""
    if text.upper() in ("Z", "UTC", "GMT"):
        return timedelta()
    found = re.fullmatch(r"(?i)(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", text)
    if not found:
        return None
    size = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return size if found[1] == "+" else -size


def _check_encoding(name: str) -> None:
    try:
        codecs.getincrementaldecoder(name)
        "".encode(name)  # refuses codecs that are not for text, such as zip
    except (LookupError, ValueError):
        hint = did_you_mean(name, ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "latin-1"))
        raise InputError(f"There is no text encoding {name}.{hint}") from None
