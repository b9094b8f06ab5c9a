"""Headers of several rows, in which units and roles stand above or below the tags."""

from dataclasses import replace

from diagnosis.plant.units import is_unit
from diagnosis.readings.tables.headings import Heading, Tags

_EXTREMES = {"min", "max", "minimum", "maximum"}


def stacked_headings(header: list[str], others: list[list[str]], tags: Tags) -> list[Heading]:
    """The header, with what the `others` add. Of two rows of units, the first counts."""
    headings = [tags.heading(cell) for cell in header]
    for cells in others:
        added = [tags.heading(cell) for cell in cells]
        if len(_EXTREMES & {cell.casefold() for cell in cells}) > 1:
            headings = _at_averages(headings, cells, added)
        units = _units(cells, added, headings)
        for i, (own, more) in enumerate(zip(headings, added, strict=True)):
            if units[i] and (own.name or own.role) and not (more.role and len(more.word) > 1):
                headings[i] = replace(own, unit=own.unit if _is_known(own.unit) else units[i])
            elif more.role and more.role != "unit" and not own.role and not more.name:
                headings[i] = replace(more, name=own.name, tag=own.tag, unit=own.unit or more.unit)
    return headings


def _at_averages(headings: list[Heading], cells: list[str], added: list[Heading]) -> list[Heading]:
    """A tag that spans Min, Avg and Max heads the average."""
    moved, spanning = [], Heading("")
    for own, cell, more in zip(headings, cells, added, strict=True):
        spanning = own if own.name else spanning
        extreme = cell.casefold() in _EXTREMES
        moved.append(spanning if more.role == "value" else Heading("") if extreme else own)
    return moved


def _units(cells: list[str], added: list[Heading], headings: list[Heading]) -> list[str]:
    """Each column's unit, if the row holds units, alone or after descriptions."""
    alone = [
        cell.strip("[]") if more.name else more.unit or cell
        for cell, more in zip(cells, added, strict=True)
    ]
    if cells and added[0].role == "unit" and not headings[0].tag:
        return alone
    of_tags = [
        i
        for i, own in enumerate(headings)
        if cells[i].strip("-") and own.name and own.role != "time" and len(added[i].word) < 2
    ]
    for units in (alone, [more.unit if more.unit else "" for more in added]):
        texts = {units[i] for i in of_tags}
        if texts and 2 * sum(map(_is_known, texts)) >= len(texts):
            return units
    return [""] * len(cells)


def _is_known(unit: str | None) -> bool:
    return bool(unit and is_unit(unit))
