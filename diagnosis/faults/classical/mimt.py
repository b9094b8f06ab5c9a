"""The modified iterative measurement test (Serth and Heenan): elimination within bounds."""

from diagnosis.balances import solve
from diagnosis.errors import listed
from diagnosis.faults.classical.findings import Finding
from diagnosis.faults.classical.imt import eliminate
from diagnosis.faults.classical.mt import failing, too_large
from diagnosis.faults.classical.problem import Imbalances
from diagnosis.normal import Z_95


def find(problem: Imbalances) -> list[Finding]:
    return eliminate(problem, _worst_within_bounds)


def _worst_within_bounds(problem: Imbalances) -> Finding | None:
    passed_over: list[str] = []
    for column in failing(problem):
        if _is_possible_without(problem, problem.names[column]):
            evidence = [too_large(problem, column)]
            if passed_over:
                evidence.append(
                    f"Blaming {listed(passed_over)} instead would give an impossible value, "
                    "such as a negative flow."
                )
            return Finding(column, tuple(evidence))
        passed_over.append(problem.names[column])
    return None


def _is_possible_without(problem: Imbalances, tag: str) -> bool:
    """A value may pass its bound by its own uncertainty, or one stopped stream would veto all."""
    system = problem.system
    solution = solve(system, problem.channels.without({tag}), bounded=False)
    values, slack = solution.values[0], Z_95 * solution.deviations[0] + 1e-9
    outside = (values + slack < system.low[system.shown]) | (
        values - slack > system.high[system.shown]
    )
    return bool(solution.solved[0] and not outside.any())
