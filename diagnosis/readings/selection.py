"""The stretch of time that --from and --to ask for."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from diagnosis.errors import InputError
from diagnosis.readings.alignment import Aligned
from diagnosis.readings.formats.cells import (
    text_of,
)
from diagnosis.readings.reader import Reader
from diagnosis.readings.samples import EARLIEST, LATEST, NO_TIME
from diagnosis.readings.spans import DAY, HOUR
from diagnosis.readings.tables.clock import Clock
from diagnosis.readings.tables.date_order import DateError, DateOrder
from diagnosis.readings.tables.stamps import Stamps, stamps_of


@dataclass
class Selection:
    """From `first` up to, but without, `last`."""

    first: int
    last: int
    _offered: tuple[int, int] = (LATEST, EARLIEST)
    _usable: bool = False

    @classmethod
    def of(cls, reader: Reader) -> "Selection":
        """To be called once the files are read, as they may settle the offset from UTC."""
        start, end = reader.options.start, reader.options.end
        if not reader.timed and (start, end) != (None, None):
            raise InputError(
                reader.problem("there are no times, so --from and --to cannot select.")
            )
        first = EARLIEST if start is None else _instant(start, "--from", reader)
        last = LATEST if end is None else _instant(end, "--to", reader)
        if first >= last:
            raise InputError(f"--from {start} is later than --to {end}.")
        return cls(first, last)

    def take(self, rows: Aligned) -> Aligned:
        if len(rows.times):
            first, last = self._offered
            self._offered = min(first, rows.times[0]), max(last, rows.times[-1])
        kept = rows.between(self.first, self.last)
        self._usable |= any(np.isfinite(values).any() for values in kept.columns.values())
        return kept

    def check_any(self, reader: Reader) -> None:
        """Refuse a selection in which `take` has found no good reading."""
        if not self._usable:
            given = (("from", reader.options.start), ("to", reader.options.end))
            asked = "".join(f" {word} {time}" for word, time in given if time is not None)
            first, last = map(reader.clock.text, self._offered)
            cause = f"there are no usable rows{asked}. The readings run from {first} to {last}."
            raise InputError(reader.problem(cause))


def _instant(time: str | date, option: str, reader: Reader) -> int:
    """For --to, the first instant that is too late. A date alone takes in its whole day."""
    text, is_end = text_of(time), option == "--to"
    zone, order = reader.clock.zone, DateOrder(reader.options.date_order, list)
    try:
        stamps = stamps_of(pa.array([text]), order.days_of, zone)
    except DateError as error:
        raise InputError(f"{option}: {error}") from None
    if stamps.wall[0] == NO_TIME:
        raise InputError(f"{option} {text} is not a time. Write one such as 2026-03-14 08:00.")
    whole_day = is_end and ":" not in text and stamps.wall[0] % DAY == 0
    clock = Clock(zone)
    clock.first_offset = reader.clock.first_offset
    wall = stamps.wall + (DAY if whole_day else 0)
    found = clock.instants(Stamps(wall, stamps.offset))
    if found.skipped[0]:  # the clocks went forward over it
        found = clock.instants(Stamps(np.array(wall // HOUR * HOUR + HOUR), stamps.offset))
    return int(found.times[0] + (found.later[0] + 1 if is_end and not whole_day else 0))
