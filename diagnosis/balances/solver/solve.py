"""Reconciles any number of rows: together where they allow it, and the rest by their structure."""

from functools import partial

import numpy as np

from diagnosis import progress
from diagnosis.balances.equations.channels import Channels
from diagnosis.balances.equations.system import System
from diagnosis.balances.solver.batch import solve_batch
from diagnosis.balances.solver.linear_map import solve_by_map
from diagnosis.balances.solver.retries import iterate
from diagnosis.balances.solver.robust import wild_readings
from diagnosis.balances.solver.solution import Solution
from diagnosis.balances.solver.starts import start_from
from diagnosis.balances.solver.structure import Structure, stacks_of, structure_of
from diagnosis.results import Flags, Ints

# Rows that repay being solved together, in benchmarks/whole_boiler_speed and reconcile_speed.
BATCH_ROWS = 8  # of a nonlinear plant, whose elimination must first be recorded
LEFT_ROWS = 3  # once it is recorded
LINEAR_BATCH_ROWS = 500  # of a linear plant, which needs only one factorisation anyway


def solve(
    system: System, channels: Channels, *, intervals: bool = True, bounded: bool = True
) -> Solution:
    """Weighted least squares for each row of `channels`.

    Minimises (y − x)ᵀ Σ⁻¹ (y − x) over the measured columns, such that f(x) = 0 and low ≤ x ≤ high.
    """
    solution, stacks = Solution.empty(channels, intervals, bounded), []
    # A spell of nonsense would take a second a row. So a stack that fails whole ends the retries.
    retry: dict[Structure, bool] = {}
    with np.errstate(all="ignore"):
        for off, rows in channels.states():
            for present, alike in channels.groups(solve_together(solution, rows)):
                structure = structure_of(system, present, off)
                stacks += [(structure, some) for some in stacks_of(structure, alike)]
        for structure, rows in progress.steps(stacks, "Reconciling"):
            task, is_wild = solution.task(structure, rows), partial(_has_wild, channels, rows)
            start = start_from(structure, task.target)
            answer = iterate(task, start, is_wild, retry.get(structure, True))
            solution.store(structure, rows, answer, structure.dof)
            retry[structure] = bool(answer.solved.any())
    return solution


def solve_together(solution: Solution, rows: Ints) -> Ints:
    """For rows with the same streams in service. Returns those that need more care.

    Rows that are left are often alike, as in a start or while an instrument is wild. So they get a
    median of their own, for as long as that helps.
    """
    if solution.channels.system.linear:
        if len(rows) < LINEAR_BATCH_ROWS:
            return rows
        unmapped = solve_by_map(solution, rows)
        return solve_batch(solution, rows) if unmapped is None else unmapped
    least = BATCH_ROWS
    while len(rows) >= least and len(left := solve_batch(solution, rows)) < len(rows):
        rows, least = left, LEFT_ROWS
    return rows


def _has_wild(channels: Channels, rows: Ints, some: Ints) -> Flags:
    return np.asarray(wild_readings(channels.of_rows(rows[some])).any(axis=1))
