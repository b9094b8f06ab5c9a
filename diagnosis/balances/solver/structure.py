"""What a set of sensors can determine: the four classes, and the redundancy equations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from diagnosis.balances.equations.channels import Channels
from diagnosis.balances.equations.system import System
from diagnosis.balances.solver.elimination import Elimination, Row
from diagnosis.balances.solver.gauss_newton import Task
from diagnosis.balances.solver.generic import generic_linearisation, shut_flows
from diagnosis.balances.solver.layout import MatrixLayout
from diagnosis.results import Flags, Ints

Class = Literal["redundant", "nonredundant", "observable", "unobservable"]
MOST_KEPT = 100_000  # structures times their columns; our judgement of a fair memory
# The order in which unknowns are eliminated, by their units: see `_eliminate_unknown`.
TURNS: dict[str | None, int] = {"degC": 1, "kW": 2, "bar": 3}


def structure_of(
    system: System, present: Flags | None = None, off: tuple[str, ...] = ()
) -> Structure:
    """With the channels that are `present`, by default all, while the service tags `off` are zero.

    It is built once for each.
    """
    present = np.ones(len(system.tags), dtype=bool) if present is None else present
    pattern = np.asarray(present, dtype=bool).tobytes()
    if (key := pattern + repr(off).encode()) not in (known := system.structures):
        if len(known) * len(system.columns) > MOST_KEPT:
            known.clear()
        known[key] = Structure(system, np.frombuffer(pattern, dtype=bool), off)
    return known[key]


def structures_of(channels: Channels) -> Iterator[tuple[Structure, Ints]]:
    """Each structure that the rows have, with its rows."""
    for off, alike in channels.states():
        for present, rows in channels.groups(alike):
            yield structure_of(channels.system, present, off), rows


class Structure:
    """Unknown columns are eliminated. The rows left over tie the measurements to each other."""

    def __init__(self, system: System, present: Flags, off: tuple[str, ...] = ()) -> None:
        self.system, self.present, self.off = system, present, off
        self.shut = shut_flows(system, off)  # columns that are held at zero
        self.generic_point, self.generic_entries = generic_linearisation(system, off)
        self.measured = np.concatenate([system.measured[present], system.parameters])
        is_unknown = np.ones(len(system.columns), dtype=bool)
        is_unknown[self.measured] = is_unknown[self.shut] = False
        unknown = np.flatnonzero(is_unknown).tolist()
        plain = system.is_linear.tolist()

        self.unknown = unknown
        self._reduction = self._eliminate_unknown(self._generic_rows())
        self.free = sorted(set(unknown) - {column for column, _, _ in self._reduction.pivots})
        self.unobservable = np.zeros(len(system.columns), dtype=bool)
        self.unobservable[list(self.null_motion(0))] = True

        left = self._reduction.rows
        ranking = Elimination({k: _columns_of(row) for k, row in left.items()}, plain)
        ranking.eliminate(self.measured.tolist())
        self.redundancy_rows: Ints = np.sort([k for _, k, _ in ranking.pivots]).astype(np.intp)
        self.dof = len(self.redundancy_rows)
        is_checked = np.zeros(len(system.columns), dtype=bool)
        is_checked[[j for row in left.values() for j in row if j >= 0]] = True
        self.redundant: Flags = is_checked[system.measured] & present

    def _generic_rows(self) -> dict[int, Row]:
        return _rows(self.system.jacobian(self.generic_entries))

    def _eliminate_unknown(self, rows: dict[int, Row]) -> Elimination:
        reduction, columns = Elimination(rows, self.system.is_linear.tolist()), self.system.columns
        # What is left free is held at a guess, which harms a pressure least and a flow most.
        # A duty held near zero keeps temperatures near their neighbours', and so possible.
        by_turn = defaultdict(list)
        for j in self.unknown:
            by_turn[TURNS.get(columns[j].quantity.unit, 0)].append(j)
        for turn in sorted(by_turn):
            reduction.eliminate(by_turn[turn])
        return reduction

    def null_motion(self, seed: int) -> Row:
        """A random change of the unobservable columns that no balance or sensor would notice."""
        if not self.free:
            return {}
        sizes = np.random.default_rng(seed).uniform(1, 2, len(self.free)).tolist()
        return self._reduction.null_vector(dict(zip(self.free, sizes, strict=True)))

    @cached_property
    def classes(self) -> tuple[Class, ...]:
        """For each of the system's variables."""
        system = self.system
        measured: dict[str, Class] = {
            system.channel_variables[i]: "redundant" if self.redundant[i] else "nonredundant"
            for i in np.flatnonzero(self.present)
        }
        return tuple(
            measured.get(name, "unobservable" if hidden else "observable")
            for name, hidden in zip(system.variables, self.unobservable[system.shown], strict=True)
        )

    @cached_property
    def combination(self) -> sparse.csr_array:
        """Redundancy equations × the system's equations, at the generic point."""
        rows = [self._reduction.rows[k] for k in self.redundancy_rows.tolist()]
        picked = [[(~key, value) for key, value in row.items() if key < 0] for row in rows]
        numbers = np.array([number for row in picked for number, _ in row], dtype=np.intp)
        values = np.array([value for row in picked for _, value in row], dtype=float)
        ends = np.cumsum([0, *map(len, picked)])
        return sparse.csr_array((values, numbers, ends), (self.dof, len(self.system.equations)))

    @cached_property
    def occurrence(self) -> sparse.csr_array:
        """Redundancy equations × the system's columns, at the generic point."""
        rows = [_columns_of(self._reduction.rows[k]) for k in self.redundancy_rows.tolist()]
        columns = np.array([j for row in rows for j in row], dtype=np.intp)
        values = np.array([value for row in rows for value in row.values()], dtype=float)
        ends = np.cumsum([0, *map(len, rows)])
        return sparse.csr_array((values, columns, ends), (self.dof, len(self.system.columns)))

    @cached_property
    def balances(self) -> tuple[tuple[str, ...], ...]:
        """For each redundancy equation, the names of the balances that it combines."""
        equations, rows = self.system.equations, self._reduction.rows
        return tuple(
            tuple(equations[~key].name for key in sorted(rows[k], reverse=True) if key < 0)
            for k in self.redundancy_rows.tolist()
        )

    @cached_property
    def pivots(self) -> tuple[Ints, Ints]:
        """The unknown columns that matter, and the equation that gives each."""
        (idle_equations, idle_columns), pivots = self._idle, self._reduction.pivots
        kept = [pivot for pivot in pivots if pivot[1] not in idle_equations]
        if any((k in idle_equations) != (j in idle_columns) for j, k, _ in pivots):
            # An idle equation was the pivot of a column that matters, which now needs another.
            rows = self._generic_rows()
            kept = self._eliminate_unknown({k: _columns_of(rows[k]) for _, k, _ in kept}).pivots
        columns, equations = np.array([pivot[:2] for pivot in kept], dtype=np.intp).reshape(-1, 2).T
        return columns, equations

    @cached_property
    def guessed(self) -> list[int]:
        """Columns that stay near their start, so that the equations determine all the others."""
        return sorted(set(self.unknown) - set(self.pivots[0].tolist()) - self._idle[1])

    @cached_property
    def _idle(self) -> tuple[set[int], set[int]]:
        """Equations that an unobservable column can always meet by itself, and those columns.

        Leaving them out spares the solver a search for values that nobody will be shown.
        """
        system = self.system
        in_use = {k for _, k, _ in self._reduction.pivots} | set(self.redundancy_rows.tolist())
        holders, members = defaultdict(set), defaultdict(list)
        loose = self.unobservable[system.entry_columns] & (self.generic_entries != 0)
        rows, columns = system.entry_rows[loose].tolist(), system.entry_columns[loose].tolist()
        for k, j in zip(rows, columns, strict=True):
            if k in in_use:
                holders[j].add(k)
                members[k].append(j)
        idle, waiting = set(), list(holders)
        while waiting:
            if len(holders[column := waiting.pop()]) == 1:
                idle.add(k := holders[column].pop())
                for j in members[k]:
                    holders[j].discard(k)
                waiting += members[k]
        return idle, {j for j in np.flatnonzero(self.unobservable).tolist() if not holders[j]}

    @cached_property
    def checked(self) -> Ints:
        """The equations that a solution must meet: all but those with an idle column."""
        system = self.system
        idle = np.isin(system.entry_columns, list(self._idle[1])) & (self.generic_entries != 0)
        return np.setdiff1d(np.arange(len(system.equations)), system.entry_rows[idle])

    @cached_property
    def layout(self) -> MatrixLayout:
        system, (unknown, equations) = self.system, self.pivots
        if not system.linear:  # a free column held at a poor guess could make the rest unsolvable
            unknown = np.union1d(unknown, self.guessed)
        correlation = None
        if system.plant.correlations:
            among = system.correlation[self.present][:, self.present]
            rest = sparse.eye_array(len(system.parameters) + len(unknown))
            correlation = sparse.block_diag([among, rest], format="csr")
        equations = np.union1d(equations, self.redundancy_rows)
        return MatrixLayout(system, equations, self.measured, unknown.astype(np.intp), correlation)


def stacks_of(structure: Structure, rows: Ints) -> list[Ints]:
    """The rows, in the parts that the sparse factorisation takes at a time."""
    size = structure.layout.batch
    return [rows[at : at + size] for at in range(0, len(rows), size)]


def task_of(structure: Structure, channels: Channels, rows: Ints) -> Task:
    target, sigma = channels.measurements(structure.present, rows)
    offsets = None if channels.curvature is None else channels.curvature[rows].T
    system, layout = structure.system, structure.layout
    loose, checked = structure.unobservable[layout.columns], structure.checked
    return Task(system, layout, target, sigma, loose, checked, offsets, free=structure.guessed)


def task_of_row(row: Channels) -> tuple[Structure, Task]:
    """For channels of one row."""
    structure, rows = next(structures_of(row))
    return structure, task_of(structure, row, rows)


def _rows(jacobian: sparse.csr_array) -> dict[int, Row]:
    """Each row carries the key ~k, so that elimination records which equations it combines."""
    ends, columns, values = (a.tolist() for a in (jacobian.indptr, jacobian.indices, jacobian.data))
    return {
        k: {~k: 1.0} | {columns[e]: values[e] for e in range(ends[k], ends[k + 1]) if values[e]}
        for k in range(len(ends) - 1)
    }


def _columns_of(row: Row) -> Row:
    return {j: value for j, value in row.items() if j >= 0}
