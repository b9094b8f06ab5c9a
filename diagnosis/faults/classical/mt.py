"""The measurement test (Mah and Tamhane; Luo 3.2): blame every adjustment that is too large."""

from diagnosis.faults.classical.findings import Finding
from diagnosis.faults.classical.problem import Imbalances, critical, descending


def find(problem: Imbalances) -> list[Finding]:
    return [Finding(column, (too_large(problem, column),)) for column in failing(problem)]


def failing(problem: Imbalances) -> list[int]:
    """The columns that fail the test, worst first."""
    limit = critical(len(problem.names))
    return [column for column in descending(problem.tests) if problem.tests[column] > limit]


def too_large(problem: Imbalances, column: int) -> str:
    return (
        f"Closing the balances moves it by {problem.tests[column]:.1f} standard deviations, "
        f"where the measurement test allows {critical(len(problem.names)):.1f}."
    )
