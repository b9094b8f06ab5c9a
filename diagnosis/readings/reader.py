"""Several sheets read together: their samples, and what is to be said about them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa

from diagnosis.errors import InputError, Problem, did_you_mean, listed
from diagnosis.plant import Plant
from diagnosis.plant.zones import zone_named
from diagnosis.readings.alignment import Aligned
from diagnosis.readings.formats import Sheet
from diagnosis.readings.kinds import Kinds
from diagnosis.readings.notes import Notes, quoted
from diagnosis.readings.options import Options
from diagnosis.readings.rhythm import AS_SAMPLED, Plan, Rhythms
from diagnosis.readings.samples import Merged, Samples, Trace, merged
from diagnosis.readings.spans import span_text
from diagnosis.readings.tables.clock import Clock
from diagnosis.readings.tables.context import Context
from diagnosis.readings.tables.date_order import DateOrder
from diagnosis.readings.tables.headings import Tags, path_of
from diagnosis.readings.tables.layout import setting
from diagnosis.readings.tables.row_times import dates_in
from diagnosis.readings.tables.table import Table
from diagnosis.readings.tables.turning import upright

_MOST_NAMED = 8


class Reader:
    def __init__(self, plant: Plant, options: Options, zone: tzinfo | None = None) -> None:
        """`zone` is used if the plant has none."""
        self.plant, self.options, self.tags = plant, options, plant.tags
        self.kinds = Kinds.of(plant)
        self.clock = Clock(
            zone_named(plant.timezone) if plant.timezone else zone,
            zone_named(options.timezone) if options.timezone else None,
        )
        self.notes, self.date_order = Notes(), DateOrder(options.date_order, self._all_dates)
        units = {tag: sensor.unit for tag, sensor in plant.sensors.items() if sensor.unit}
        self._tags = Tags(self.tags, units, options.keys.names)
        self._legend: dict[str, str] = {}
        self.tables: list[Table] = []
        self._found: set[str] = set()
        self._usable: set[str] = set()

    def table_of(self, sheet: Sheet) -> Table:
        shared = self._tags, self.clock, self.date_order, self.notes, self._legend
        return Table(Context(upright(sheet, self._tags), self.plant, self.options, *shared))

    @property
    def timed(self) -> bool:
        return any(table.timed for table in self.tables)

    def read(self, sheets: Iterable[Sheet]) -> Iterator[Samples]:
        """Block by block. Without times, the rows of each sheet follow those of the one before."""
        self.tables = [self.table_of(sheet) for sheet in sheets]
        for table in self.tables:
            if not table.timed and self.timed:
                self._legend.update(table.legend)
        for number, table in enumerate(self.tables):
            if not self._is_to_be_read(table):
                continue
            table.check()
            for block in table.blocks():
                samples = self._counted(table.samples(block))
                yield samples if table.timed else _shifted(samples, number << 40)
            yield self._counted(table.finish())
        self._check_tags()

    def merged(self, sheets: Iterable[Sheet]) -> Merged:
        return merged([one for block in self.read(sheets) for one in block], self.plant.blowers)

    def plan(self, stretches: Iterable[dict[str, Trace]]) -> Plan:
        """How to bring the tags to one clock, from all their samples in order of time."""
        if not self.timed:
            if self.options.step is not None:
                raise InputError(self.problem("there are no times, so --step cannot be used."))
            return AS_SAMPLED
        rhythms = Rhythms(self.kinds)
        for traces in stretches:
            rhythms.add(traces)
        return rhythms.plan(self.options)

    def frame(self, rows: Aligned, first_row: int = 0) -> pd.DataFrame:
        values = np.full((len(self.tags), len(rows.times)), np.nan)
        for position, tag in enumerate(self.tags):
            if tag in rows.columns:
                values[position] = rows.columns[tag]
        numbered = pd.RangeIndex(first_row, first_row + len(rows.times))
        index = self.clock.index(rows.times) if self.timed or not self.tables else numbered
        return pd.DataFrame(values.T, index=index, columns=list(self.tags), copy=False)

    def problem(self, cause: str) -> Problem:
        """Something about all the sheets, which names their file if there is just one."""
        sources = {table.sheet.source for table in self.tables}
        if len(sources) == 1 and (source := sources.pop()):
            return Problem(cause, source)
        return Problem(cause[0].upper() + cause[1:])

    def note_rivals(self, whole: Merged) -> None:
        """Two signals under one tag show as readings that differ at one time, or that alternate."""
        for tag, trace in whole.traces.items():
            if tag not in self.kinds.off_clock and (levels := trace.alternation()):
                cause = f"{tag} alternates between about {levels[0]:.4g} and {levels[1]:.4g}."
                problem = self.problem(f"{cause} Do the files hold two signals of that name?")
                self.notes.add(problem, f"alternating {tag}")
        if len(times := whole.disputed) and self.timed:
            when = self.clock.text(times[0])
            cause = f"there are different readings for {when}, and their mean is used."
            if len(sources := [t.sheet.source or "" for t in self.tables if t.series]) > 1:
                cause += f" Check that {listed(sources, most=3)} are of one plant."
            if self.clock.zone is None:
                cause += " If the clocks went back then, set timezone in the plant file."
            self.notes.add(self.problem(cause), "disputed", len(times))

    def note_alignment(self, plan: Plan, filled: Counter[str]) -> None:
        if plan.regular and not plan.averaged:
            cause = f"the tags are sampled at different times, so rows are {span_text(plan.step)}"
            self.notes.add(self.problem(f"{cause} apart. Choose another step with --step."))
        if mistimed := sorted(self.kinds.counters & filled.keys()):
            cause = f"the counter {listed(mistimed)} is read at uneven times between the rows, so"
            self.notes.add(self.problem(f"{cause} its rate is rough. A longer --step helps."))
        if filled := Counter({tag: n for tag, n in filled.items() if tag not in mistimed}):
            tags = [
                f"{t} ({n:,}, in gaps of up to {span_text(plan.reach[t])})"
                for t, n in sorted(filled.items())
            ]
            cause = f"readings are filled in between the samples of {listed(tags, most=4)}."
            self.notes.add(self.problem(f"{cause} Longer gaps stay missing; see --max-gap."))

    def _counted(self, samples: Samples) -> Samples:
        self._found.update(tag for tag, trace in samples if len(trace.times))
        self._usable.update(tag for tag, trace in samples if np.isfinite(trace.values).any())
        return samples

    def _is_to_be_read(self, table: Table) -> bool:
        if table.timed or not self.timed:
            return True
        if table.layout.refusal and any(c.holds_dates for c in table.layout.header.columns):
            return True  # and so to be refused
        if table.series and not table.legend:
            cause = "has no times, so it is left out of the readings that have."
            self.notes.add(table.sheet.problem(cause))
        return False

    def _all_dates(self) -> Iterator[pa.Array]:
        for table in self.tables:
            clocks = {series.times for series in table.series if series.times}
            positions = sorted({i for columns in clocks for i in columns.date})
            for block in table.blocks(positions) if clocks else ():
                yield from (dates_in(block, columns) for columns in clocks)

    def _check_tags(self) -> None:
        headed = {s.heading.tag for table in self.tables for s in table.series}
        lacking = [tag for tag in self.tags if tag not in self._found and tag not in headed]
        others = [name for table in self.tables for name in table.others if name]
        if not self._usable:
            problem = self._nothing_usable(len(lacking) == len(self.tags), others)
            raise InputError(problem, *self.notes.problems())
        absent = {*lacking, *self.kinds.analyses, *self.kinds.blowers}
        if any(table.layout.is_long for table in self.tables):  # which list only what happened
            logs_blows = not self.kinds.blowers.isdisjoint(self._found)
            rare = self.kinds.analyses.union(self.kinds.blowers if logs_blows else ())
            lacking = [tag for tag in lacking if tag not in rare or _nearest(tag, others)]
        for tag in lacking[:_MOST_NAMED]:
            nearest = _nearest(tag, others)
            self.notes.add(self.problem(f"there is no column {tag}, so it is missing.{nearest}"))
        if more := lacking[_MOST_NAMED:]:
            self.notes.add(self.problem(f"there are no columns for {listed(more)} either."))
        if dead := [tag for tag in self.tags if tag not in self._usable and tag not in absent]:
            self.notes.add(self.problem(f"there is no good reading of {listed(dead)}."))
        self._check_sources()
        if self.clock.offsets_differ:
            first = self.clock.first_offset
            cause = f"the times have different offsets, and all are given in {first}."
            self.notes.add(self.problem(f"{cause} Set timezone in the plant file for local times."))

    def _check_sources(self) -> None:
        """Line1/FT-21 in one file and Line2/FT-21 in another."""
        for tag in self.tags if self.tables[1:] else ():
            names = (table.sources.get(tag, "") for table in self.tables)
            paths = {path: name for name in names if (path := path_of(name))}
            if len(paths) > 1 and tag not in self.options.keys.names:
                cause = f"{listed(map(quoted, paths.values()))} are all read as {tag}."
                self.notes.add(self.problem(f"{cause} Say which it is with {setting('names')}."))

    def _nothing_usable(self, no_tags: bool, others: list[str]) -> Problem:
        if not self.tags:
            return Problem("The plant file names no sensors, so there is nothing to read.")
        if not any(any(map(any, table.sheet.head)) for table in self.tables):
            return self.problem("there are no usable rows: the file is empty.")
        if not no_tags or not others:
            return self.problem("there are no usable rows of readings.")
        cause = f"there are no usable rows: none of the plant's tags, such as {self.tags[0]}, is"
        found = listed(map(quoted, others), most=5)
        return self.problem(f"{cause} among {found}.{_nearest(self.tags[0], others)}")


def _nearest(tag: str, others: list[str]) -> str:
    """A column that has the tag in its heading, or else one that is spelled much like it."""
    within = re.compile(rf"(?<![^\W_]){re.escape(tag)}(?![^\W_])", re.IGNORECASE)
    found = next(filter(within.search, others), None)
    return f" Did you mean {found}?" if found else did_you_mean(tag, others)


def _shifted(samples: Samples, by: int) -> Samples:
    clocks = {id(trace.times): trace.times for _, trace in samples}
    moved = {key: times + by for key, times in clocks.items()}
    return [(tag, Trace(moved[id(trace.times)], trace.values)) for tag, trace in samples]
