"""A date in one column, and its time of day in others."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diagnosis.readings.formats import Block
from diagnosis.readings.formats.cells import (
    FillDown,
    distinct,
    flags,
    matching,
    texts_of,
)
from diagnosis.readings.samples import NO_TIME
from diagnosis.readings.spans import DAY
from diagnosis.readings.tables.context import Context
from diagnosis.readings.tables.stamps import HALVES, Stamps, with_time_of_day
from diagnosis.readings.tables.time_columns import TimeColumns


class DateAndTime:
    """People write a date only once, so a blank one is that of the row above, or the next day."""

    def __init__(self, context: Context, columns: TimeColumns) -> None:
        self._context, self._columns, self.filled_down = context, columns, FillDown()
        self._last_wall, self._days_on = 0, 0

    def joined(self, days: Stamps, written: pa.Array, block: Block, zone: tzinfo | None) -> Stamps:
        """`days` were read from the `written` dates, once `filled_down`."""
        stamps = with_time_of_day(days, self._times_of_day(block), zone)
        if not len(timed := np.flatnonzero(stamps.wall != NO_TIME)):
            return stamps
        wall, blank = stamps.wall[timed], flags(texts_of(written).is_null())[timed]
        past_midnight = blank & (np.diff(wall, prepend=self._last_wall) < -DAY // 2)
        passed = self._days_on + np.cumsum(past_midnight)
        days_on = passed - np.maximum.accumulate(np.where(blank, 0, passed))
        self._last_wall, self._days_on = wall[-1], days_on[-1]
        moved = stamps.wall.copy()
        moved[timed] += days_on * DAY
        return replace(stamps, wall=moved)

    def _times_of_day(self, block: Block) -> pa.Array:
        parts = [texts_of(block.columns[i]) for i in self._columns.time_of_day]
        clock = pc.binary_join_element_wise(*parts, ":")
        if digits := self._columns.digits:
            if (longer := matching(clock, rf"^\d{{{digits + 1},}}$")).any():
                row = longer.argmax()
                cause = f"the time {clock[row]} has more digits than those above. Write colons."
                raise self._context.refusal(cause, block.lines[row])
            clock = _with_colons(clock, digits)
            clock = pc.replace_substring_regex(clock, r"^(\d\d)$", r"\1:00")
        return with_half(clock, block, self._columns)


def with_half(clock: pa.Array, block: Block, columns: TimeColumns) -> pa.Array:
    """With the AM or PM that stands in a column of its own."""
    if columns.half is None:
        return clock
    texts, which = distinct(block.columns[columns.half])
    halves = pa.array([HALVES.get(text.upper().replace(".", ""), text) for text in texts])
    return pc.binary_join_element_wise(texts_of(clock), halves.take(which), " ")


def _with_colons(clock: pa.Array, digits: int) -> pa.Array:
    """A spreadsheet drops the zeros with which such a time begins."""
    clock = pc.replace_substring_regex(clock, r"[.h](\d\d)\b", r":\1")
    padded = pc.replace_substring_regex(pc.utf8_lpad(clock, digits, "0"), r"(\d\d)", r"\1:")
    return pc.if_else(pc.utf8_is_digit(clock), pc.utf8_rtrim(padded, ":"), clock)
