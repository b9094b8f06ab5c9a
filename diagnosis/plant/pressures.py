"""The pressure of water that nothing gives one, taken from the nearest gauges along its way."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from diagnosis.errors import listed
from diagnosis.plant.graphs import components
from diagnosis.plant.model import Plant, Stream

# The length of a way: the surfaces and pipes on it, and then its steps, to choose among equals.
Length = tuple[int, float]
Ways = dict[str, list[tuple[str, Length]]]  # from each stream to its neighbours
_SIDEWAYS = 1.5  # steps between two outlets of a unit, so that its inlet is nearer to both
Source = Mapping[str, float]  # the one or two streams that a pressure is taken from, with weights

# The lower pressure over the higher, under which two gauges are far apart. Our judgement: the tubes
# of a boiler lose up to a fifth of the pressure, and a valve or a pump changes it by more.
FAR_APART = 0.7


def pressure_sources(plant: Plant) -> dict[str, Source]:
    """By stream. Where units tie several pressures together, only the first stream is listed.

    The pressure falls by as much over each surface between the two gauges, and not at a junction.
    """
    groups = _without_pressure(plant)
    if not groups:
        return {}
    lacking = {name for group in groups for name in group}
    down, up, beside = _ways(plant)
    given = [
        name for name, stream in plant.streams.items() if stream.is_water and name not in lacking
    ]
    above, below = _nearest(given, down), _nearest(given, up)
    any_way = _nearest(given, down, up, beside)
    sources: dict[str, Source] = {}
    for group in groups:
        sides = [_best(group, found) for found in (above, below)]
        match [side for side in (sides if any(sides) else [_best(group, any_way)]) if side]:
            case [((before, _), first), ((after, _), second)] if first != second:
                share = before / (before + after) if before + after else 0.5
                weights = {first: 1 - share, second: share}
                sources[group[0]] = {name: w for name, w in weights.items() if w}
            case [(_, gauge), *_]:
                sources[group[0]] = {gauge: 1.0}
    return sources


def far_apart(
    plant: Plant, sources: Mapping[str, Source], values: Mapping[str, float]
) -> Iterator[tuple[str, str]]:
    """A stream and a question for each pair of gauges that disagree, given variables' `values`."""
    between = defaultdict(list)
    for name, source in sources.items():
        if len(source) == 2:
            between[tuple(source)].append(name)
    for (first, second), names in between.items():
        one, other = (
            values.get(f"{gauge}.pressure", plant.streams[gauge].pressure or math.nan)
            for gauge in (first, second)
        )
        if one < FAR_APART * other or other < FAR_APART * one:
            question = (
                f"the pressure of {listed(names)} is taken from between {first}, at {one:.4g} bar, "
                f"and {second}, at {other:.4g} bar, which are far apart. Is there a valve, a pump "
                "or a turbine between them? Add it, or give the pressure."
            )
            yield names[0], question


def streams_with_borrowed_pressure(plant: Plant) -> dict[str, Source]:
    """As `pressure_sources`, with every stream of those that are tied together."""
    sources = pressure_sources(plant)
    groups = (group for group in _without_pressure(plant) if group[0] in sources)
    return {name: sources[group[0]] for group in groups for name in group}


def streams_without_pressure(plant: Plant) -> list[str]:
    """Those that no neighbour gives one either."""
    sources = pressure_sources(plant)
    return [name for group in _without_pressure(plant) if group[0] not in sources for name in group]


def _without_pressure(plant: Plant) -> list[list[str]]:
    """The sets of streams whose pressures are tied to each other, and to nothing that is known."""
    water = {name: stream for name, stream in plant.streams.items() if stream.is_water}
    ties = (unit.tied_pressures(plant) for unit in plant.units.values() if water)
    groups = components(list(water), ties)
    return [group for group in groups if not any(_has_pressure(plant, water[n]) for n in group)]


def _has_pressure(plant: Plant, stream: Stream) -> bool:
    def is_told(what: str) -> bool:
        return getattr(stream, what) is not None or f"{stream.name}.{what}" in plant.named

    return is_told("pressure") or (stream.is_saturated and is_told("temperature"))


def _ways(plant: Plant) -> tuple[Ways, Ways, Ways]:
    """With the flow, against it, and between the inlets of a unit."""
    down: Ways = defaultdict(list)
    up: Ways = defaultdict(list)
    beside: Ways = defaultdict(list)
    for inlets, outlets, drop in _passages(plant):
        # A spray or a drain is let in from a higher pressure, so its own says little.
        main = [name for name in inlets if not plant.streams[name].is_liquid] or inlets
        for inlet in inlets:
            beside[inlet] += [(other, (0, _SIDEWAYS)) for other in inlets]
            for outlet in outlets:
                up[outlet].append((inlet, (drop, 1)))
                (down if inlet in main else beside)[inlet].append((outlet, (drop, 1)))
        for outlet in outlets:
            down[outlet] += [(other, (0, _SIDEWAYS)) for other in outlets]
    return down, up, beside


def _passages(plant: Plant) -> Iterator[tuple[list[str], list[str], int]]:
    """The water that enters and leaves each space that passes pressure, and if it falls there."""
    for unit in plant.units.values():
        for space in unit.spaces if unit.passes_pressure else ():
            inlets, outlets = (
                [name for name in ends if name in plant.streams and plant.streams[name].is_water]
                for ends in (space.inlets, space.outlets)
            )
            yield inlets, outlets, int(unit.drops_pressure)


def _nearest(given: list[str], *networks: Ways) -> dict[str, tuple[Length, str]]:
    """For each stream, the nearest of the `given` ones that leads to it (Dijkstra's algorithm)."""
    found: dict[str, tuple[Length, str]] = {}
    waiting = [((0, 0.0), order, name, name) for order, name in enumerate(given)]
    while waiting:
        length, order, gauge, name = heapq.heappop(waiting)
        if name not in found:
            found[name] = length, gauge
            for other, (drop, steps) in (way for ways in networks for way in ways.get(name, ())):
                if other not in found:
                    further = length[0] + drop, length[1] + steps
                    heapq.heappush(waiting, (further, order, gauge, other))
    return found


def _best(group: list[str], found: Mapping[str, tuple[Length, str]]) -> tuple[Length, str] | None:
    return min((found[name] for name in group if name in found), default=None)
