"""What the operator's page says and draws."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup

from diagnosis.advice.assumptions import allowed_range
from diagnosis.advice.results import Advice, BlowerAdvice, SurfaceAdvice
from diagnosis.advice.words import duration, unit_of
from diagnosis.balances.results import ReconciledVariable
from diagnosis.plant import Plant
from diagnosis.plant.equipment import Combustor
from diagnosis.plant.units import unit_symbol
from diagnosis.readings.judged import shown_unit
from diagnosis.survey.entries import Entry
from diagnosis.survey.window import Survey
from diagnosis.views.html.chart import Line, Mark, chart
from diagnosis.views.numbers import UNKNOWN
from diagnosis.views.terminal.advise import action_words, fouling_words

_MOST_CARDS = 4  # that fit side by side on one screen
_SHOWN_FOR = pd.Timedelta(hours=4)  # a decision stays beside its blower (our judgement)


class TrueValue(NamedTuple):
    """A suspect's last reading, its true value and that one's 95% interval. Empty if unknown."""

    shows: str
    true: str
    within: str
    unit: str


def has_queue(plant: Plant) -> bool:
    """A few surfaces with a blower each are best read as cards, and anything more as a queue."""
    soot = plant.soot_blowing
    return bool(soot and (soot.blowers or len(soot.surfaces) > _MOST_CARDS))


def efficiencies(survey: Survey) -> dict[str, ReconciledVariable]:
    """Of each combustor, over the last hour."""
    variables = survey.reconciliation.variables if survey.reconciliation else {}
    units = survey.plant.units.values()
    found = {
        u.name: variables.get(f"{u.name}.efficiency") for u in units if isinstance(u, Combustor)
    }
    return {name: one for name, one in found.items() if one and one.value is not None}


def soft_cost(advice: Advice) -> float | None:
    known = [s.soft_cost_per_hour for s in advice.surfaces.values()]
    return sum(filter(None, known)) if any(cost is not None for cost in known) else None


def true_value(survey: Survey, tag: str) -> TrueValue | None:
    """From the balances without the tag, or else from how it usually goes with the others."""
    if tag not in survey.plant.sensors:
        return None
    trends, present, read = survey.trends, survey.reconciliation, survey.data[tag].iloc[-1]
    value, width = np.nan, np.nan
    is_left_out = np.isnan(read) or (present is not None and tag in present.excluded)
    if trends is not None and tag in trends and is_left_out:
        value, width = trends[[tag, f"{tag}.half_width_95"]].iloc[-1]
    if np.isnan(value) and survey.monitoring is not None and tag in survey.monitoring.expected:
        value, width = survey.monitoring.expected[tag].iloc[-1], np.nan
    if not np.isfinite(value):
        return None
    finest = width if width > 0 else abs(value) / 10 or 1.0  # written to two digits
    decimals = max(0, 1 - math.floor(math.log10(finest)))
    shows, true, within = (
        "" if np.isnan(x) else f"{x:z.{decimals}f}" for x in (read, value, width)
    )
    return TrueValue(shows, true, within, unit_symbol(shown_unit(survey.plant.sensors[tag])))


def headline(
    surface: SurfaceAdvice | BlowerAdvice, decided: Entry | None = None
) -> tuple[str, str]:
    """The action in as few words as can be read from afar, and the rest of it."""
    if surface.action == "wait" and decided and decided.until and not surface.next_blow_in_hours:
        return "Put off", f"to {decided.until:%a %H:%M}"
    if surface.action == "wait":
        return "Wait", action_words(surface).removeprefix("Wait").lstrip(", ")
    return action_words(surface), ""


def season_interval(surface: SurfaceAdvice) -> str:
    ends = surface.hard_at_season_end_low, surface.hard_at_season_end_high
    return UNKNOWN if None in ends else " to ".join(fouling_words(surface, end) for end in ends)


def best_interval(surface: SurfaceAdvice | BlowerAdvice) -> str:
    hours = surface.best_interval_hours
    return duration(hours) if hours and np.isfinite(hours) else UNKNOWN


def saw_tooth(advice: Advice, name: str) -> Markup:
    track, index = advice.tracks.surfaces[name], advice.tracks.index
    blows = [Mark("blow", "event", index[[blow.row for blow in track.blows]])]
    fouled, hard = track.soft + track.hard, track.hard
    if track.is_indicator:
        lines = [Line("all", "main", fouled), Line("hard", "limit", hard)]
        return chart("Fouling", index, lines, blows, unit_symbol(track.unit))
    lines = [
        Line("", "main", 100 * (1 - fouled)),
        Line("hard fouling", "limit", 100 * (1 - hard)),
    ]
    return chart("Cleanliness", index, lines, blows, "%")


def levers(survey: Survey) -> list[dict[str, object]]:
    """The tags and variables that a what-if may change, with their last values."""
    soot = survey.plant.soot_blowing
    assert soot and survey.model and survey.model.advice and survey.advised
    found, values = [], survey.advised.tracks.values
    for tag in sorted(survey.model.advice.seen, key=lambda tag: tag == soot.load_tag):
        sensor, read = survey.plant.sensors.get(tag), pd.Series(values.get(tag)).dropna()
        ends = allowed_range(survey.plant, survey.model.advice, tag)
        found.append(
            {
                "tag": tag,
                "label": "Load" if tag == soot.load_tag else (sensor and sensor.description) or tag,
                "unit": unit_of(survey.plant, tag),
                "now": read.iloc[-1] if len(read) else np.nan,
                "limits": {
                    key: f"{end:g}"
                    for key, end in zip(("min", "max"), ends, strict=True)
                    if np.isfinite(end)
                },
            }
        )
    return found


def decision_on(survey: Survey, group: str) -> tuple[Entry | None, bool]:
    """The last decision on a group, if it is of late, and whether its tags missed that blow."""
    made, now = survey.in_force.decisions.get(group), survey.data.index[-1]
    if not made:
        return None, False
    unseen = [entry for name, entry in survey.unseen_blows if name == group]
    entry = made[-1]
    recent = (entry.until or entry.time + _SHOWN_FOR) > now
    return (entry, entry in unseen) if recent or entry in unseen else (None, False)
