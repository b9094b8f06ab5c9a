"""A radiant furnace."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from diagnosis.physics.heat_transfer import radiant_difference
from diagnosis.plant.document import Document
from diagnosis.plant.equations.states import StreamStates
from diagnosis.plant.equipment.exchanger import Exchanger, Law
from diagnosis.plant.model import Plant


@dataclass(frozen=True, kw_only=True)
class Furnace(Exchanger):
    """An exchanger whose hot side is the flame, and whose cold side is the walls.

        the exchanger's balances
        duty = ua × (T_flame² T_exit² − T_wall⁴) / (1000 K)³        if something names UNIT.ua

    The walls are at the boiling point where the cold side leaves saturated. Otherwise, as in a
    once-through boiler or a fired heater, they are at the mean of the cold side's ends.
    """

    kind = "furnace"

    def check(self, document: Document, plant: Plant) -> None:
        super().check(document, plant)
        for name in self.cold[:-1]:
            source = plant.streams[name].source if name in plant.streams else None
            if source and plant.units[source].reacts:
                cause = f"furnace {self.name} has the flame {name} on its cold side."
                document.refuse((*self.at, "cold"), f"{cause} Swap hot and cold.")

    def facts(self) -> dict[str, object]:
        return super().facts() | {"flow": "radiant"}

    def law(self, plant: Plant) -> Law:
        return "radiant"

    def _terminals(self, at: StreamStates, law: Law) -> tuple[Any, Any, Any, Any]:
        if at.plant.streams[self.cold[-1]].is_saturated:
            wall = at.boiling_point(self.cold[-1])
            return *self._ends(at, self.hot), wall, wall
        return *self._ends(at, self.hot), *self._ends(at, self.cold)

    def _difference(self, ends: tuple[Any, ...], call: Callable, log_mean: Callable) -> Any:
        flame, leaving, cold_in, cold_out = ends
        return call(radiant_difference, flame, leaving, (cold_in + cold_out) / 2)
