"""The iterative measurement test (Serth and Heenan; Karlsson 2.7.2): serial elimination."""

from collections.abc import Callable
from dataclasses import replace

from diagnosis.errors import SolveError, listed, warn
from diagnosis.faults.classical.findings import Finding
from diagnosis.faults.classical.mt import failing, too_large
from diagnosis.faults.classical.problem import Imbalances


def find(problem: Imbalances) -> list[Finding]:
    return eliminate(problem, _worst)


def eliminate(problem: Imbalances, choose: Callable[[Imbalances], Finding | None]) -> list[Finding]:
    """Leave out the sensor that `choose` picks, and test the rest again, until it picks none."""
    findings: list[Finding] = []
    rest = problem
    while finding := choose(rest):
        name, evidence = rest.names[finding.column], finding.evidence
        if findings:
            earlier = listed(problem.names[found.column] for found in findings)
            evidence += (f"That is with {earlier} already left out.",)
        column = int(problem.checked.searchsorted(rest.checked[finding.column]))
        findings.append(replace(finding, column=column, evidence=evidence))
        try:
            rest = rest.without({name})
        except SolveError as failure:
            warn(f"Stopped after leaving out {name}, so there may be more faults. {failure}")
            break
    return findings


def _worst(problem: Imbalances) -> Finding | None:
    return next((Finding(j, (too_large(problem, j),)) for j in failing(problem)), None)
