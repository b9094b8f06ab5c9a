"""The soft computing method of Hadjiski et al. (1999) by itself: steps 6 and 7 of section 5."""

from dataclasses import dataclass

import numpy as np

from diagnosis.faults.conclusions import MOST_CANDIDATES, spaces_of
from diagnosis.faults.linearised import Linearised
from diagnosis.faults.patterns import Patterns, try_patterns
from diagnosis.faults.results import Candidate, FuzzyCandidate, Suspect
from diagnosis.faults.snapshot import case_of_snapshot
from diagnosis.faults.verdict import Verdict
from diagnosis.results import Floats

PATTERNS = 150  # the paper's P
_LEAST_PENALTY = 10.0


@dataclass(frozen=True)
class Settings:
    """P, and K and Δ in sigmas. By default K is the largest error seen, and Δ half of K."""

    patterns: int = PATTERNS
    penalty: float | None = None
    margin: float | None = None


def rank(whole: Linearised, settings: Settings, seed: int) -> Verdict:
    case = case_of_snapshot(whole.everything)
    names = [*case.region.tags, *case.region.leak_names]
    tried = try_patterns(case.directions, case.residual, settings.patterns, seed)
    lone = np.abs(case.evidence.lone_sizes[np.abs(case.evidence.scores).argmax()])
    penalty = max(lone, _LEAST_PENALTY) if settings.penalty is None else settings.penalty
    margin = penalty / 2 if settings.margin is None else settings.margin

    best: dict[tuple[int, ...], int] = {}  # the first pattern to find each set
    for number in np.flatnonzero(tried.feasible).tolist():
        best.setdefault(tuple(np.flatnonzero(tried.found[number]).tolist()), number)
    fits = {found: _freed(case.directions, case.residual, found) for found in best}
    # Equation 26, with the crisp set as h: K for each fault, and the others' corrections.
    q = {
        found: penalty * len(found) + np.abs(np.delete(x, found)).sum() for found, x in fits.items()
    }
    kept = sorted(
        (f for f in q if q[f] <= min(q.values()) + margin), key=lambda f: (round(q[f], 6), f)
    )
    if not (kept := kept[:MOST_CANDIDATES]):
        return Verdict((), (), (Candidate(faults=(), probability=None, group=1),))

    spaces = spaces_of(case.directions, tried.found[[best[found] for found in kept]])
    groups = {space: number for number, space in enumerate(dict.fromkeys(spaces), 1)}
    candidates = [
        _candidate(names, tried, best[found], float(q[found]), groups[space])
        for found, space in zip(kept, spaces, strict=True)
    ]
    suspects: dict[str, Suspect] = {}
    for found in kept:
        for column in found:
            count = sum(column in other for other in kept)
            share = f"It is in {count} of the {len(kept)} candidates."
            fault = case.fault(names[column], [column], [fits[found][column]])
            suspects.setdefault(names[column], fault.suspect(None, [share]))
    return Verdict(tuple(suspects.values()), candidates[0].faults, tuple(candidates))


def _freed(directions: Floats, residual: Floats, found: tuple[int, ...]) -> Floats:
    """Every instrument's error, with those `found` left free."""
    freedom = np.ones(directions.shape[1])
    freedom[list(found)] = 1e8
    freed = directions * freedom
    return np.linalg.solve(freed @ directions.T + 1e-9 * np.eye(len(residual)), residual) @ freed


def _candidate(names: list[str], tried: Patterns, number: int, q: float, group: int) -> Candidate:
    found, degrees = np.flatnonzero(tried.found[number]), _memberships(tried.faultiness[number])
    return FuzzyCandidate(
        faults=tuple(dict.fromkeys(names[k] for k in found)),
        probability=None,
        group=group,
        assumed=tuple(dict.fromkeys(names[k] for k in np.flatnonzero(tried.assumed[number]))),
        memberships={names[k]: round(float(degrees[k]), 4) for k in found},
        q=q,
        iteration=number + 1,
    )


def _memberships(faultiness: Floats) -> Floats:
    """In the faulty cluster, with C-means run to convergence as the search has no time to."""
    from skfuzzy.cluster import cmeans

    start = np.clip([1 - faultiness, faultiness], 0.01, 0.99)
    centres, memberships, *_ = cmeans(faultiness[None], 2, 2.0, 1e-6, 100, init=start)
    return memberships[centres[:, 0].argmax()]
