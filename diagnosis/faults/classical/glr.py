"""The generalised likelihood ratio (Narasimhan and Mah; Karlsson 2.40), for biases and leaks."""

import numpy as np

from diagnosis.faults.classical.findings import Finding, joint_sizes
from diagnosis.faults.classical.problem import Imbalances, critical, descending


def find(problem: Imbalances) -> list[Finding]:
    """Serial compensation: take the likeliest fault's effect off the imbalances, and test again."""
    evidence: dict[int, str] = {}
    white, waiting = problem.white, np.ones(len(problem.names), dtype=bool)
    while waiting.any():
        along = white @ problem.directions
        ratios = np.where(waiting & ~(problem.is_leak & (along < 0)), along**2, 0.0)
        column, limit = descending(ratios)[0], critical(int(waiting.sum())) ** 2
        if ratios[column] <= limit:
            break
        what = "what remains of the imbalance" if evidence else "the imbalance"
        evidence[column] = (
            f"Of all single faults it best explains {what}: its likelihood ratio "
            f"statistic is {ratios[column]:.1f}, against a limit of {limit:.1f}."
        )
        white = white - along[column] * problem.directions[:, column]
        waiting[column] = False
    # The amounts taken off one at a time each hold some of the later faults.
    sizes = joint_sizes(problem, tuple(evidence)).tolist()
    return [Finding(j, (evidence[j],), size) for j, size in zip(evidence, sizes, strict=True)]
