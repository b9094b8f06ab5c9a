"""What each stream carries, and whether that is enough for its enthalpy."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from diagnosis.errors import listed
from diagnosis.physics.flue_gas import SPECIES
from diagnosis.plant.document import Document
from diagnosis.plant.model import Exchanger, Fluid, Header, Pipe, Plant, Splitter, Stream, Unit
from diagnosis.plant.schema import FluidKeys

WATER = Fluid("water")
_MOST_CP = 20.0  # kJ/kg/K; hydrogen has 14
_SUM_TOLERANCE = 0.02  # an analysis is rounded, and leaves out traces


def build_fluids(document: Document, declared: Mapping[str, FluidKeys]) -> dict[str, Fluid]:
    fluids = {WATER.name: WATER}
    for name, keys in declared.items():
        at = ("fluids", name)
        if (keys.cp is None) == (keys.composition is None):
            document.refuse_once(at, f"fluid {name} needs either a cp or a composition.")
        if keys.cp and keys.cp > _MOST_CP:
            cause = f"fluid {name} has a cp of {keys.cp:g} kJ/kg/K, which no fluid has."
            document.doubt((*at, "cp"), f"{cause} Did you mean {keys.cp:g} J/kg/K?")
        composition = None
        if keys.composition is not None:
            composition = _composition(document, name, keys.composition)
        fluids[name] = Fluid(name, keys.cp, composition)
    return fluids


def _composition(document: Document, name: str, written: dict[str, float]) -> dict[str, float]:
    at = ("fluids", name, "composition")
    for species in written:
        if species not in SPECIES:
            hint = document.suggest(species, SPECIES) or f" Use {listed(SPECIES, 'or', 20)}."
            document.refuse((*at, species), f"fluid {name} has the unknown gas {species}.{hint}")
    total = sum(written.values())
    if abs(total - 1) > _SUM_TOLERANCE:
        document.refuse_once(at, f"the fractions of fluid {name} add up to {total:.4g}, not 1.")
    return {gas: part / total for gas, part in written.items() if part and gas in SPECIES}


def fill_steam_mains(
    document: Document, streams: dict[str, Stream], units: Mapping[str, Unit]
) -> None:
    """Pipes and headers hold steam by default: a low thermometer must not condense it."""
    mains = (unit for unit in units.values() if isinstance(unit, Pipe | Header))
    for unit in mains:
        for name in (*unit.inlets, *unit.outlets):
            stream = streams[name]
            if stream.fluid and not stream.fluid.is_water:
                cause = f"stream {name} carries {stream.fluid.name}, but {unit.name} takes water."
                document.refuse(("streams", name), f"{cause} Make it a junction, with equations.")
            else:
                phase = stream.phase or (None if stream.is_saturated else "steam")
                streams[name] = replace(stream, fluid=WATER, phase=phase)


def carry_fluids(streams: dict[str, Stream], units: Mapping[str, Unit]) -> None:
    """Give each connected set of streams with no fluid the one fluid that it touches, if one."""
    bare = {name for name, stream in streams.items() if stream.fluid is None}
    if len(bare) == len(streams):
        return
    spaces = [space for unit in units.values() for space in _spaces(unit)]
    for members, touched in _connected(bare, spaces):
        fluids = {f.name: f for name in touched if name in streams and (f := streams[name].fluid)}
        if len(fluids) == 1:
            for name in members:
                streams[name] = replace(streams[name], fluid=next(iter(fluids.values())))


def _spaces(unit: Unit) -> list[tuple[str, ...]]:
    """The sets of streams that mix in a unit."""
    return [unit.hot, unit.cold] if isinstance(unit, Exchanger) else [unit.inlets + unit.outlets]


def _connected(
    streams: set[str], spaces: list[tuple[str, ...]]
) -> Iterator[tuple[list[str], set[str]]]:
    """Each set of `streams` that the spaces join, and the other streams that it touches."""
    spaces_of: dict[str, list[int]] = {name: [] for name in streams}
    for number, space in enumerate(spaces):
        for name in streams.intersection(space):
            spaces_of[name].append(number)
    unseen = set(streams)
    visited: set[int] = set()
    while unseen:
        members = [unseen.pop()]
        touched: set[str] = set()
        for member in members:
            for number in set(spaces_of[member]) - visited:
                visited.add(number)
                joined = unseen.intersection(spaces[number])
                unseen -= joined
                members += joined
                touched.update(name for name in spaces[number] if name not in streams)
        yield members, touched


def check_states(document: Document, plant: Plant, used: Collection[str]) -> None:
    """Each enthalpy needs a fluid, and water's a pressure. Sensors and equations name `used`."""
    heated = {
        name: f"the heat balance of {unit.name}"
        for unit in plant.units.values()
        if unit.energy or isinstance(unit, Pipe)
        for name in (*unit.inlets, *unit.outlets)
    }
    for name in used:
        if name.endswith(".enthalpy") and name not in plant.variables:
            heated.setdefault(name.removesuffix(".enthalpy"), name)
    fluid_mistaken = any(document.has_mistake(("streams", name)) for name in heated)
    for name, stream in plant.streams.items():
        at = ("streams", name)
        if stream.fluid is None and name in heated and not fluid_mistaken:
            cause = f"stream {name} needs a fluid for {heated[name]}."
            document.refuse(at, f"{cause} Add fluid: water, or one under fluids.")
        elif stream.fluid and not stream.fluid.is_water and (stream.phase or stream.is_saturated):
            cause = f"stream {name} carries {stream.fluid.name}; only water has a phase or quality."
            document.refuse_once(at, cause)
        if stream.is_saturated and None not in (stream.pressure, stream.temperature):
            cause = f"stream {name} is saturated, so give its pressure or temperature, not both."
            document.refuse(at, cause)
    _doubt_states(document, plant, used, heated)


def _doubt_states(
    document: Document, plant: Plant, used: Collection[str], heated: Mapping[str, str]
) -> None:
    for name in heated:
        if (
            f"{name}.quality" in used
            and name in plant.streams
            and not plant.streams[name].is_saturated
        ):
            cause = f"{name}.quality has no part in {heated[name]}, as the stream is not wet."
            document.doubt(("streams", name), f"{cause} Add phase: wet.")
    for name in _without_pressure(plant, used):
        if name in heated and f"{name}.enthalpy" not in used:
            document.doubt(
                ("streams", name),
                f"stream {name} has no pressure, which {heated[name]} needs for water. Give it "
                f"one, as in pressure: 40 bar, or a sensor, or {_pressure_equation(plant, name)}.",
            )


def _pressure_equation(plant: Plant, name: str) -> str:
    """The equation that would take a stream's pressure from the one upstream of it."""
    source = plant.units.get(plant.streams[name].source or "")
    if source and source.inlets:
        space = next((space for space in _spaces(source) if name in space), source.inlets)
        return f"the equation {name}.pressure = {space[0]}.pressure"
    return f"an equation for {name}.pressure"


def _without_pressure(plant: Plant, used: Collection[str]) -> list[str]:
    def lacks_pressure(stream: Stream) -> bool:
        has_temperature = stream.temperature is not None or f"{stream.name}.temperature" in used
        return not (
            stream.pressure is not None
            or f"{stream.name}.pressure" in used
            or (stream.is_saturated and has_temperature)
        )

    water = (s for s in plant.streams.values() if s.fluid and s.fluid.is_water)
    lacking = {stream.name for stream in water if lacks_pressure(stream)}
    passing = [
        u.inlets + u.outlets
        for u in plant.units.values()
        if isinstance(u, Pipe | Header | Splitter)
    ]
    cut_off = (members for members, touched in _connected(lacking, passing) if not touched)
    return [name for members in cut_off for name in members]
