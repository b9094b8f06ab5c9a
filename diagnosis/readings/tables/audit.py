"""What was not read, but could change what the readings mean, is named to the user.

No word of its heading need be known. A column bears on a tag if it changes among the tag's good
readings, and it divides them if it tells apart different readings for one time.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from diagnosis.errors import listed
from diagnosis.plant.units import is_unit
from diagnosis.readings.formats import Block
from diagnosis.readings.formats.cells import (
    distinct,
)
from diagnosis.readings.notes import quoted
from diagnosis.readings.samples import Trace
from diagnosis.readings.tables.context import Context
from diagnosis.readings.tables.headings import names_other_quantity
from diagnosis.readings.tables.layout import Layout, Unexplained, setting
from diagnosis.readings.tables.quality import is_trouble
from diagnosis.readings.tables.values import SWITCH_WORDS
from diagnosis.results import Flags, Floats, Ints

# All are our judgement, tried on the files of tests/readings/test_accounting.py.
_DIVIDED = 0.25  # of a tag's rows share a time: more than the hour that autumn repeats
_USUAL = 0.6  # of the rows have a flag's usual entry, which no shift or operator reaches
_FAR = 5  # times the range of the other readings
_LONGEST_FLAG = 3  # characters; a longer text that comes only once is a remark
_MOST_ENTRIES = 100
_MOST_TAGS = 8  # of a wide table, whose readings are compared with a column

_RUNNING = SWITCH_WORDS.keys() - {"true", "false", "yes", "no"}  # of a pump, and not of a reading

Part = tuple[str, Ints, Trace]  # a tag, its rows in the block, and its readings


@dataclass
class _Seen:
    entries: Counter[str] = field(default_factory=Counter)
    passes: bool = False  # the usual entry came back after another
    odd: bool = False  # the readings beside other entries are unlike the rest, or begin again


class Audit:
    """Watches the unexplained columns of one sheet, to its last row."""

    def __init__(self, context: Context, layout: Layout) -> None:
        self._context, self._layout = context, layout
        self._seen: dict[tuple[int, str], _Seen] = defaultdict(_Seen)

    def add(self, block: Block, parts: list[Part]) -> None:
        for watched in self._layout.unexplained:
            texts, codes = distinct(block.columns[watched.column.position])
            own = [part for part in parts if not watched.tags or part[0] in watched.tags]
            for tag, rows, trace in own if self._layout.is_long else own[:_MOST_TAGS]:
                good = np.isfinite(trace.values)
                if good.any():
                    self._compare(watched, tag, texts, codes[rows][good], trace[good])

    def report(self, is_other_unit: Callable[[str, str], bool]) -> None:
        """`is_other_unit(tag, text)` is whether the text could change the tag's unit."""
        for watched in self._layout.unexplained:
            own = ((t, s) for (i, t), s in self._seen.items() if i == watched.column.position)
            bearing = ((t, s) for t, s in own if _matters(watched, s, partial(is_other_unit, t)))
            if found := next(bearing, None):
                tag, seen = found
                entries = (quoted(e) if e else "blanks" for e, _ in seen.entries.most_common())
                cause = (
                    f"{watched.column} is not understood, and has {listed(entries, most=4)} beside "
                    f"readings of {tag}. Name it as quality_column, unit_column, only_rows or "
                    f"{setting('ignore_columns')}."
                )
                self._context.warn(cause, self._layout.header.line, f"unexplained {watched.column}")

    def _compare(
        self, watched: Unexplained, tag: str, texts: list[str], codes: Ints, trace: Trace
    ) -> None:
        seen, counts = self._seen[watched.column.position, tag], np.bincount(codes)
        present = np.flatnonzero(counts)
        if len(seen.entries) < _MOST_ENTRIES:
            for code in present[:_MOST_ENTRIES]:
                seen.entries[texts[code]] += int(counts[code])
        if len(present) < 2:
            return
        if len(present) < _MOST_ENTRIES and _divides(codes, trace):
            entries = listed((quoted(texts[code]) for code in present), most=4)
            cause = (
                f"{tag} has different readings for one time, and {watched.column} tells them "
                f"apart, as {entries}. Choose with only_rows, or name it as a time_column or in "
                f"{setting('ignore_columns')}."
            )
            raise self._context.refusal(cause, self._layout.header.line)
        usual = codes == codes[np.argmax(counts[codes])]
        seen.passes |= bool((usual[1:] & ~usual[:-1]).any())
        steps = np.sign(np.diff(trace.times))
        turns = steps == -np.sign(steps.sum())  # then each entry may have a history of its own
        seen.odd |= _stand_out(trace.values, ~usual) or (
            turns.any() and np.diff(codes)[turns].all()
        )


def _divides(codes: Ints, trace: Trace) -> bool:
    order = np.argsort(trace.times, kind="stable")
    same, other, differs = (np.diff(a[order]) != 0 for a in (trace.times, codes, trace.values))
    return bool((~same & other & differs).sum() > _DIVIDED * len(codes))


def _stand_out(values: Floats, rows: Flags) -> bool:
    """Whether a logger seems to have written zero or nonsense in these rows."""
    rest, own = values[~rows], values[rows]
    reach = _FAR * np.ptp(rest) + 0.5 * np.abs(rest).mean()
    return bool((np.abs(own - rest.mean()) > reach).all() or (rest.all() and not own.any()))


def _matters(watched: Unexplained, seen: _Seen, is_other_unit: Callable[[str], bool]) -> bool:
    (usual, count), *others = seen.entries.most_common()
    if not others:
        is_a_unit = (watched.column.holds_units and is_unit(usual)) or is_other_unit(usual)
        return watched.tied and (is_a_unit or is_trouble(usual) or names_other_quantity(usual))
    are_remarks = not usual and all(n == 1 and entry.count(" ") > 1 for entry, n in others)
    if seen.odd or (watched.tied and not are_remarks):
        return True
    are_flags = usual or any(n > 1 or len(entry) <= _LONGEST_FLAG for entry, n in others)
    is_worded = not watched.column.is_numeric and usual.casefold() not in _RUNNING
    return bool(is_worded and are_flags and seen.passes and count >= _USUAL * seen.entries.total())
