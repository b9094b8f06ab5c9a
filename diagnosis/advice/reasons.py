"""Why: how far each finding moves the decision, in sentences."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from diagnosis.advice.decision import Decision
from diagnosis.advice.diagram import Diagram
from diagnosis.advice.prices import surcharges
from diagnosis.advice.queue import not_running, unmeasured
from diagnosis.advice.situation import Situation
from diagnosis.advice.words import duration, figure, figure_in, money, state, tag_name
from diagnosis.errors import listed
from diagnosis.fouling.results import Doubt, GroupTrack, Track
from diagnosis.plant.soot.model import Limit

# What is worth the operator's attention, by our judgement.
_NOTICEABLE = 0.05  # relative change in an interval, a rate or a cost
_SUBSTANTIAL = 0.15  # the same, for a symptom or a limit
_WORTH_NAMING = 0.2  # probability of a fault
_FEW_HOURS = 3.0  # of readings: they show no instrument's step, and seldom a blow


def trade(decision: Decision) -> str:
    """What a group's blow costs and wins back."""
    now, currency = decision.now, decision.situation.soot.prices.currency
    won = listed(
        f"{figure_in(stake.removed[0], diagram.model.unit)} on {diagram.surface.name}"
        for (diagram, _), stake in zip(decision.zones, decision.stakes, strict=True)
    )
    blow = "Cleaning" if decision.groups[0].offline else "A blow"
    words = (
        f"{blow} costs {money(now.cost[0], currency)} and wins back {won}, "
        f"worth {money(now.saving[0], currency)} an hour"
    )
    if decision.situation.hours_left:
        words += " with the hardening that it prevents"
    if decision.interval is None:
        return f"{words}; at these costs it hardly ever pays."
    return f"{words}; it pays from {money(now.cost[0] / now.horizon[0])} an hour."


def timer(hours: float) -> str:
    return f"Meanwhile, history and the present conditions suggest a timer of {duration(hours)}."


def deposit(diagram: Diagram, pays_at: float | None) -> str:
    """A surface's soft fouling against the level at which a blow pays."""
    track, unit = diagram.track, diagram.model.unit
    since, blow = (
        float(track.hours_since_blow[-1]),
        "cleaning" if diagram.surface.offline else "blow",
    )
    inferred = "inferred " if any(one.inferred for one in track.blows[-1:]) else ""
    last = (
        f"{blow} on record"
        if diagram.ages.since[-1] < since and not diagram.ages.known[-1]
        else inferred + blow
    )
    after = f", {duration(since)} after the last {last}" if since > 0 else ""
    if track.instruments.unresolved > 0.5 or unmeasured(diagram):
        clues = listed([*diagram.witnesses, "time", "conditions"])
        soft = diagram.now.mean(diagram.now.soft)[0]
        found = f"Going by {clues}, soft fouling is about {figure_in(soft, unit)}"
    else:
        found = f"Soft fouling is {figure_in(diagram.track.points * track.soft[-1], unit)}"
    if pays_at is None:
        return f"{found}{after}; at these costs a {blow} hardly ever pays."
    return f"{found}{after}; a {blow} pays from about {figure(pays_at)}."


def findings(decision: Decision) -> list[str]:
    """Risks, limits and symptoms that count, and then what moves the best interval most."""
    sentences = [*_risks(decision), *_limits(decision), *_symptoms(decision)]
    if (interval := decision.interval) is None:
        return sentences
    sentences += [
        f"{finding}, which {'shortens' if factor < 1 else 'lengthens'} the best interval "
        f"from {duration(interval / factor)} to {duration(interval)}."
        for finding, factor in sorted(_withdrawn(decision), key=lambda x: -abs(math.log(x[1])))
        if abs(math.log(factor)) > _NOTICEABLE and duration(interval) != duration(interval / factor)
    ]
    return sentences or [f"The best interval is {duration(interval)}."]


def _withdrawn(decision: Decision) -> Iterator[tuple[str, float]]:
    """Each finding in words, and the factor by which it changes the best interval.

    The interval goes as 1 / √B, and B is the sum of the zones' growths in cost.
    """
    situation, present = decision.situation, decision.zones[0][0].present
    tags = [tag for tag, value in present.items() if math.isfinite(value)]
    scenarios = [present, *(present | {tag: math.nan} for tag in tags)]
    outlooks = [diagram.outlook(scenarios) for diagram, _ in decision.zones]
    beliefs = [diagram.now for diagram, _ in decision.zones]
    weights = [stake.growth[0] + 1e-30 for stake in decision.stakes]

    def over_zones(series: list) -> np.ndarray:
        """The first entry of each series over its others, as a mean over the zones."""
        return 1 / np.average([np.add(x, 1e-30) / (x[0] + 1e-30) for x in series], 0, weights)[1:]

    rate = over_zones([outlook.rate for outlook in outlooks])
    hardening = over_zones([outlook.hardening for outlook in outlooks])
    for n, growth in enumerate(over_zones([outlook.cost_growth for outlook in outlooks])):
        changes = {"builds": rate[n], "hardens": hardening[n] if situation.hours_left else 1.0}
        told = [f"{verb} {_faster(x)}" for verb, x in changes.items() if abs(x - 1) > _NOTICEABLE]
        yield state(situation, tags[n]) + (f": deposit {listed(told)}" * bool(told)), growth**-0.5
    pairs = zip(beliefs, outlooks, strict=True)
    (surprise,) = over_zones([[b.mean(b.rate)[0], outlook.rate[0]] for b, outlook in pairs])
    yield f"Deposit has been building {_faster(surprise)} than conditions explain", surprise**-0.5
    if situation.hours_left:
        heat = [diagram.holding.soft(situation.load) for diagram, _ in decision.zones]
        holding = [belief.mean(belief.holding)[0] for belief in beliefs]
        (dearer,) = over_zones(list(zip(holding, heat, strict=True)))
        left = duration(situation.hours_left)
        yield f"What hardens now costs heat for the season's last {left}", dearer**-0.5


def _faster(ratio: float) -> str:
    if ratio >= 2:
        return f"{ratio:.1f} times faster"
    return f"{abs(ratio - 1):.0%} {'faster' if ratio > 1 else 'slower'}"


def _risks(decision: Decision) -> Iterator[str]:
    now, currency = decision.now, decision.situation.soot.prices.currency
    for name in dict.fromkeys(name for stake in decision.stakes for name in stake.spared):
        spared = sum(stake.spared[name][0] for stake in decision.stakes if name in stake.spared)
        if spared > _NOTICEABLE * now.saving[0]:
            yield f"A blow lowers the risk of {name}, by {money(spared, currency)} an hour."
    for name in dict.fromkeys(name for stake in decision.stakes for name in stake.wear):
        wear = sum(stake.wear[name][0] for stake in decision.stakes if name in stake.wear)
        if wear > _NOTICEABLE * now.cost[0]:
            yield f"The risk of {name} adds {money(wear, currency)} to the cost of a blow."


def _limits(decision: Decision) -> Iterator[str]:
    """Cold steam and priced limits, where they move what the blow wins back."""
    situation = decision.situation
    added: dict[Limit | None, float] = defaultdict(float)
    for (diagram, _), stake in zip(decision.zones, decision.stakes, strict=True):
        if diagram.surface.loss_cost is None and (of := diagram.model.sensitivity):
            per_loss = stake.saving[0] / (float(diagram.holding.hard()) or 1.0)
            for limit, cost in surcharges(situation.plant, of, situation.tracks).items():
                added[limit] += cost * per_loss
    for limit, cost in added.items():
        if abs(cost) > _SUBSTANTIAL * decision.now.saving[0]:
            what = (
                f"{limit.variable} has been beyond its limit"
                if limit
                else "Steam has been too cold"
            )
            yield f"{what}, and this fouling makes that {'worse' if cost > 0 else 'better'}."


def _symptoms(decision: Decision) -> Iterator[str]:
    for diagram, _ in decision.zones:
        soft = float(diagram.now.mean(diagram.now.soft)[0])
        for name in diagram.symptoms:
            without, unit = diagram.soft_without([name]), diagram.model.unit
            if abs(soft - without) > _SUBSTANTIAL * max(soft, without):
                tag = tag_name(decision.situation, diagram.model.network.nodes[name].tag or name)
                yield (
                    f"{tag} {'raises' if soft > without else 'lowers'} the estimate for "
                    f"{diagram.surface.name} from {figure(without)} to {figure_in(soft, unit)}."
                )


def cautions(diagram: Diagram) -> Iterator[str]:
    track, situation = diagram.track, diagram.situation
    if why := unmeasured(diagram):
        yield why
    elif missing := listed(track.instruments.missing):
        yield f"The last readings of {missing} are missing, so fouling is carried on."
    if (hours := float(situation.tracks.hours[-1])) < _FEW_HOURS:
        given = duration(hours) if hours else "one row"
        yield f"There is only {given} of readings, so the advice is less sure. Give three days."
    if rare := situation.rarely_seen:
        states = listed(state(situation, tag) for tag in rare)
        yield f"{states}, which was rarely seen in training, so the advice is less sure."
    if track.unexpected_hard:
        excess = figure_in(diagram.track.points * track.unexpected_hard, diagram.model.unit)
        yield (
            f"Hard fouling on {track.name} reads {excess} more than history leads one to expect: "
            "an instrument may have shifted before these readings."
        )


def named_doubts(track: Track) -> tuple[Doubt, ...]:
    """The suspects worth the operator's attention; all that share the blame, if none stands out."""
    doubts = track.instruments.doubts
    named = tuple(doubt for doubt in doubts if doubt.probability >= _WORTH_NAMING)
    if track.instruments.unresolved > 0.5 and all(doubt.rebuilt for doubt in named):
        named += tuple(doubt for doubt in doubts if not doubt.rebuilt)
    return named


def instruments(diagram: Diagram) -> Iterator[str]:
    situation, track = diagram.situation, diagram.track
    doubts = () if track.instruments.stale or not_running(situation) else named_doubts(track)
    if unresolved := [doubt for doubt in doubts if not doubt.rebuilt]:
        suspects = _suspects(situation, unresolved)
        if track.instruments.unresolved > 0.5:
            yield f"Check {suspects}: the balances cannot supply the true value."
        else:
            yield f"{suspects} may be wrong, so the measured fouling counts for less."
    if rebuilt := [doubt for doubt in doubts if doubt.rebuilt]:
        yield f"The advice goes by the balances, and not by {_suspects(situation, rebuilt)}."


def _suspects(situation: Situation, doubts: list[Doubt]) -> str:
    several = sum(doubt.probability for doubt in doubts) > 1.5
    return listed((_doubt(situation, doubt) for doubt in doubts), "and" if several else "or")


def _doubt(situation: Situation, doubt: Doubt) -> str:
    fault = doubt.kind
    if doubt.size and doubt.kind not in ("frozen", "missing", "noisy", "dampened"):
        size = figure_in(abs(doubt.size), situation.plant.sensors[doubt.tag].unit)
        size = size.replace("%", " percentage points")  # it is no share of the reading
        fault = f"reads {size} {'high' if doubt.size > 0 else 'low'}"
    return f"{doubt.tag} ({fault}, {min(doubt.probability, 0.99):.0%} likely)"


def broken(situation: Situation, group: GroupTrack) -> Iterator[str]:
    if group.failed_since is not None:
        tags = situation.soot.groups[group.name].tags
        who = (
            f"blower {tags[0]}"
            if len(tags) == 1
            else f"group {group.name}"
            if tags
            else "the blower"
        )
        blows = "A recent blow" if group.failed_blows < 2 else f"{group.failed_blows} recent blows"
        yield f"{blows} won back nothing: {who} may be broken."


def shared(diagram: Diagram, first: Decision) -> str:
    """Which group comes first for a surface, and what else it cleans."""
    others = listed(one.surface.name for one, _ in first.zones if one is not diagram)
    if first.track.name in diagram.situation.soot.blowers:
        return (
            f"Its next group is {first.track.name}{f', which also cleans {others}' * bool(others)}."
        )
    return f"Its blower also cleans {others}, so they are weighed together."
