"""What a stream carries, as terms for equations: its heat, its entropy and what it is made of."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from diagnosis.physics import combustion, flue_gas, steam
from diagnosis.physics.arrays import Array
from diagnosis.physics.combustion import LATENT_HEAT, REFERENCE
from diagnosis.physics.terms import Term, apply, as_term, total
from diagnosis.plant.equations import fuels, gases
from diagnosis.plant.model import Fluid, Plant, Stream
from diagnosis.plant.pressures import Source, pressure_sources
from diagnosis.plant.quantities import ANALYSERS, NORMAL_FLOWS, OF_A_FUEL, TEMPERATURE, Quantity

if TYPE_CHECKING:
    from diagnosis.plant.equations.builder import Builder

_WATER_TEMPERATURE = replace(TEMPERATURE, low=0.0)  # where the steam tables begin
_VAPOUR_AT_ZERO = 2500.9  # kJ/kg in the steam tables, where a gas's enthalpy is zero (IF97)
_VAPOUR = {"H2O": 1.0}


class StreamStates(Protocol):
    """The state of a plant's streams: as terms in `States`, and as numbers in `Solved`."""

    @property
    def plant(self) -> Plant: ...

    def flow(self, name: str) -> Any: ...

    def temperature(self, name: str) -> Any: ...

    def boiling_point(self, name: str) -> Any: ...


@cache
def in_phase(function: Callable, phase: str | None) -> Callable:
    """Always the same object, so that the curves that use it are known to be alike."""
    return partial(function, phase=phase)


class States:
    """Each method takes a stream's name. Heats are in kJ/kg, and amounts in kg/kg."""

    def __init__(self, build: Builder) -> None:
        self.build, self.plant = build, build.plant
        self.unphased: dict[str, Stream] = {}  # water whose state alone decides its phase
        self.fuels, self.gases = fuels.Fuels(build), gases.Gases(build)
        self._enthalpies: dict[str, Term] = {}

    # The variables of a stream

    def quantity(self, stream: Stream, what: str) -> Quantity | None:
        """Where it is not the usual one for `what`."""
        if what == "temperature" and stream.is_water:
            return _WATER_TEMPERATURE
        if what in OF_A_FUEL and stream.fluid and stream.fluid.fuel:
            usual = fuels.usual_values(stream.fluid.fuel)[what]
            return replace(OF_A_FUEL[what], start=usual, stated=True)
        return None

    def define(self, stream: Stream, what: str) -> None:
        """Add the equation of a variable that follows from the others."""
        build, name, variable = self.build, stream.name, f"{stream.name}.{what}"
        if what in OF_A_FUEL and stream.fluid and stream.fluid.fuel:
            self.fuels.define(name, what)
        elif what in self.plant.components:
            return
        elif what in ANALYSERS:
            build.ratio(variable, *gases.mole_fraction(self.mass_fractions(name), what))
        elif what in NORMAL_FLOWS:
            volume = gases.normal_volume(self.mass_fractions(name), what.endswith("dry"))
            build.equate_value(variable, 3600 * self.flow(name) * volume)
        elif what == "share":
            space = self.plant.source_space(name)
            build.ratio(variable, self.flow(name), total(map(self.flow, space.inlets)))
        elif what in ("enthalpy", "entropy"):
            build.equate_value(variable, getattr(self, what)(name))
        elif what == "temperature":
            self._define_temperature(stream)
        elif what == "pressure" and stream.is_water:
            self._define_pressure(stream)

    def _define_temperature(self, stream: Stream) -> None:
        build, name = self.build, stream.name
        if self._boils_at_known_temperature(stream):
            build.equate_value(f"{name}.pressure", self.pressure(name))
        elif stream.is_saturated:
            build.equate_value(f"{name}.temperature", self.boiling_point(name))
        elif self.enthalpy_source(name):
            state = self.pressure(name), self.enthalpy(name)
            build.equate_value(f"{name}.temperature", apply(steam.temperature_at, *state))

    def _define_pressure(self, stream: Stream) -> None:
        variable = f"{stream.name}.pressure"
        if stream.is_saturated and stream.temperature is not None:
            self.build.equate_value(variable, self.pressure(stream.name))
        elif source := self._pressure_sources.get(stream.name):
            weighted = (weight * self.pressure(gauge) for gauge, weight in source.items())
            self.build.equate_value(variable, total(weighted))

    @cached_property
    def _pressure_sources(self) -> dict[str, Source]:
        return pressure_sources(self.plant)

    def flow(self, name: str) -> Term:
        return self.build.flow(name)

    def temperature(self, name: str) -> Term:
        return self.build.variable_of(name, "temperature")

    def pressure(self, name: str) -> Term:
        stream = self.plant.streams[name]
        if self._boils_at_known_temperature(stream):
            return apply(steam.saturation_pressure, self.temperature(name))
        return self.build.variable_of(name, "pressure")

    def _boils_at_known_temperature(self, stream: Stream) -> bool:
        """Its state is then written in its temperature, for which the solver has a good start."""
        plant, name = self.plant, stream.name
        has_temperature = stream.temperature is not None or f"{name}.temperature" in plant.given
        has_pressure = stream.pressure is not None or f"{name}.pressure" in plant.given
        return stream.is_saturated and has_temperature and not has_pressure

    def boiling_point(self, name: str) -> Term:
        return apply(steam.saturation_temperature, self.pressure(name))

    # Heat

    def enthalpy(self, name: str) -> Term:
        """From whichever of temperature, pressure and quality decide it. Zero at about 0 °C."""
        if name not in self._enthalpies:
            self._enthalpies[name] = self._enthalpy(self.plant.streams[name])
        return self._enthalpies[name]

    def _enthalpy(self, stream: Stream) -> Term:
        name, fluid = stream.name, self._fluid(stream.name)
        if source := self.enthalpy_source(name):
            return self.enthalpy(source)
        if stream.is_saturated:
            quality = self.build.variable_of(name, "quality")
            return apply(steam.wet_enthalpy, self.pressure(name), quality)
        temperature = self.temperature(name)
        if fluid.is_gas:
            return self.gases.enthalpy(fluid, temperature)
        if not fluid.is_water:
            return self.heat_capacity(name, temperature) * temperature
        if not stream.phase:
            self.unphased[name] = stream
        enthalpy, slope = (in_phase(f, stream.phase) for f in (steam.enthalpy, steam.heat_capacity))
        return apply(enthalpy, self.pressure(name), temperature, slopes=(None, slope))

    def enthalpy_source(self, name: str) -> str | None:
        """The stream whose enthalpy this one has, if that alone describes it: then it may flash."""
        stream = self.plant.streams[name]
        told = (f"{name}.{what}" in self.plant.named for what in ("temperature", "entropy"))
        described = stream.phase or stream.is_saturated or stream.temperature is not None
        if not (stream.is_water and stream.source) or described or any(told):
            return None
        return self.plant.units[stream.source].throttled_inlet

    def heat_capacity(self, name: str, temperature: Term) -> Term:
        """Of the stream's fluid at any temperature, in kJ/kg/K."""
        stream, fluid = self.plant.streams[name], self._fluid(name)
        if fluid.fuel:
            return self.fuels.heat_capacity(name, fluid.fuel)
        if fluid.is_gas:
            return self.gases.heat_capacity(fluid, temperature)
        if fluid.cp is not None:
            return as_term(fluid.cp)
        phase = None if stream.is_saturated else stream.phase
        return apply(in_phase(steam.heat_capacity, phase), self.pressure(name), temperature)

    def entropy(self, name: str) -> Term:
        """Of water, in kJ/kg/K."""
        stream, pressure = self.plant.streams[name], self.pressure(name)
        if stream.is_saturated:
            return apply(steam.wet_entropy, pressure, self.build.variable_of(name, "quality"))
        return apply(in_phase(steam.entropy, stream.phase), pressure, self.temperature(name))

    def enthalpy_as_gas(self, name: str) -> Term:
        """On the scale of a mixture of gases, for water that joins or leaves one."""
        return self.enthalpy(name) - (_VAPOUR_AT_ZERO if self._fluid(name).is_water else 0.0)

    def sensible_heat(self, name: str) -> Term:
        """The enthalpy above that at 25 °C, with water as a vapour there but in a fuel."""
        fluid = self._fluid(name)
        if self._is_fuel_from_store(self.plant.streams[name]):
            return as_term(0.0)
        if not (fluid.is_gas or fluid.is_water):
            temperature = self.temperature(name)
            return self.heat_capacity(name, temperature) * (temperature - REFERENCE)
        held = self.mass_fractions(name).items()
        reference = total(part * _at_reference(gas) for gas, part in held)
        return self.enthalpy_as_gas(name) - reference

    def vapour_heat(self, name: str) -> Term:
        """The part of a gas's `sensible_heat` that its water vapour holds."""
        if not (self._fluid(name).is_gas and (vapour := self.mass_fractions(name).get("H2O"))):
            return as_term(0.0)
        own = self.gases.enthalpy(Fluid("", composition=_VAPOUR), self.temperature(name))
        return vapour * (own - _at_reference("H2O"))

    def _is_fuel_from_store(self, stream: Stream) -> bool:
        """Fuel with no temperature is burnt at 25 °C. Its warmth is a tiny part of its heat."""
        burnt = stream.target is not None and self.plant.units[stream.target].reacts
        warmed = stream.source is not None and self.plant.units[stream.source].needs_states
        told = stream.temperature is not None or f"{stream.name}.temperature" in self.plant.named
        fluid = self._fluid(stream.name)
        return fluid.is_fuel and not fluid.is_air and burnt and not (warmed or told)

    # Matter

    def mass_fractions(self, name: str) -> Mapping[str, Term]:
        """By gas; a solid or liquid fuel has elements and `ash` beside its H2O."""
        fluid = self._fluid(name)
        if fluid.fuel:
            return self.fuels.as_fired(name)
        return self.gases.mass_fractions(fluid) if fluid.is_gas else {"H2O": as_term(1.0)}

    def ash(self, name: str) -> Term:
        return self.mass_fractions(name).get("ash", as_term(0.0))

    def net_heating_value(self, name: str) -> Term:
        """As fired, at 25 °C."""
        if self._fluid(name).fuel:
            return self.fuels.values(name)["lhv"]
        return as_term(combustion.net_heating_value(self.mass_fractions(name)))

    def water_from_fuel(self, name: str) -> Term:
        """What the gross heating value condenses: the water formed, and a fuel's moisture."""
        if self._fluid(name).fuel:
            values = self.fuels.values(name)
            return (values["hhv"] - values["lhv"]) / LATENT_HEAT
        return as_term(combustion.water_formed(self.mass_fractions(name)))

    def _fluid(self, name: str) -> Fluid:
        fluid = self.plant.streams[name].fluid
        assert fluid is not None, "the plant file's checks give every heated stream a fluid"
        return fluid


@cache
def _at_reference(gas: str) -> float:
    return float(flue_gas.enthalpy({gas: 1.0}, REFERENCE))


@dataclass(frozen=True)
class Solved:
    """The same states from reconciled `values` by name, with NaN for what is not known."""

    plant: Plant
    values: Mapping[str, Array]

    def value(self, variable: str) -> Array:
        if variable in self.values:
            return np.asarray(self.values[variable], dtype=float)
        fixed = self.plant.fixed_value(variable)
        rows = np.shape(self.values[next(iter(self.values))]) if len(self.values) else ()
        return np.full(rows, np.nan if fixed is None else fixed)

    def flow(self, name: str) -> Array:
        return self.value(f"{name}.flow")

    def temperature(self, name: str) -> Array:
        temperature = self.value(f"{name}.temperature")
        if self.plant.streams[name].is_saturated and np.isnan(temperature).any():
            boiling = steam.saturation_temperature(self.value(f"{name}.pressure"))
            return np.where(np.isnan(temperature), boiling, temperature)
        return temperature

    def boiling_point(self, name: str) -> Array:
        if self.plant.streams[name].is_saturated:
            return self.temperature(name)
        return steam.saturation_temperature(self.value(f"{name}.pressure"))
