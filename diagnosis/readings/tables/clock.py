"""The times of all the files that are read together, brought to one time line."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa

from diagnosis.errors import InputError, Problem, listed
from diagnosis.readings.notes import quoted
from diagnosis.readings.samples import NO_TIME, Times
from diagnosis.readings.tables.dates import ORDERS, customary_orders, meanings
from diagnosis.readings.tables.stamps import Stamps, stamps_of
from diagnosis.results import Flags


class DateOrder:
    """Whether day or month comes first. One date such as 14/03/2026 settles it for all."""

    def __init__(self, given: str | None, everywhere: Callable[[], Iterable[pa.Array]]) -> None:
        """`everywhere()` gives all the dates that there are, and is used only when in doubt."""
        self._given, self._everywhere = given, everywhere
        self._possible = {given} if given else set(ORDERS)
        self._searched = False

    def days_of(self, texts: list[str]) -> list[date | None]:
        read = self._learn(texts)
        if self._doubtful(read) and not self._searched:
            self._searched = True
            for column in self._everywhere():
                stamps_of(column, lambda more: [None] * len(self._learn(more)), None)
                if not self._doubtful(read):
                    break
        if doubtful := self._doubtful(read):
            text, orders = doubtful
            days = [f"{d.day} {d:%B %Y} ({o})" for o, d in meanings(text).items() if o in orders]
            raise DateError(text, f"may be {listed(days, 'or')}. Say which with --date-order.")
        return [next((days[order] for order in self._orders(t, days)), None) for t, days in read]

    def _learn(self, texts: list[str]) -> list[tuple[str, dict[str, date]]]:
        read = [(text, meanings(text)) for text in texts]
        for text, days in read:
            if days and not self._possible & days.keys():
                order = listed(sorted(self._possible), "or")
                why = "as --date-order says" if self._given else "as the other dates are"
                raise DateError(text, f"is not in the order {order}, {why}.")
            if len(days) < len(ORDERS) and days:
                self._possible &= days.keys()
        return read

    def _orders(self, text: str, days: dict[str, date]) -> set[str]:
        return customary_orders(text, self._possible & days.keys())

    def _doubtful(self, read: list[tuple[str, dict[str, date]]]) -> tuple[str, set[str]] | None:
        for text, days in read:
            if len({days[order] for order in self._orders(text, days)}) > 1:
                return text, self._orders(text, days)
        return None


class DateError(InputError):
    """Whoever knows the file and line of `text` adds them."""

    def __init__(self, text: str, cause: str) -> None:
        self.text = text.strip()
        super().__init__(Problem(f"the date {quoted(self.text)} {cause}"))


@dataclass(frozen=True)
class Instants:
    times: Times  # in the hour that autumn repeats, the first time round
    later: Times  # how much later the second time round is; 0 elsewhere
    skipped: Flags  # in the hour that spring leaves out


class Clock:
    """With a `zone`, times are held in UTC. Without one they are held as written."""

    def __init__(self, zone: tzinfo | None, written_in: tzinfo | None = None) -> None:
        self.zone = zone or written_in
        self.written_in = written_in or zone
        self.first_offset: tzinfo | None = None
        self.offsets_differ = False

    def instants(self, stamps: Stamps) -> Instants:
        known = stamps.wall != NO_TIME
        marked = known & (stamps.offset != NO_TIME)
        times, later = stamps.wall.copy(), np.zeros(len(known), np.int64)
        if marked.any():
            times[marked] = self._of_marked(stamps.wall[marked], stamps.offset[marked], stamps.zone)
        if self.written_in is not None and (local := known & ~marked).any():
            one, other = (self._localised(stamps.wall[local], summer) for summer in (True, False))
            times[local], later[local] = np.minimum(one, other), np.abs(other - one)
        return Instants(times, later, known & (times == NO_TIME))

    def index(self, times: Times) -> pd.DatetimeIndex:
        index = pd.DatetimeIndex(times.view("datetime64[us]"), name="time")
        return index if self.zone is None else index.tz_localize("UTC").tz_convert(self.zone)

    def text(self, time: int) -> str:
        return f"{self.index(np.array([time], np.int64))[0]:%Y-%m-%d %H:%M:%S}"

    def _of_marked(self, wall: Times, offset: Times, own_zone: tzinfo | None) -> Times:
        """Without a zone, the first offset is kept throughout, so time never runs backwards."""
        utc = wall - offset
        if self.zone is not None:
            return utc
        if own_zone is not None:
            local = pd.to_datetime(utc, unit="us", utc=True).tz_convert(own_zone)
            offset = local.tz_localize(None).asi8 - utc
        if self.first_offset is None:
            self.first_offset = timezone(timedelta(microseconds=int(offset[utc.argmin()])))
        first = self.first_offset.utcoffset(None) // timedelta(microseconds=1)  # type: ignore[operator]
        self.offsets_differ |= bool((offset != first).any())
        return utc + first

    def _localised(self, wall: Times, summer: bool) -> Times:
        index = pd.DatetimeIndex(wall.view("datetime64[us]"))
        which = np.full(len(wall), summer)
        return index.tz_localize(self.written_in, ambiguous=which, nonexistent="NaT").asi8


def second_time_round(times: Times, newest_first: bool) -> tuple[Flags, bool]:
    """Which of a tag's times in the hour that autumn repeats come after the clocks went back.

    The file's order tells, and the second result says whether it did so beyond doubt.
    """
    if newest_first:
        second, sure = second_time_round(times[::-1], False)
        return second[::-1], sure
    back = np.flatnonzero(np.diff(times) <= 0)
    if len(back) == 1:
        return np.arange(len(times)) > back[0], True
    return pd.Series(times).groupby(times).cumcount().to_numpy() % 2 == 1, False
