"""Train every surface's network from the tracked history."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from diagnosis import progress
from diagnosis.advice.ages import Ages
from diagnosis.advice.diagram import TELLING, expected_soft, symptom_reading
from diagnosis.advice.habit import Habit, Seen, known_mean
from diagnosis.advice.model import AdviceModel, SurfaceNetwork
from diagnosis.advice.network.cases import cases_of
from diagnosis.advice.network.effects import Effect, learn_effects
from diagnosis.advice.network.holdout import ENOUGH_STRETCHES, hold_out
from diagnosis.advice.network.learning import learn
from diagnosis.advice.network.symptoms import Correction
from diagnosis.advice.prices import Sensitivity, holding_cost, unpriced
from diagnosis.advice.situation import running_values, steadied
from diagnosis.advice.utility import Terms
from diagnosis.errors import listed
from diagnosis.fouling import Track, Tracks
from diagnosis.plant.model import Plant
from diagnosis.plant.soot.model import SootBlowing
from diagnosis.plant.soot.network import BLOW, SOFT, SOFT_STATES, ExpertNetwork
from diagnosis.results import Floats

_MOSTLY_READ = 0.5  # share of the running hours; our judgement
_MOST_CASES = 3000  # rows from which a symptom's table is counted: more only repeat each other


def train_networks(
    plant: Plant, expert: ExpertNetwork, tracks: Tracks, sensitivities: Mapping[str, Sensitivity]
) -> AdviceModel:
    soot = plant.soot_blowing
    assert soot is not None
    causes = [*soot.conditions, *(node.tag for node in expert.nodes.values() if node.tag)]
    effects = [node.tag for node in expert.effects.values() if node.tag]
    values = running_values(soot, [*causes, *effects], tracks)
    hourly = {tag: steadied(series, tracks.hours) for tag, series in values.items()}
    every = {tag: Seen.of(series, tracks.elapsed) for tag, series in hourly.items()}
    seen = {tag: every[tag] for tag in (soot.load_tag, *causes)}
    loads = seen[soot.load_tag].shares_of(soot.full_load)
    ranges = {tag: of.ends for tag, of in every.items()}
    history = _History(plant, soot, expert, tracks, values, hourly, ranges, loads)
    surfaces = {
        name: history.surface(tracks.surfaces[name], sensitivities.get(name))
        for name in progress.steps(list(soot.surfaces), "Learning the networks")
    }
    thin = (*_thin_loads(surfaces), *_thin_tags(seen, float(tracks.elapsed.sum())))
    lacking = (unpriced(one, sensitivities.get(name)) for name, one in soot.surfaces.items())
    return AdviceModel(
        surfaces=surfaces,
        seen=seen,
        full_load=soot.full_load,
        digest=expert.digest,
        gaps=(*thin, *_weak_symptoms(surfaces), *filter(None, lacking)),
    )


@dataclass(frozen=True)
class _History:
    plant: Plant
    soot: SootBlowing
    expert: ExpertNetwork
    tracks: Tracks
    values: Mapping[str, Floats]  # by tag
    hourly: Mapping[str, Floats]  # the same, steadied
    ranges: Mapping[str, Floats]
    loads: Floats  # percentiles, as shares of full load

    def surface(self, track: Track, sensitivity: Sensitivity | None) -> SurfaceNetwork:
        cases, ages = cases_of(track, self.tracks, self.values), Ages.of(track, self.tracks)
        learnt = learn(self.expert, cases, self.ranges)
        habit = Habit.of(track, self.tracks, cases, ages)
        model = SurfaceNetwork(
            learnt=learnt.network,
            spreads=self.expert.spreads,
            usual_rate=learnt.usual_rate,
            usual_hardening=cases.hardening,
            time_scale=max(habit.interval / 24, 1.0),
            unit=(track.unit or "units") if track.is_indicator else "points",
            habit=habit,
            hold_out=hold_out(self.expert, cases, self.ranges),
            left_out=tuple(str(self.expert.nodes[node].tag) for node in learnt.left_out),
            directions=learnt.directions,
            sensitivity=sensitivity,
            terms=self._terms(track, sensitivity),
        )
        return replace(model, effects=tuple(self._effects(track, ages, model)))

    def _terms(self, track: Track, sensitivity: Sensitivity | None) -> Terms:
        """A group's cost is shared equally between the surfaces that it cleans."""
        holding = holding_cost(
            self.plant, track.name, sensitivity, self.tracks, self.loads, math.inf
        )
        return Terms(
            holding=holding,
            blow=sum(g.blow_cost / len(g.cleans) for g in self.soot.groups_of(track.name)),
            effectiveness=sum(zone.share * zone.effectiveness for zone in track.zones.values()),
        )

    def _effects(self, track: Track, ages: Ages, model: SurfaceNetwork) -> list[Effect]:
        """Each row is a case. The rows of one interval together count as one stretch."""
        if not (written := self.expert.effects_on(track.name)):
            return []
        tracks, expected = self.tracks, expected_soft(ages, model.usual_rate)
        soft = np.where(np.isfinite(track.observed), track.points * track.soft, np.nan)
        readings = {n: self.hourly[x.tag] for n, x in model.learnt.nodes.items() if x.tag}
        readings |= {SOFT: steadied(soft, tracks.hours, track.blow), BLOW: track.blow.astype(float)}
        readings[SOFT] = np.where(track.blow, np.roll(soft, 1), readings[SOFT])  # what it found
        corrections = {}
        for name, node in written.items():
            if node.tag and node.correct_for is not None:
                values = running_values(self.soot, [node.tag, *node.correct_for], tracks)
                steady = np.where(track.usable, soft, np.nan)
                corrections[name] = Correction.fit(
                    node.tag, node.correct_for, values, tracks.load, tracks.hours, steady
                )
            if node.tag and BLOW in node.parents:
                readings[name] = self.values[node.tag]
            elif node.tag:
                fitted = corrections.get(name)
                readings[name] = symptom_reading(
                    self.soot, tracks, track, node.tag, fitted, expected
                )
        every = slice(None, None, math.ceil(len(soft) / _MOST_CASES))
        cases = {name: series[every] for name, series in readings.items()}
        weight = float(tracks.elapsed.sum()) / model.habit.interval / len(cases[SOFT])
        usual = 2 * known_mean(soft) if known_mean(soft) > 0 else model.usual_rate * 24
        states = self.expert.soft_states or {name: usual * x for name, x in SOFT_STATES.items()}
        return learn_effects(
            model.intervened, written, states, cases, corrections, self.ranges, weight
        )


def _weak_symptoms(surfaces: Mapping[str, SurfaceNetwork]) -> Iterator[str]:
    for name, surface in surfaces.items():
        weak = (e.node.tag for e in surface.effects if e.contrast <= TELLING and not e.costs)
        if tags := listed(filter(None, weak)):
            yield f"{tags} told too little of {name} to stand in for its instruments."


def _thin_loads(surfaces: Mapping[str, SurfaceNetwork]) -> Iterator[str]:
    lacking: dict[str, tuple[str, ...]] = {}
    for name, surface in surfaces.items():
        *ranges, whole = surface.hold_out
        if whole.too_little_data:
            yield (
                f"{name} has {whole.stretches} usable stretches between blows, where "
                f"{ENOUGH_STRETCHES} are the least to rely on. Train on a longer history."
            )
        else:
            lacking |= {
                s.load: (*lacking.get(s.load, ()), name) for s in ranges if s.too_little_data
            }
    for names in dict.fromkeys(lacking.values()):
        thin = [load for load in lacking if lacking[load] == names]
        yield (
            f"Load {listed(thin)}: fewer than {ENOUGH_STRETCHES} stretches between blows for "
            f"{listed(names)}, so advice there leans on the network file and on other loads."
        )


def _thin_tags(seen: Mapping[str, Seen], hours: float) -> Iterator[str]:
    for tag, tag_seen in seen.items():
        if not tag_seen.percentiles:
            yield f"{tag} was never read while the boiler ran, so the advice ignores it."
        elif not tag_seen.varied:
            yield f"{tag} stayed at {tag_seen.ordinary[0]:.4g}, so history cannot show its effect."
        elif tag_seen.hours < _MOSTLY_READ * hours:
            yield f"{tag} was read for only {tag_seen.hours / hours:.0%} of the running hours."
