"""Redundancy degrees: one less than the fewest meters on any cycle through a variable."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from diagnosis import progress
from diagnosis.balances import System, generic_jacobian
from diagnosis.balances.solver.elimination import Elimination, Row
from diagnosis.placement.cycle_search import CycleSearch, OutOfEffort
from diagnosis.placement.flow_graph import Cycle, FlowGraph

# Entries that the searches may work through. Our judgement of how long a user will wait.
EFFORT = 20_000_000  # shared among the variables outside flow networks; a few seconds
LEAST_EFFORT, MOST_EFFORT = 1500, 300_000  # for each of them


class Cycles:
    """A plant's cycles, never listed but searched for. `meters` counts each column's sensors.

    Parts of the plant that are plain flow networks are searched as graphs, and the rest through
    its Jacobian. Uncertain parameters count as known.
    """

    def __init__(self, system: System) -> None:
        own = {system.columns[j].name: j for j in system.shown.tolist()}
        self.column_of: Mapping[str, int] = own
        measured = np.array([own[name] for name in system.channel_variables], dtype=np.intp)
        self.meters: list[int] = np.bincount(measured, minlength=len(system.columns)).tolist()

        jacobian = _without_twins(system, system.measured[system.measured != measured])
        ends, columns, values = (
            a.tolist() for a in (jacobian.indptr, jacobian.indices, jacobian.data)
        )
        self._rows: dict[int, Row] = {
            k: dict(zip(columns[a:b], values[a:b], strict=True))
            for k, (a, b) in enumerate(itertools.pairwise(ends))
            if b > a
        }
        self._linear = system.is_linear.tolist() + [True] * (
            jacobian.shape[0] - len(system.equations)
        )
        self._network = FlowGraph(_edges(jacobian))
        self._others = {
            k: row for k, row in self._rows.items() if min(row) not in self._network.ends
        }

    def thin(self, meters: Sequence[int], needs: Mapping[int, int]) -> Iterator[tuple[int, Cycle]]:
        """Each column that has a cycle with fewer meters than it `needs`, and one such cycle."""
        search = None
        for column, need in needs.items():
            if column in self._network.ends:
                cycle = self._network.lightest_cycle(column, meters, need)
            else:
                search = search or CycleSearch(self._others, self._linear, meters)
                cycle = search.cycle_under(column, need)
            if cycle:
                yield column, cycle

    def freedoms(self, groups: Sequence[Sequence[int]]) -> Iterator[int]:
        """How many independent cycles lie within the first group, the first two, and so on."""
        reduction, count = self._elimination(self._rows), 0
        for group in groups:
            reduction.eliminate(group)
            count += len(group)
            yield count - len(reduction.pivots)

    def degrees(self) -> tuple[dict[str, int | None], list[str]]:
        """Each variable's degree, and the variables for which that is only a lower bound.

        It is -1 for an unobservable variable, and None for one that the equations alone fix.
        """
        merged = self._network.merged(self.meters)
        search = CycleSearch(self._others, self._linear, self.meters)
        movable = self._movable()
        effort = np.clip(EFFORT // max(len(movable), 1), LEAST_EFFORT, MOST_EFFORT)
        degrees: dict[str, int | None] = dict.fromkeys(self.column_of)
        bounded = []
        for name, column in progress.steps(list(self.column_of.items()), "Counting redundancy"):
            if column in self._network.ends:
                network = merged if self.meters[column] else self._network
                if cycle := network.lightest_cycle(column, self.meters):
                    degrees[name] = sum(self.meters[j] for j in cycle) - 1
            elif column in movable:
                search.effort, degree = int(effort), self.meters[column] - 1
                try:
                    while not search.cycle_under(column, degree + 2):
                        degree += 1
                except OutOfEffort:
                    bounded.append(name)
                degrees[name] = degree
        return degrees, bounded

    def _movable(self) -> set[int]:
        """The columns outside flow networks that lie on any cycle."""
        columns = {j for row in self._others.values() for j in row}
        reduction = self._elimination(self._others)
        reduction.eliminate(columns)
        free = sorted(columns - {column for column, _, _ in reduction.pivots})
        sizes = np.random.default_rng(0).uniform(1, 2, len(free)).tolist()
        return set(reduction.null_vector(dict(zip(free, sizes, strict=True))))

    def _elimination(self, rows: Mapping[int, Row]) -> Elimination:
        return Elimination({k: dict(row) for k, row in rows.items()}, self._linear)


def _without_twins(system: System, copies: np.ndarray) -> sparse.csr_array:
    """The Jacobian without parameters, or the equations that tie second sensors to the first.

    A variable that is assumed gets an equation that holds it still.
    """
    jacobian = generic_jacobian(system).tocoo()
    ties = jacobian.row[np.isin(jacobian.col, copies)]
    kept = (
        ~np.isin(jacobian.row, ties)
        & ~np.isin(jacobian.col, system.parameters)
        & (jacobian.data != 0)
    )
    rest = sparse.csr_array(
        (jacobian.data[kept], (jacobian.row[kept], jacobian.col[kept])), jacobian.shape
    )
    assumed = np.intersect1d(system.parameters, system.shown)
    held = sparse.eye_array(len(system.columns), format="csr")[assumed]
    return sparse.vstack([rest, held], format="csr") if assumed.size else rest


def _edges(jacobian: sparse.csr_array) -> dict[int, tuple[int, int]]:
    """The two balances of each column in a flow network, with -1 for the environment."""
    by_column, (equations, columns) = jacobian.tocsc(), jacobian.shape
    counts = np.diff(by_column.indptr)
    is_edge = (counts < 2) | ((counts == 2) & (by_column.sum(axis=0) == 0))
    entries = by_column.tocoo()
    size = equations + columns
    links = sparse.coo_array((entries.data, (columns + entries.row, entries.col)), (size, size))
    parts = connected_components(links, directed=False)[1][:columns]
    rows, starts = by_column.indices.tolist(), by_column.indptr.tolist()
    ends = {
        j: [*rows[starts[j] : starts[j + 1]], -1, -1]
        for j in np.flatnonzero(~np.isin(parts, parts[~is_edge])).tolist()
    }
    return {j: (nodes[0], nodes[1]) for j, nodes in ends.items()}
