"""What each stream carries, and whether that is enough for its enthalpy."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from diagnosis.errors import listed
from diagnosis.physics.combustion import LATENT_HEAT, WATER_PER_HYDROGEN, estimated_hhv
from diagnosis.physics.flue_gas import SPECIES
from diagnosis.plant.document import Document
from diagnosis.plant.equipment import Unit
from diagnosis.plant.equipment.space import Space
from diagnosis.plant.graphs import components
from diagnosis.plant.mixtures import carry_mixtures, mixed_spaces
from diagnosis.plant.model import Fluid, Fuel, Phase, Plant, Stream
from diagnosis.plant.pressures import far_apart, pressure_sources, streams_without_pressure
from diagnosis.plant.quantities import ANALYSIS
from diagnosis.plant.schema import FluidKeys, FuelKeys
from diagnosis.plant.variables import gas_path_in_doubt

WATER = Fluid("water")

# All are our judgement.
_MOST_CP = 20.0  # kJ/kg/K; hydrogen has 14
_SUM_TOLERANCE = 0.02  # an analysis is rounded, and leaves out traces
_CP_OF_DRY_FUEL = 1.3  # kJ/kg/K: about that of coal and of wood at 25 °C
# Of a heating value from what its analysis suggests. The correlation is good to a few per cent.
_ODD_HEATING_VALUE = 0.25


def build_fluids(document: Document, declared: Mapping[str, FluidKeys]) -> dict[str, Fluid]:
    fluids = {WATER.name: WATER}
    for name, keys in declared.items():
        at = ("fluids", name)
        if len(keys.given("cp", "composition", "fuel")) != 1:
            document.refuse_once(at, f"fluid {name} needs either a cp or a composition, or a fuel.")
        if keys.cp and keys.cp > _MOST_CP:
            cause = f"fluid {name} has a cp of {keys.cp:g} kJ/kg/K, which no fluid has."
            document.doubt((*at, "cp"), f"{cause} Did you mean {keys.cp:g} J/kg/K?")
        composition = None
        if keys.composition is not None:
            composition = _composition(document, name, keys.composition)
        fuel = _fuel(document, name, keys.fuel) if keys.fuel else None
        fluids[name] = Fluid(name, keys.cp, composition, fuel)
    return fluids


def _fuel(document: Document, name: str, keys: FuelKeys) -> Fuel:
    at, shares, moisture = ("fluids", name, "fuel"), keys.given(*ANALYSIS), keys.moisture or 0.0
    total = sum(shares.values())
    if abs(total - 1) > _SUM_TOLERANCE:
        cause = f"the analysis of fuel {name} adds up to {total:.1%}, not 100%."
        if abs(total + moisture - 1) <= _SUM_TOLERANCE:
            cause += f" Give shares of the dry fuel: divide each by {1 - moisture:.4g}."
        elif abs(total - shares.get("ash", 0.0) - 1) <= _SUM_TOLERANCE:
            cause += " It seems to be of the fuel without its ash. Give shares of the dry fuel."
        document.refuse_once(at, cause)
    analysis = {what: share / total for what, share in shares.items() if share}
    if len(keys.given("lhv_dry", "hhv_dry")) != 1:
        cause = f"fuel {name} needs either an lhv_dry or an hhv_dry, such as 19 MJ/kg."
        document.refuse_lack(at, ("lhv_dry", "hhv_dry"), cause)
    latent = LATENT_HEAT * WATER_PER_HYDROGEN * analysis.get("H", 0.0)
    gross = (keys.lhv_dry or 0.0) + latent if keys.hhv_dry is None else keys.hhv_dry
    expected = estimated_hhv(analysis)
    if expected > 0 and abs(gross / expected - 1) > _ODD_HEATING_VALUE:
        key, less = ("lhv_dry", latent) if keys.hhv_dry is None else ("hhv_dry", 0.0)
        document.doubt(
            (*at, key),
            f"fuel {name} has an {key} of {gross - less:,.0f} kJ/kg, but its analysis suggests "
            f"about {round(expected - less, -2):,.0f}. Is it in kJ/kg, and of the dry fuel?",
        )
    return Fuel(analysis, moisture, gross - latent, keys.cp_dry or _CP_OF_DRY_FUEL)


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


def carry_fluids(document: Document, streams: dict[str, Stream], units: Mapping[str, Unit]) -> None:
    """Give a fluid to each stream that names none, where its units or its neighbours settle it."""
    _fill_with_water(document, streams, units)
    mixed = mixed_spaces(streams, units)
    _carry_pure_fluids(streams, units, set(mixed))
    carry_mixtures(document, streams, units, mixed)


def _fill_with_water(
    document: Document, streams: dict[str, Stream], units: Mapping[str, Unit]
) -> None:
    """A steam pipe holds steam by default, so that a low thermometer does not condense it."""
    machines = [unit for unit in units.values() if unit.holds and not unit.passes_pressure]
    # A machine's outlet comes first: what is split from it, or piped on, is in the same phase.
    outlets = [(name, unit) for unit in machines for name in unit.outlets]
    for name, unit in outlets:
        _fill(document, streams, name, unit)
    split = [name for name, _ in outlets]
    for name in split:
        after = units.get(streams[name].target or "")
        if after and after.keeps_state and after.energy:
            bare = [n for n in after.outlets if not (streams[n].phase or streams[n].is_saturated)]
            phase: Phase | None = "wet" if streams[name].is_saturated else streams[name].phase
            streams |= {n: replace(streams[n], phase=phase) for n in bare}
            split += bare if phase else ()
    for unit in (*machines, *(u for u in units.values() if u.holds and u.passes_pressure)):
        for name in unit.streams if unit.passes_pressure else unit.inlets:
            _fill(document, streams, name, unit)


def _fill(document: Document, streams: dict[str, Stream], name: str, unit: Unit) -> None:
    stream = streams[name]
    if stream.fluid and not stream.fluid.is_water:
        cause = f"stream {name} carries {stream.fluid.name}, but {unit.name} takes water."
        document.refuse(("streams", name), f"{cause} Make it a junction, with equations.")
    else:
        phase = stream.phase or (None if stream.is_saturated else unit.holds)
        streams[name] = replace(stream, fluid=WATER, phase=phase)


def _carry_pure_fluids(
    streams: dict[str, Stream], units: Mapping[str, Unit], mixed: Collection[Space]
) -> None:
    """Give each connected set of streams with no fluid the one fluid that it touches, if one."""
    bare = {name for name, stream in streams.items() if stream.fluid is None}
    if len(bare) == len(streams):
        return
    bare.difference_update(name for space in mixed for name in space.outlets)
    spaces = [s.streams for unit in units.values() for s in unit.spaces if s not in mixed]
    touched: dict[str, dict[str, Fluid]] = defaultdict(dict)  # by the first bare stream of a space
    for space in spaces:
        if first := next(filter(bare.__contains__, space), None):
            touched[first] |= {f.name: f for n in space if n in streams and (f := streams[n].fluid)}
    for members in components(list(bare), spaces):
        fluids = {name: fluid for member in members for name, fluid in touched[member].items()}
        if len(fluids) == 1:
            (fluid,) = fluids.values()
            streams |= {name: replace(streams[name], fluid=fluid) for name in members}


def check_states(document: Document, plant: Plant, used: Collection[str]) -> None:
    """Each enthalpy needs a fluid, and water's a pressure. The plant file names `used`."""
    heated = {name: f"the heat balance of {unit}" for name, unit in plant.heated.items()}
    for name in used:
        owner, _, what = name.rpartition(".")
        is_state = what in ("enthalpy", "entropy") and what not in plant.components
        if owner and is_state and name not in plant.variables:
            heated.setdefault(owner, name)
    fluid_mistaken = any(document.has_mistake(("streams", name)) for name in heated)
    fluid_mistaken |= gas_path_in_doubt(document, plant)
    for name, stream in plant.streams.items():
        at = ("streams", name)
        if stream.fluid is None and name in heated and not fluid_mistaken:
            cause = f"stream {name} needs a fluid for {heated[name]}."
            hint = "Add fluid: water, or one under fluids."
            if _blends_fuels(plant, stream):
                hint = "Lead each fuel straight to the combustor, which blends them."
            document.refuse(at, f"{cause} {hint}")
        elif stream.fluid and not stream.fluid.is_water and (stream.phase or stream.is_saturated):
            cause = f"stream {name} carries {stream.fluid.name}; only water has a phase or quality."
            document.refuse_once(at, cause)
        if stream.is_saturated and None not in (stream.pressure, stream.temperature):
            cause = f"stream {name} is saturated, so give its pressure or temperature, not both."
            document.refuse(at, cause)
    _check_named_shares(document, plant)
    _doubt_states(document, plant, used, heated)


def _blends_fuels(plant: Plant, stream: Stream) -> bool:
    inlets = plant.units[stream.source].inlets if stream.source else ()
    return len({f.name for name in inlets if (f := plant.streams[name].fluid) and f.fuel}) > 1


def _check_named_shares(document: Document, plant: Plant) -> None:
    """Flue gas holds SO2 and HCl only if a fuel's own analysis leads to them."""
    for name, stream in plant.streams.items():
        if stream.fluid and (fuel := stream.fluid.fuel):
            for what in ("S", "Cl"):
                if f"{name}.{what}" in plant.named and what not in fuel.analysis:
                    cause = f"{name}.{what} is named, so its fuel needs a usual {what}."
                    document.refuse_once(("fluids", stream.fluid.name), cause)


def _doubt_states(
    document: Document, plant: Plant, used: Collection[str], heated: Mapping[str, str]
) -> None:
    for name in heated:
        stream = plant.streams.get(name)
        if f"{name}.quality" in used and stream and not stream.is_saturated:
            cause = f"{name}.quality has no part in {heated[name]}, as the stream is not wet."
            document.doubt(("streams", name), f"{cause} Add phase: wet.")
    if not heated:
        return
    needed = {name: source for name, source in pressure_sources(plant).items() if name in heated}
    for name, question in far_apart(plant, needed, {}):
        document.doubt(("streams", name), question)
    for name in streams_without_pressure(plant):
        if name in heated and f"{name}.enthalpy" not in used:
            document.doubt(
                ("streams", name),
                f"stream {name} has no pressure, which {heated[name]} needs for water, and no "
                "neighbour has one. Give it one, as in pressure: 40 bar, or a sensor, an "
                f"assumption or an equation for {name}.pressure.",
            )
