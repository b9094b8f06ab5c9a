"""The edge of a boiler, at which its losses are counted."""

from collections.abc import Iterator
from typing import NamedTuple

from diagnosis.plant.equipment.space import Space
from diagnosis.plant.graphs import reached
from diagnosis.plant.model import Plant


class Envelope(NamedTuple):
    """The gas path from the fires to the last surface that it heats, and the air that this warms.

    Air that leaks in after the last surface lies outside. It dilutes the gas, and loses no heat.
    """

    units: tuple[str, ...]
    entering: tuple[str, ...]  # streams: fuel and air
    leaving: tuple[str, ...]  # flue gas
    preheaters: tuple[str, ...]  # exchangers that warm air or fuel with heat from elsewhere
    losing: tuple[str, ...]  # units whose `heat` goes to the surroundings


def envelope_of(plant: Plant, combustor: str) -> Envelope | None:
    """None if nothing takes heat from the combustor's gas. Fires that share a surface share one."""
    fires = {plant.units[combustor].spaces[0]}
    while True:
        path = _reached(plant, fires)
        surfaces = {space for space in path if space.side == "hot"}
        # With no exchanger, the heat that a junction gives off is what the boiler is for.
        takers = surfaces or {space for space in path - fires if plant.units[space.unit].heat != 0}
        if not takers:
            return None
        before = _reached(plant, takers, upstream=True)
        if fires >= (others := {space for space in before if plant.units[space.unit].reacts}):
            break
        fires |= others
    air_heaters = {
        space for hot in surfaces for space in plant.units[hot.unit].spaces if space in before
    }
    inside = before & _reached(plant, fires | air_heaters)
    spaces = [space for unit in plant.units.values() for space in unit.spaces if space in inside]
    inlets, outlets = [n for s in spaces for n in s.inlets], [n for s in spaces for n in s.outlets]
    heated = [space.unit for space in spaces if space.side == "cold"]
    return Envelope(
        units=tuple(dict.fromkeys(space.unit for space in spaces)),
        entering=tuple(name for name in inlets if name not in outlets),
        leaving=tuple(name for name in outlets if name not in inlets),
        preheaters=tuple(unit for unit in heated if plant.units[unit].spaces[0] not in inside),
        losing=tuple(s.unit for s in spaces if s.side != "cold" and (surfaces or s not in takers)),
    )


def _reached(plant: Plant, starts: set[Space], upstream: bool = False) -> set[Space]:
    """With the flow of all but water, or against it."""

    def neighbours(space: Space) -> Iterator[Space]:
        for name in space.inlets if upstream else space.outlets:
            if (stream := plant.streams.get(name)) and not stream.is_water:
                unit = plant.units.get((stream.source if upstream else stream.target) or "")
                yield from (s for s in (unit.spaces if unit else ()) if name in s.streams)

    return set(reached(starts, neighbours))
