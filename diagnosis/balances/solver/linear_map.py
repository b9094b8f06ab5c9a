"""A linear plant with fixed sigmas: the estimates of every row are one matrix times its readings.

With y the readings, the estimates are x = x₀ + K y, and w = w₀ + H y are the redundancy equations,
scaled to be independent with unit variance. The global test's statistic is wᵀw. Missing readings M
are filled with any value, whose error b = H_M⁺ w is then estimated and taken out:

    x − K_M b,    w − H_M b,    variances + diag(K_M H_M⁺ (K_M H_M⁺)ᵀ).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from diagnosis.balances.equations.channels import Channels, as_slice, stacked
from diagnosis.balances.solver.gauss_newton import Answer, Point
from diagnosis.balances.solver.missing import gaps_in, losses
from diagnosis.balances.solver.projection import projection_at
from diagnosis.balances.solver.retries import iterate
from diagnosis.balances.solver.solution import Solution
from diagnosis.balances.solver.structure import Structure, task_of_row
from diagnosis.results import Flags, Floats, Ints

DUST = 1e-10  # of a sigma: an effect under this is rounding error
# Sizes, from benchmarks/reconcile_speed.
MOST_COLUMNS = 1000  # beyond which a dense matrix is too large
CELLS = 200_000  # rows times columns in one product


def solve_by_map(solution: Solution, rows: Ints) -> Ints | None:
    """Returns the rows that break a bound, or None if no one matrix serves."""
    channels, system = solution.channels, solution.channels.system
    fixed = stacked(channels.sigma).shape[1] == stacked(channels.scale).shape[1] == 1
    if not fixed or len(system.columns) >= MOST_COLUMNS:
        return None
    if not (found := LinearMap.around(channels.median_row(rows))):
        return None
    structure, columns = found.structure, found.structure.layout.columns
    watched = (~structure.unobservable & solution.bounded)[columns]
    low = np.where(watched, system.low[columns], -np.inf)[:, None]
    high = np.where(watched, system.high[columns], np.inf)[:, None]
    gappy = rows[np.isnan(channels.readings.T[:, as_slice(rows)])[structure.present].any(axis=0)]
    # The rows with gaps go with the rest at first, since that is quicker than picking them out.
    for these, estimate in ((rows, found.of_complete), (gappy, found.of_gappy)):
        for some in np.array_split(these, 1 + len(these) * len(system.columns) // CELLS):
            answer, dof = estimate(channels.readings.T[:, as_slice(some)][structure.present])
            x = answer.x[columns]
            answer.solved[(((x < low) | (x > high)) & (answer.deviations >= 0)).any(axis=0)] = False
            solution.store(structure, some, answer, dof)
    return rows[~solution.solved[rows]]


@dataclass(frozen=True)
class LinearMap:
    """Its lines are all the system's columns and then w. It takes the channels that are present."""

    structure: Structure
    matrix: Floats
    constant: Floats
    usual: Floats  # a reading of each channel
    deviations: Floats  # of the layout's columns × 1, when no reading is missing

    @classmethod
    def around(cls, channels: Channels) -> LinearMap | None:
        """From one row's answer, to which each reading's effect adds. None if ill-conditioned."""
        structure, task = task_of_row(channels)
        system, layout, sigma = structure.system, structure.layout, task.sigma[:, 0]
        first = iterate(replace(task, bounded=False), system.start[:, None])
        projection = projection_at(task, Point.at(task, np.arange(1), first.x))
        if projection.factor.is_delicate or not first.solved[0]:
            return None
        nudges = np.eye(len(layout.columns), len(sigma)) * sigma
        imbalances = projection.imbalance_from(nudges)
        change, multipliers = projection.close(imbalances)
        change += nudges
        gain = np.zeros((len(system.columns), len(sigma)))
        gain[layout.columns] = change * (np.abs(change) > DUST * projection.scale)
        sizes, axes = np.linalg.eigh(imbalances.T @ multipliers)
        top = slice(len(sizes) - structure.dof, None)
        white = (axes[:, top] * np.sqrt(np.maximum(sizes[top], 0))).T
        white[:, np.flatnonzero(~structure.redundant[structure.present])] = 0.0
        both = np.vstack([gain, white]) / sigma

        scale, count = channels.scale[0, structure.present], np.count_nonzero(structure.present)
        usual = (task.target[:count, 0] - channels.offset[structure.present]) / scale
        matrix = both[:, :count] * scale
        constant = both @ (task.target - first.x[layout.measured])[:, 0] - matrix @ usual
        constant[: len(gain)] += first.x[:, 0]
        return cls(structure, matrix, constant[:, None], usual[:, None], first.deviations)

    def of_complete(self, readings: Floats) -> tuple[Answer, Ints | int]:
        """The answer and the degrees of freedom. Bounds are not met."""
        lines = self.matrix @ readings
        lines += self.constant
        return self._answer(lines, self.deviations), self.structure.dof

    def of_gappy(self, readings: Floats) -> tuple[Answer, Ints | int]:
        """The same for rows that each lack some readings."""
        missing, columns = np.isnan(readings), self.structure.layout.columns
        lines = self.matrix @ np.where(missing, self.usual, readings) + self.constant
        count = len(self.structure.system.columns)
        gain, h, white = self.matrix[columns], self.matrix[count:], lines[count:]
        dof = np.full(lines.shape[1], self.structure.dof)
        deviations = np.empty((len(dof), len(columns)))
        errors = np.zeros(readings.shape)
        for gaps in gaps_in(missing):
            ranks, hidden, inverse = losses(gaps, h, gain)
            dof[gaps.rows] -= ranks[gaps.pattern_of]
            added = ((gain.T[gaps.lacking].mT @ inverse) ** 2).sum(axis=2)
            widened = np.where(hidden, np.nan, np.sqrt(self.deviations.T**2 + added))
            deviations[gaps.rows] = widened[gaps.pattern_of]
            found = np.einsum("rkd,dr->rk", inverse[gaps.pattern_of], white[:, gaps.rows])
            errors[gaps.by_row, gaps.rows[:, None]] = found
        return self._answer(lines - self.matrix @ errors, deviations.T), dof

    def _answer(self, lines: Floats, deviations: Floats) -> Answer:
        x, white = np.split(lines, [len(self.structure.system.columns)])
        solved: Flags = np.ones(lines.shape[1], dtype=bool)
        return Answer(x, deviations, np.einsum("ir,ir->r", white, white), solved)
