"""Bayesian inference in each region: from its linear model to suspects and sets of faults."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from diagnosis import progress
from diagnosis.faults import wording
from diagnosis.faults.hypotheses import Evidence, Hypotheses
from diagnosis.faults.linearised import Linearised, Region
from diagnosis.faults.patterns import try_patterns
from diagnosis.faults.posterior import (
    DIGITS,
    LISTED,
    MOST_CANDIDATES,
    FaultSet,
    PlantPosterior,
)
from diagnosis.faults.priors import Priors
from diagnosis.faults.regions import Division
from diagnosis.faults.results import Glitch, Suspect
from diagnosis.faults.search import Set, SetPosterior, beam_search, keys_for
from diagnosis.faults.weighing import SetScorer
from diagnosis.results import Flags, Floats

PATTERNS = 200  # tried where there are many faults; tuned on the benchmark suspects_many
# Our judgement.
_FAILING = 2.0  # deviations, from which a suspect's worst balance is named
_MANY_REGIONS = 20  # from which progress is shown
_RIVAL = 0.15  # of a suspect's probability, from which another is named as its alternative
_SAME_SPACE = 0.02  # the Frobenius distance of two projectors


@dataclass(frozen=True)
class FaultModel:
    """A region's residuals as the sum of some `hypotheses`, and of noise.

    The first columns of the evidence are constant errors, one for each of `directions`. `fault`
    describes a cause from its name, and the columns and sizes of its part in a set. `unexplained`
    words the hypotheses of the likeliest set that blame nobody, from their columns and sizes.
    """

    region: Region
    evidence: Evidence
    hypotheses: Hypotheses
    directions: Floats  # dof × columns: the mean whitened effect of one sigma
    residual: Floats  # the mean, whitened
    fault: Callable[[str, Sequence[int], Sequence[float]], wording.FaultEstimate]
    proposal: Set = ()  # hypotheses that the search should start from
    glitches: tuple[Glitch, ...] = ()  # that were taken out of the residuals
    unexplained: Callable[[Sequence[int], Sequence[float]], list[str]] | None = None


@dataclass(frozen=True)
class Inference:
    """Fuzzy patterns propose sets of faults, and Bayes' rule weighs them."""

    priors: Priors
    patterns: int | None  # None is the default, and zero switches them off
    seed: int

    def given(self, **known: Any) -> Inference:
        """With these fields of the priors changed."""
        return replace(self, priors=replace(self.priors, **known))

    def posterior(
        self, whole: Linearised, division: Division, build: Callable[[Region], FaultModel]
    ) -> PlantPosterior:
        found, parts = PlantPosterior(self.priors), division.parts
        rarity = division.rarity(map(self.priors.probability, whole.system.tags))
        for part in progress.steps(parts, "Ranking") if len(parts) > _MANY_REGIONS else parts:
            model = build(
                whole.everything if part.equations is None else whole.region(part.equations)
            )
            restarts = partial(self._restarts, model)
            sets = beam_search(self._scorer(model, rarity), model.proposal, restarts)
            judged = model.region.names_in(part.core)
            found.add(_suspects(model, sets, judged), _explanations(model, sets, judged))
            found.glitches += model.glitches
            found.unexplained += _unexplained(model, sets)
        if division.quiet:
            self._add_quiet(found, whole, division, rarity)
        return found

    def _scorer(self, model: FaultModel, rarity: float) -> SetScorer:
        names, hypotheses = model.region.names, model.hypotheses
        if not all(allowed := [*map(self.priors.allows, names)]):
            kept = np.array([*allowed, True])[hypotheses.cause]  # the last is for harmless changes
            hypotheses = replace(
                hypotheses, log_prior=np.where(kept, hypotheses.log_prior, -np.inf)
            )
        return SetScorer(model.evidence, hypotheses, self.priors.log_odds(names, rarity))

    def _restarts(self, model: FaultModel) -> list[Set]:
        if self.patterns == 0:
            return []
        tried = try_patterns(model.directions, model.residual, self.patterns or PATTERNS, self.seed)
        columns = range(model.directions.shape[1])
        return [tuple(compress(columns, flags)) for flags in tried.found[tried.feasible].tolist()]

    def _add_quiet(
        self, found: PlantPosterior, whole: Linearised, division: Division, rarity: float
    ) -> None:
        """The sensors of a large plant that enter no failing balance, each judged by itself."""
        plant, tags, sigma = whole.system.plant, whole.system.tags, whole.sigma.mean(axis=0)
        odds = self.priors.log_odds([tags[channel] for channel in division.quiet], rarity)
        for (channel, (ratio, size)), prior in zip(division.quiet.items(), odds, strict=True):
            if prior + ratio > np.log(LISTED):
                fault = wording.FaultEstimate(
                    plant, tags[channel], "bias", size * sigma[channel], size
                )
                found.add_lone(fault.suspect(0.0), ratio, rarity)


def _unexplained(model: FaultModel, posterior: SetPosterior) -> list[str]:
    if model.unexplained is None:
        return []
    best, scorer = posterior.sets[:1], posterior.scorer
    own = (scorer.cause[best] == scorer.causes) & (best < scorer.nothing)
    columns = model.hypotheses.column[best[own]]
    return model.unexplained(columns.tolist(), scorer.sizes(best)[own].tolist())


def _suspects(model: FaultModel, posterior: SetPosterior, judged: Flags) -> Iterator[Suspect]:
    chances, names = posterior.of_causes.round(DIGITS), model.region.names
    causes = np.flatnonzero((chances > LISTED) & judged & posterior.faulty.any(axis=0))
    if not causes.size:
        return
    sets = posterior.sets[posterior.faulty[:, causes].argmax(axis=0)]
    own = posterior.scorer.cause[sets] == causes[:, None]
    columns = model.hypotheses.column[sets[own]].tolist()
    sizes, start = posterior.scorer.sizes(sets)[own].tolist(), 0
    stops = own.sum(axis=1).cumsum().tolist()
    for cause, chance, stop in zip(causes.tolist(), chances[causes].tolist(), stops, strict=True):
        fault, start = model.fault(names[cause], columns[start:stop], sizes[start:stop]), stop
        if chance < wording.WORTH_WORDS:
            yield fault.suspect(chance)
        else:
            rivals = tuple(names[k] for k in _rivals(posterior, cause))
            yield fault.suspect(chance, _imbalance(model.region, cause), rivals)


def _rivals(posterior: SetPosterior, cause: int) -> list[int]:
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
    return (wording.imbalance(balances, tests[worst]),) if tests[worst] > _FAILING else ()


def _explanations(model: FaultModel, posterior: SetPosterior, judged: Flags) -> list[FaultSet]:
    """The likeliest sets of causes, whatever the kind and size of each fault."""
    keys = posterior.faulty @ (keys_for(posterior.scorer.causes)[:-1] * judged)
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    chances = np.bincount(which, posterior.probabilities)
    top = np.argsort(-chances.round(12), kind="stable")[:MOST_CANDIDATES]
    top = top[chances[top] >= min(LISTED, chances[top[0]] / 3)]
    sets, names = posterior.faulty[first[top]] & judged, model.region.names
    spaces = spaces_of(
        model.directions, sets[:, model.hypotheses.cause[: model.directions.shape[1]]]
    )
    return [
        FaultSet(tuple(compress(names, flags)), chance, space)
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
