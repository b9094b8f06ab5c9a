"""Titles and footers. They are never applied, but are named if they could change a meaning."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator

from diagnosis.plant.units import looks_like_unit, same_unit
from diagnosis.readings.notes import quoted
from diagnosis.readings.tables.columns import are_factors
from diagnosis.readings.tables.header import TableHeader
from diagnosis.readings.tables.headings import Tags, names_other_quantity
from diagnosis.readings.tables.layout import ValueColumn
from diagnosis.readings.tables.zones import zone_within

_FACTOR = re.compile(r"(?<!\w)[x×*] ?10(0+\b|\^)")
_TIME_OF_DAY = re.compile(r"[^+−\d-]\d\d?:\d\d")
# After a number, a unit gives the boiler's size, as in 120 t/h, and not that of its meters.
_AMOUNT = re.compile(r"(?<![\w-])\d[\d.,]* ?\S+")
_WORDS = (re.compile(r"[^\s()\[\]（）:：=,;]+"), re.compile(r"[A-Za-z°][A-Za-z\d°/²³]*"))


def legend_in(rows: Iterable[list[str]], tags: Tags) -> dict[str, str]:
    """The units in a list of tags, which may stand above the table or on a sheet of its own."""
    legend = {}
    for cells in rows:
        headings = [h for h in map(tags.heading, filter(None, cells[:32])) if h.tag]
        if len({heading.tag for heading in headings}) == 1 and (tag := headings[0].tag):
            units = (text.strip("[]") for text in (headings[0].unit or "", *cells))
            if unit := next((u for u in units if looks_like_unit(u) and tags.fits(tag, u)), None):
                legend[tag] = unit
    # One letter beside one tag may be a shift.
    return legend if len(legend) > 1 else {t: u for t, u in legend.items() if len(u) > 1}


class Words:
    """Finds zones, factors and units that are named to no effect. Each doubt has its line."""

    def __init__(self, header: TableHeader, tags: Tags, unitless: list[str]) -> None:
        """`unitless` are the tags for which the table gives no unit."""
        self._header, self._tags, self._unitless = header, tags, dict.fromkeys(unitless)

    def in_lines(
        self, lines: dict[int, list[str]], would_differ_in: Callable[[str], bool]
    ) -> Iterator[tuple[int, str]]:
        for line, cells in lines.items():
            text = " ".join(dict.fromkeys(filter(None, cells)))
            where = f"the line {quoted(text)}"
            # With a time of its own, it only says when the file was made.
            if (
                (zone := zone_within(text))
                and not _TIME_OF_DAY.search(text)
                and would_differ_in(zone)
            ):
                yield line, f"{where} names {zone}. If the times are in that zone, give --timezone."
            in_table = self._header.row + 1 < line <= self._header.first
            are_scales = in_table and are_factors(cells[1:]) and not names_other_quantity(cells[0])
            if are_scales or _FACTOR.search(text):
                yield line, f"{where} may give factors, but none is applied."
            if cause := self.other_unit(text, self._unitless):
                yield line, f"{where} {cause}"

    def in_headings(self, series: list[ValueColumn]) -> Iterator[tuple[int, str]]:
        line = self._header.line
        for one in series:
            column, own = one.values, [one.heading.tag] if one.heading.tag else self._unitless
            texts = (*({column.label} - self._tags.names), *column.qualifiers)
            if any(map(_FACTOR.search, texts)):
                yield line, f"{column} may give a factor, but none is applied."
            if cause := next(filter(None, (self.other_unit(text, own) for text in texts)), None):
                yield line, f"{column} {cause}"

    def other_unit(self, text: str, tags: Collection[str]) -> str | None:
        """What to say if it names a unit that one of these tags could be in, but is not read in."""
        words = (word.rstrip(".") for way in _WORDS for word in way.findall(_AMOUNT.sub(" ", text)))
        for unit in filter(looks_like_unit, [text, *(word for word in words if word[1:])]):
            for tag in filter(self._unitless.__contains__, tags):
                if self._tags.fits(tag, unit) and not same_unit(unit, own := self._tags.units[tag]):
                    cure = "If it is not, put the unit in brackets in its heading."
                    return f"names {unit}, but {tag} is taken to be in {own}. {cure}"
        return None
