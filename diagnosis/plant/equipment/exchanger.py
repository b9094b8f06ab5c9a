"""A heat exchanger, which may be a condenser or a feedwater heater."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from diagnosis.physics import heat_transfer
from diagnosis.physics.arrays import Array
from diagnosis.physics.terms import Term, apply
from diagnosis.plant import values as v
from diagnosis.plant.document import Document
from diagnosis.plant.equations.builder import Builder
from diagnosis.plant.equations.states import Solved, StreamStates
from diagnosis.plant.equipment.space import NOTHING, Space
from diagnosis.plant.equipment.unit import Key, Port, Unit
from diagnosis.plant.model import Plant
from diagnosis.plant.quantities import POWER, Quantity

Arrangement = Literal["counter", "parallel"]
Law = Literal["convective", "condensing", "radiant"]


class Transfer(NamedTuple):
    """Heat transfer through a surface in each row, in kW, kg/s, °C and K. NaN where unknown."""

    law: Law
    duty: Array
    hot_flow: Array
    cold_flow: Array
    hot_in: Array
    hot_out: Array
    cold_in: Array
    cold_out: Array
    difference: Array  # the law's driving force

    @property
    def ua(self) -> Array:
        """In kW/K."""
        return self.duty / np.where(self.difference == 0, np.nan, self.difference)


@dataclass(frozen=True, kw_only=True)
class Exchanger(Unit):
    """Two sides, each of which lists its inlets and, last, its outlet.

        Σ F_in = F_out                              on each side
        Σ F_in h_in + heat − duty = F_out h_out     on the hot side
        Σ F_in h_in + duty = F_out h_out            on the cold side
        duty = ua × ΔT                              if something names UNIT.ua

    ΔT is the log-mean difference between the sides. Several inlets enter at their mean temperature,
    by flow. But where steam enters the hot side and liquid leaves it, the whole surface is taken to
    be at the steam's saturation temperature. Superheat and drains then add to the duty, and not
    to ΔT.
    """

    kind = "exchanger"
    balances_heat = True

    hot: Annotated[
        tuple[str, ...], Key(v.Names, "the hot side's inlets and, last, its outlet.", stand_in=())
    ]
    cold: Annotated[
        tuple[str, ...], Key(v.Names, "the cold side's inlets and, last, its outlet.", stand_in=())
    ]
    arrangement: Annotated[Arrangement, Key(Arrangement, "how the sides flow.")] = "counter"

    @classmethod
    def ports(cls, document: Document, name: str, given: Mapping[str, Any]) -> Iterator[Port]:
        for side in ("hot", "cold"):
            if len(members := given.get(side, ())) >= 2:
                yield from (Port(side, inlet, is_outlet=False) for inlet in members[:-1])
                yield Port(side, members[-1], is_outlet=True)
            elif side in given:
                cause = f"{cls.kind} {name} needs {side}: [inlet, outlet]."
                document.refuse(("units", name, side), cause)

    def check(self, document: Document, plant: Plant) -> None:
        for stream in self.streams:
            if stream not in self.hot + self.cold and not document.has_mistake(self.at):
                joins = f"stream {stream} joins {self.kind} {self.name}"
                document.refuse(("streams", stream), f"{joins}, but is on neither hot nor cold.")

    @property
    def spaces(self) -> tuple[Space, ...]:
        # The cold side is the one under pressure in a boiler or a heater, so it is the one to leak.
        return (
            Space(self.name, self.hot[:-1], self.hot[-1:], "hot", may_leak=False),
            Space(self.name, self.cold[:-1], self.cold[-1:], "cold"),
        )

    @property
    def drops_pressure(self) -> bool:
        return True

    def facts(self) -> dict[str, object]:
        return {"hot": " ".join(self.hot), "cold": " ".join(self.cold), "flow": self.arrangement}

    @property
    def quantities(self) -> dict[str, Quantity]:
        return {"duty": POWER, "ua": Quantity("kW/K", 10.0, derived=True), **super().quantities}

    def equations(self, build: Builder, loss: Term = NOTHING) -> None:
        duty, (hot, cold) = self._own(build, "duty"), self.spaces
        sides = (hot, self.outside_heat(build) - duty, NOTHING), (cold, duty, loss)
        for side, added, lost in sides:
            side.mass(build, lost)
            side.heat(build, added, lost)
            side.components(build, self.components, lost)

    def define(self, build: Builder, what: str) -> None:
        if what == "ua":
            ends = self._terminals(build.states, self.law(build.plant))
            difference = self._difference(ends, apply, heat_transfer.continued_log_mean)
            duty, ua = self._own(build, "duty"), self._own(build, "ua")
            build.equate(f"the heat transfer of {self.name}", duty, ua * difference, unit=self.name)

    def law(self, plant: Plant) -> Law:
        return "condensing" if self._condensing_steam(plant) else "convective"

    def transfer(
        self, plant: Plant, values: Mapping[str, Array], condensing: bool = True
    ) -> Transfer:
        """From the reconciled `values` of the plant's variables, by name.

        Models of format 1 learned a condenser's UA as any other's: without `condensing`.
        """
        solved, law = Solved(plant, values), self.law(plant)
        if law == "condensing" and not condensing:
            law = "convective"
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = self._terminals(solved, law)
            difference = self._difference(ends, _call, heat_transfer.log_mean_difference)
        duty = solved.value(f"{self.name}.duty")
        flows = solved.flow(self.hot[-1]), solved.flow(self.cold[-1])
        return Transfer(law, duty, *flows, *ends, difference)

    def _terminals(self, at: StreamStates, law: Law) -> tuple[Any, Any, Any, Any]:
        """The temperatures at which the hot side enters and leaves, and then the cold side."""
        if law == "condensing" and (steam := self._condensing_steam(at.plant)):
            return (shell := at.boiling_point(steam)), shell, *self._ends(at, self.cold)
        return *self._ends(at, self.hot), *self._ends(at, self.cold)

    def _difference(self, ends: tuple[Any, ...], call: Callable, log_mean: Callable) -> Any:
        """ΔT, where `call` applies a function to arrays or to terms."""
        hot_in, hot_out, *cold = ends
        facing = cold[::-1] if self.arrangement == "counter" else cold
        return call(log_mean, hot_in - facing[0], hot_out - facing[1])

    @staticmethod
    def _ends(at: StreamStates, side: tuple[str, ...]) -> tuple[Any, Any]:
        *inlets, outlet = side
        if len(inlets) == 1:
            return at.temperature(inlets[0]), at.temperature(outlet)
        heat = sum(at.flow(name) * at.temperature(name) for name in inlets)
        return heat / sum(at.flow(name) for name in inlets), at.temperature(outlet)

    def _condensing_steam(self, plant: Plant) -> str | None:
        """The inlet that sets the shell's pressure: the first that is no liquid and no drain."""
        *inlets, outlet = (plant.streams[name] for name in self.hot)
        condensed = outlet.is_liquid or outlet.phase == "wet"
        steam = [
            inlet
            for inlet in inlets
            if not inlet.is_liquid and (inlet.phase or inlet.is_saturated or outlet.is_saturated)
        ]
        steam.sort(key=lambda inlet: _is_drain(plant, inlet.source))
        return steam[0].name if steam and condensed else None


def _is_drain(plant: Plant, source: str | None) -> bool:
    """Whether what leaves this unit has flashed from a liquid."""
    inlets = plant.units[source].inlets if source else ()
    return bool(inlets) and all(plant.streams[name].is_liquid for name in inlets)


def _call(function: Callable, *arguments: Array) -> Array:
    return function(*arguments)
