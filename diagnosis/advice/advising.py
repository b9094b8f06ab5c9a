"""From the tracked fouling to the advice on each group and each surface."""

import math
from collections.abc import Iterable
from dataclasses import replace

from diagnosis.advice import reasons
from diagnosis.advice.decision import Decision
from diagnosis.advice.diagram import Diagram
from diagnosis.advice.model import AdviceModel
from diagnosis.advice.prices import holding_cost, unpriced
from diagnosis.advice.queue import Ruling, rulings, timer_for, unmeasured, unseen
from diagnosis.advice.results import Beliefs, BlowerAdvice, SurfaceAdvice, queued
from diagnosis.advice.season import forecast, prevention
from diagnosis.advice.situation import Situation
from diagnosis.plant.soot.model import BlowerGroup

_REASONS = 3  # findings fill a list up to this length


def advice_on(
    situation: Situation, model: AdviceModel
) -> tuple[dict[str, BlowerAdvice], dict[str, SurfaceAdvice]]:
    diagrams, soot = {}, situation.soot
    loads = model.seen[soot.load_tag].shares_of(soot.full_load)
    for name, surface in soot.surfaces.items():
        learnt = model.surfaces[name]
        holding = holding_cost(situation.plant, name, learnt.sensitivity, situation.tracks, loads)
        diagrams[name] = Diagram(surface, learnt, situation, holding)
    ruled = rulings(Decision.all_of(situation, diagrams))
    found = {one: reasons.findings(one) for one in ruled if ruled[one].action != "unknown"}
    decisions = {group.name: one for one in ruled for group in one.groups}
    blowers = queued(
        {
            name: _blower(group, decisions[name], ruled[decisions[name]], found)
            for name, group in situation.soot.groups.items()
        }
    )
    surfaces = {}
    for name, diagram in diagrams.items():
        first = next(decisions[group] for group in blowers if name in blowers[group].cleans)
        surfaces[name] = _surface(diagram, first, ruled[first], found.get(first, []))
    return blowers, surfaces


def _blower(
    group: BlowerGroup, decision: Decision, ruling: Ruling, found: dict[Decision, list[str]]
) -> BlowerAdvice:
    situation = decision.situation
    track = situation.tracks.groups[group.name]
    diagrams = [diagram for diagram, _ in decision.zones]
    zones = {name: situation.tracks.surfaces[name].zones[group.name] for name in group.cleans}
    alerts = [ruling.why, *(why for one in diagrams for why in reasons.instruments(one))]
    alerts += reasons.broken(situation, track)
    advice = BlowerAdvice(
        action=ruling.action,
        next_blow_in_hours=ruling.next_blow,
        cleans={name: zone.share for name, zone in zones.items()},
        reasons=_reasons(alerts),
        effectiveness=sum(zone.effectiveness for zone in zones.values()) / len(zones),
        hours_since_blow=_known(track.hours_since_blow[-1]),
        suspects=_suspects(diagrams),
        waits_for=ruling.waits_for,
        may_be_broken=track.failed_since is not None,
        failed_since=track.failed_since,
        offline=group.offline,
    )
    if ruling.action == "unknown":
        if not (timer := timer_for(decision)):
            return advice
        return replace(
            advice, best_interval_hours=timer, reasons=(*advice.reasons, reasons.timer(timer))
        )
    cautions = [why for one in diagrams for why in reasons.cautions(one)]
    return replace(
        advice,
        probability=decision.probability,
        gain=decision.gain,
        saves_per_hour=float(decision.now.saving[0]),
        best_interval_hours=decision.interval,
        reasons=_reasons([*alerts, reasons.trade(decision)], found[decision], cautions),
    )


def _surface(
    diagram: Diagram, first: Decision, ruling: Ruling, findings: list[str]
) -> SurfaceAdvice:
    """`first` is about the surface's group that is first in the queue."""
    situation, track, surface = diagram.situation, diagram.track, diagram.surface
    if (why := unseen(diagram)) and ruling.action != "blow":
        ruling = Ruling("unknown", None, why)
    groups = [situation.tracks.groups[name] for name in track.zones]
    doubted = [one for one, _ in first.zones] if ruling.action == "check_instrument" else [diagram]
    alerts = [ruling.why, *(why for one in doubted for why in reasons.instruments(one))]
    alerts += [why for group in groups for why in reasons.broken(situation, group)]
    sensitivity = diagram.model.sensitivity
    advice = SurfaceAdvice(
        action=ruling.action,
        is_indicator=track.is_indicator,
        unit=track.unit,
        next_blow_in_hours=ruling.next_blow,
        hours_since_blow=_known(track.hours_since_blow[-1]),
        loss_cost=None if unpriced(surface, sensitivity) else float(diagram.holding.soft(1.0)),
        efficiency_per_point=sensitivity.efficiency if sensitivity else None,
        hard_limit=surface.hard_limit,
        reasons=_reasons(alerts),
        suspects=_suspects(doubted),
        blower_may_be_broken=any(group.failed_since is not None for group in groups),
        offline=surface.offline,
    )
    if ruling.action == "unknown":
        return advice
    soft, rate = (float(diagram.now.mean(x)[0]) for x in (diagram.now.soft, diagram.now.rate))
    pays_at = _known(max(soft + rate * first.hours_until_due, 0.0))
    if first.track.name != surface.name or len(first.zones) > 1:
        findings = [reasons.shared(diagram, first), *findings]
    cautions = list(reasons.cautions(diagram))
    advice = replace(
        advice,
        probability=first.probability,
        best_interval_hours=first.interval,
        blow_pays_at=None if pays_at is None else pays_at / diagram.track.points,
        reasons=_reasons([*alerts, reasons.deposit(diagram, pays_at)], findings, cautions),
        rarely_seen=situation.rarely_seen,
        inference=Beliefs(diagram.model.network, diagram.now.evidence, first.probability),
    )
    hourly = float(diagram.holding.soft(situation.load)) * diagram.track.points
    if unmeasured(diagram):
        soft /= diagram.track.points
        return replace(advice, soft=soft, soft_cost_per_hour=hourly * soft)
    return replace(
        advice,
        cleanliness=_known(track.cleanliness[-1]),
        soft=_known(track.soft[-1]),
        hard=_known(track.hard[-1]),
        cost_per_hour=_known(hourly * max(track.soft[-1] + track.hard[-1], 0.0)),
        soft_cost_per_hour=_known(hourly * max(track.soft[-1], 0.0)),
        prevention=prevention(diagram, first.interval),
        **forecast(diagram),
    )


def _suspects(diagrams: Iterable[Diagram]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(d.tag for one in diagrams for d in reasons.named_doubts(one.track)))


def _reasons(
    first: Iterable[str | None], findings: Iterable[str] = (), last: Iterable[str] = ()
) -> tuple[str, ...]:
    """All of `first` and `last`, each once, and as many findings as there is room for."""
    before, after = (list(dict.fromkeys(filter(None, part))) for part in (first, last))
    room = max(_REASONS - len(before) - len(after), 0)
    return (*before, *list(findings)[:room], *after)


def _known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
