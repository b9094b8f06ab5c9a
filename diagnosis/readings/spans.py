"""Lengths of time, and the windows that they cut a table into."""

import re
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from diagnosis.errors import InputError

SECOND = 1_000_000  # times are held as microseconds
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_SECONDS = {
    "ms": 0.001,
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
    **dict.fromkeys(("w", "week", "weeks"), 604_800),
}
_PART = r"(\d{1,9}(?:\.\d+)?)\s*([A-Za-z]+)\s*"
_LONGEST = 100 * 365 * 86_400
_A_MONDAY = pd.Timestamp("1970-01-05")


def parse_span(span: str | timedelta) -> pd.Timedelta:
    """``10min``, ``1h30min`` or ``2 days`` as a length of time."""
    seconds = _seconds(span.strip()) if isinstance(span, str) else _duration(span)
    if not 0.001 <= seconds <= _LONGEST:
        raise InputError(f"{span} is not a span of time. Write one such as 30s, 10min, 1h or 7d.")
    return pd.Timedelta(microseconds=round(seconds * 1e6))


def micros_of(span: str | timedelta) -> int:
    return parse_span(span) // pd.Timedelta(microseconds=1)


def span_text(micros: float) -> str:
    """A length of time in its largest fitting unit, such as ``10 min``."""
    sizes = (("d", 2 * 86_400), ("h", 3600), ("min", 60))
    unit = next((unit for unit, least in sizes if micros >= least * SECOND), "s")
    return f"{micros / SECOND / _SECONDS[unit]:.3g} {unit}"


def _seconds(text: str) -> float:
    if not re.fullmatch(f"(?:{_PART})+", text):
        return np.nan
    # A capital M may mean months.
    parts = [(n, unit if unit == "M" else unit.lower()) for n, unit in re.findall(_PART, text)]
    return sum(float(number) * _SECONDS.get(unit, np.nan) for number, unit in parts)


def _duration(span: object) -> float:
    return span.total_seconds() if hasattr(span, "total_seconds") else np.nan


def check_division(each_row: bool, window: str | None) -> None:
    if each_row and window:
        raise InputError("Choose either a result for each row or one for each window, not both.")


def windows(frame: pd.DataFrame, span: str | timedelta) -> list[pd.DataFrame]:
    """Consecutive parts of sorted readings, one for each `span` on the clock that has any rows."""
    length = parse_span(span)
    if not isinstance(frame.index, pd.DatetimeIndex):
        raise InputError(f"The readings have no times, so they cannot be divided into {span}.")
    starts = window_starts(frame.index, length).asi8
    edges = [0, *(np.flatnonzero(np.diff(starts)) + 1), len(frame)]
    return [frame.iloc[first:last] for first, last in pairwise(edges) if last > first]


def window_starts(times: pd.DatetimeIndex, length: pd.Timedelta) -> pd.DatetimeIndex:
    """When the window of each time begins. Days begin at local midnight, and weeks on Monday."""
    wall = times.tz_localize(None)
    elapsed = (wall - _A_MONDAY) % length
    if times.tz is None or length <= pd.Timedelta(hours=1):
        return times - elapsed  # the hour that autumn repeats is two windows
    summer = np.ones(len(times), dtype=bool)
    return (wall - elapsed).tz_localize(times.tz, ambiguous=summer, nonexistent="shift_forward")
