"""Whether the day, the month or the year comes first, settled once for all the files."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from itertools import pairwise
from statistics import median_low

import pyarrow as pa

from diagnosis.errors import InputError, Problem, listed
from diagnosis.readings.notes import quoted
from diagnosis.readings.tables.dates import ORDERS, customary_orders, meanings
from diagnosis.readings.tables.stamps import stamps_of

Meanings = dict[str, date]  # by order

# Both are our judgement.
_LEAP = 300  # days from one date to the next, as no log has
_ENOUGH_DATES = 4  # to see how they follow each other


class DateError(InputError):
    """Whoever knows the file and line of `text` adds them."""

    def __init__(self, text: str, cause: str) -> None:
        self.text = text.strip()
        super().__init__(Problem(f"the date {quoted(self.text)} {cause}"))


class DateOrder:
    """One date such as 14/03/2026 settles it. So do two such as 26/05/19 and 26/05/20."""

    def __init__(self, given: str | None, everywhere: Callable[[], Iterable[pa.Array]]) -> None:
        """`everywhere()` gives all the dates that there are, and is used only when in doubt."""
        self._given, self._everywhere = given, everywhere
        self._possible = {given} if given else set(ORDERS)
        self._searched = False
        self._short: dict[str, Meanings] = {}  # dates whose year may stand at either end
        self.doubt: str | None = None
        self.used: set[str] = set()

    def suggest(self, order: str) -> None:
        """As a heading does."""
        self._possible = self._possible & {order} or self._possible

    def days_of(self, texts: list[str]) -> list[date | None]:
        read = self._learn(texts)
        if self._is_open(read) and not self._searched:
            self._searched = True
            for column in self._everywhere():
                stamps_of(column, lambda more: [None] * len(self._learn(more)), None)
                if not self._is_open(read):
                    break
        self._place_year()
        if doubtful := self._doubtful(read):
            text, orders = doubtful
            days = [_told(day, order) for order, day in meanings(text).items() if order in orders]
            raise DateError(text, f"may be {listed(days, 'or')}. Say which with --date-order.")
        orders_used = [min(self._orders(text, days), default="") for text, days in read]
        pairs = list(zip(orders_used, (days for _, days in read), strict=True))
        self.used |= {order for order, days in pairs if order and not _is_plain(days)}
        return [days.get(order) for order, days in pairs]

    def _learn(self, texts: list[str]) -> list[tuple[str, Meanings]]:
        read = [(text, meanings(text)) for text in texts]
        for text, days in read:
            if days and not self._possible & days.keys():
                order = listed(sorted(self._possible), "or")
                why = "as --date-order says" if self._given else "as the other dates are"
                raise DateError(text, f"is not in the order {order}, {why}.")
            if len(days) < len(ORDERS) and days:
                self._possible &= days.keys()
            if "ymd" in days and not _is_plain(days) and len(self._short) < 10 * _ENOUGH_DATES:
                self._short[text.strip()] = days
        return read

    def _is_open(self, read: list[tuple[str, Meanings]]) -> bool:
        few = 0 < len(self._short) < _ENOUGH_DATES and "ymd" in self._possible
        return (few and len(self._possible) > 1) or self._doubtful(read) is not None

    def _place_year(self) -> None:
        """With the year at the wrong end, dates leap by a year a day, or lie in the future."""
        if not self._short or "ymd" not in self._possible or self._possible == {"ymd"}:
            return
        dates = [days for days in self._short.values() if self._possible <= days.keys()]
        likely = {order for order in self._possible if _is_likely([days[order] for days in dates])}
        text, days = next(iter(self._short.items()))
        usual = customary_orders(text, self._possible & days.keys())
        if likely == {"ymd"} and usual != likely:
            cause = f"{quoted(text)} is read as {_told(days['ymd'], 'ymd')}, as any other order"
            self.doubt = f"{cause} gives unlikely dates. Settle it with --date-order."
        elif (
            "ymd" in likely - usual
            and days["ymd"] > days[order := max(usual, key=days.__getitem__)]
        ):
            cause = f"{quoted(text)} is read as {_told(days[order], order)}, but may be"
            self.doubt = f"{cause} {_told(days['ymd'], 'ymd')}. Settle it with --date-order."
        if likely == {"ymd"} or (likely and "ymd" not in likely):
            self._possible = {"ymd"} if "ymd" in likely else self._possible - {"ymd"}

    def _orders(self, text: str, days: Meanings) -> set[str]:
        return customary_orders(text, self._possible & days.keys())

    def _doubtful(self, read: list[tuple[str, Meanings]]) -> tuple[str, set[str]] | None:
        for text, days in read:
            if len({days[order] for order in self._orders(text, days)}) > 1:
                return text, self._orders(text, days)
        return None


def _is_plain(days: Meanings) -> bool:
    """Whether it means the same in every order."""
    return len(days) == len(ORDERS) and len(set(days.values())) == 1


def _is_likely(days: list[date]) -> bool:
    gaps = [(b - a).days for a, b in pairwise(sorted(set(days)))]
    return median_low(gaps or [0]) < _LEAP and max(days) < date.today() + timedelta(_LEAP)


def _told(day: date, order: str) -> str:
    return f"{day.day} {day:%B %Y} ({order})"
