"""The posterior over a whole plant, from its independent parts, and the ranking that it gives."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from heapq import nlargest
from statistics import fmean
from typing import NamedTuple

from scipy.special import expit

from diagnosis.faults import wording
from diagnosis.faults.priors import Priors
from diagnosis.faults.results import Candidate, Glitch, Ranking, Suspect
from diagnosis.plant.model import LEAK

# Our judgement.
BLAMED = 0.6  # clear of one half, so that two look-alikes are never both blamed
LISTED = 0.01  # the least probability of a suspect
MOST_CANDIDATES = 20
DIGITS = 4  # of a probability
_TIE_DIGITS = 3


class FaultSet(NamedTuple):
    """A set of faults. Those that the balances cannot tell apart have the same `space`."""

    faults: tuple[str, ...]
    probability: float
    space: Hashable


@dataclass
class PlantPosterior:
    """Each list of `explanations` is independent of the others, so their probabilities multiply."""

    priors: Priors
    suspects: dict[str, Suspect] = field(default_factory=dict)
    explanations: list[list[FaultSet]] = field(default_factory=list)
    glitches: list[Glitch] = field(default_factory=list)
    unexplained: list[str] = field(default_factory=list)

    def add(self, suspects: Iterable[Suspect], *explanations: list[FaultSet]) -> None:
        for suspect in suspects:
            known = self.suspects.get(suspect.name)
            if known is None or _standing(suspect) > _standing(known):
                self.suspects[suspect.name] = suspect
        self.explanations += explanations

    def join(self, other: PlantPosterior) -> PlantPosterior:
        """Take in the findings from other rows, or about other instruments."""
        self.add(other.suspects.values(), *other.explanations)
        self.glitches += other.glitches
        self.unexplained += other.unexplained
        return self

    def drop(self, name: str) -> None:
        """Blame it no more. What its fault explained stays explained."""
        del self.suspects[name]
        self.explanations = [
            [one._replace(faults=tuple(n for n in one.faults if n != name)) for one in own]
            for own in self.explanations
        ]

    def likeliest(self) -> list[Suspect]:
        """The members of the likeliest set."""
        best = (max(own, key=lambda one: one.probability) for own in self.explanations if own)
        return [self.suspects[n] for one in best for n in one.faults if n in self.suspects]

    def take(self, other: PlantPosterior, suspect: Suspect) -> None:
        """Take over one suspect, with those that would do as well."""
        own = [suspect, *(other.suspects[n] for n in suspect.alternatives if n in other.suspects)]
        either = [FaultSet((s.name,), s.probability or 0.0, suspect.name) for s in own]
        neither = max(1 - sum(one.probability for one in either), 0.0)
        self.add(own, [*either, FaultSet((), neither, None)])

    def add_lone(self, suspect: Suspect, log_ratio: float, rarity: float = 1.0) -> None:
        """A finding about one instrument, which has no bearing on the others."""
        name = suspect.name
        chance = round(float(expit(self.priors.log_odds([name], rarity)[0] + log_ratio)), DIGITS)
        if chance > LISTED and self.priors.allows(name):
            either = [FaultSet((name,), chance, name), FaultSet((), 1 - chance, None)]
            counts = chance > wording.WORTH_WORDS
            self.add([replace(suspect, probability=chance)], either if counts else [])

    def ranking(self) -> Ranking:
        for name in sorted(set(self.priors.confirmed) - set(self.suspects)):
            sensor = self.priors.plant.sensors.get(name)
            if sensor is None and not name.startswith(LEAK):
                continue  # a known fault, which joins the ranking later
            unseen = Suspect(name=name, probability=None, kind="bias" if sensor else "leak")
            self.add_lone(replace(unseen, unit=sensor.unit if sensor else "kg/s"), 0.0)
        order = {name: number for number, name in enumerate(self.priors.plant.sensors)}
        found = list(self.suspects.values())
        chances = _levelled([s.probability or 0 for s in found])
        suspects = [
            self._with_record(s if chance == s.probability else replace(s, probability=chance))
            for s, chance in zip(found, chances, strict=True)
        ]
        suspects.sort(key=lambda s: (-(s.probability or 0), order.get(s.name, len(order))))
        return Ranking(
            suspects=tuple(suspects),
            blamed=tuple(s.name for s in suspects if is_blamed(s)),
            candidates=self._candidates(order),
            next_check=self._next_check(suspects),
            glitches=tuple(sorted(set(self.glitches), key=lambda one: (one.since, one.name))),
            unexplained=tuple(dict.fromkeys(self.unexplained)),
        )

    def _with_record(self, suspect: Suspect) -> Suspect:
        if (suspect.probability or 0) < wording.WORTH_WORDS:
            return suspect
        words = suspect.evidence
        if suspect.name in self.priors.confirmed:
            words = ("The technician found it faulty.", *words)
        if (years := self.priors.years_since_calibration(suspect.name)) is not None:
            words = (*words, wording.calibration_age(years))
        return suspect if words is suspect.evidence else replace(suspect, evidence=words)

    def _next_check(self, suspects: list[Suspect]) -> str | None:
        """A check shows whether one instrument is faulty, so the most doubtful one tells most."""
        doubts = {
            s.name: round(abs((s.probability or 0) - 0.5), 3)
            for s in suspects
            if (s.probability or 0) >= wording.WORTH_WORDS and s.name not in self.priors.confirmed
        }
        return min(doubts, key=doubts.__getitem__, default=None)

    def _candidates(self, order: dict[str, int]) -> tuple[Candidate, ...]:
        joint = [FaultSet((), 1.0, ())]
        for own in filter(None, self.explanations):
            products = (
                FaultSet(a.faults + b.faults, a.probability * b.probability, (a.space, b.space))
                for a in joint
                for b in own
            )
            joint = nlargest(2 * MOST_CANDIDATES, products, key=lambda one: one.probability)
        merged: dict[tuple[str, ...], FaultSet] = {}
        for one in joint:  # an instrument may be found twice, say frozen and then biased
            faults = tuple(
                sorted(set(one.faults), key=lambda name: (order.get(name, len(order)), name))
            )
            known = merged.get(faults, FaultSet(faults, 0.0, one.space))
            merged[faults] = FaultSet(faults, known.probability + one.probability, known.space)
        best = max(one.probability for one in merged.values()) or 1.0
        kept = [one for one in merged.values() if one.probability >= best * LISTED]
        chances = _levelled([one.probability for one in kept], best)
        ranked = sorted(
            (one._replace(probability=p) for one, p in zip(kept, chances, strict=True)),
            key=lambda one: (-one.probability, [order.get(n, len(order)) for n in one.faults]),
        )
        groups: dict[object, int] = {}
        return tuple(
            Candidate(
                faults=one.faults,
                probability=one.probability,
                group=groups.setdefault(one.space, len(groups) + 1),
            )
            for one in ranked[:MOST_CANDIDATES]
        )


def is_blamed(suspect: Suspect) -> bool:
    return (suspect.probability or 0) > BLAMED


def _levelled(chances: Sequence[float], scale: float = 1.0) -> list[float]:
    """Near ties share their mean, so that a list in the plant file's order still never rises."""
    keys = [round(chance / scale, _TIE_DIGITS) for chance in chances]
    tied = defaultdict(list)
    for key, chance in zip(keys, chances, strict=True):
        tied[key].append(chance)
    means = {key: float(f"{fmean(own):.{DIGITS}g}") for key, own in tied.items()}
    return [means[key] for key in keys]


def _standing(suspect: Suspect) -> tuple[bool, bool, float]:
    """Of two findings about an instrument, a present fault matters more than one that has ended."""
    blamed = is_blamed(suspect)
    return blamed, blamed and suspect.ended is None, suspect.probability or 0.0
