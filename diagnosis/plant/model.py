"""A validated plant. Numbers are in kg/s, °C, bar absolute, m, kW and kJ/kg unless stated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from diagnosis.physics import combustion
from diagnosis.physics.flue_gas import mass_fractions
from diagnosis.plant.document import Keys, Place
from diagnosis.plant.expressions import Node, variables_in
from diagnosis.plant.known_faults import KnownFault
from diagnosis.plant.quantities import (
    FRACTION,
    HEATING_VALUES,
    OF_A_BRANCH,
    OF_A_FUEL,
    OF_A_GAS,
    OF_A_STREAM,
    OF_WATER,
    SHARES,
    Quantity,
)
from diagnosis.plant.reading_keys import ReadingKeys
from diagnosis.plant.soot.model import SootBlowing
from diagnosis.plant.units import STANDARD_ATMOSPHERE

if TYPE_CHECKING:
    from diagnosis.plant.equipment import Unit
    from diagnosis.plant.equipment.space import Space

Phase = Literal["liquid", "steam", "saturated_liquid", "saturated_steam", "wet"]
LEAK = "leak:"  # before a unit's name, where its leak is a suspect


@dataclass(frozen=True, slots=True)
class Fuel:
    """A solid or liquid fuel."""

    analysis: Mapping[str, float]  # mass shares of the dry fuel, by element and `ash`
    moisture: float  # as fired
    lhv_dry: float
    cp_dry: float  # kJ/kg/K


@dataclass(frozen=True, slots=True)
class Fluid:
    """IF97 water, unless it has a `cp`, a `composition`, a `fuel` or `species`."""

    name: str
    cp: float | None = None
    composition: Mapping[str, float] | None = None  # mole fractions of a gas
    fuel: Fuel | None = None
    species: tuple[str, ...] = ()  # of a mixture: a gas whose composition varies
    made_in: Space | None = field(default=None, compare=False, repr=False)  # a mixture's origin

    @property
    def is_gas(self) -> bool:
        return self.composition is not None or self.made_in is not None

    @property
    def is_water(self) -> bool:
        return self.cp is None and self.fuel is None and not self.is_gas

    @property
    def gases(self) -> tuple[str, ...]:
        """What it brings to a mixture of gases, in which water is a vapour."""
        return ("H2O",) if self.is_water else tuple(self.composition or self.species)

    @property
    def is_fuel(self) -> bool:
        return self.fuel is not None or any(map(combustion.is_combustible, self.gases))

    @property
    def is_air(self) -> bool:
        """A gas with oxygen to spare. A mixture is taken to be one if it has any."""
        return "O2" in self.species or self.spare_oxygen > 0

    @property
    def spare_oxygen(self) -> float:
        """In kg/kg, once it has burnt: negative for a fuel. Not known for a mixture."""
        masses = mass_fractions(self.composition or {})
        if fuel := self.fuel:
            dry = 1 - fuel.moisture
            masses = {what: dry * part for what, part in fuel.analysis.items() if what != "ash"}
        return combustion.products(masses).get("O2", 0.0)


@dataclass(frozen=True, slots=True)
class Stream:
    """`source` and `target` are unit names, or None for the environment."""

    name: str
    source: str | None = None
    target: str | None = None
    fluid: Fluid | None = None
    pressure: float | None = None
    temperature: float | None = None
    phase: Phase | None = None
    quality: float | None = None  # fixed vapour fraction of a wet stream
    reversible: bool = False
    in_service: str | None = None  # a tag; while it is zero, the stream carries nothing

    @property
    def is_saturated(self) -> bool:
        return self.quality is not None or self.phase not in (None, "liquid", "steam")

    @property
    def fixed_quality(self) -> float | None:
        return {"saturated_liquid": 0.0, "saturated_steam": 1.0}.get(self.phase or "", self.quality)

    @property
    def is_liquid(self) -> bool:
        return self.phase in ("liquid", "saturated_liquid")

    @property
    def is_water(self) -> bool:
        return self.fluid is not None and self.fluid.is_water

    @property
    def is_gas(self) -> bool:
        return self.fluid is not None and self.fluid.is_gas

    @property
    def quantities(self) -> Mapping[str, Quantity]:
        """Its variables, but for the fractions of components."""
        own = OF_A_STREAM | OF_A_BRANCH if self.source else OF_A_STREAM
        if self.fluid and self.fluid.fuel:
            return own | OF_A_FUEL
        return own | (OF_WATER if self.is_water else OF_A_GAS if self.is_gas else {})


@dataclass(frozen=True, slots=True)
class Variable:
    name: str
    unit: str | None = None
    start: float | None = None
    min: float | None = None
    max: float | None = None


@dataclass(frozen=True, slots=True)
class Equation:
    text: str
    left: Node
    right: Node


@dataclass(frozen=True, slots=True)
class Assumption:
    """What the engineer believes a variable to be, and how firmly, in the variable's unit."""

    value: float
    sigma: float


@dataclass(frozen=True, slots=True)
class Sensor:
    """All numbers are in the sensor's own `unit`; variable = reading * `scale` + `offset`."""

    tag: str
    measures: str | None = None
    unit: str | None = None
    scale: float = 1.0
    offset: float = 0.0
    sigma: float | None = None  # exactly one of these two is set if `measures` is
    relative_sigma: float | None = None  # a fraction of the reading
    sigma_min: float = 0.0
    description: str = ""
    fault_probability: float = 0.05
    last_calibrated: date | None = None
    range: tuple[float, float] | None = None  # what the instrument can read
    set_point: bool = False  # may rightly stand still
    node_id: str | None = None  # OPC UA
    sampled: float | None = None  # hours between a laboratory's samples
    totaliser: bool = False  # a counter in `unit`; `scale` and the sigmas are for its rise an hour


@dataclass(frozen=True, slots=True)
class Placement:
    """What a new sensor on each variable costs (1 if not listed), and where none can go."""

    costs: Mapping[str, float] = field(default_factory=dict)
    unmeasurable: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False, kw_only=True)
class Plant:
    """Mappings keep the plant file's order. Plants hash by identity, so they can key a cache."""

    name: str
    files: tuple[Path, ...] = ()  # every file read, the main one first
    timezone: str | None = None
    atmosphere: float = STANDARD_ATMOSPHERE
    streams: Mapping[str, Stream] = field(default_factory=dict)
    units: Mapping[str, Unit] = field(default_factory=dict)  # junctions included
    variables: Mapping[str, Variable] = field(default_factory=dict)  # the free ones
    equations: tuple[Equation, ...] = ()
    assumptions: Mapping[str, Assumption] = field(default_factory=dict)  # by variable
    sensors: Mapping[str, Sensor] = field(default_factory=dict)
    correlations: tuple[tuple[str, str, float], ...] = ()
    soot_blowing: SootBlowing | None = None
    placement: Placement = field(default_factory=Placement)
    readings: ReadingKeys = field(default_factory=ReadingKeys)
    known_faults: Mapping[str, KnownFault] = field(default_factory=dict)
    places: Mapping[Keys, Place] = field(default_factory=dict, repr=False)  # see `place_of`
    operating_point: tuple[str, ...] = ()  # the tags that set what is usual

    def unit_of(self, variable: str) -> str | None:
        """The unit in which equations and results hold a variable; None for a pure number."""
        if variable in self.variables:
            return self.variables[variable].unit
        quantity = self.quantity_of(variable)
        return quantity.unit if quantity else None

    def quantity_of(self, variable: str) -> Quantity | None:
        """For a variable of a unit or a stream. None for any other name."""
        owner, _, what = variable.rpartition(".")
        if owner in self.units and (own := self.units[owner].quantities.get(what)):
            return own
        if owner not in self.streams:
            return None
        return FRACTION if what in self.components else self.streams[owner].quantities.get(what)

    def is_share(self, variable: str) -> bool:
        """Whether it is one of the plant's own variables that run from 0 to 1."""
        what = variable.rpartition(".")[2]
        return what in SHARES and what not in self.components and variable not in self.variables

    def is_heating_value(self, variable: str) -> bool:
        quantity = self.quantity_of(variable)
        return variable.rpartition(".")[2] in HEATING_VALUES and quantity not in (None, FRACTION)

    def fixed_value(self, variable: str) -> float | None:
        """What the keys of a stream or a unit set a variable to, if they do."""
        owner, _, what = variable.rpartition(".")
        if owner in self.units and what in self.units[owner].quantities:
            return self.units[owner].fixed(self, what)
        if not (stream := self.streams.get(owner)):
            return None
        fixed = {"pressure": stream.pressure, "temperature": stream.temperature}
        return stream.fixed_quality if what == "quality" else fixed.get(what)

    def source_space(self, stream: str) -> Space:
        """The unit that a stream leaves, or the side of it."""
        spaces = self.units[self.streams[stream].source or ""].spaces
        return next(space for space in spaces if stream in space.outlets)

    @cached_property
    def components(self) -> dict[str, None]:
        """Every component that a unit balances, as an ordered set."""
        return dict.fromkeys(name for unit in self.units.values() for name in unit.components)

    @cached_property
    def given(self) -> frozenset[str]:
        """The variables that a sensor measures, or that are assumed."""
        measured = (sensor.measures for sensor in self.sensors.values() if sensor.measures)
        return frozenset((*measured, *self.assumptions))

    @cached_property
    def named(self) -> frozenset[str]:
        """Those, and the variables that an equation or a unit's keys name."""
        sides = (side for equation in self.equations for side in (equation.left, equation.right))
        by_units = (name for unit in self.units.values() for name in unit.names)
        return self.given.union(variables_in(*sides), by_units)

    @cached_property
    def heated(self) -> dict[str, str]:
        """The streams whose state a unit's equations need, each with such a unit."""
        units = (unit for unit in self.units.values() if unit.needs_states)
        return {name: unit.name for unit in units for name in unit.streams}

    @property
    def source(self) -> str:
        """Where a mistake in the plant as a whole is said to be."""
        return str(self.files[0]) if self.files else self.name

    def place_of(self, section: str, name: str) -> Place:
        """The file and line of an entry under `units` or `assumptions`."""
        return self.places.get((section, name), (self.source, None))

    @property
    def wanted(self) -> list[str]:
        """Variables that advice or placement asks for, though no equation may need them."""
        soot, costed = self.soot_blowing, self.placement.costs
        limited = [limit.variable for limit in soot.limits] if soot else []
        analysers = [name for name in costed if name.rpartition(".")[2] in OF_A_GAS]
        names = [*(soot.variables if soot else ()), *limited, *analysers]
        return [name for name in names if name in self.variables or self.quantity_of(name)]

    @property
    def blowers(self) -> tuple[str, ...]:
        return self.soot_blowing.blower_tags if self.soot_blowing else ()

    @property
    def service_tags(self) -> tuple[str, ...]:
        """The tags that say whether a stream or a unit is in service."""
        things: tuple[Stream | Unit, ...] = (*self.streams.values(), *self.units.values())
        return tuple(dict.fromkeys(thing.in_service for thing in things if thing.in_service))

    @property
    def tags(self) -> tuple[str, ...]:
        """Every tag that the plant names: the columns of its readings."""
        soot = self.soot_blowing.tags if self.soot_blowing else ()
        return tuple(dict.fromkeys([*self.sensors, *soot, *self.service_tags]))
