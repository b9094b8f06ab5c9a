"""Tries each region's case: fuzzy patterns propose sets of faults, and probability weighs them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from diagnosis import progress
from diagnosis.faults.case import Case
from diagnosis.faults.conclusions import LISTED, explanations_of, strengths_of, suspects_of
from diagnosis.faults.linearised import Linearised, Region
from diagnosis.faults.patterns import try_patterns
from diagnosis.faults.priors import Priors
from diagnosis.faults.regions import Division
from diagnosis.faults.search import Set, explore
from diagnosis.faults.tally import Tally
from diagnosis.faults.weighing import Scales
from diagnosis.faults.wording import Fault

PATTERNS = 16
_MANY_REGIONS = 20


@dataclass(frozen=True)
class Trial:
    priors: Priors
    patterns: int
    seed: int

    def weigh(
        self, whole: Linearised, division: Division, build: Callable[[Region], Case]
    ) -> Tally:
        tally, parts = Tally(self.priors), division.parts
        rarity = division.rarity(map(self.priors.probability, whole.system.tags))
        for part in progress.steps(parts, "Ranking") if len(parts) > _MANY_REGIONS else parts:
            case = build(
                whole.everything if part.equations is None else whole.region(part.equations)
            )
            proposals = [*case.proposals, *self._proposals(case)]
            posterior = explore(self._scales(case, rarity), proposals)
            judged = case.region.names_in(part.core)
            explanations = explanations_of(case, posterior, judged)
            tally.add(suspects_of(case, posterior, judged), explanations)
            tally.strengths |= strengths_of(case, posterior)
        if division.quiet:
            self._add_quiet(tally, whole, division, rarity)
        return tally

    def _scales(self, case: Case, rarity: float) -> Scales:
        names, hypotheses = case.region.names, case.hypotheses
        if not all(allowed := [*map(self.priors.allows, names)]):
            kept = np.array([*allowed, True])[hypotheses.cause]  # the last is for harmless changes
            hypotheses = replace(
                hypotheses, log_prior=np.where(kept, hypotheses.log_prior, -np.inf)
            )
        return Scales(case.evidence, hypotheses, self.priors.log_odds(names, rarity))

    def _proposals(self, case: Case) -> list[Set]:
        if not self.patterns:
            return []
        tried = try_patterns(case.directions, case.residual, self.patterns, self.seed)
        columns = range(case.directions.shape[1])
        return [tuple(compress(columns, flags)) for flags in tried.found[tried.feasible].tolist()]

    def _add_quiet(
        self, tally: Tally, whole: Linearised, division: Division, rarity: float
    ) -> None:
        """The sensors of a large plant that enter no failing balance, each judged by itself."""
        tags, sigma = whole.system.tags, whole.sigma.mean(axis=0)
        odds = self.priors.log_odds([tags[channel] for channel in division.quiet], rarity)
        for (channel, (ratio, size)), prior in zip(division.quiet.items(), odds, strict=True):
            if prior + ratio > np.log(LISTED):
                fault = Fault(
                    whole.system.plant, tags[channel], "bias", size * sigma[channel], size
                )
                tally.add_lone(fault.suspect(0.0), ratio, rarity)
