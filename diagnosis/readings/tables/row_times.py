"""The time of each row of one sheet."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diagnosis.plant.zones import utc_offset
from diagnosis.readings.formats import Block
from diagnosis.readings.formats.cells import (
    flags,
    matching,
    rows_by_text,
    text_of,
    texts_of,
)
from diagnosis.readings.notes import quoted
from diagnosis.readings.samples import NO_TIME, Samples, Times, Trace
from diagnosis.readings.spans import DAY
from diagnosis.readings.tables.clock import Instants, second_time_round
from diagnosis.readings.tables.context import Context
from diagnosis.readings.tables.date_and_time import DateAndTime, with_half
from diagnosis.readings.tables.date_order import DateError
from diagnosis.readings.tables.stamps import Stamps, from_1904, stamps_of
from diagnosis.readings.tables.time_columns import TimeColumns
from diagnosis.readings.tables.zones import offsets_of, zone_of
from diagnosis.results import Flags, Ints


@dataclass(frozen=True)
class TimedRows:
    rows: Ints | None  # of the block; None for all of them
    times: Times
    later: Times  # see Instants

    def of(self, every: Ints) -> Ints:
        return every if self.rows is None else every[self.rows]


class RowTimes:
    def __init__(self, context: Context) -> None:
        self._context, self._clock, self._warn = context, context.clock, context.warn
        self._repeated: dict[str, list[tuple[Trace, Times]]] = defaultdict(list)
        self._apart: dict[TimeColumns, DateAndTime] = {}
        self._forward = 0  # steps forward in time, less steps back
        self.has_offsets = False
        self._ends: list[int] = []  # the earliest time and the latest

    def of(self, block: Block, columns: TimeColumns, values: list[int]) -> TimedRows:
        """The rows that have a time. `values` are the columns that go by these times."""
        instants = self._instants(block, columns)
        timed = instants.times != NO_TIME
        self._forward += int(np.sign(np.diff(instants.times[timed])).sum())
        if timed.any():
            seen = [*self._ends, instants.times[timed].min(), instants.times[timed].max()]
            self._ends = [min(seen), max(seen)]
        if timed.all():
            return TimedRows(None, instants.times, instants.later)
        if len(skipped := block.lines[instants.skipped]):
            cause = (
                f"this row is left out, as clocks in {self._clock.written_in} skip its time. If "
                "the file keeps winter time all year, give its offset, as in --timezone +01:00."
            )
            self._warn(cause, skipped[0], "skipped hour", len(skipped))
        self._note_unread(block, columns, np.flatnonzero(~timed & ~instants.skipped), values)
        return TimedRows(np.flatnonzero(timed), instants.times[timed], instants.later[timed])

    def would_differ_in(self, name: str) -> bool:
        """Whether the times so far would be others, had the sheet put them in this zone."""
        own = self._clock.written_in
        if self.has_offsets or self._clock.is_told or not own or not (other := zone_of(name, own)):
            return False
        ends = self._clock.index(np.array(self._ends, np.int64)).tz_localize(None).to_pydatetime()
        return offsets_of(other, ends) != offsets_of(own, ends)

    def settled(self, tag: str, trace: Trace, later: Times) -> Trace:
        """The trace without the hour that autumn repeats, which must be seen whole to be placed."""
        if not later.any():
            return trace
        self._repeated[tag].append((trace[later > 0], later[later > 0]))
        return trace[later == 0]

    def repeated_hours(self) -> Samples:
        samples = []
        for tag, parts in self._repeated.items():
            times = np.concatenate([trace.times for trace, _ in parts])
            values = np.concatenate([trace.values for trace, _ in parts])
            later = np.concatenate([later for _, later in parts])
            years = times // (366 * DAY // 2)  # no two autumns fall in one half-year
            for year in np.unique(years):
                own = years == year
                second, sure = second_time_round(times[own], self._forward < 0)
                samples.append((tag, Trace(times[own] + later[own] * second, values[own])))
                if not sure:
                    self._note_doubt(times[own].min())
        return samples

    def _note_doubt(self, time: int) -> None:
        cause = (
            f"the hour from {self._clock.text(time)} comes twice, as clocks go back, and the order "
            "of the rows does not tell which is which. A time's first row is taken as summer time."
        )
        self._warn(cause, kind="repeated hour")

    def _instants(self, block: Block, columns: TimeColumns) -> Instants:
        stamps, clock = self._stamps(block, columns), self._clock
        self.has_offsets |= bool((stamps.offset != NO_TIME).any())
        if columns.remark and clock.zone and not clock.is_told and not self.has_offsets:
            cause = f"the times are headed {quoted(columns.remark)}, which is not understood."
            self._warn(f"{cause} If it is a zone, give --timezone.")
        headed = zone_of(columns.zone, clock.written_in) if columns.zone else None
        found = clock.instants(stamps, headed)
        if headed and columns.zone:
            found = self._in_any_season(found, stamps, columns.zone, headed)
        if columns.zones is None:
            return found
        for name, rows in rows_by_text(block.columns[columns.zones]).items():
            if zone := zone_of(name, clock.written_in):
                own = clock.instants(Stamps(stamps.wall[rows], stamps.offset[rows]), zone)
                found.times[rows], found.later[rows] = own.times, own.later
                found.skipped[rows] = own.skipped
            elif (timed := rows[stamps.wall[rows] != NO_TIME]).size:
                cause = f"{quoted(name)} is no known zone, so this row's time is taken as local."
                self._warn(cause, block.lines[timed[0]], "zone", len(timed))
        return found

    def _in_any_season(self, found: Instants, stamps: Stamps, name: str, zone: tzinfo) -> Instants:
        """A heading says CET of a logger that keeps winter time, but also of one that does not."""
        local = self._clock.written_in
        if not local or not name.isalpha() or utc_offset(name) is not None:
            return found
        if {*offsets_of(zone)} <= {*offsets_of(local)}:
            own = self._clock.instants(stamps)
            if self._clock.is_told:
                return own
            if (own.times != found.times).any():
                cause = f"the times are headed {name}, and are read so in every season."
                self._warn(f"{cause} If they are local, give --timezone {local}.")
        return found

    def _stamps(self, block: Block, columns: TimeColumns) -> Stamps:
        sheet, order = self._context.sheet, self._context.date_order
        zone, written = self._clock.written_in, dates_in(block, columns)
        if sheet.from_1904:
            written = from_1904(written)
        if sheet.separator is None and pa.types.is_string(written.type):
            self._note_swapped(written, block.lines)
        if columns.order:
            order.suggest(columns.order)
        apart = self._apart.setdefault(columns, DateAndTime(self._context, columns))
        if columns.time_of_day:
            dates = apart.filled_down(texts_of(written))
        else:
            dates = with_half(written, block, columns)
        try:
            stamps = stamps_of(dates, order.days_of, zone)
        except DateError as error:
            holds = flags(pc.match_substring(texts_of(dates), error.text.split(" ")[0]))
            raise self._context.refusal(str(error), block.lines[holds.argmax()]) from None
        if order.doubt:
            self._warn(order.doubt, kind="date order")
        return apart.joined(stamps, written, block, zone) if columns.time_of_day else stamps

    def _note_swapped(self, dates: pa.Array, lines: Ints) -> None:
        """A spreadsheet that expects the other order converts only the dates that fit it."""
        typed, written = matching(dates, r"^\d{4}-"), matching(dates, r"^\d\d?/\d\d?/")
        fit = matching(dates, r"^\d{4}-\d\d-(0|1[012])")
        if written.any() and typed.any() and (typed == fit).all():
            cause = "some dates are text and others are not, so the spreadsheet may have swapped"
            problem = f"{cause} day and month in the others. Read the file that it was made from."
            self._warn(problem, lines[typed.argmax()], "swapped")

    def _note_unread(self, block: Block, times: TimeColumns, rows: Ints, values: list[int]) -> None:
        """Rows without numbers, such as a repeated header, are no loss."""
        numeric: Flags = np.zeros(len(rows), dtype=bool)
        for column in values:
            cells = texts_of(block.columns[column].take(rows))
            numeric |= matching(cells, r"^[+-]?[.,]?\d[^A-DF-Za-df-z]*$")
        if len(lost := rows[numeric]):
            text = " ".join(text_of(block.columns[i][lost[0]].as_py()) for i in times.columns)
            why = f"{quoted(text)} is not a time" if text.strip() else "it has no time"
            self._warn(
                f"this row is left out, as {why}.", block.lines[lost[0]], "no time", len(lost)
            )


def dates_in(block: Block, columns: TimeColumns) -> pa.Array:
    if len(columns.date) == 1:
        return block.columns[columns.date[0]]
    return pc.binary_join_element_wise(*(texts_of(block.columns[i]) for i in columns.date), "-")
