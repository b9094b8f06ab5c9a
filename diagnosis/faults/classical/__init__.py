"""The published methods of finding gross errors, one to a file. None gives a probability."""

from diagnosis.balances import Channels
from diagnosis.errors import listed, warn
from diagnosis.faults.classical import glr, imt, milp, mimt, mt, penalty, pseudonodes
from diagnosis.faults.classical.findings import ranking_of
from diagnosis.faults.classical.problem import Imbalances
from diagnosis.faults.results import Ranking

_FINDERS = {
    "mt": mt.find,
    "imt": imt.find,
    "mimt": mimt.find,
    "glr": glr.find,
    "pseudonodes": pseudonodes.find,
    "penalty": penalty.find,
    "milp": milp.find,
}
METHODS = tuple(_FINDERS)
FIND_LEAKS = ("glr", "milp")


def rank(
    method: str, channels: Channels, leaks: bool = False, *, rows: Channels | None = None
) -> Ranking:
    """Judge one window. `penalty` needs the window's `rows` to see a dampened signal."""
    units = channels.system.plant.units.values()
    leak_units = {unit.name for unit in units if (leaks or unit.leak) and method in FIND_LEAKS}
    if leaks and method not in FIND_LEAKS:
        warn(f"{method} does not look for leaks, as {listed(('hybrid', *FIND_LEAKS))} do.")
    problem = Imbalances(channels, leak_units)
    if not problem.names:
        return ranking_of(problem, [])
    found = penalty.find(problem, rows) if method == "penalty" else _FINDERS[method](problem)
    return ranking_of(problem, found)
