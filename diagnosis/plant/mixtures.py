"""Which streams carry a mixture: a gas whose composition follows what flows into it."""

from collections.abc import Mapping
from dataclasses import replace

from diagnosis.physics import combustion
from diagnosis.physics.flue_gas import SPECIES
from diagnosis.plant.document import Document
from diagnosis.plant.equipment import Unit
from diagnosis.plant.equipment.space import Space
from diagnosis.plant.graphs import reached
from diagnosis.plant.model import Fluid, Stream

_ALWAYS_IN_FLUE_GAS = ("N2", "O2", "CO2", "H2O")


def mixed_spaces(streams: Mapping[str, Stream], units: Mapping[str, Unit]) -> list[Space]:
    """The combustors, the spaces in which a gas meets another fluid, and all that they feed.

    A plant with no combustor may join its gases without saying what results, as long as no heat
    balance asks.
    """
    burns = any(unit.reacts for unit in units.values())
    if not (burns or any(stream.is_gas for stream in streams.values())):
        return []
    spaces = [space for unit in units.values() for space in unit.spaces]
    entered = {name: space for space in spaces for name in space.inlets}

    def bare_outlets(space: Space) -> list[str]:
        return [name for name in space.outlets if name in streams and not streams[name].fluid]

    arriving: dict[Space, dict[str, Fluid]] = {space: {} for space in spaces}
    waiting = [(name, stream.fluid) for name, stream in streams.items() if stream.fluid]
    for name, fluid in waiting:
        if (space := entered.get(name)) and fluid.name not in arriving[space]:
            arriving[space][fluid.name] = fluid
            waiting += [(outlet, fluid) for outlet in bare_outlets(space)]

    def mixes(space: Space) -> bool:
        unit, fluids = units[space.unit], arriving[space].values()
        meet = len(fluids) > 1 and any(fluid.is_gas for fluid in fluids)
        return unit.reacts or (meet and (burns or unit.energy) and bool(bare_outlets(space)))

    def fed_by(space: Space) -> list[Space]:
        return [entered[name] for name in bare_outlets(space) if name in entered]

    return reached(filter(mixes, spaces), fed_by)


def carry_mixtures(
    document: Document, streams: dict[str, Stream], units: Mapping[str, Unit], spaces: list[Space]
) -> None:
    """Give a mixture to the bare outlets of the `mixed_spaces`. Other streams have their fluids."""
    leaves = {n: s for s in spaces for n in s.outlets if n in streams and not streams[n].fluid}
    origins = _origins(spaces, leaves, units)
    species = _species(streams, units, leaves, origins)
    for name, space in leaves.items():
        origin = origins[space]
        gases = tuple(gas for gas in SPECIES if gas in species[origin])
        fluid = Fluid(f"the gas from {origin.label}", species=gases, made_in=origin)
        streams[name] = replace(streams[name], fluid=fluid)
    for space in spaces:
        if not units[space.unit].reacts:
            _check_ends(document, streams, space, leaves)


def _origins(
    spaces: list[Space], leaves: Mapping[str, Space], units: Mapping[str, Unit]
) -> dict[Space, Space]:
    """Where each space's gas was last changed. One that only passes a gas on makes no new one."""
    origins = {space: space for space in spaces}
    passing = [
        space
        for space in spaces
        if not units[space.unit].reacts and all(name in leaves for name in space.streams)
    ]
    changed = True
    while changed:
        changed = False
        for space in passing:
            fed = {origins[leaves[name]] for name in space.inlets} - {space}
            if origins[space] == space and len(fed) == 1:
                only = fed.pop()
                origins = {s: only if origin == space else origin for s, origin in origins.items()}
                changed = True
    return origins


def _species(
    streams: Mapping[str, Stream],
    units: Mapping[str, Unit],
    leaves: Mapping[str, Space],
    origins: Mapping[Space, Space],
) -> dict[Space, set[str]]:
    def brought(name: str) -> set[str]:
        if name in leaves:
            return species[origins[leaves[name]]]
        fluid = streams[name].fluid if name in streams else None
        return set(fluid.fuel.analysis if fluid.fuel else fluid.gases) - {"ash"} if fluid else set()

    species: dict[Space, set[str]] = {origin: set() for origin in origins.values()}
    changed = True
    while changed:  # more than once only where gas is recirculated
        changed = False
        for origin, known in species.items():
            gases = set().union(*map(brought, origin.inlets))
            if units[origin.unit].reacts:
                gases = {*combustion.products(dict.fromkeys(gases, 1.0)), *_ALWAYS_IN_FLUE_GAS}
            changed |= not gases <= known
            known |= gases
    return species


def _check_ends(
    document: Document, streams: Mapping[str, Stream], space: Space, leaves: Mapping[str, Space]
) -> None:
    passes_on = any(name in leaves for name in space.outlets)
    for name in space.streams:
        if name in leaves or name not in streams:
            continue
        at, fluid, where = ("streams", name), streams[name].fluid, f"the gas in {space.label}"
        if not passes_on:
            if fluid and name in space.outlets:
                cause = f"stream {name} carries {fluid.name}, so it does not follow {where}."
                document.doubt(at, f"{cause} Leave its fluid out, or heat will not balance.")
        elif fluid is None and not document.has_mistake(("units",)):
            document.refuse_once(at, f"stream {name} joins {where}, so it needs a fluid.")
        elif fluid and not (fluid.is_gas or fluid.is_water):
            cause = f"stream {name} carries {fluid.name}, which cannot mix with {where}."
            hint = "Lead it straight to the combustor." if fluid.fuel else "Give it a composition."
            document.refuse(at, f"{cause} {hint}")
