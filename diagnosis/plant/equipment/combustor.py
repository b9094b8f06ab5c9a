"""A combustor, and the efficiency of the boiler that it fires."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

from diagnosis.errors import listed
from diagnosis.physics import combustion
from diagnosis.physics.combustion import CARBON_HEATING_VALUE, LATENT_HEAT
from diagnosis.physics.terms import Term, as_term, total
from diagnosis.plant import values as v
from diagnosis.plant.document import Document
from diagnosis.plant.equations.builder import Builder
from diagnosis.plant.equipment.envelope import Envelope, envelope_of
from diagnosis.plant.equipment.space import NOTHING
from diagnosis.plant.equipment.unit import Key, Unit
from diagnosis.plant.model import Plant
from diagnosis.plant.quantities import FRACTION, POWER, RATIO, Quantity

_GROSS = "_hhv"
# For the solver to start from: the flow of a fuel that the usual flow of air can burn, and a flame.
_FUEL_START, _FLAME_START = 0.5, 1000.0  # kg/s and °C (our judgement)


@dataclass(frozen=True, kw_only=True)
class Combustor(Unit):
    """Burns fuels in air, completely, and gives one gas. Ash leaves by itself, and holds no heat.

        Σ F_in = F_gas + ash + U,       U = ash × carbon_in_ash / (1 − carbon_in_ash)
        Σ F_in y_in = F_gas w           for each gas; see `physics.combustion.products`
        Σ F_in (lhv + h_in − h_in(25 °C)) + heat − 32,763 U = F_gas (h_gas − h_gas(25 °C))
        air_ratio = the oxygen that the air brings / the oxygen that the fuels use

    U is unburnt carbon in kg/s, y the gas that a kilogram of an inlet gives, and w its mass
    fraction in the outlet. For water that enters, h(25 °C) is the vapour's. `heat` is negative: it
    is the loss by radiation. The efficiency is found by the loss method, at the edge of the
    boiler's `Envelope`:

        heat_input = Σ F lhv
        efficiency = 1 + credit − loss_dry_gas − loss_moisture − loss_unburnt − loss_radiation

    The credit is the heat above 25 °C that air and fuel bring in. Each term is a share of the heat
    input. With `_hhv` after its name it is a share of the gross heat input, and the loss to
    moisture then holds the latent heat of the water from the fuel.
    """

    kind = "combustor"
    balances_heat = True
    passes_pressure = False
    reacts = True

    LOSSES: ClassVar[dict[str, str]] = {
        "loss_dry_gas": "Dry flue gas",
        "loss_moisture": "Water vapour in the flue gas",
        "loss_unburnt": "Unburnt carbon",
        "loss_radiation": "Radiation",
    }

    carbon_in_ash: Annotated[
        float, Key(v.PartShare, "unburnt share of the ash, unless something names it.")
    ] = 0.0

    def check(self, document: Document, plant: Plant) -> None:
        who = f"combustor {self.name}"
        if len(self.outlets) != 1:
            self._refuse_ends(document, "one outlet, its gas; ash leaves by itself")
        elif (gas := plant.streams[self.outlets[0]]).fluid and not gas.fluid.made_in:
            cause = f"stream {gas.name} leaves {who}, which works out its gas. Leave fluid out."
            document.refuse(("streams", gas.name, "fluid"), cause)
        if self.components:
            document.refuse((*self.at, "components"), f"{who} balances its gases by itself.")
        if self.heat is not None and self.heat > 0:
            cause = f"{who} gains {self.heat:g} kW. A loss by radiation is negative."
            document.doubt((*self.at, "heat"), cause)
        self._check_inlets(document, plant)
        wanted = [name for name in self._results if f"{self.name}.{name}" in plant.named]
        if wanted and not envelope_of(plant, self.name):
            cause = f"{who} has no {wanted[0]}, as nothing takes heat from its gas."
            document.refuse_once(self.at, f"{cause} Lead the gas through an exchanger.")

    def _check_inlets(self, document: Document, plant: Plant) -> None:
        who, fluids = f"combustor {self.name}", {n: plant.streams[n].fluid for n in self.inlets}
        for name, fluid in fluids.items():
            if fluid is None:
                return  # it is refused for that, and may be the fuel or the air
            if fluid.cp is not None:
                cause = f"stream {name} enters {who}, but {fluid.name} has only a cp."
                document.refuse(("streams", name), f"{cause} Give it a fuel or a composition.")
                return
        takes = f"It takes {listed(self.inlets)}." if self.inlets else "It has no inlet."
        if any(document.has_mistake(("fluids", fluid.name)) for fluid in fluids.values() if fluid):
            return
        if not any(fluid and fluid.is_fuel for fluid in fluids.values()):
            hint = "Add a stream whose fluid has a fuel, or a composition that burns."
            document.refuse(self.at, f"{who} has no fuel. {takes} {hint}")
        if not any(fluid and fluid.is_air for fluid in fluids.values()):
            hint = "Add a stream whose fluid has O2 in its composition."
            document.refuse(self.at, f"{who} has no air. {takes} {hint}")
        elif (ratio := self._assumed_air_ratio(plant)) is not None and ratio < 1:
            cause = f"the assumptions give {who} too little air to burn its fuel"
            document.refuse(self.at, f"{cause}: {ratio:.0%} of what that needs.")

    def _assumed_air_ratio(self, plant: Plant) -> float | None:
        if stated := plant.assumptions.get(f"{self.name}.air_ratio"):
            return stated.value
        oxygen = []
        for name in self.inlets:
            fluid, flow = plant.streams[name].fluid, plant.assumptions.get(f"{name}.flow")
            if flow is None or fluid is None or fluid.made_in:
                return None
            oxygen.append(flow.value * fluid.spare_oxygen)
        needed = -sum(min(part, 0.0) for part in oxygen)
        return sum(max(part, 0.0) for part in oxygen) / needed if needed else None

    @property
    def _results(self) -> list[str]:
        shares = ("efficiency", *self.LOSSES, "credit")
        return [name + basis for basis in ("", _GROSS) for name in shares]

    @property
    def quantities(self) -> dict[str, Quantity]:
        unburnt = replace(FRACTION, start=self.carbon_in_ash, high=v.MOST_PART, stated=True)
        inputs = dict.fromkeys(("heat_input", f"heat_input{_GROSS}"), POWER)
        firing = replace(RATIO, only_with=f"{self.name}.heat_input")
        results = dict.fromkeys(self._results, firing)
        own = {"carbon_in_ash": unburnt, "air_ratio": replace(firing, start=1.2)}
        return {**own, **inputs, **results, **super().quantities}

    def fixed(self, plant: Plant, what: str) -> float | None:
        if what == "carbon_in_ash" and f"{self.name}.{what}" not in plant.named:
            return self.carbon_in_ash
        return super().fixed(plant, what)

    def yields(self, build: Builder, inlet: str) -> Mapping[str, Term]:
        burnt = dict(build.states.mass_fractions(inlet))
        if burnt.pop("ash", None):
            burnt["C"] = burnt.get("C", NOTHING) - self._unburnt(build, inlet)
        return combustion.products(burnt)

    def equations(self, build: Builder, loss: Term = NOTHING) -> None:
        (space,), states = self.spaces, build.states
        ash = total(build.flow(name) * states.ash(name) for name in self.inlets)
        unburnt = self._unburnt_flow(build)
        space.mass(build, loss + ash + unburnt)

        net, gross = self._own(build, "heat_input"), self._own(build, f"heat_input{_GROSS}")
        heat = total(build.flow(name) * states.net_heating_value(name) for name in self.inlets)
        water = total(build.flow(name) * states.water_from_fuel(name) for name in self.inlets)
        build.equate(f"the heat input of {self.name}", net, heat, unit=self.name)
        latent = LATENT_HEAT * water
        build.equate(f"the gross heat input of {self.name}", gross, net + latent, unit=self.name)
        released = net + self.outside_heat(build) - CARBON_HEATING_VALUE * unburnt
        space.balance(build, "heat", states.sensible_heat, released, loss)

        spare = {n: build.flow(n) * self.yields(build, n).get("O2", 0.0) for n in self.inlets}
        brought = total(spare[name] for name in self._airs(build.plant))
        build.ratio(f"{self.name}.air_ratio", brought, brought - total(spare.values()), self.name)

        build.start_at(f"{self.outlets[0]}.temperature", _FLAME_START)
        for name in self.inlets:
            if (fluid := build.plant.streams[name].fluid) and fluid.is_fuel and not fluid.is_air:
                build.start_at(f"{name}.flow", _FUEL_START)
        if envelope := envelope_of(build.plant, self.name):
            self._loss_method(build, envelope)

    def _airs(self, plant: Plant) -> list[str]:
        return [n for n in self.inlets if (fluid := plant.streams[n].fluid) and fluid.is_air]

    def _unburnt(self, build: Builder, inlet: str) -> Term:
        """The carbon that stays in the ash of a kilogram of this inlet."""
        share = self._own(build, "carbon_in_ash")
        return build.states.ash(inlet) * (share / (1 - share))

    def _unburnt_flow(self, build: Builder) -> Term:
        return total(build.flow(name) * self._unburnt(build, name) for name in self.inlets)

    def _loss_method(self, build: Builder, envelope: Envelope) -> None:
        states, units = build.states, build.plant.units
        fires = [fire for name in envelope.units if isinstance(fire := units[name], Combustor)]
        net, gross = (
            total(fire._own(build, f"heat_input{basis}") for fire in fires)
            for basis in ("", _GROSS)
        )
        vapour = total(build.flow(name) * states.vapour_heat(name) for name in envelope.leaving)
        leaving, entering = (
            total(build.flow(name) * states.sensible_heat(name) for name in streams)
            for streams in (envelope.leaving, envelope.entering)
        )
        preheat = total(build.variable_of(name, "duty") for name in envelope.preheaters)
        kilowatts = {
            "loss_dry_gas": leaving - vapour,
            "loss_moisture": vapour,
            "loss_unburnt": CARBON_HEATING_VALUE * total(f._unburnt_flow(build) for f in fires),
            "loss_radiation": -total(units[name].outside_heat(build) for name in envelope.losing),
            "credit": entering + preheat,
        }
        for basis, heat_input in (("", net), (_GROSS, gross)):
            for name, heat in kilowatts.items():
                latent = heat_input - net if name == "loss_moisture" else as_term(0.0)
                build.ratio(f"{self.name}.{name}{basis}", heat + latent, heat_input, unit=self.name)
            losses = total(self._own(build, name + basis) for name in self.LOSSES)
            kept = 1 + self._own(build, f"credit{basis}") - losses
            build.equate_value(f"{self.name}.efficiency{basis}", kept, unit=self.name)
