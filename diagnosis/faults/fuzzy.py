"""The soft computing method of Hadjiski et al. (1999) by itself: steps 6 and 7 of section 5."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from diagnosis.faults.inference import FaultModel, spaces_of
from diagnosis.faults.linearised import Linearised
from diagnosis.faults.patterns import LEAST_FAULT, Patterns, corrections, try_patterns
from diagnosis.faults.posterior import DIGITS, MOST_CANDIDATES
from diagnosis.faults.regions import SMALL, divide
from diagnosis.faults.results import Candidate, FuzzyCandidate, Ranking, Suspect
from diagnosis.faults.snapshot import model_of_snapshot
from diagnosis.results import Floats, Ints

# Chosen on the benchmarks suspects_many and suspects_classical: see docs/methods/search.md.
PATTERNS = 2000  # P
PENALTY, MARGIN = 5.0, 6.0  # K and Δ, in sigmas
_NO_FAULT = Ranking(candidates=(Candidate(faults=(), probability=None, group=1),))


def rank(
    whole: Linearised, seed: int, patterns: int | None, penalty: float | None, margin: float | None
) -> Ranking:
    """Q = K × (faults in C_S) + Σ |x| of the other instruments: equation 26, with a crisp h.

    `patterns`, `penalty` and `margin` are P, K and Δ, and None is the default.
    """
    region = whole.everything
    if whole.residuals.structure.dof > SMALL:  # only around the balances that fail
        if not (parts := [p.equations for p in divide(whole).parts if p.equations is not None]):
            return _NO_FAULT
        region = whole.region(np.unique(np.hstack(parts)))
    model = model_of_snapshot(region)
    tried = try_patterns(model.directions, model.residual, patterns or PATTERNS, seed)
    if not (feasible := np.flatnonzero(tried.feasible)).size:
        return Ranking()
    sets, first = np.unique(tried.found[feasible], axis=0, return_index=True)
    errors = corrections(model.directions, model.residual, np.where(sets, 1e-8, 1.0))
    penalty = PENALTY if penalty is None else penalty
    q = penalty * sets.sum(axis=1) + np.abs(errors * ~sets).sum(axis=1)

    # The paper ends with a check of plausibility. Here: no negative flow, no leak that is a gain.
    low, high = (bound[: sets.shape[1]] for bound in (model.hypotheses.low, model.hypotheses.high))
    beyond = sets & ((errors < low - LEAST_FAULT) | (errors > high + LEAST_FAULT))
    impossible = beyond.sum(axis=1) > 0
    order = np.lexsort((*~sets.T[::-1], q.round(6)))
    order = order if impossible.all() else order[~impossible[order]]
    kept = order[q[order] <= q[order[0]] + (MARGIN if margin is None else margin)]
    kept = kept[:MOST_CANDIDATES]
    candidates = tuple(_candidates(model, tried, feasible[first[kept]], q[kept]))
    return Ranking(
        suspects=_suspects(model, sets[kept], errors[kept]),
        blamed=candidates[0].faults,
        candidates=candidates,
    )


def _candidates(
    model: FaultModel, tried: Patterns, numbers: Ints, q: Floats
) -> Iterator[FuzzyCandidate]:
    names, groups = [*model.region.tags, *model.region.leak_names], dict[int, int]()
    spaces = spaces_of(model.directions, tried.found[numbers])
    for number, index, space in zip(numbers.tolist(), q.tolist(), spaces, strict=True):
        found, degrees = tried.found[number], _memberships(tried.faultiness[number])
        yield FuzzyCandidate(
            faults=tuple(dict.fromkeys(compress(names, found))),
            probability=None,
            group=groups.setdefault(space, len(groups) + 1),
            assumed=tuple(dict.fromkeys(compress(names, tried.assumed[number]))),
            memberships={names[k]: round(float(degrees[k]), DIGITS) for k in found.nonzero()[0]},
            q=index,
            iteration=number + 1,
        )


def _suspects(model: FaultModel, sets: np.ndarray, errors: Floats) -> tuple[Suspect, ...]:
    """The members of the candidates, each with its size in the best that holds it."""
    names, suspects = [*model.region.tags, *model.region.leak_names], dict[str, Suspect]()
    for row, column in np.argwhere(sets).tolist():
        share = f"It is in {sets[:, column].sum()} of the {len(sets)} candidates."
        fault = model.fault(names[column], [column], [errors[row, column]])
        suspects.setdefault(names[column], fault.suspect(None, [share]))
    return tuple(suspects.values())


def _memberships(faultiness: Floats) -> Floats:
    """In the faulty cluster, with C-means run to convergence as the search has no time to."""
    from skfuzzy.cluster import cmeans

    start = np.clip([1 - faultiness, faultiness], 0.01, 0.99)
    centres, memberships, *_ = cmeans(faultiness[None], 2, 2.0, 1e-6, 100, init=start)
    return memberships[centres[:, 0].argmax()]
