"""Where a nonlinear solve begins: at the readings, and at what follows simply from them."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from diagnosis.balances.equations.evaluation import Evaluator, columns_in_curves
from diagnosis.balances.equations.system import System
from diagnosis.balances.solver.structure import Structure
from diagnosis.physics.terms import Term
from diagnosis.plant.equipment import Exchanger, Pipe
from diagnosis.plant.model import Plant
from diagnosis.results import Flags, Floats, Ints

# These are our judgement.
SHAKE = 1e-3  # of a start that is copied from a neighbour
# Where a free variable's root is sought: ten to a decade.
_SIZES = np.logspace(-12, 15, 271)
CANDIDATES = np.concatenate([-_SIZES[::-1], _SIZES])


def start_from(structure: Structure, target: Floats) -> Floats:
    """All columns × rows, given the values of the structure's measured columns."""
    system = structure.system
    x = np.repeat(system.start[:, None], target.shape[1], axis=1)
    x[structure.measured], x[structure.shut] = target, 0.0
    if not system.linear:
        copies, sources = _nearest_measured(structure)
        # Exact copies would make differences zero, and so hide what depends on them.
        x[copies] = x[sources] * (1 + SHAKE * np.cos(copies))[:, None]
        x[structure.shut] = 0.0
        np.clip(x, system.low[:, None], system.high[:, None], out=x)
        for column, others, weights, constant in _direct_steps(structure):
            value = weights @ x[others] + constant
            np.copyto(
                x[column], value, where=(value > system.low[column]) & (value < system.high[column])
            )
        for column, imbalance in _searches(structure):
            _start_at_root(system, x, column, imbalance)
    return x


def _in_turn(system: System, equations: Flags, lacking: set[int]) -> Iterator[tuple[int, Term]]:
    """The `lacking` columns that one of these equations gives, each after those that it needs."""
    members, holders = defaultdict(set), defaultdict(list)
    for k, j in zip(system.entry_rows.tolist(), system.entry_columns.tolist(), strict=True):
        if equations[k] and j in lacking:
            members[k].add(j)
            holders[j].append(k)
    waiting = list(members)
    while waiting:
        if len(members[k := waiting.pop()]) == 1:
            yield (column := members[k].pop()), system.equations[k].imbalance
            for other in holders[column]:
                members[other].discard(column)
            waiting += holders[column]


@lru_cache(maxsize=256)
def _direct_steps(structure: Structure) -> list[tuple[int, list[Any], Floats, float]]:
    """Each column that a linear equation gives outright, as weights on others and a constant."""
    system, steps = structure.system, []
    for column, term in _in_turn(system, system.is_linear, set(structure.unknown)):
        others, own = [j for j in term.parts if j != column], term.parts[column]
        weights = np.array([-term.parts[j] / own for j in others])
        steps.append((column, others, weights, -term.constant / own))
    return steps


@lru_cache(maxsize=256)
def _searches(structure: Structure) -> list[tuple[int, Evaluator]]:
    """The free variables that have no `start`, each with the imbalance of its own equation.

    Such a variable may be 1e-9 or 1e9. From 1, the steps would leave a function's range, or find
    exp(-12000 / T) too flat to follow. If none feeds into a function, one step finds them all.
    """
    system, free = structure.system, structure.system.plant.variables
    names = ((j, system.columns[j].name) for j in structure.unknown)
    lacking = {j for j, name in names if name in free and free[name].start is None}
    if not lacking & columns_in_curves(equation.imbalance for equation in system.equations):
        return []
    found = _in_turn(system, np.ones(len(system.equations), dtype=bool), lacking)
    return [(column, Evaluator([term], len(system.columns))) for column, term in found]


def _start_at_root(system: System, x: Floats, column: int, imbalance: Evaluator) -> None:
    """All rows take the median row's root: positive if possible, and then nearest to 1 in size."""
    trials = np.repeat(np.median(x, axis=1)[:, None], len(CANDIDATES), axis=1)
    trials[column] = tried = np.clip(CANDIDATES, system.low[column], system.high[column])
    with np.errstate(all="ignore"):
        (values,) = imbalance.values(trials)
        before, after = values[:-1], values[1:]
        at = np.flatnonzero(np.isfinite(before - after) & (before * after < 0))
        roots = tried[at] + np.diff(tried)[at] * before[at] / (before[at] - after[at])
        if roots.size:
            x[column] = min(roots, key=lambda root: (root < 0, abs(np.log(abs(root)))))


@lru_cache(maxsize=256)
def _nearest_measured(structure: Structure) -> tuple[Ints, Ints]:
    source = {j: j for j in structure.measured.tolist()}
    for close in (True, False):
        neighbours, waiting = _neighbours(structure.system, close), deque(source)
        while waiting:
            column = waiting.popleft()
            for other in neighbours.get(column, ()):
                if other not in source:
                    source[other] = source[column]
                    waiting.append(other)
    pairs = np.array([pair for pair in source.items() if pair[0] != pair[1]], dtype=np.intp)
    copies, sources = pairs.reshape(-1, 2).T
    return copies, sources


@lru_cache(maxsize=16)
def _neighbours(system: System, close: bool) -> dict[int, list[int]]:
    """Twins first, then the same quantity of the streams that meet in a unit or on one side."""
    by_name, by_owner = defaultdict(list), defaultdict(list)
    for j, column in enumerate(system.columns):
        by_name[column.name].append(j)
        if column.shown and column.name not in system.plant.variables:
            owner, _, what = column.name.rpartition(".")
            by_owner[owner].append((what, j))
    groups = list(by_name.values())
    for owners in _meetings(system.plant, close):
        alike = defaultdict(list)
        for what, j in (pair for owner in owners for pair in by_owner[owner]):
            alike[what].append(j)
        groups += alike.values()
    neighbours: dict[int, list[int]] = defaultdict(list)
    for group in groups:
        for j in group:
            neighbours[j] += group
    return neighbours


def _meetings(plant: Plant, close: bool) -> Iterator[Sequence[str]]:
    """Streams are `close` if they share a heat balance and may have the same phase."""
    for unit in plant.units.values():
        whole = (*unit.inlets, *unit.outlets)
        for side in (unit.hot, unit.cold) if isinstance(unit, Exchanger) else (whole,):
            if not close:
                yield (unit.name, *side)
            elif unit.energy or isinstance(unit, Pipe):
                for phase in ("liquid", "steam"):
                    yield [s for s in side if (plant.streams[s].phase or phase).endswith(phase)]
