"""The hybrid method: fuzzy patterns propose sets of faults, and probability weighs them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from diagnosis import progress
from diagnosis.balances import System, solve, window_of
from diagnosis.faults import wording
from diagnosis.faults.case import Case
from diagnosis.faults.conclusions import LISTED, explanations_of, strengths_of, suspects_of
from diagnosis.faults.history.case import case_of_history
from diagnosis.faults.history.holds import holds_of, without_stale
from diagnosis.faults.history.record import LEAST_ROWS, Record, record_of
from diagnosis.faults.history.roughness import rough_signals
from diagnosis.faults.linearised import Linearised, Region, linearise
from diagnosis.faults.patterns import try_patterns
from diagnosis.faults.priors import Priors
from diagnosis.faults.regions import Division, divide
from diagnosis.faults.results import Suspect
from diagnosis.faults.search import Set, explore
from diagnosis.faults.snapshot import case_of_snapshot
from diagnosis.faults.tally import Tally
from diagnosis.faults.weighing import Scales

PATTERNS = 32
_GROSS = 12.0  # sigmas
_MOST_SET_ASIDE = 4
_LAST_ROWS = 6


@dataclass(frozen=True)
class Hybrid:
    system: System
    priors: Priors
    leaks: tuple[str, ...]
    patterns: int
    seed: int
    offsets: Mapping[str, float]  # the healthy instruments' standing errors, if they are known

    def rank(self, data: pd.DataFrame, snapshot: Linearised | None) -> Tally:
        """`snapshot` is the window's mean, which is all there is to go on in a short one."""
        if len(data) < LEAST_ROWS:
            return self._of_snapshot(snapshot)
        data = without_stale(data, self.system.tags)
        holds = holds_of(self.system.plant, data)
        data = data[~holds.stalled] if holds.stalled.any() else data
        frozen = [suspect for suspect, _ in holds.frozen]
        record = record_of(self.system, data, self.leaks, frozen)
        rough = list(rough_signals(record)) if record else []
        unusable = [*frozen, *(suspect for suspect, _ in rough)]
        tally = (
            self._of_window(data, record, unusable, holds.doubtful)
            if record
            else self._of_snapshot(snapshot)
        )
        faulty = [s.name for s in (*frozen, *tally.likeliest())]
        for suspect, ratio in holds.frozen:
            tally.add_lone(self._with_error(suspect, data, faulty), ratio)
        for suspect, ratio in rough:
            tally.add_lone(suspect, ratio)
        return tally

    def _of_snapshot(self, whole: Linearised | None) -> Tally:
        if whole is None:
            return Tally(self.priors)
        tally = self._weigh(whole, divide(whole), case_of_snapshot)
        gross = [] if self.system.linear else _gross(tally.likeliest(), whole)
        if gross:  # they have bent the linearisation
            distrusted = np.isin(self.system.tags, [suspect.name for suspect in gross])[None]
            if again := linearise(whole.channels, self.leaks, distrusted):
                return self._weigh(again, divide(again), case_of_snapshot)
        return tally

    def _of_window(
        self, data: pd.DataFrame, record: Record, unusable: list[Suspect], holds: Sequence[Suspect]
    ) -> Tally:
        """A gross fault never quite fits its pattern, and others would be blamed for the rest.

        So where there seem to be several faults, it is set aside and the others are judged again.
        """
        aside = Tally(self.priors)
        for _ in range(_MOST_SET_ASIDE):
            usable = record.without(unusable).less(self.offsets)
            build = partial(case_of_history, usable, holds=holds)
            tally = self._weigh(usable.whole, divide(usable.whole, usable.changes), build)
            likeliest = tally.likeliest()
            gross = _gross(likeliest, record.whole)
            if not gross or len(likeliest) == 1:
                break
            worst = max(gross, key=lambda suspect: tally.strengths.get(suspect.name, 0.0))
            unusable = [*unusable, worst]
            if (again := record_of(self.system, data, self.leaks, unusable)) is None:
                break
            aside.take(tally, worst)
            record = again
        tally.add(aside.suspects.values(), *aside.explanations)
        return tally

    def _weigh(
        self, whole: Linearised, division: Division, build: Callable[[Region], Case]
    ) -> Tally:
        tally, tags = Tally(self.priors), self.system.tags
        rarity = division.rarity(map(self.priors.probability, tags))
        many = len(division.parts) > 20
        for part in progress.steps(division.parts, "Ranking") if many else division.parts:
            case = build(whole.region(part.equations))
            proposals = [*case.proposals, *self._proposals(case)]
            posterior = explore(self._scales(case, rarity), proposals)
            tally.strengths |= strengths_of(case, posterior)
            judged = case.region.names_in(part.core)
            tally.add(
                suspects_of(case, posterior, judged), explanations_of(case, posterior, judged)
            )
        odds = self.priors.log_odds([tags[channel] for channel in division.quiet], rarity)
        for (channel, (ratio, size)), prior in zip(division.quiet.items(), odds, strict=True):
            if prior + ratio < np.log(LISTED):
                continue
            sigma = whole.sigma[:, channel].mean()
            fault = wording.Fault(self.system.plant, tags[channel], "bias", size * sigma, size)
            tally.add_lone(fault.suspect(0.0), ratio, rarity)
        return tally

    def _scales(self, case: Case, rarity: float) -> Scales:
        names, hypotheses = case.region.names, case.hypotheses
        allowed = np.array(
            [*map(self.priors.allows, names), True]
        )  # the last is for harmless changes
        if not allowed.all():
            barred = ~allowed[hypotheses.cause]
            hypotheses = replace(
                hypotheses, log_prior=np.where(barred, -np.inf, hypotheses.log_prior)
            )
        return Scales(case.evidence, hypotheses, self.priors.log_odds(names, rarity))

    def _proposals(self, case: Case) -> list[Set]:
        if not self.patterns:
            return []
        tried = try_patterns(case.directions, case.residual, self.patterns, self.seed)
        found = tried.found[tried.feasible & (tried.found.sum(axis=1) > 1)]
        return [tuple(np.flatnonzero(flags).tolist()) for flags in found]

    def _with_error(self, frozen: Suspect, data: pd.DataFrame, faulty: Sequence[str]) -> Suspect:
        """How far a frozen reading was out at the last, if the sound sensors can say."""
        if frozen.name not in self.system.tags:
            return frozen
        last = window_of(self.system, data.loc[: frozen.ended].iloc[-_LAST_ROWS:])
        rebuilt = solve(self.system, last.without(faulty), intervals=False).reconciled
        if not np.isfinite(
            size := (last.readings - rebuilt)[0, self.system.tags.index(frozen.name)]
        ):
            return frozen
        side = "high" if size > 0 else "low"
        words = f"By the other sensors, it was last {wording.amount(abs(size), frozen.unit)} too {side}."
        return replace(frozen, size=float(size), evidence=(*frozen.evidence, words))


def _gross(suspects: Sequence[Suspect], whole: Linearised) -> list[Suspect]:
    sigma = dict(zip(whole.system.tags[::-1], whole.sigma.mean(axis=0)[::-1], strict=True))
    return [
        s
        for s in suspects
        if s.kind == "noisy" or abs(s.size or 0) > _GROSS * sigma.get(s.name, np.inf)
    ]
