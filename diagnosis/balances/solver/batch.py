"""Thousands of rows at once, whichever readings each one lacks.

All rows start from the solution of their median row, and take their steps by one recorded
elimination. A missing reading is given so large a sigma that it says nothing, so that it needs no
structure of its own. A row that does not settle here is left to the sparse factorisation.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from diagnosis import progress
from diagnosis.balances.equations.channels import Channels, beside, pick, sigma_of
from diagnosis.balances.equations.limits import impossible_readings
from diagnosis.balances.solver.gauss_newton import Answer, Point, Task, attempt
from diagnosis.balances.solver.missing import gaps_in, losses
from diagnosis.balances.solver.reduced import Reduced, reduced_of
from diagnosis.balances.solver.retries import iterate
from diagnosis.balances.solver.robust import wild_readings
from diagnosis.balances.solver.solution import Solution
from diagnosis.balances.solver.starts import start_from
from diagnosis.balances.solver.statistics import gross_limit
from diagnosis.balances.solver.structure import structure_of, task_of, task_of_row
from diagnosis.results import Flags, Floats, Ints

# These follow from the 16 digits of a float. A missing reading's sigma is VAGUE times the deviation
# with which the others give its variable. It then has 10⁻⁸ of their weight, and costs 8 digits.
VAGUE = 1e4
MOST_GROWTH = 1e12  # a diagonal of S over its pivot, beyond which under four digits are left
# The quickest in benchmarks/whole_boiler_speed.
BATCH_CELLS = 600_000  # rows times the Jacobian's entries


def solve_batch(solution: Solution, rows: Ints) -> Ints:
    """For rows with the same streams in service. Returns those that need more care."""
    channels, system = solution.channels, solution.channels.system
    own, task = task_of_row(median := channels.median_row(rows))
    # With the readings that all rows lack but the others give, one tape serves most calls.
    given = ~own.unobservable[system.measured] & ~np.isin(system.measured, own.shut)
    structure = structure_of(system, own.present | given & ~system.is_change, own.off)
    if not (reduced := reduced_of(structure)):
        return rows
    reference = Reference.at(reduced, median, start_from(own, task.target))
    first, _ = reference.solve(replace(task_of(structure, median, np.arange(1)), intervals=False))
    wild = np.zeros(len(system.tags), dtype=bool)
    if not (system.linear or first.statistic[0] < gross_limit(own.dof)):
        wild = wild_readings(median)[0]
        own, task = task_of_row(median.only(~wild))
        if not (first := iterate(task, start_from(own, task.target))).solved[0]:
            return rows

    reference = Reference.at(reduced, median.only(~wild), first.x)
    parts = min(len(rows), 1 + len(rows) * len(system.entry_rows) // BATCH_CELLS)
    for some in progress.steps(np.array_split(rows, parts), "Reconciling"):
        solution.store(structure, some, *reference.solve(solution.task(structure, some)))
    if system.linear or not (failed := rows[~solution.solved[rows]]).size:
        return rows[~solution.solved[rows]]
    return failed[~_hopeless(channels.of_rows(failed), median, wild, first.x)]


def _hopeless(failed: Channels, median: Channels, wild: Flags, x: Floats) -> Flags:
    """The rows with an impossible state, or that share the median's `wild` readings, unlike `x`.

    More attempts would take long, and could at best end in a gross misfit. An impossible flow is
    no such sign: it may be noise about zero.
    """
    system, readings = failed.system, failed.readings
    sound = (x[system.measured, 0] - median.offset) / median.scale
    alike = (np.abs(readings - median.readings) < np.abs(readings - sound))[:, wild].all(axis=1)
    impossible = impossible_readings(failed) & ~system.is_flow[system.measured]
    return alike & wild.any() | impossible.any(axis=1)


@dataclass(frozen=True)
class Reference:
    """The row from which the others start. Arrays are something × 1."""

    reduced: Reduced
    x: Floats
    scale: Floats  # over the layout's columns: what counts as one sigma of a step
    vague: Floats  # over the measured columns: the sigma of a missing reading
    guessed: Flags  # the same: without the reading, it is that sigma that holds the variable

    @classmethod
    def at(cls, reduced: Reduced, row: Channels, x: Floats) -> Reference:
        """An instrument that has no reading in the `row` has its sigma at `x`."""
        structure, system = reduced.structure, row.system
        at_x = sigma_of(system, (x[system.measured].T - row.offset) / row.scale)
        row = replace(row, sigma=np.where(np.isnan(row.readings), at_x, row.sigma))
        sigma = row.measurements(structure.present, np.arange(1))[1]
        covariance = reduced.covariance(sigma, np.zeros(sigma.shape, dtype=bool))
        variances = reduced.variances(system.evaluate(x)[1], covariance)[0]
        deviations = np.nan_to_num(np.sqrt(np.maximum(variances, 0)))
        # 1/left² = 1/σ² + 1/others², where `others` is the deviation without the reading.
        left = np.clip(deviations[: len(sigma)] / sigma, 1e-3, 1 - 1e-14)
        is_redundant = np.asarray(reduced.generic_effects[0].any(axis=0))[:, None]
        others = sigma * np.where(is_redundant, left / np.sqrt(1 - left**2), 1.0)
        widest = system.linear_range(structure.measured, x)
        guessed = is_redundant & (others > widest)
        vague = np.where(guessed, widest, VAGUE * np.minimum(others, VAGUE * sigma))
        scale = np.vstack([sigma, deviations[len(sigma) :]])
        return cls(reduced, x, scale + 1e-9 * np.abs(x[reduced.columns]) + 1e-12, vague, guessed)

    def solve(self, task: Task) -> tuple[Answer, Ints]:
        """The answer and each row's degrees of freedom. A missing reading's target is NaN."""
        missing, rows = np.isnan(task.target), np.arange(task.target.shape[1])
        dof = np.full(len(rows), self.reduced.structure.dof)
        hidden = np.zeros((len(self.scale), len(rows)), dtype=bool)
        for gaps in gaps_in(missing & ~self.guessed):
            ranks, hides, _ = losses(gaps, *self.reduced.generic_effects)
            dof[gaps.rows] -= ranks[gaps.pattern_of]
            hidden[:, gaps.rows] = hides[gaps.pattern_of].T
        if missing.any():
            target = np.where(missing, self.x[task.layout.measured], task.target)
            task = replace(task, target=target, sigma=np.where(missing, self.vague, task.sigma))
        if (tied := missing & self.guessed).any():
            ties = np.full(hidden.shape, np.inf)
            ties[: len(tied)] = np.where(tied, self.vague, np.inf)
            task = replace(task, ties=ties)

        def replayed(task: Task, point: Point) -> Replayed:
            sigma, lacking = pick(task.sigma, point.rows), missing[:, point.rows]
            if task.ties is not None:
                sigma = np.where(lacking & self.guessed, task.ties[: len(sigma), point.rows], sigma)
            scale = np.where(hidden[:, point.rows], VAGUE * self.scale, self.scale)
            covariance = self.reduced.covariance(sigma, lacking)
            return Replayed(self.reduced, point.entries, covariance, scale)

        answer = Answer.unsolved(task, self.x)
        attempt(task, replayed, answer, Point.at(task, rows, self.x))
        answer.deviations[hidden] = np.nan
        return answer, dof


@dataclass(frozen=True)
class Replayed:
    """The `Linearisation` that a recorded elimination gives."""

    reduced: Reduced
    entries: Floats
    covariance: Floats
    scale: Floats

    def of_rows(self, rows: np.ndarray) -> Replayed:
        parts = (pick(array, rows) for array in (self.entries, self.covariance, self.scale))
        return Replayed(self.reduced, *parts)

    def step(self, errors: Floats, imbalance: Floats) -> tuple[Floats, Floats]:
        step, (squares,), growth = self.reduced.step(
            self.entries, self.covariance, errors, imbalance
        )
        step[:, ~((growth > 0) & (growth < MOST_GROWTH)).all(axis=0)] = np.nan
        return step, squares + 0 * step.sum(axis=0)

    def spread(self, push: Floats) -> Floats:
        entries, covariance = (beside(array, push) for array in (self.entries, self.covariance))
        return np.nan_to_num(self.reduced.covariance_times(entries, covariance, push)[0])

    @property
    def deviations(self) -> Floats:
        return np.sqrt(np.maximum(self.reduced.variances(self.entries, self.covariance)[0], 0))
