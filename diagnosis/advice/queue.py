"""Each group's action: the one of higher expected utility, within intervals and permissives."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from diagnosis.advice.costs import WAIT
from diagnosis.advice.decision import Decision
from diagnosis.advice.diagram import Diagram
from diagnosis.advice.prices import unpriced
from diagnosis.advice.results import Action, its_turn
from diagnosis.advice.situation import Situation
from diagnosis.advice.words import duration, figure_in, tag_name, unit_of
from diagnosis.errors import listed

_BRIDGED = 0.5  # hours without a measurement over which the advice carries on; our judgement
_MOMENT = 1e-6  # hours; absorbs rounding at the edge of an interval
_OFFSETS = ("bias", "drift")  # faults that leave the saw-tooth in a reading


@dataclass(frozen=True)
class Ruling:
    action: Action
    next_blow: float | None = None
    why: str | None = None  # if something other than the expected gain settled it
    waits_for: str | None = None


def rulings(decisions: list[Decision]) -> dict[Decision, Ruling]:
    ruled = {one: _unknown(one) or _permitted(one, _rule(one)) for one in decisions}
    if decisions[0].situation.soot.one_at_a_time:
        ruled |= _one_at_a_time(ruled)
    return ruled


def not_running(situation: Situation) -> str | None:
    """Why the boiler cannot be taken to be running now, if it cannot."""
    soot, tracks = situation.soot, situation.tracks
    off = f"under the {soot.off_below:.0%} at which it counts as running"
    if not tracks.running[-1] and math.isfinite(tracks.load[-1]):
        return f"The boiler is off: its load is {max(tracks.load[-1], 0):.0%}, {off}."
    if not tracks.running[-1] or math.isnan(situation.load):
        return f"The load reading {soot.load_tag} is missing, so the boiler may be off."
    if any(soot.load_tag in track.instruments.stale for track in tracks.surfaces.values()):
        return "The load and other readings stand still together, so the log may have stopped."
    if situation.load < soot.off_below and soot.load_tag in situation.assumed:
        return f"The boiler would be off: the assumed load is {situation.load:.0%}, {off}."
    return None


def unmeasured(diagram: Diagram) -> str | None:
    """Why the surface's own instruments give no measure of its fouling, if they give none."""
    track, instruments = diagram.track, diagram.track.instruments
    blind = instruments.blind_hours
    if instruments.missing and blind > _BRIDGED + _MOMENT:
        since = f"for {duration(blind)}" if math.isfinite(blind) else "at all"
        tags = listed(instruments.missing)
        return f"Readings of {tags} are missing: fouling has not been measured {since}."
    if stale := instruments.stale:
        return f"Readings of {listed(stale)} stand still together, so the log may have stopped."
    if math.isnan(track.soft[-1]) or (math.isinf(blind) and instruments.unresolved <= 0.5):
        return "None of these readings gives a measure of fouling."
    return None


def unseen(diagram: Diagram) -> str | None:
    """Why nothing can be advised for the surface. A symptom may stand in for its instruments."""
    return (
        not_running(diagram.situation)
        or (None if diagram.witnesses else unmeasured(diagram))
        or unpriced(diagram.surface, diagram.model.sensitivity)
    )


def timer_for(decision: Decision) -> float | None:
    """The interval to keep while fouling is not measured, if history and costs give one."""
    lacking = (unpriced(one.surface, one.model.sensitivity) for one, _ in decision.zones)
    untaught = (math.isnan(one.track.usual_rate) for one, _ in decision.zones)
    if not_running(decision.situation) or any(lacking) or any(untaught) or not decision.interval:
        return None
    return min(max(decision.interval, decision.min_interval), _until_overdue(decision)[1])


def _mostly(decision: Decision, flags: Iterable[object]) -> bool:
    """Whether the zones so marked hold most of what is at stake."""
    stakes = np.array([stake.growth[0] + 1e-30 for stake in decision.stakes])
    return bool(stakes @ [bool(flag) for flag in flags] > stakes.sum() / 2)


def _unknown(decision: Decision) -> Ruling | None:
    whys = [unseen(diagram) for diagram, _ in decision.zones]
    if all(whys) or (any(whys) and _mostly(decision, whys)):
        return Ruling("unknown", None, next(filter(None, whys)))
    return None


def _needs_a_check(decision: Decision) -> bool:
    """An offset is worth checking only if the action turns on it. Other faults hide the fouling."""
    doubted = [
        None if diagram.witnesses else diagram.track.instruments for diagram, _ in decision.zones
    ]
    if not any(of and of.unresolved > 0.5 for of in doubted):
        return False
    hidden = (
        of
        and sum(d.probability for d in of.doubts if not d.rebuilt and d.kind not in _OFFSETS) > 0.5
        for of in doubted
    )
    return _mostly(decision, hidden) or decision.turns_on_a_suspect


def _being_blown(decision: Decision) -> bool:
    return bool(decision.groups[0].tags and decision.track.running[-1])


def _until_overdue(decision: Decision) -> tuple[float, float]:
    """Hours until the maximum interval, and that interval."""
    longest = min(group.max_interval or math.inf for group in decision.groups)
    since, hours = decision.track.hours_since_blow[-1], decision.situation.tracks.hours
    if not math.isfinite(since):  # no blow in the readings, so it is at least this long ago
        since = hours[-1] + (np.diff(hours).min() if len(hours) > 1 else 0.0)
    return longest - float(since), longest


def _rule(decision: Decision) -> Ruling:
    overdue_in, longest = _until_overdue(decision)
    if overdue_in <= _MOMENT:
        why = f"The maximum interval of {duration(longest)} since a blow is reached."
        return Ruling("blow", 0.0, why)
    least = decision.min_interval
    why_held = f"the minimum interval is {duration(least)}"
    if decision.track.failed_blows > 1 and (decision.interval or 0.0) > least:
        least, why_held = decision.interval or 0.0, "the last ones won nothing back"
    held = float(np.nan_to_num(least - decision.track.hours_since_blow[-1]))
    hours = min(max(0.0 if decision.pays else decision.hours_until_due, held), overdue_in)
    next_blow = hours if math.isfinite(hours) else None
    if _needs_a_check(decision):
        return Ruling("check_instrument", next_blow)
    if _being_blown(decision):
        return Ruling("wait", next_blow, "It is being blown now.")
    if not decision.pays:
        return Ruling("wait", next_blow)
    if held > _MOMENT:
        return Ruling("wait", next_blow, f"A blow would pay, but {why_held}.")
    if decision.gain <= 0:
        return Ruling(
            "blow", 0.0, "A blow came due a little earlier, and little has changed since."
        )
    return Ruling("blow", 0.0)


def _permitted(decision: Decision, ruling: Ruling) -> Ruling:
    if ruling.action != "blow":
        return ruling
    situation, soot = decision.situation, decision.situation.soot
    load = situation.range_lately(soot.load_tag)[0] / soot.full_load
    for group in decision.groups:
        if load < (least := soot.least_load_of(group)):
            needs = f"a steady load of {least:.0%}, and it has been at {load:.0%}"
            return Ruling("wait", None, f"A blow is due, but needs {needs}.")
        for permissive in group.permissives:
            low, high = situation.range_lately(permissive.tag)
            if not permissive.above <= low <= high <= permissive.below:
                name, unit = (
                    tag_name(situation, permissive.tag),
                    unit_of(situation.plant, permissive.tag),
                )
                side, end, read = "above", permissive.above, low
                if high > permissive.below or math.isinf(end):
                    side, end, read = "below", permissive.below, high
                found = (
                    f"has been at {figure_in(read, unit, 3)}"
                    if math.isfinite(read)
                    else "is missing"
                )
                needs = f"{name} {side} {figure_in(end, unit, 3)}, and it {found}"
                return Ruling("wait", None, f"A blow is due, but needs {needs}.")
    return ruling


def _one_at_a_time(ruled: dict[Decision, Ruling]) -> dict[Decision, Ruling]:
    """A group that is running goes on. Then comes the most overdue, and then the largest gain."""
    busy = [decision for decision in ruled if _being_blown(decision)]
    due = [decision for decision, ruling in ruled.items() if ruling.action == "blow"]
    due.sort(key=lambda decision: (min(_until_overdue(decision)[0], _MOMENT), -decision.gain))
    order = list(dict.fromkeys(busy + due))
    if len(order) < 2:
        return {}
    ahead = order[0].track.name
    why = its_turn(ahead, running=bool(busy))
    return {
        one: Ruling("wait", n * WAIT, why, ahead) for n, one in enumerate(order) if n and one in due
    }
