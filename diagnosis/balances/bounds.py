"""Keeps estimates within their bounds, at the least cost in the sum of squares.

Forcing a column by μ moves all estimates by their covariance times μ. The forces that just
restore the bounds, and never pull, solve a small non-negative least-squares problem.
"""

import numpy as np

from diagnosis.balances.projection import Projection, pick
from diagnosis.results import Flags, Floats

SLACK = 1e-9  # in sigmas
BLOCK = 64  # covariance columns worked out at a time


def enforce(projection: Projection, x: Floats, low: Floats, high: Floats) -> tuple[Floats, Flags]:
    """Move `x` (layout's columns × rows) in place. Returns each row's added sum of squares, and
    whether its bounds could all be met."""
    cost, met = np.zeros(x.shape[1]), np.ones(x.shape[1], dtype=bool)
    rows = np.flatnonzero(((x < low) | (x > high)).any(axis=0))
    excess = _excess(x[:, rows], low, high, pick(projection.scale, rows))
    rows, excess = rows[excess.any(axis=0)], excess[:, excess.any(axis=0)]
    if rows.size:
        projection = projection.of_rows(rows)
        moved, cost[rows] = _force_worst(projection, x[:, rows], excess)
        done = ~_excess(moved, low, high, projection.scale).any(axis=0)
        x[:, rows[done]] = moved[:, done]
        for k in np.flatnonzero(~done):
            row = rows[k]
            x[:, [row]], cost[row], met[row] = _force_all(
                projection.of_rows(np.array([k])), x[:, [row]], low, high
            )
    np.clip(x, low, high, out=x)
    return cost, met


def _excess(x: Floats, low: Floats, high: Floats, scale: Floats, slack: float = SLACK) -> Floats:
    """How far each value must move to reach its bound."""
    needed = np.clip(x, low, high) - x
    return np.where(np.abs(needed) > slack * scale, needed, 0.0)


def _force_worst(projection: Projection, x: Floats, excess: Floats) -> tuple[Floats, Floats]:
    """Restore one bound in every row at once, which is all that most rows need."""
    worst = np.abs(excess / projection.scale).argmax(axis=0), np.arange(x.shape[1])
    push = np.zeros_like(x)
    push[worst] = 1.0
    response = projection.spread(push)
    movable = response[worst] > 1e-12 * np.broadcast_to(projection.scale, x.shape)[worst] ** 2
    force = np.divide(excess[worst], response[worst], out=np.zeros(x.shape[1]), where=movable)
    return x + response * force, force * excess[worst]


def _force_all(
    projection: Projection, free: Floats, low: Floats, high: Floats
) -> tuple[Floats, float, bool]:
    """One row: add the bounds that are broken to the set, and solve for the set's forces."""
    from scipy.optimize import nnls

    scale, x, cost = projection.scale, free, 0.0
    held: dict[tuple[int, float], None] = {}
    while True:
        excess = _excess(x, low, high, scale, 1e-6 if held else SLACK)[:, 0]
        broken = dict.fromkeys((j, np.sign(excess[j])) for j in np.flatnonzero(excess))
        if broken.keys() <= held.keys():
            return x, cost, not broken
        held |= broken
        columns, signs = (np.array(side) for side in zip(*held, strict=True))
        unit = signs / scale[columns, 0]
        needed = unit * (np.where(signs > 0, low[columns, 0], high[columns, 0]) - free[columns, 0])
        covariance = _covariance(projection, columns) * np.outer(unit, unit)
        # Bounds in series repeat each other, so the matrix may be singular.
        sizes, axes = np.linalg.eigh(covariance)
        roots = np.sqrt(np.maximum(sizes, 0) + 1e-12)
        forces, _ = nnls(roots[:, None] * axes.T, axes.T @ needed / roots, maxiter=50 * len(held))
        push = np.zeros_like(free)
        np.add.at(push[:, 0], columns, forces * unit)
        x, cost = free + projection.spread(push), float(forces @ needed)


def _covariance(projection: Projection, columns: np.ndarray) -> Floats:
    blocks = []
    for start in range(0, len(columns), BLOCK):
        some = columns[start : start + BLOCK]
        push = np.zeros((len(projection.scale), len(some)))
        push[some, np.arange(len(some))] = 1.0
        blocks.append(projection.spread(push)[columns])
    return np.hstack(blocks)
