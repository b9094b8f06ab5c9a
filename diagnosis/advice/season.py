"""Hard fouling at the season's end, if blowing goes on as lately, and what would slow it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from diagnosis.advice.diagram import Diagram
from diagnosis.advice.habit import LATELY
from diagnosis.advice.results import Prevention
from diagnosis.advice.words import duration, reading, tag_name

_Z95 = float(ndtri(0.975))
_QUANTILES = (np.arange(400) + 0.5) / 400

# Tuned on benchmarks/advice_forecast.
_UNFORESEEN = 0.2  # relative error in the growth that no length of history removes
_WIDEST = math.log(5)  # of the factor on the growth; two spans would allow almost any

# Our judgement.
_WORTH_SAYING = 0.05  # share of the growth
_SHORTER = 0.75  # the interval proposed where the present one is already the cheapest
_MOST_CHANGES = 3


def present_interval(diagram: Diagram) -> tuple[float, float]:
    """The interval at which the surface is being blown, and its relative error.

    It is history's, moved towards that of the last days by the share d² / (d² + 4 s²) of the log
    ratio d, where s is how far history itself varied.
    """
    habit, tracks, ages = diagram.model.habit, diagram.situation.tracks, diagram.ages
    run = np.cumsum(tracks.elapsed)
    lately = tracks.running & (run > run[-1] - LATELY)
    known = lately & ages.known
    interval = 2 * float(ages.since[lately].mean())
    if run[-1] - run[known].min(initial=np.inf) > max(habit.interval, 2 * interval):
        interval = 2 * float(ages.since[known].mean())
    elif interval < habit.interval:  # too few hours to tell a shorter interval from a recent blow
        return habit.interval, 0.0
    change = math.log(max(interval, 0.1) / habit.interval)
    weight = change**2 / (change**2 + (2 * habit.interval_scatter) ** 2)
    error = abs(change) * math.sqrt(weight * (1 - weight))
    return habit.interval * math.exp(weight * change), error


def forecast(diagram: Diagram) -> dict[str, Any]:
    """The season's fields of `SurfaceAdvice`; none if no season's end is ahead.

    Preventable growth is history's, times E[hardening · build-up] and the interval, each over its
    usual value. Present conditions last a few days, then give way to history's. Assumed ones stay.
    """
    situation, habit, track = diagram.situation, diagram.model.habit, diagram.track
    if (hours := situation.hours_left) is None:
        return {}
    usual, present, later = diagram.outlook([{}, diagram.present, situation.assumed]).hard_growth
    lasting = LATELY * -math.expm1(-hours / LATELY)
    usual_hours = (present * lasting + later * (hours - lasting)) / usual if usual > 0 else hours
    interval, interval_error = present_interval(diagram)
    usual_hours = hours + habit.preventable * (usual_hours * interval / habit.interval - hours)
    variance = habit.growth_scatter**2 * LATELY * (1 / habit.hours + 1 / max(hours, LATELY))
    # A short history tells its own scatter only roughly, so that part has Student's tails.
    by_chance = math.sqrt(math.log1p(variance)) * stdtrit(habit.growth_dof, _QUANTILES)
    otherwise = math.hypot(interval_error, _UNFORESEEN) * ndtri(_QUANTILES)
    log_errors = np.sign(otherwise) * np.minimum(np.hypot(by_chance, otherwise), _WIDEST)
    gained = usual_hours * habit.growth * np.exp(log_errors)
    now = diagram.track.points * float(track.hard[-1])
    if track.is_indicator:
        ends = now + gained
    else:  # it is resistances that add, so each further point comes more slowly
        resistance = 100 / max(100 - now, 1.0) + 100 * gained / max(100 - habit.hard, 1.0) ** 2
        ends = 1 - 1 / resistance
    noise = math.hypot(
        track.hard_deviation[-1], usual_hours * habit.growth_error / diagram.track.points
    )
    low, middle, high = map(float, np.interp([0.025, 0.5, 0.975], _QUANTILES, ends))
    low, high = (math.hypot(end - middle, _Z95 * noise) for end in (low, high))
    limit = diagram.surface.hard_limit
    passing = None if limit is None else float(ndtr((ends - limit) / max(noise, 1e-12)).mean())
    return {
        "hard_at_season_end": middle,
        "hard_at_season_end_low": max(middle - low, min(middle, 0.0)),
        "hard_at_season_end_high": min(middle + high, math.inf if track.is_indicator else 1.0),
        "chance_of_passing_limit": passing,
    }


def prevention(diagram: Diagram, best_interval: float | None) -> tuple[Prevention, ...]:
    """The changes that would slow hard fouling most, each within what history has seen."""
    if diagram.model.usual_hardening <= 0:
        return ()
    changes = [*_better_conditions(diagram), _shorter_interval(diagram, best_interval or math.inf)]
    changes.sort(key=lambda change: -change.slows_by)
    return tuple(change for change in changes if change.slows_by >= _WORTH_SAYING)[:_MOST_CHANGES]


def _better_conditions(diagram: Diagram) -> Iterator[Prevention]:
    """Only where the sign is known: a chance association is no ground for advice."""
    situation, present = diagram.situation, diagram.present
    proposals = {
        tag: situation.seen[tag].ordinary[direction < 0]
        for tag, direction in diagram.model.directions.items()
        if tag != situation.soot.load_tag
        and situation.seen[tag].varied
        and math.isfinite(present[tag])
    }
    trials = [present | {tag: proposed} for tag, proposed in proposals.items()]
    growth = diagram.outlook([present, *trials]).hard_growth
    slowing = diagram.model.habit.preventable * (1 - growth[1:] / growth[0])
    for (tag, proposed), slows_by in zip(proposals.items(), slowing.tolist(), strict=True):
        now = present[tag]
        sentence = (
            f"{tag_name(situation, tag)} {'up' if proposed > now else 'down'} from "
            f"{reading(situation, tag, now)} to {reading(situation, tag, proposed)} "
            f"would slow hard fouling by {slows_by:.0%}."
        )
        yield Prevention(
            tag=tag, present=now, proposed=proposed, slows_by=slows_by, sentence=sentence
        )


def _shorter_interval(diagram: Diagram, cheapest: float) -> Prevention:
    """Hard fouling grows with the mean soft fouling, so in proportion to the interval."""
    present = present_interval(diagram)[0]
    saves = cheapest < (1 - _WORTH_SAYING) * present
    least = min(g.min_interval for g in diagram.situation.soot.groups_of(diagram.surface.name))
    proposed = max(cheapest if saves else _SHORTER * present, least)
    slows_by = diagram.model.habit.preventable * (1 - proposed / present)
    sentence = (
        f"{'Cleaning' if diagram.surface.offline else 'Blowing'} every {duration(proposed)} "
        f"instead of every {duration(present)} would slow hard fouling by {slows_by:.0%}, "
        f"{'and cost less' if saves else 'but cost more'} in all."
    )
    return Prevention(
        tag=None, present=present, proposed=proposed, slows_by=slows_by, sentence=sentence
    )
