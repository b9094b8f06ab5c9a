"""One surface's influence diagram with the present evidence entered."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diagnosis.advice.ages import Ages
from diagnosis.advice.costs import WAIT, Holding, steady_rate
from diagnosis.advice.model import SurfaceNetwork
from diagnosis.advice.network.graph import Evidence, normal_chances
from diagnosis.advice.network.symptoms import Correction
from diagnosis.advice.situation import Situation, running_values, steadied
from diagnosis.advice.utility import Risk, risks_of
from diagnosis.fouling import Track, Tracks
from diagnosis.plant.soot.model import SootBlowing, Surface
from diagnosis.plant.soot.network import (
    AGE,
    BUILD_UP,
    HARDENING,
    INSTRUMENTS,
    MEASURED_BUILD_UP,
    MEASURED_SOFT,
    RATES,
    SOFT,
)
from diagnosis.results import Floats
from diagnosis.signals.series import ratio

TELLING = 0.3  # the contrast from which a symptom can stand in for the thermometers; our judgement
_ASKED = (SOFT, BUILD_UP, HARDENING)  # the chance nodes on which the utilities depend
_NOW = slice(-1, None)
_SOUND = np.eye(3)[:1]  # evidence on the instruments


@dataclass(frozen=True, kw_only=True)
class Posterior:
    """The joint belief at some of the recent rows. Arrays broadcast to rows × the nodes asked."""

    rows: slice
    evidence: Evidence
    chances: Floats
    soft: Floats  # points
    rate: Floats  # points an hour
    hardening: Floats  # share an hour
    holding: Floats  # the cost of a point for an hour

    def mean(self, values: Floats) -> Floats:
        return (self.chances * values).reshape(len(self.chances), -1).sum(axis=1)


@dataclass(frozen=True, kw_only=True)
class Stake:
    """The expected utilities of blowing one zone, at each row. `costs.Tradeoff` explains them."""

    removed: Floats  # points
    saving: Floats
    growth: Floats
    effectiveness: float
    spared: Mapping[str, Floats]  # by risk: its part of `saving`
    wear: Mapping[str, Floats]  # by risk: what it adds to the cost of the blow
    spread: Floats  # standard deviation of the log of what the blow wins back


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """What conditions alone lead the network to expect, with an entry for each scenario."""

    rate: Floats
    hardening: Floats
    hard_growth: Floats  # rate × hardening, to which hard fouling grows in proportion
    cost_growth: Floats  # rate × holding cost


def symptom_reading(
    soot: SootBlowing,
    tracks: Tracks,
    track: Track,
    tag: str,
    correction: Correction | None,
    expected: Floats,
) -> Floats:
    """A symptom in each row, as its node takes it. A reading lapses at the next blow."""
    values = running_values(soot, [tag, *(correction.others if correction else ())], tracks)
    read = (
        correction.rise(values, tracks.load, tracks.hours, expected) if correction else values[tag]
    )
    blown = np.any([tracks.groups[group].running for group in track.zones], axis=0)
    return steadied(read, tracks.hours, void=blown)


def expected_soft(ages: Ages, usual_rate: float) -> Floats:
    """In points, going by time alone; NaN until each zone has been blown."""
    return np.where(ages.known, usual_rate * ages.held, np.nan)


@dataclass(frozen=True, eq=False)
class Diagram:
    surface: Surface
    model: SurfaceNetwork
    situation: Situation
    holding: Holding

    @property
    def track(self) -> Track:
        return self.situation.tracks.surfaces[self.surface.name]

    @cached_property
    def tags(self) -> dict[str, str]:
        """The tag of each cause that reads one that history knew."""
        nodes, seen = self.model.learnt.nodes.values(), self.situation.seen
        return {node.name: node.tag for node in nodes if node.tag and seen[node.tag].percentiles}

    @cached_property
    def present(self) -> dict[str, float]:
        return {tag: self.situation.now(tag) for tag in self.situation.seen}

    @cached_property
    def ages(self) -> Ages:
        return Ages.of(self.track, self.situation.tracks)

    @cached_property
    def witnesses(self) -> tuple[str, ...]:
        """The tags of the symptoms that tell of the fouling, and that have lately been read."""
        situation, tracks = self.situation, self.situation.tracks
        telling = [e.node.tag for e in self.model.effects if e.node.tag and e.contrast > TELLING]
        values = running_values(situation.soot, telling, tracks)
        read = (tag for tag in telling if np.isfinite(values[tag][situation.rows]).any())
        return tuple(tag for tag in read if situation.trust.get(tag, 1.0) > 0.5)

    @cached_property
    def now(self) -> Posterior:
        return self._posterior(_NOW)

    @cached_property
    def credulous(self) -> Posterior:
        """As `now`, with every instrument taken at its word."""
        return self._posterior(_NOW, {INSTRUMENTS: _SOUND})

    @cached_property
    def replayed(self) -> Posterior:
        """At each recent row, from what was known then."""
        return self._posterior(slice(None))

    @cached_property
    def risks(self) -> list[Risk]:
        causes = {name: self.now.evidence[name] for name in self.tags}
        return risks_of(self.model.intervened, self.model.effects, causes)

    def stake(self, group: str, belief: Posterior) -> Stake:
        """A blow removes e · (f · soft + share · rate · WAIT / 2), with f the zone's part of it."""
        zone, part = self.track.zones[group], self._part(group)[belief.rows]
        e, on_soft = zone.effectiveness, belief.chances.sum(axis=(2, 3))
        removed = e * (
            part[:, None, None, None] * belief.soft + zone.share * belief.rate * WAIT / 2
        )
        points = belief.mean(removed)
        hourly = (risk for risk in self.risks if not risk.per_blow)
        spared = {risk.name: (on_soft * risk.removed(e * part)).sum(axis=1) for risk in hourly}
        risk_per_point = sum(spared.values()) / np.maximum(points, 1e-12)
        holding = belief.holding + risk_per_point[:, None, None, None]
        rate = steady_rate(belief.rate, self.track.shedding * belief.soft)
        # What a blow wins back goes as A / √B.
        logs = np.log(removed + 1e-12) + np.log((holding + 1e-12) / (rate + 1e-12)) / 2
        return Stake(
            removed=points,
            saving=belief.mean(holding * removed),
            growth=belief.mean(holding * rate) * zone.share * e,
            effectiveness=e,
            spared=spared,
            wear={r.name: zone.share * on_soft @ r.costs for r in self.risks if r.per_blow},
            spread=np.sqrt(np.maximum(belief.mean(logs**2) - belief.mean(logs) ** 2, 1e-4)),
        )

    def outlook(self, scenarios: Sequence[Mapping[str, float]]) -> Outlook:
        """Each scenario gives values by tag. Tags that it leaves out are as in history."""
        readings = {
            tag: np.array([scenario.get(tag, np.nan) for scenario in scenarios])
            for tag in self.situation.seen
        }
        network = self.model.network
        chances = network.query_many(RATES, self._findings(readings, {}))
        chances = np.broadcast_to(chances, (len(scenarios), *chances.shape[1:]))
        rate, hardening = np.ix_(*(network.nodes[name].values for name in RATES))
        holding = self.holding.per_point(self._load(readings)[:, None, None], hardening)
        asked = (rate, hardening, rate * hardening, rate * holding)
        rate, hardening, hard, cost = ((chances * x).sum(axis=(1, 2)) for x in asked)
        return Outlook(rate=rate, hardening=hardening, hard_growth=hard, cost_growth=cost)

    def soft_without(self, nodes: Iterable[str]) -> float:
        """The expected soft fouling, with the evidence on these nodes withdrawn."""
        network, withdrawn = self.model.network, set(nodes)
        evidence = {name: x for name, x in self.now.evidence.items() if name not in withdrawn}
        return float(network.query_many([SOFT], evidence)[0] @ network.nodes[SOFT].values)

    @cached_property
    def symptoms(self) -> dict[str, Floats]:
        """The likelihood of each symptom's states, at each recent row."""
        situation, found = self.situation, {}
        expected = expected_soft(self.ages, self.model.usual_rate)
        for effect in self.model.effects:
            if tag := effect.node.tag:
                read = symptom_reading(
                    situation.soot, situation.tracks, self.track, tag, effect.correction, expected
                )
                states, trust = effect.node.memberships(read[situation.rows]), situation.trust
                doubt = (1 - trust.get(tag, 1.0)) / states.shape[1]
                found[effect.node.name] = np.nan_to_num(states * trust.get(tag, 1.0) + doubt, nan=1)
        return found

    def _part(self, group: str) -> Floats:
        """The zone's part of the soft fouling, as tracked. With none, it is the zone's share."""
        zone, rows = self.track.zones[group], self.situation.rows
        whole = np.sum([one.soft_so_far[rows] for one in self.track.zones.values()], axis=0)
        return np.nan_to_num(ratio(zone.soft_so_far[rows], whole), nan=zone.share)

    def _load(self, readings: Mapping[str, Floats]) -> Floats:
        soot = self.situation.soot
        usual = self.holding.mean_load ** (1 / self.holding.power)
        return np.nan_to_num(readings[soot.load_tag] / soot.full_load, nan=usual)

    def _findings(self, readings: Mapping[str, Floats], trust: Mapping[str, float]) -> Evidence:
        network = self.model.network
        return {
            name: network.finding(
                name, network.nodes[name].memberships(readings[tag]), trust.get(tag, 1.0)
            )
            for name, tag in self.tags.items()
        }

    def _posterior(self, rows: slice, overruling: Evidence | None = None) -> Posterior:
        situation, network = self.situation, self.model.network
        readings = {tag: values[rows] for tag, values in situation.readings.items()}
        findings, quickening = self._findings(readings, situation.trust), np.ones(1)
        if assumed := situation.assumed:
            readings |= {tag: np.full_like(readings[tag], value) for tag, value in assumed.items()}
            actual = findings
            findings = self._findings(readings, {**situation.trust, **dict.fromkeys(assumed, 1.0)})
            rates = network.nodes[BUILD_UP].values
            before, after = (network.query_many([BUILD_UP], f) @ rates for f in (actual, findings))
            quickening = after / before
        symptoms = {name: likelihood[rows] for name, likelihood in self.symptoms.items()}
        evidence = {
            **findings,
            **self._deposit(rows, quickening, findings),
            **symptoms,
            **(overruling or {}),
        }
        if rows == _NOW:
            chances = network.query(_ASKED, evidence)[None]
        else:
            chances = network.query_many(_ASKED, evidence)
        soft, rate, hardening = np.ix_(*(network.nodes[name].values for name in _ASKED))
        return Posterior(
            rows=rows,
            evidence=evidence,
            chances=chances,
            soft=soft,
            rate=rate,
            hardening=hardening,
            holding=self.holding.per_point(self._load(readings)[:, None, None, None], hardening),
        )

    def _deposit(self, recent: slice, quickening: Floats, causes: Evidence) -> Evidence:
        """Under assumed conditions the deposit is as it is, as if it had built at their rate.

        The tracked soft fouling already rests on the time and the causes. So that they do not count
        twice, it is entered by Jeffrey's rule against what they alone lead the network to expect.
        """
        network, track, rows = self.model.network, self.track, self.situation.rows[recent]
        ages = network.nodes[AGE].memberships(self.ages.held[rows] / quickening)
        ages = np.where(self.ages.known[rows, None], ages, ages.cumsum(axis=1))  # or at least so
        rates = track.points * track.rate_so_far[rows] * quickening
        soft, deviation = track.soft_so_far[rows], track.soft_so_far_deviation[rows]
        faulty = track.instruments.unresolved
        rebuilt = min(1 - faulty, sum(d.probability for d in track.instruments.doubts if d.rebuilt))
        health = np.array([[1 - faulty - rebuilt, rebuilt, faulty]])
        slope = np.nan_to_num(network.nodes[MEASURED_BUILD_UP].memberships(rates), nan=1.0)
        known = {AGE: ages, MEASURED_BUILD_UP: slope}
        expected = network.query_many([SOFT], {**causes, **known, INSTRUMENTS: _SOUND})
        tracked = normal_chances(
            network.nodes[SOFT].values, track.points * soft, track.points * deviation
        )
        return known | {
            INSTRUMENTS: network.finding(INSTRUMENTS, health),
            MEASURED_SOFT: np.nan_to_num(tracked / expected, nan=1.0),
        }
