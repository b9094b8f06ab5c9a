"""From the faults that a method picked to a ranking, with the sets that would fit as well."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from diagnosis.balances import solve
from diagnosis.faults.classical.problem import Imbalances
from diagnosis.faults.results import Candidate, Kind, Ranking, Suspect
from diagnosis.results import Floats

MOST_SETS = 20  # as many as the hybrid lists
SAME = 1e-6  # directions this close are one


@dataclass(frozen=True)
class Finding:
    """A column of the problem. With no `size`, reconciling without the blamed gives it one."""

    column: int
    evidence: tuple[str, ...]
    size: float | None = None
    kind: Kind = "bias"
    blamed: bool = True


def ranking_of(problem: Imbalances, findings: Sequence[Finding]) -> Ranking:
    """The blamed come first, then what could stand in for them, then the runners-up."""
    names, blamed = problem.names, [f for f in findings if f.blamed]
    # A signal's own swings set it apart from sensors whose bias would look the same.
    sets = equivalent_sets(
        problem, [f.column for f in blamed], all(f.kind == "bias" for f in blamed)
    )
    rivals = _rivals(sets)
    own = {finding.column: finding for finding in findings}
    listed = [*blamed, *(own.get(f.column, f) for f in _stand_ins(problem, sets)), *findings]
    errors = _errors(problem, blamed)
    suspects: dict[str, Suspect] = {}
    for finding in listed:
        if names[finding.column] not in suspects:
            others = tuple(names[j] for j in rivals.get(finding.column, ()))
            suspects[names[finding.column]] = _suspect(problem, finding, errors, others)

    groups = [(members, 1) for members in sets]
    for finding in findings:
        if not finding.blamed and all(finding.column not in members for members, _ in groups):
            number = groups[-1][1] + 1
            groups += [(twin, number) for twin in equivalent_sets(problem, [finding.column])]
    named = {tuple(dict.fromkeys(names[j] for j in members)): group for members, group in groups}
    return Ranking(
        suspects=tuple(suspects.values()),
        blamed=tuple(dict.fromkeys(names[f.column] for f in blamed)),
        candidates=tuple(Candidate(faults=s, probability=None, group=g) for s, g in named.items()),
    )


def equivalent_sets(
    problem: Imbalances, columns: Sequence[int], swap: bool = True
) -> list[tuple[int, ...]]:
    """The smallest sets that span the same space as `columns`, their own members first."""
    directions = problem.directions
    first: list[int] = []
    for column in columns:
        if _fit(directions[:, first], directions[:, [column]])[1][0] > SAME:
            first.append(column)
    sets = [tuple(sorted(first))]
    within = np.flatnonzero(_fit(directions[:, first], directions)[1] <= SAME).tolist()
    for members in sets if swap else ():  # grows as it goes
        parts = _fit(directions[:, members], directions[:, within])[0]
        for place, other in np.argwhere(np.abs(parts) > SAME).tolist():
            swapped = tuple(sorted({*members} - {members[place]} | {within[other]}))
            if len(sets) < MOST_SETS and swapped not in sets:
                sets.append(swapped)
    return [
        sets[0],
        *(s for s in sets[1:] if (joint_sizes(problem, s)[problem.is_leak[list(s)]] > 0).all()),
    ]


def _fit(basis: Floats, targets: Floats) -> tuple[Floats, Floats]:
    """Each target's parts along the basis, and the length of what is left."""
    parts = np.linalg.pinv(basis) @ targets
    return parts, np.linalg.norm(targets - basis @ parts, axis=0)


def joint_sizes(problem: Imbalances, members: tuple[int, ...]) -> Floats:
    """The least-squares size of each fault, when all of them are present."""
    parts = _fit(problem.directions[:, members], problem.white[:, None])[0][:, 0]
    return parts / problem.lengths[list(members)]


def _rivals(sets: list[tuple[int, ...]]) -> dict[int, list[int]]:
    """For each column, those that can take its place."""
    pairs = {tuple(sorted({*a} ^ {*b})) for a in sets for b in sets if len({*a} ^ {*b}) == 2}
    rivals: dict[int, list[int]] = {}
    for one, other in sorted(pairs):
        rivals.setdefault(one, []).append(other)
        rivals.setdefault(other, []).append(one)
    return rivals


def _stand_ins(problem: Imbalances, sets: list[tuple[int, ...]]) -> list[Finding]:
    return [
        Finding(column, (), float(size), blamed=False)
        for members in sets[1:]
        for column, size in zip(members, joint_sizes(problem, members), strict=True)
    ]


def _errors(problem: Imbalances, blamed: Sequence[Finding]) -> Floats:
    """For each column, its reading less what the unblamed sensors make it (Luo, steps 4 to 6)."""
    if all(finding.size is not None for finding in blamed):
        return np.full(len(problem.checked), np.nan)
    rest = problem.channels.without({problem.names[finding.column] for finding in blamed})
    reconciled = solve(problem.system, rest, bounded=False).reconciled
    return (problem.channels.readings - reconciled)[0, problem.checked]


def _suspect(
    problem: Imbalances, finding: Finding, errors: Floats, others: tuple[str, ...]
) -> Suspect:
    column, kind, evidence = finding.column, finding.kind, list(finding.evidence)
    size = float(errors[column]) if finding.size is None else finding.size
    if problem.is_leak[column]:
        kind, unit = "leak", "kg/s"
    else:
        channel = problem.checked[column]
        unit = problem.system.sensors[channel].unit
        if problem.system.is_change[channel]:  # a steady offset drops out of a change
            kind = "drift"
            evidence.append("What is at odds with the balances is its change over the window.")
    if others:
        evidence.append(f"The balances cannot tell it from {' or '.join(others)}.")
    return Suspect(
        name=problem.names[column],
        probability=None,
        kind=kind,
        size=size if np.isfinite(size) else None,
        unit=unit,
        alternatives=others,
        evidence=tuple(evidence) or ("Another set of faults that fits as well includes it.",),
    )
