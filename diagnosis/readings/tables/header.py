"""The rows above a table's readings: which of them head its columns, and which are only titles.

A heading row has the table's shape: it touches the header, and has a cell over most columns or
none over the times. A title has a label and a value wherever they happen to fall.
"""

from collections import Counter
from dataclasses import dataclass, replace

from diagnosis.plant.units import is_unit, looks_like_unit
from diagnosis.readings.tables.columns import Column, mostly
from diagnosis.readings.tables.headings import Heading, Tags, names_other_quantity
from diagnosis.readings.tables.lines import Lines, is_data, is_dated, is_worded, opens_section
from diagnosis.readings.tables.numbers import is_number

# Both are our judgement.
_NEAR_ROWS = 20  # within which readings follow their header
_MOST_ABOVE = 6  # heading rows over the header


@dataclass(frozen=True)
class TableHeader:
    """Rows count from 0."""

    row: int  # the one that names the columns; -1 if there is none
    first: int  # of the readings
    columns: list[Column]
    others: dict[int, str]  # the other heading rows: "units" or "headings"
    titles: list[int]

    @property
    def line(self) -> int:
        """From 1, for messages."""
        return max(self.row, 0) + 1


def header_at(head: Lines, row: int, tags: Tags) -> TableHeader:
    first = _first_reading(head, row, tags)
    body = [
        cells for cells in head[first:] if any(cells) and not _is_stray(cells, head, first, tags)
    ]
    width = _width(head[row:first] if row >= 0 else body, body[:_NEAR_ROWS])
    rows = {n: _padded(cells, width) for n, cells in enumerate(head[:first]) if any(cells)}
    samples = list(zip(*(_padded(cells, width) for cells in body), strict=True)) or [()] * width
    stack = _Stack(rows.pop(row, [""] * width), samples, tags)
    others = {}
    for n in (*range(row + 1, first), *range(row - 1, max(row - 1 - _MOST_ABOVE, -1), -1)):
        between = range(n, row) if n < row else range(0)
        touches = all(m == n or m in others for m in between)
        fits = n in rows and row >= 0 and not any(head[n][width:])
        if fits and (use := stack.add(head[n], touches, above=n < row)):
            others[n] = use
    return TableHeader(row, first, stack.columns(), others, [n for n in rows if n not in others])


def _first_reading(head: Lines, header: int, tags: Tags) -> int:
    below = range(header + 1, len(head))
    first = next((n for n in below if is_data(head[n], tags)), header + 1)
    dated = next((n for n in below[:_NEAR_ROWS] if is_dated(head[n])), first)
    ranges = (names_other_quantity(cells[0]) for cells in head[first:dated] if cells)
    if any(ranges) or any(is_worded(cells, tags) for cells in head[first:dated]):
        return dated
    is_opened = header + 1 < first < len(head) and opens_section(head[first - 1], head[first])
    return first - is_opened


def _is_stray(cells: list[str], head: Lines, first: int, tags: Tags) -> bool:
    """A repeated header, or a lone text such as a footer."""
    if cells in head[:first]:
        return True
    is_lone = sum(map(bool, cells)) == 1 < len(head[first]) and not is_data(cells, tags)
    return is_lone and not opens_section(head[first], [*head, []][first + 1])


def _width(headings: Lines, body: Lines) -> int:
    width = max(map(len, headings), default=0)
    # Some programs end every row but the header with a separator.
    if body and all(len(cells) == width + 1 for cells in body):
        named = sum(map(bool, headings[0]))
        width += not any(cells[-1] for cells in body) or named * 2 <= width + 1
    return width


def _padded(cells: list[str], width: int) -> list[str]:
    return cells[:width] + [""] * (width - len(cells))


class _Stack:
    """The header, with what other rows add. Of two rows of units, the nearer counts."""

    def __init__(self, labels: list[str], samples: list[tuple[str, ...]], tags: Tags) -> None:
        self._labels, self._samples, self._tags = labels, samples, tags
        self._headings = [tags.heading(label) for label in labels]
        self._qualifiers: list[tuple[str, ...]] = [()] * len(labels)
        filled = [i for i, cells in enumerate(samples) if any(cells) or labels[i]]
        # A row's own label, such as Unit, stands over the first column unless that is a tag's.
        is_tag = (
            filled and self._headings[filled[0]].tag and any(map(is_number, samples[filled[0]]))
        )
        self._margin = filled[0] if filled and not is_tag else None
        self._rest = [i for i in filled if i != self._margin]

    def columns(self) -> list[Column]:
        parts = zip(self._headings, self._labels, self._qualifiers, self._samples, strict=True)
        return [Column(position, *own) for position, own in enumerate(parts)]

    def add(self, cells: list[str], touches: bool, above: bool) -> str | None:
        """What the row was used for, unless it is a title."""
        is_whole = touches and len(cells) >= len(self._labels)
        pairs = zip(_padded(cells, len(self._labels)), self._labels, strict=True)
        cells = ["" if cell == label else cell for cell, label in pairs]
        added = [self._tags.heading(cell) for cell in cells]
        own_label = Heading("") if self._margin is None else added[self._margin]
        filled = [i for i in self._rest if cells[i].strip("-")]
        is_merged_title = own_label.name in {cells[i] for i in filled}
        full = 2 * len(filled) > len(self._rest) and not is_merged_title
        declared = own_label.role == "unit" and any(
            self._may_be_unit(i, cells[i], full or is_whole) for i in filled
        )
        expected = declared or (touches and own_label.role in ("time", None) and not own_label.name)
        if is_data(cells, self._tags) and not declared:
            return None
        if (expected or full or is_whole) and (
            units := self._units(cells, added, declared, expected)
        ):
            self._take(cells, added, units)
            return "units"
        if not (expected or (full and touches)) or not any(cells):
            return None
        if above and self._repeats_names():
            cells = self._spread(cells)
        elif not above:
            self._span(cells)
        self._take(cells, [self._tags.heading(cell) for cell in cells], {})
        return "headings"

    def _may_be_unit(self, position: int, text: str, full: bool) -> bool:
        """Unit 3 and Unit A are boilers."""
        if len(text) == 1:
            return text == "%" or (
                full and self._tags.fits(self._headings[position].tag, text.strip("1"))
            )
        return looks_like_unit(text.strip("[]()")) or (full and not any(map(str.isdigit, text)))

    def _units(
        self, cells: list[str], added: list[Heading], declared: bool, expected: bool
    ) -> dict[int, str]:
        """Each column's unit, if the row holds units, alone or after descriptions."""
        own = [i for i in self._rest if cells[i].strip("-") and len(added[i].word) < 2]
        alone = {
            i: cells[i].strip("[]") if added[i].name else added[i].unit or cells[i] for i in own
        }
        if declared:
            return alone
        for units in (alone, {i: added[i].unit or "" for i in own}):
            texts = {unit for i, unit in units.items() if self._headings[i].role != "time"}
            if not mostly(list(map(_is_unit, texts))) or all(map(names_other_quantity, texts)):
                continue
            fitting = [u for i, u in units.items() if self._tags.fits(self._headings[i].tag, u)]
            telling = [unit for unit in texts if len(unit) > 1 and _is_unit(unit)]
            if expected or len(telling) > 1 or {*telling} & {*fitting}:
                return {i: unit for i, unit in units.items() if unit}
        return {}

    def _take(self, cells: list[str], added: list[Heading], units: dict[int, str]) -> None:
        for i, (own, more) in enumerate(zip(self._headings, added, strict=True)):
            if i in units:
                self._headings[i] = replace(own, unit=own.unit if _is_unit(own.unit) else units[i])
            elif cells[i].strip("-") and not (i == self._margin and more.role in ("unit", "tag")):
                self._qualifiers[i] += (cells[i],)
                if more.role and not own.role and not more.name:
                    unit = own.unit or more.unit
                    self._headings[i] = replace(own, role=more.role, word=more.word, unit=unit)

    def _repeats_names(self) -> bool:
        names = Counter(heading.name for heading in self._headings if heading.name)
        return max(names.values(), default=0) > 1

    def _spread(self, cells: list[str]) -> list[str]:
        """Line 1 and Line 2, each written once over its own columns."""
        spread, last = list(cells), ""
        for i in self._rest:
            spread[i] = last = cells[i] or last
        return spread

    def _span(self, cells: list[str]) -> None:
        """A tag that is written once over SP, PV and OP heads all three."""
        for group in self._groups(cells):
            owner = next(i for i in group if self._headings[i].name)
            over = self._headings[owner]
            for i in group:
                unit = self._headings[i].unit or over.unit
                self._headings[i] = replace(
                    self._headings[i], name=over.name, tag=over.tag, unit=unit
                )
                self._labels[i] = self._labels[owner]

    def _groups(self, cells: list[str]) -> list[list[int]]:
        """Sub-headings that come round again show the groups, wherever in them the tags stand."""
        own = [
            i for i in self._rest if cells[i] and (self._headings[i].name or not self._labels[i])
        ]
        named = {i for i in own if self._headings[i].name}
        for starts in ({i for i in own if cells[i] == cells[own[0]]}, named):
            groups: list[list[int]] = []
            for i in own:
                if i in starts:
                    groups.append([i])
                elif groups and groups[-1][-1] == i - 1:
                    groups[-1].append(i)
            if groups and all(len(named.intersection(group)) == 1 for group in groups):
                return groups
        return []


def _is_unit(text: str | None) -> bool:
    return bool(text and (looks_like_unit(text) or is_unit(text)))
