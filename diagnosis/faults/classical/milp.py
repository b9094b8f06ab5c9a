"""All faults at once by mixed integer linear programming (Soderstrom and others; Karlsson 2.7.2).

minimise   Σ |error| / σ + w Σ B
such that  the errors and the faults δ close the balances, and |δ| ≤ U·B with B 0 or 1
"""

import numpy as np
from scipy import sparse

from diagnosis.errors import SolveError
from diagnosis.faults.classical.findings import Finding
from diagnosis.faults.classical.problem import Imbalances, critical, descending
from diagnosis.faults.classical.silence import silenced
from diagnosis.normal import Z_95
from diagnosis.results import Floats

# Our choices, for time's sake.
MOST_NODES = 2000  # of the search tree: unlike a time limit, this gives one answer everywhere
MOST_CHOICES = 60


def find(problem: Imbalances) -> list[Finding]:
    columns = sorted(j for j in descending(problem.tests)[:MOST_CHOICES] if problem.tests[j] > Z_95)
    if problem.global_test.passed or not columns:
        return []
    price = critical(len(problem.names))
    faults = _solve(problem, columns, price)
    evidence = (
        "It is in the set of faults that closes the balances most cheaply, where a fault costs "
        f"as much as moving healthy readings by {price:.1f} sigmas."
    )
    return [
        Finding(columns[k], (evidence,), float(faults[k] / problem.lengths[columns[k]]))
        for k in descending(np.abs(faults))
        if faults[k]
    ]


@silenced()
def _solve(problem: Imbalances, columns: list[int], price: float) -> Floats:
    """Each column's fault, in the standard deviations of its estimate."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    among = problem.system.correlation[problem.checked][:, problem.checked].toarray()
    sensors = problem.effects[:, ~problem.is_leak] * problem.sigma @ np.linalg.cholesky(among)
    errors = sparse.csr_array(np.hstack([sensors, problem.model_error]))
    effects = sparse.csr_array(problem.effects[:, columns] / problem.lengths[columns])
    count, reach = len(columns), 4 * np.linalg.norm(problem.white)
    one, healthy = sparse.eye_array(count), 2 * errors.shape[1]

    # The unknowns are the errors' positive and negative parts, then δ, then B.
    matrix = sparse.block_array(
        [
            [errors, -errors, effects, None],
            [None, None, one, -reach * one],
            [None, None, -one, -reach * one],
        ]
    )
    low = np.r_[problem.imbalance, np.full(2 * count, -np.inf)]
    high = np.r_[problem.imbalance, np.zeros(2 * count)]
    least = np.where(problem.is_leak[columns], 0.0, -np.inf)
    in_order = 1e-4 * np.arange(count) / count  # ties keep the plant file's order
    answer = milp(
        np.r_[np.ones(healthy), np.zeros(count), price + in_order],
        constraints=LinearConstraint(matrix, low, high),
        integrality=np.r_[np.zeros(healthy + count), np.ones(count)],
        bounds=Bounds(
            np.r_[np.zeros(healthy), least, np.zeros(count)],
            np.r_[np.full(healthy + count, np.inf), np.ones(count)],
        ),
        options={"node_limit": MOST_NODES, "mip_rel_gap": 0.0, "presolve": False},
    )
    if answer.x is None:
        raise SolveError("The integer program found no set of faults. Try another --method.")
    faults, chosen = answer.x[healthy:].reshape(2, count)
    return np.where(chosen > 0.5, faults, 0.0)
