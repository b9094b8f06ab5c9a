"""A placement problem: the meters that each variable needs, and the sensors on offer."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from diagnosis.balances import System
from diagnosis.balances.equations.system import rates_of
from diagnosis.placement.cycles import Cycles
from diagnosis.placement.flow_graph import Cycle
from diagnosis.plant.equipment import Combustor
from diagnosis.plant.model import Plant
from diagnosis.plant.pressures import streams_with_borrowed_pressure
from diagnosis.plant.quantities import OF_A_BALANCE


@dataclass(frozen=True, order=True)
class Offer:
    """A sensor that could be added. Those on one variable are `nth` 1, 2, … after any it has."""

    column: int
    nth: int
    variable: str
    cost: float
    columns: tuple[int, ...]  # what it meters: a tank's sensor also gives a rate of change


@dataclass(frozen=True)
class Cut:
    """The columns must together have at least `need` meters: a row of Luong's CU ≥ N."""

    columns: frozenset[int]
    need: int


@dataclass(frozen=True)
class Requirements:
    cycles: Cycles
    needs: Mapping[int, int]  # meters on every cycle through the column: its degree plus one
    metered: frozenset[int]  # columns that must have a sensor of their own

    def meters_with(self, added: Iterable[Offer]) -> list[int]:
        meters = list(self.cycles.meters)
        for offer in added:
            for column in offer.columns:
                meters[column] += 1
        return meters

    def unmet(self, meters: list[int]) -> Iterator[Cut]:
        yield from (Cut(frozenset([j]), 1) for j in sorted(self.metered) if not meters[j])
        yield from (self.cut(cycle) for _, cycle in self.cycles.thin(meters, self.needs))

    def cut(self, cycle: Cycle) -> Cut:
        return Cut(frozenset(cycle), max(self.needs.get(j, 0) for j in cycle))

    def missed(self, meters: list[int], removed: Offer) -> Cut | None:
        """What goes unmet, if all was met before `removed` was taken out of `meters`."""
        most = max(self.needs.values())
        if any(j in self.metered and not meters[j] for j in removed.columns):
            return next(self.unmet(meters))
        # Only cycles through the removed sensor have changed, and one search often settles it.
        cuts = [
            self.cut(c) for _, c in self.cycles.thin(meters, dict.fromkeys(removed.columns, most))
        ]
        for cut in cuts:
            if sum(meters[j] for j in cut.columns) < cut.need:
                return cut
        return next(self.unmet(meters), None) if cuts else None


def offers_of(system: System, cycles: Cycles, most: int) -> list[Offer]:
    """Enough sensors to bring each measurable variable up to `most`."""
    plant, rates = system.plant, rates_of(system.plant)
    measured = {sensor.measures for sensor in plant.sensors.values()}
    # A gauge there would take the place of the neighbours' pressure, and not be checked by it.
    borrowed = {f"{name}.pressure" for name in streams_with_borrowed_pressure(plant)}
    return [
        Offer(
            column,
            nth,
            name,
            plant.placement.costs.get(name, 1.0),
            (column, cycles.column_of[rates[name]]) if name in rates else (column,),
        )
        for name, column in cycles.column_of.items()
        if _is_measurable(plant, name, name in measured) and name not in borrowed
        for nth in range(cycles.meters[column] + 1, most + 1)
    ]


def _is_measurable(plant: Plant, name: str, has_sensor: bool) -> bool:
    if name in plant.placement.unmeasurable:
        return False
    said_so = has_sensor or name in plant.placement.costs or name in plant.variables
    return said_so or not _is_derived(plant, name)


def _is_derived(plant: Plant, name: str) -> bool:
    """Whether no instrument reads it."""
    owner, _, what = name.rpartition(".")
    if (quantity := plant.quantity_of(name)) is None:
        return what in OF_A_BALANCE
    source = plant.streams[owner].source if owner in plant.streams else None
    is_flame = source is not None and isinstance(plant.units[source], Combustor)
    return quantity.derived or is_flame
