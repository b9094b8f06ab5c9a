"""Flows that cannot be determined one by one may still be known to add up to less than nothing."""

import numpy as np
from scipy import sparse

from diagnosis.balances.solver.solution import Solution
from diagnosis.errors import listed

SIGMAS = 3  # by which each estimate may give; our judgement


def backflow_notes(solution: Solution) -> tuple[str, ...]:
    """For a solution of one row. The solver itself holds no bound on what is unobservable."""
    system, structure = solution.channels.system, solution.structure(0)
    hidden = structure.unobservable & system.is_flow & (system.low == 0)
    touched = system.entry_rows[hidden[system.entry_columns]]
    if not (equations := np.unique(touched[system.is_linear[touched]])).size:
        return ()
    from scipy.optimize import linprog

    imbalance, entries = system.evaluate(solution.x)
    matrix = system.jacobian(entries[:, 0])[equations]
    columns = np.unique(matrix.indices)
    matrix, hidden = matrix[:, columns], hidden[columns]
    (values,), (deviations,) = solution.estimates(columns)
    limits = values + SIGMAS * deviations * np.array([[-1], [1]])
    limits = np.where(np.isnan(limits), [system.low[columns], system.high[columns]], limits)
    # Each hidden flow gets a twin that runs backwards, and the least sum of those is sought.
    twins = int(hidden.sum())
    least = linprog(
        np.repeat([0, 1], [len(columns), twins]),
        A_eq=sparse.hstack([matrix, -matrix[:, hidden]]),
        b_eq=matrix @ solution.x[columns, 0] - imbalance[equations, 0],
        bounds=np.vstack([limits.T, np.tile([0, np.inf], (twins, 1))]),
    )
    if not least.success or least.fun < 1e-6:
        return ()
    names = [system.columns[j].name for j in columns[hidden][least.x[len(columns) :] > 0]]
    return (
        f"At least {least.fun:.3g} kg/s would have to run backwards in {listed(names)} or the "
        "unmeasured streams beside it. A meter there is wrong, or the plant file lacks a stream.",
    )
