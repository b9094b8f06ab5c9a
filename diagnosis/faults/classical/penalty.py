"""One sensor at a time is given y = α·x + δ, and the best fit is blamed (Karlsson 3.1 and 3.2).

The sum of squares of 3.2 splits into a part of the window's means, which gives the bias, and a part
of the swings about them, which gives the dampening α.
"""

from dataclasses import dataclass, replace

import numpy as np

from diagnosis.balances import Channels, residuals
from diagnosis.faults.classical.findings import Finding
from diagnosis.faults.classical.problem import TINY, Imbalances, critical, descending
from diagnosis.results import Floats

# Our choices.
MOST_ROWS = 300
STEP = 1.25  # of the limit ε in 3.1, which starts at one sigma of a balance
RUNNERS_UP = 7


@dataclass(frozen=True)
class Swings:
    """Departures from the means, with each balance in its sigmas."""

    imbalances: Floats  # rows × balances
    readings: Floats  # rows × columns
    effects: Floats  # balances × columns


@dataclass(frozen=True)
class Fits:
    """For each column. Its error in a row is `bias` + `slope` times its reading's swing."""

    bias: Floats
    slope: Floats  # 1 - 1/α, and zero where no dampening shows
    penalty: Floats


def find(problem: Imbalances, rows: Channels | None = None) -> list[Finding]:
    swings = swings_of(problem, rows)
    fits = fit(problem, swings)
    if problem.global_test.passed and not fits.slope.any():
        return []
    best, *others = descending(-fits.penalty)
    limit = 1.0
    while limit < least_limit(problem, swings, fits, best):
        limit *= STEP
    close = [j for j in others[:RUNNERS_UP] if least_limit(problem, swings, fits, j) <= limit]
    before = _penalty_with_no_fault(problem, swings)
    findings = []
    for column in (best, *close):
        evidence = [
            f"Correcting it alone takes the penalty on the balances from {before:.0f} to "
            f"{fits.penalty[column]:.0f}{', the least of any sensor' * (column == best)}.",
            f"It can bring every balance within {limit:.1f} standard deviations in every row.",
        ]
        if slope := fits.slope[column]:
            evidence.append(f"It shows only {1 / (1 - slope):.0%} of the true swings.")
        size = float(fits.bias[column])
        findings.append(
            Finding(column, tuple(evidence), size, "dampened" if slope else "bias", column == best)
        )
    return findings


def fit(problem: Imbalances, swings: Swings) -> Fits:
    """Solve 3.2 for every sensor, with the penalty term alone."""
    effects, count = problem.effects, len(swings.readings)
    pull = problem.imbalance @ effects
    bias = pull / (effects**2).sum(axis=0)

    swing_pull = ((swings.imbalances @ swings.effects) * swings.readings).sum(axis=0)
    weight = (swings.effects**2).sum(axis=0) * (swings.readings**2).sum(axis=0)
    slope = np.divide(swing_pull, weight, out=np.zeros_like(weight), where=weight > 0)
    # A dampening counts if it is beyond chance and puts the reading out by more than its sigma.
    beyond_chance = slope * swing_pull > critical(len(bias)) ** 2
    matters = -slope * swings.readings.std(axis=0) > problem.sigma
    slope = np.where(beyond_chance & matters, slope, 0.0)
    gain = count * bias * pull + slope * swing_pull
    return Fits(bias, slope, np.maximum(_penalty_with_no_fault(problem, swings) - gain, 0.0))


def least_limit(problem: Imbalances, swings: Swings, fits: Fits, column: int) -> float:
    """The smallest ε for which 3.1 has a solution with this sensor at fault."""
    from scipy.optimize import linprog

    imbalances = problem.imbalance + swings.imbalances
    own = np.abs(problem.effects[:, column]) * problem.sigma[column] > TINY
    wanted = imbalances[:, own].ravel()
    parts = [np.tile(problem.effects[own, column], len(imbalances))]
    if fits.slope[column]:
        parts.append(np.outer(swings.readings[:, column], swings.effects[own, column]).ravel())
    moves, limit = np.column_stack(parts) * problem.sigma[column], np.ones((len(wanted), 1))
    answer = linprog(
        np.r_[np.zeros(len(parts)), 1.0],
        A_ub=np.block([[moves, -limit], [-moves, -limit]]),
        b_ub=np.r_[wanted, -wanted],
        bounds=(None, None),
    )
    least = answer.fun if answer.success else np.abs(wanted).max()
    return float(max(least, np.abs(imbalances[:, ~own]).max(initial=0)))


def swings_of(problem: Imbalances, rows: Channels | None) -> Swings:
    """From the rows that have all of the window's sensors. With none, nothing swings."""
    system, present = problem.system, problem.structure.present
    if rows is not None:
        rows = replace(rows, readings=np.where(present, rows.readings, np.nan))
        whole = np.flatnonzero(np.isfinite(rows.readings[:, present]).all(axis=1))
        rows = rows.of_rows(whole[:: -(-len(whole) // MOST_ROWS)]) if whole.size > 1 else None
    if rows is None or not (groups := residuals(system, rows)):
        still = np.zeros((1, len(problem.imbalance))), np.zeros((1, len(problem.names)))
        return Swings(*still, problem.effects)
    found = groups[0]
    matrix = found.dense().mean(axis=0)
    covariance = system.covariance(rows.sigma[found.rows].mean(axis=0) * present)
    variance = (matrix @ covariance * matrix).sum(axis=1)
    variance += (found.dense(found.model_error).mean(axis=0) ** 2).sum(axis=1)
    spread = np.sqrt(np.where(variance > 0, variance, np.inf))
    readings = rows.readings[np.ix_(found.rows, problem.checked)]
    return Swings(
        (found.values - found.values.mean(axis=0)) / spread,
        readings - readings.mean(axis=0),
        matrix[:, problem.checked] / spread[:, None],
    )


def _penalty_with_no_fault(problem: Imbalances, swings: Swings) -> float:
    return float(((problem.imbalance + swings.imbalances) ** 2).sum())
