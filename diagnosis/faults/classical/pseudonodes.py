"""The method of pseudonodes (Mah and others; Luo 3.3), combined with the measurement test.

A node or a group of nodes that balances clears its meters. Of the meters left, the measurement
test picks one to leave out, and the nodes are tested again.
"""

from collections.abc import Iterator

import numpy as np

from diagnosis.faults.classical.findings import Finding
from diagnosis.faults.classical.imt import eliminate
from diagnosis.faults.classical.mt import failing, too_large
from diagnosis.faults.classical.problem import TINY, Imbalances
from diagnosis.normal import Z_95
from diagnosis.results import Flags, Floats

# Our choices, for time's sake.
LARGEST = 4  # nodes in a pseudonode: Luo's m
MOST_GROUPS = 2000  # of each size


def find(problem: Imbalances) -> list[Finding]:
    return eliminate(problem, _worst_uncleared)


def uncleared(problem: Imbalances) -> Flags:
    """Luo's set S: the meters of no node or pseudonode that passes the nodal test."""
    effects = problem.effects * problem.sigma
    passes = np.abs(problem.imbalance) <= Z_95
    left = np.abs(effects[passes]).max(axis=0, initial=0) <= TINY
    identity = np.eye(len(effects))
    groups = {frozenset([row]): identity[row] for row in np.flatnonzero(~passes).tolist()}
    for _ in range(LARGEST - 1):
        grown: dict[frozenset[int], Floats] = {}
        for weights in groups.values():
            if len(grown) < MOST_GROUPS and (np.abs(weights @ effects[:, left]) > TINY).any():
                grown.update(_merged(effects, weights))
        groups = grown
        for weights in groups.values():
            rows = np.flatnonzero(weights)
            variance = weights[rows] @ problem.correlation[np.ix_(rows, rows)] @ weights[rows]
            if (weights @ problem.imbalance) ** 2 <= Z_95**2 * variance:
                left &= np.abs(weights[rows] @ effects[rows]) <= TINY
    return left


def _merged(effects: Floats, weights: Floats) -> Iterator[tuple[frozenset[int], Floats]]:
    """The pseudonode with each neighbour added, in the proportion that cancels a shared meter."""
    rows = np.flatnonzero(weights)
    own = weights[rows] @ effects[rows]
    for meter in np.flatnonzero(np.abs(own) > TINY):
        for row in np.flatnonzero((np.abs(effects[:, meter]) > TINY) & (weights == 0)).tolist():
            merged = weights.copy()
            merged[row] = -own[meter] / effects[row, meter]
            yield frozenset([*rows.tolist(), row]), merged


def _worst_uncleared(problem: Imbalances) -> Finding | None:
    bad = np.flatnonzero(np.abs(problem.imbalance) > Z_95)
    if not (bad.size and (too_far := failing(problem))):
        return None
    left, meters = uncleared(problem), np.abs(problem.effects[bad] * problem.sigma) > TINY
    # Errors that cancel, or a large neighbour that hides one, can clear every meter of a bad node.
    doubted = left | meters[~(meters & left).any(axis=1)].any(axis=0)
    for column in too_far:
        if doubted[column]:
            own = bad[meters[:, column]]
            row = own[np.abs(problem.imbalance[own]).argmax()]
            miss = f"{abs(problem.imbalance[row]):.1f} standard deviations"
            nodal = f"It is in {problem.balance(row)}, which misses by {miss}."
            cleared = ("No group of units around it balances.",) if left[column] else ()
            return Finding(column, (nodal, *cleared, too_large(problem, column)))
    return None
