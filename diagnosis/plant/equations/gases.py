"""Gases in equations. A mixture's mass fractions are hidden unknowns, with a balance each."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import TYPE_CHECKING

from diagnosis.physics import flue_gas
from diagnosis.physics.flue_gas import SPECIES, Mixture
from diagnosis.physics.steam import KELVIN
from diagnosis.physics.terms import Term, apply, as_term, total
from diagnosis.plant.model import Fluid
from diagnosis.plant.quantities import Quantity

if TYPE_CHECKING:
    from diagnosis.plant.equations.builder import Builder

# For the solver to start from: a usual flue gas, by mass (our judgement).
_USUAL, _TRACE = {"N2": 0.68, "CO2": 0.18, "H2O": 0.08, "O2": 0.05}, 0.005
_MOLAR_VOLUME = flue_gas.GAS_CONSTANT * KELVIN / 101.325  # m³/kmol
_ANALYSERS = {  # the gas, and whether the sample is dried first
    "o2_dry": ("O2", True),
    "o2_wet": ("O2", False),
    "co2_dry": ("CO2", True),
    "h2o": ("H2O", False),
}


class Gases:
    def __init__(self, build: Builder) -> None:
        self._build = build
        self._mixtures: dict[str, dict[str, Term]] = {}

    def enthalpy(self, fluid: Fluid, temperature: Term) -> Term:
        if fluid.composition is not None:
            enthalpy, capacity = _of_fixed(tuple(fluid.composition.items()))
            return apply(enthalpy, temperature, slopes=(capacity,))
        mixture, fractions = _mixture(fluid.species), self.mass_fractions(fluid).values()
        both = mixture.enthalpy_with_slopes
        return apply(mixture.enthalpy, temperature, *fractions, with_slopes=both)

    def heat_capacity(self, fluid: Fluid, temperature: Term) -> Term:
        if fluid.composition is not None:
            return apply(_of_fixed(tuple(fluid.composition.items()))[1], temperature)
        fractions = self.mass_fractions(fluid).values()
        return apply(_mixture(fluid.species).heat_capacity, temperature, *fractions)

    def mass_fractions(self, fluid: Fluid) -> Mapping[str, Term]:
        if fluid.composition is not None:
            fixed = flue_gas.mass_fractions(fluid.composition)
            return {gas: as_term(part) for gas, part in fixed.items()}
        if fluid.name not in self._mixtures:
            # Known before it is balanced, as recirculated gas is one of its own ingredients.
            self._mixtures[fluid.name] = {gas: self._unknown(fluid, gas) for gas in fluid.species}
            self._balance(fluid)
        return self._mixtures[fluid.name]

    def _unknown(self, fluid: Fluid, gas: str) -> Term:
        # No fire burns with less than no oxygen left. The other fractions are safe by themselves.
        bound = {"low": 0.0} if gas == "O2" else {}
        quantity = Quantity(None, _USUAL.get(gas, _TRACE), span=1e2, **bound)  # type: ignore[arg-type]
        return Term({self._build.hidden(f"the {gas} in {fluid.name}", quantity): 1.0})

    def _balance(self, fluid: Fluid) -> None:
        """Σ F y = w Σ F Σ y for each gas. An outlet with a fluid of its own has a negative F."""
        build, space = self._build, fluid.made_in
        assert space
        unit = build.plant.units[space.unit]
        drawn = (name for name in space.outlets if build.plant.streams[name].fluid != fluid)
        parts = [(build.flow(name), unit.yields(build, name)) for name in space.inlets]
        parts += [(-build.flow(name), build.states.mass_fractions(name)) for name in drawn]
        made = {
            gas: total(flow * yields[gas] for flow, yields in parts if gas in yields)
            for gas in fluid.species
        }
        whole = total(made.values() if unit.reacts else (flow for flow, _ in parts))
        for gas, fraction in self._mixtures[fluid.name].items():
            name = f"the {gas} balance of {space.label}"
            build.equate(name, made[gas], fraction * whole, unit=unit.name)


def normal_volume(fractions: Mapping[str, Term], dried: bool) -> Term:
    """Of a kilogram, in m³ at 0 °C and one atmosphere."""
    kept = (name for name in fractions if not (dried and name == "H2O"))
    return total(fractions[name] * (_MOLAR_VOLUME / SPECIES[name].molar_mass) for name in kept)


def mole_fraction(fractions: Mapping[str, Term], what: str) -> tuple[Term, Term]:
    """The volume that an analyser counts, and that of its whole sample."""
    gas, dried = _ANALYSERS[what]
    own = {name: part for name, part in fractions.items() if name == gas}
    return normal_volume(own, dried), normal_volume(fractions, dried)


@cache
def _of_fixed(composition: tuple[tuple[str, float], ...]) -> tuple[Callable, Callable]:
    """Always the same objects, so that the curves that use them are known to be alike."""
    fractions = dict(composition)
    return partial(flue_gas.enthalpy, fractions), partial(flue_gas.heat_capacity, fractions)


_mixture = cache(Mixture)
