"""From weighed sets of hypotheses to suspects, and to candidates in groups of look-alikes."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from diagnosis.faults import wording
from diagnosis.faults.case import Case
from diagnosis.faults.linearised import Region
from diagnosis.faults.results import Suspect
from diagnosis.faults.search import Posterior, keys_for
from diagnosis.results import Flags, Floats

LISTED = 0.01  # the least probability of a suspect
MOST_CANDIDATES = 20
DIGITS = 4  # of a probability
_RIVAL = 0.15  # of a suspect's probability
_SAME_SPACE = 0.02


class Explanation(NamedTuple):
    """A set of faults. Those that the balances cannot tell apart have the same `space`."""

    faults: tuple[str, ...]
    probability: float
    space: Hashable


def suspects_of(case: Case, posterior: Posterior, judged: Flags) -> Iterator[Suspect]:
    chances, names = posterior.of_causes.round(DIGITS), case.region.names
    causes = np.flatnonzero((chances > LISTED) & judged & posterior.faulty.any(axis=0))
    if not causes.size:
        return
    sets = posterior.sets[posterior.faulty[:, causes].argmax(axis=0)]
    own = posterior.scales.cause[sets] == causes[:, None]
    columns = case.hypotheses.column[sets[own]].tolist()
    sizes, start = posterior.scales.sizes(sets)[own].tolist(), 0
    stops = own.sum(axis=1).cumsum().tolist()
    for cause, chance, stop in zip(causes.tolist(), chances[causes].tolist(), stops, strict=True):
        fault, start = case.fault(names[cause], columns[start:stop], sizes[start:stop]), stop
        if chance < wording.WORTH_WORDS:
            yield fault.suspect(chance)
        else:
            rivals = tuple(names[k] for k in _rivals(posterior, cause))
            yield fault.suspect(chance, _imbalance(case.region, cause), rivals)


def strengths_of(case: Case, posterior: Posterior) -> dict[str, float]:
    """How much of the data each member of the best set would explain by itself."""
    best, strengths = posterior.sets[0], defaultdict[str, float](float)
    best = best[posterior.scales.cause[best] < posterior.scales.causes]
    columns = case.hypotheses.column[best]
    explained = case.evidence.scores[columns] * case.evidence.lone_sizes[columns]
    for cause, part in zip(case.hypotheses.cause[best].tolist(), explained.tolist(), strict=True):
        name = case.region.names[cause]
        strengths[name] = max(strengths[name], part)
    return strengths


def _rivals(posterior: Posterior, cause: int) -> list[int]:
    """The causes that take its place in the sets without it."""
    has, chance = posterior.faulty[:, cause], posterior.of_causes[cause]
    if 1 - chance < _RIVAL * chance:
        return []
    with_it, without = (np.array([has, ~has]) * posterior.probabilities) @ posterior.faulty
    instead = (without - 2 * with_it * (1 - chance) / chance).round(DIGITS)
    order = np.argsort(-instead, kind="stable")
    return order[instead[order] > _RIVAL * chance].tolist()


def _imbalance(region: Region, cause: int) -> tuple[str, ...]:
    """The worst of the balances that it enters, if that one fails."""
    if (name := region.names[cause]) not in region.tags:
        return ()
    tests = region.nodal_tests * (region.effects[-1, :, region.tags.index(name)] != 0)
    balances = region.whole.residuals.balances[region.equations[worst := tests.argmax()]]
    return (wording.imbalance(balances, tests[worst]),) if tests[worst] > 2 else ()


def explanations_of(case: Case, posterior: Posterior, judged: Flags) -> list[Explanation]:
    """The likeliest sets of causes, whatever the kind and size of each fault."""
    keys = posterior.faulty @ (keys_for(posterior.scales.causes)[:-1] * judged)
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    chances = np.bincount(which, posterior.probabilities)
    top = np.argsort(-chances)[: 2 * MOST_CANDIDATES]
    top = top[chances[top] >= min(LISTED, chances[top[0]] / 3)]
    sets, names = posterior.faulty[first[top]] & judged, case.region.names
    spaces = spaces_of(case.directions, sets[:, case.hypotheses.cause[: case.directions.shape[1]]])
    return [
        Explanation(tuple(compress(names, flags)), chance, space)
        for flags, chance, space in zip(sets.tolist(), chances[top].tolist(), spaces, strict=True)
    ]


def spaces_of(directions: Floats, sets: Flags) -> list[int]:
    """For each set of columns, the first of the sets that spans the same space."""
    units = directions / np.maximum(np.linalg.norm(directions, axis=0), 1e-300)
    counts = sets.sum(axis=1)
    spans = np.zeros((len(sets), width := max(1, counts.max()), len(units)))
    spans[np.arange(width) < counts[:, None]] = units.T[sets.nonzero()[1]]
    # The ridge makes directions that are nearly parallel count as one.
    inverse = np.linalg.inv(spans @ spans.mT + _SAME_SPACE**3 * np.eye(width))
    projectors = (spans.mT @ inverse @ spans).reshape(len(sets), -1)
    products = projectors @ projectors.T
    distances = products.diagonal() + products.diagonal()[:, None] - 2 * products
    return (distances < _SAME_SPACE**2).argmax(axis=1).tolist()
