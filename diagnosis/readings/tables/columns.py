"""A column of a table, and what its cells show it to be, whatever language heads it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from statistics import median

from diagnosis.plant.units import looks_like_unit
from diagnosis.readings.notes import quoted
from diagnosis.readings.tables.dates import looks_like_date
from diagnosis.readings.tables.headings import Heading, folded, names_other_quantity, words_in
from diagnosis.readings.tables.numbers import is_number, plain_number
from diagnosis.readings.tables.quality import are_qualities
from diagnosis.readings.tables.values import SWITCH_WORDS

DITTO = ('"', "''", "〃", "″", "”", '-"-', "-//-")
# All are our judgement.
_FEW = 8  # cells, among which all may differ by chance
_ENOUGH = 32  # entries, to judge a column by
_COUNTING = 0.7  # of the steps are by one, in a row number that begins anew for each tag


@dataclass(frozen=True, eq=False)
class Column:
    position: int  # from 0
    heading: Heading
    label: str  # its cell in the header row
    qualifiers: tuple[str, ...]  # its cells in other heading rows, such as SP or Line 2
    sample: Sequence[str]  # its first cells, blank ones too

    def __str__(self) -> str:
        return f"column {quoted(self.title)}" if self.title else f"column {self.position + 1}"

    @property
    def title(self) -> str:
        return " ".join(filter(None, (self.label, *self.qualifiers)))

    def is_called(self, name: str | None) -> bool:
        """By one of its headings, with or without the unit, or by its number."""
        number = str(self.position + 1)
        texts = (self.title, self.label, self.heading.name, *self.qualifiers, number)
        return name is not None and folded(name) in map(folded, texts)

    @cached_property
    def cells(self) -> list[str]:
        return [cell for cell in self.sample if cell]

    @cached_property
    def entries(self) -> Counter[str]:
        return Counter(self.cells)

    @cached_property
    def is_numeric(self) -> bool:
        """States such as Bad may stand between the numbers."""
        return any(map(is_number, self.entries))

    @cached_property
    def holds_dates(self) -> bool:
        return mostly([looks_like_date(cell) for cell in self.cells[:_FEW]])

    @cached_property
    def whole_numbers(self) -> list[int]:
        """Its filled cells, if they all are such."""
        numbers = []
        for number in map(plain_number, self.cells):
            if number is None or not number.is_integer():
                return []
            numbers.append(int(number))
        return numbers

    @cached_property
    def level(self) -> float:
        """The median of its numbers."""
        return median([n for n in map(plain_number, self.cells) if n is not None] or [0.0])

    @property
    def is_switch(self) -> bool:
        return any(entry.casefold() in SWITCH_WORDS for entry in self.entries)

    @property
    def may_hold_readings(self) -> bool:
        """One that is Bad so far may, if it is headed as an instrument."""
        if self.is_numeric or self.is_switch:
            return self.names_instrument or not self.holds_quality
        is_other = self.holds_quality or self.holds_units or self.holds_dates
        return not self.cells or (self.names_instrument and not is_other)

    @property
    def counts_rows(self) -> bool:
        """Perhaps anew for each tag."""
        steps = Counter(b - a for a, b in pairwise(self.whole_numbers))
        is_run = len(steps) == 1 or len(self.entries) > 3
        return is_run and max(steps[1], steps[-1]) > _COUNTING * steps.total()

    @property
    def holds_factors(self) -> bool:
        """10 and 100 are as often keys and limits."""
        numbers = {plain_number(entry) for entry in islice(self.entries, _FEW)}
        return are_factors(self.entries) and not numbers & {10, 100}

    @cached_property
    def is_measure(self) -> bool:
        """Whether its numbers vary as readings do, and not as codes or a confidence do."""
        entries = islice(self.entries, _ENOUGH)
        numbers = [number for number in map(plain_number, entries) if number is not None]
        if len(numbers) < min(3, len(self.cells)) or max(numbers, default=1) in (1, 100):
            return False
        has_many = len(numbers) >= _FEW and 2 * len(numbers) > min(len(self.cells), _ENOUGH)
        return has_many or not all(number.is_integer() for number in numbers)

    @property
    def never_repeats(self) -> bool:
        """As the key of a database does."""
        return len(self.entries) == len(self.sample) >= _FEW

    @cached_property
    def holds_units(self) -> bool:
        """A, C and F are shifts and boilers too, so a longer symbol must be among them."""
        units = [entry for entry in self.entries if looks_like_unit(entry)]
        return 2 * len(units) >= len(self.entries.keys() - {"-"}) and any(map(_is_telling, units))

    @cached_property
    def holds_quality(self) -> bool:
        return are_qualities(self.entries)

    @property
    def is_written_once(self) -> bool:
        """Whether an entry stands for the blank cells under it, as in a report."""
        names = [cell for cell in self.cells if cell not in DITTO]
        if not self.sample or not self.sample[0] or len(names) == len(self.sample):
            return False
        return len(set(names)) == len(names) or 2 * len(names) <= len(self.sample)

    @property
    def is_other_quantity(self) -> bool:
        """Whether a heading marks it as a set point, an output or an extreme."""
        rest = self.label
        if self.heading.tag:
            rest = rest.replace(self.heading.tag, " ")
        elif self.names_instrument:
            rest = "".join(words_in(rest)[-1:])
        return any(map(names_other_quantity, (rest, *self.qualifiers)))

    @property
    def names_instrument(self) -> bool:
        return looks_like_tag(self.label)

    def is_harmless(self, by_day: bool) -> bool:
        """Whether it is another quantity or a key. If rows go `by_day`, a count may be hours."""
        is_key = not by_day and (self.counts_rows or self.never_repeats)
        numbers = [plain_number(cell) or 0 for cell in self.cells[:_FEW]]
        is_measure = self.is_measure and not (by_day and numbers == sorted(numbers))
        return is_key or is_measure or self.holds_dates or self.is_other_quantity

    def is_fixed_by(self, other: "Column") -> bool:
        """Whether rows that agree in the `other` column agree in this one."""
        pairs = {pair for pair in zip(other.filled_down, self.sample, strict=True) if pair[1]}
        return len(pairs) == len({key for key, _ in pairs})

    @cached_property
    def filled_down(self) -> list[str]:
        last = ""
        return [last := last if cell in ("", *DITTO) else cell for cell in self.sample]


def looks_like_tag(text: str) -> bool:
    """Tags have digits in every language, and words have none."""
    return re.search(r"[^\W\d]\W?\d|\d[^\W\d]", text) is not None


def are_factors(texts: Iterable[str]) -> bool:
    """Whether they are powers of ten, as multipliers are. 1 and 100 may mean good."""
    numbers = {number for number in map(plain_number, texts) if number is not None}
    are_powers = all(re.match(r"1\.0+e", f"{n:e}") for n in numbers)
    return are_powers and numbers not in (set(), {1}, {100})


def mostly(answers: Sequence[bool]) -> bool:
    return 2 * sum(answers) >= max(len(answers), 1)


def _is_telling(unit: str) -> bool:
    """Whether it can hardly be a plain word, as Day and Min are."""
    return unit.casefold() not in ("day", "min", "in", "at") and not re.fullmatch("[A-Za-z]", unit)
