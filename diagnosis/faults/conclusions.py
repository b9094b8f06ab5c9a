"""From weighed sets of hypotheses to suspects, and to candidates in groups of look-alikes."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from diagnosis.faults import wording
from diagnosis.faults.case import Case
from diagnosis.faults.results import Suspect
from diagnosis.faults.search import Posterior, keys_for
from diagnosis.results import Flags, Floats

LISTED = 0.01  # the least probability of a suspect
MOST_CANDIDATES = 20
DIGITS = 4  # of a probability; what differs by less is a tie
_RIVAL = 0.15  # of a suspect's probability
_SAME_SPACE = 0.02


@dataclass(frozen=True)
class Explanation:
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
    sizes = posterior.scales.weigh(sets).sizes
    own = posterior.scales.cause[sets] == causes[:, None]
    for cause, members, of_members, is_own in zip(causes.tolist(), sets, sizes, own, strict=True):
        columns, chance = case.hypotheses.column[members[is_own]].tolist(), float(chances[cause])
        suspect = case.fault(names[cause], columns, of_members[is_own].tolist()).suspect(chance)
        if chance >= wording.WORTH_WORDS:
            rivals = tuple(names[k] for k in _rivals(posterior, cause))
            more = [*_imbalance(case, cause), *([wording.look_alikes(rivals)] if rivals else [])]
            suspect = replace(suspect, alternatives=rivals, evidence=(*suspect.evidence, *more))
        yield suspect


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


def _imbalance(case: Case, cause: int) -> list[str]:
    """The worst of the balances that it enters, if that one fails."""
    region = case.region
    if not (own := np.array(region.tags) == region.names[cause]).any():
        return []
    effects = np.abs(region.effects).mean(axis=0) * region.whole.sigma[:, region.channels].mean(0)
    deviations = np.linalg.norm(effects, axis=1)
    tests = np.abs(region.values.mean(axis=0)) / np.where(deviations > 0, deviations, np.inf)
    tests *= effects[:, own].any(axis=1)
    balances = region.whole.residuals.balances[region.equations[tests.argmax()]]
    return [wording.imbalance(balances, tests.max())] if tests.max() > 2 else []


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
        Explanation(tuple(names[k] for k in np.flatnonzero(flags)), chance, space)
        for flags, chance, space in zip(sets, chances[top].tolist(), spaces, strict=True)
    ]


def spaces_of(directions: Floats, sets: Flags) -> list[int]:
    """For each set of columns, the first of the sets that spans the same space."""
    units = directions / np.maximum(np.linalg.norm(directions, axis=0), 1e-300)
    width = max(1, sets.sum(axis=1).max())
    members = np.argsort(~sets, axis=1, kind="stable")[:, :width]
    spans = units.T[members] * np.take_along_axis(sets, members, axis=1)[:, :, None]
    # The ridge makes directions that are nearly parallel count as one.
    inverse = np.linalg.inv(spans @ spans.mT + _SAME_SPACE**3 * np.eye(width))
    projectors = (spans.mT @ inverse @ spans).reshape(len(sets), -1)
    products = projectors @ projectors.T
    distances = products.diagonal() + products.diagonal()[:, None] - 2 * products
    return (distances < _SAME_SPACE**2).argmax(axis=1).tolist()
