"""Keeps estimates within their bounds, at the least cost in the sum of squares.

Forcing a column by μ moves all estimates by their covariance times μ. The forces that just
restore the bounds, and never pull, solve a small non-negative least-squares problem.
"""

from typing import Protocol, Self

import numpy as np

from diagnosis.results import Flags, Floats, Ints

# These are our judgement. Only the first changes a result.
SLACK = 1e-6  # in sigmas
BLOCK = 64  # covariance columns worked out at a time
SIDES = 2048  # and their number times the rows, at most
SWEEPS = 4  # of coordinate descent, before a row goes to non-negative least squares


class Estimates(Protocol):
    """A stack of linearised problems."""

    @property
    def scale(self) -> Floats:
        """Columns × stack: about one sigma of each."""

    def of_rows(self, rows: np.ndarray) -> Self: ...

    def spread(self, push: Floats) -> Floats:
        """The covariance of the estimates times `push`, which may be stacks side by side."""


def enforce(estimates: Estimates, x: Floats, low: Floats, high: Floats) -> Floats:
    """Move `x` (layout's columns × rows) in place, and give each row's added sum of squares.

    That is NaN where the bounds cannot all be met.
    """
    cost = np.zeros(x.shape[1])
    if (rows := np.flatnonzero(_broken(x, low, high, estimates.scale).any(axis=(0, 1)))).size:
        x[:, rows], cost[rows] = _force(estimates.of_rows(rows), x[:, rows], low, high)
    np.clip(x, low, high, out=x)
    return cost


def _broken(x: Floats, low: Floats, high: Floats, scale: Floats) -> Flags:
    """Lower and upper × columns × rows."""
    return np.array([x < low - SLACK * scale, x > high + SLACK * scale])


def _force(estimates: Estimates, free: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Hold the bounds that some row breaks, and then those that this breaks in turn."""
    x, cost = free, np.zeros(free.shape[1])
    held = np.zeros((2, len(free)), dtype=bool)
    while True:
        broken = _broken(x, low, high, estimates.scale)
        if not (broken.any(axis=2) & ~held).any():
            return x, np.where(broken.any(axis=(0, 1)), np.nan, cost)
        held |= broken.any(axis=2)
        upper, columns = np.nonzero(held)
        unit = (1 - 2 * upper[:, None]) / estimates.scale[columns]
        needed = unit * (np.where(upper[:, None], high[columns], low[columns]) - free[columns])
        forces = _forces(_covariance(estimates, columns) * unit * unit[:, None], needed)
        push = np.zeros_like(free)
        np.add.at(push, columns, forces * unit)
        x, cost = free + estimates.spread(push), (forces * needed).sum(axis=0)


def _covariance(estimates: Estimates, columns: Ints) -> Floats:
    """Columns × columns × stack."""
    size, stack = estimates.scale.shape
    width = int(np.clip(SIDES // stack, 1, BLOCK))
    blocks = []
    for some in np.split(columns, range(width, len(columns), width)):
        push = np.zeros((size, len(some), stack))
        push[some, np.arange(len(some))] = 1.0
        moved = estimates.spread(push.reshape(size, -1))
        blocks.append(moved[columns].reshape(len(columns), len(some), stack))
    return np.concatenate(blocks, axis=1)


def _forces(covariance: Floats, needed: Floats) -> Floats:
    """Bounds that hardly interact settle in a few sweeps over all rows; the rest go one by one.

    So do all, where the rows are too few to repay the sweeps.
    """
    forces, short = np.zeros_like(needed), needed.copy()
    for _ in range(SWEEPS if needed.shape[1] > len(needed) // 2 else 0):
        for k, response in enumerate(covariance):
            more = np.maximum(
                short[k] / np.where(response[k] > 1e-12, response[k], np.inf), -forces[k]
            )
            forces[k] += more
            short -= response * more
    unsettled = (np.where(forces > 0, np.abs(short), short) > SLACK / 100).any(axis=0)
    for row in np.flatnonzero(unsettled):
        forces[:, row] = _exact_forces(covariance[:, :, row % covariance.shape[2]], needed[:, row])
    return forces


def _exact_forces(covariance: Floats, needed: Floats) -> Floats:
    from scipy.optimize import nnls

    if not np.isfinite(covariance.sum() + needed.sum()):
        return np.zeros_like(needed)
    # Bounds in series repeat each other, so the matrix may be singular.
    sizes, axes = np.linalg.eigh(covariance)
    roots = np.sqrt(np.maximum(sizes, 0) + 1e-13)
    return nnls(roots[:, None] * axes.T, axes.T @ needed / roots, maxiter=100 * len(needed))[0]
