"""The cheapest sensors that give chosen variables their redundancy degrees (Luong, section 7)."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from diagnosis.balances import System
from diagnosis.balances.equations.system import rates_of
from diagnosis.errors import listed
from diagnosis.placement.cycles import Cycles
from diagnosis.placement.requirements import Offer, Requirements, offers_of
from diagnosis.placement.search import Choice, Search
from diagnosis.results import Result


@dataclass(frozen=True, kw_only=True)
class SensorSet:
    """A variable is in `add` once for each new sensor, and in `second` if it then has several."""

    add: tuple[str, ...]
    cost: float
    second: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    """A goal that no sensor can meet."""

    variable: str
    cycle: tuple[str, ...]
    reason: str


@dataclass(frozen=True, kw_only=True)
class SensorDesign(Result):
    """`solutions` are equally cheap. There are none if there are `obstacles`."""

    solutions: tuple[SensorSet, ...] = ()
    obstacles: tuple[Obstacle, ...] = ()
    cheapest: bool = True  # False if time ran out before that was shown
    complete: bool = True  # False if there may be other solutions as cheap

    def to_frame(self) -> pd.DataFrame:
        """A row for each sensor of each solution."""
        rows = [
            (number, name, name in solution.second, solution.cost)
            for number, solution in enumerate(self.solutions, 1)
            for name in solution.add
        ]
        columns = ["solution", "variable", "second", "total_cost"]
        return pd.DataFrame(rows, columns=columns).set_index("solution")


def design_sensors(
    system: System, degrees: Mapping[str, int], metered: Collection[str], limit: int, seconds: float
) -> SensorDesign:
    """Give each variable its degree, and each of the `metered` ones a sensor of its own.

    Second sensors are used only if nothing else will do, and then as few as possible.
    """
    wanted = _requirements(system, degrees, metered)
    if next(wanted.unmet(wanted.cycles.meters), None) is None:
        return SensorDesign(solutions=(SensorSet(add=(), cost=0.0),))
    offers = offers_of(system, wanted.cycles, max(wanted.needs.values()))
    if obstacles := tuple(_obstacles(system, wanted, wanted.meters_with(offers))):
        return SensorDesign(obstacles=obstacles)
    firsts = [offer for offer in offers if offer.nth == 1]
    if next(wanted.unmet(wanted.meters_with(firsts)), None) is None:
        offers = firsts
    surcharge = sum(offer.cost for offer in offers)
    search = Search(wanted, {o: o.cost + surcharge * (o.nth > 1) for o in offers}, seconds)
    search.run(limit + 1)  # one more shows whether the list is complete
    return SensorDesign(
        solutions=tuple(map(_solution, sorted(search.found, key=sorted)[:limit])),
        cheapest=search.is_cheapest,
        complete=search.is_complete,
    )


def _requirements(
    system: System, degrees: Mapping[str, int], metered: Collection[str]
) -> Requirements:
    cycles = Cycles(system)
    rates = rates_of(system.plant)
    needs: dict[int, int] = {}
    for name, degree in degrees.items():
        # A level is in no balance: a fault of its sensor shows in the accumulation.
        checked = (
            rates[name] if name in metered and name in rates and name.endswith(".level") else name
        )
        column = cycles.column_of[checked]
        needs[column] = max(needs.get(column, 0), degree + 1)
    return Requirements(cycles, needs, frozenset(cycles.column_of[name] for name in metered))


def _solution(choice: Choice) -> SensorSet:
    offers: list[Offer] = sorted(choice)
    return SensorSet(
        add=tuple(offer.variable for offer in offers),
        cost=round(sum(offer.cost for offer in offers), 9),
        second=tuple(dict.fromkeys(offer.variable for offer in offers if offer.nth > 1)),
    )


def _obstacles(system: System, wanted: Requirements, meters: list[int]) -> Iterator[Obstacle]:
    """What is unmet even with `meters`, which has every sensor on offer."""
    names = [column.name for column in system.columns]
    bare = sorted(column for column in wanted.metered if not meters[column])
    for column in bare:
        reason = f"{names[column]} has no sensor whose faults could be found, and cannot have one."
        yield Obstacle(variable=names[column], cycle=(), reason=reason)
    for column, cycle in wanted.cycles.thin(meters, wanted.needs):
        members, has = tuple(names[j] for j in cycle), sum(meters[j] for j in cycle)
        reason = (
            f"{names[column]} lies on the cycle {listed(members, most=20)}, which has {has} of the "
            f"{wanted.needs[column]} sensors that it needs and can take no more."
        )
        yield Obstacle(variable=names[column], cycle=members, reason=reason)
