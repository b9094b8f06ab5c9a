"""What the planner's page says and draws."""

from collections.abc import Iterable

import numpy as np
from markupsafe import Markup

from diagnosis.faults.results import Candidate, Glitch, Ranking, Suspect
from diagnosis.plant.units import unit_symbol
from diagnosis.readings.judged import shown_unit
from diagnosis.survey.entries import FINDINGS, checkable
from diagnosis.survey.window import Survey
from diagnosis.survey.work import WORTH_A_LOOK, WorkItem, likely
from diagnosis.views.html.chart import Line, Mark, chart
from diagnosis.views.html.svg import element
from diagnosis.views.numbers import chance
from diagnosis.views.suspect_words import title

_WORTH_A_MARK = 0.5  # the chance of a fault: likelier than not (our judgement)
_MOST_GROUPS, _MOST_IN_GROUP, _MOST_CARDS = 4, 6, 8


def with_cards(survey: Survey) -> list[WorkItem]:
    return [item for item in survey.work if item.status != "done"][:_MOST_CARDS]


def pressing(survey: Survey) -> list[Suspect]:
    """Those that are put before the operator and marked in colour. Look-alikes count together."""
    if survey.ranking is None:
        return []
    chances = {s.name: s.probability or 0 for s in survey.ranking.suspects}
    return [
        s
        for s in likely(survey.ranking)[:_MOST_CARDS]
        if s.ended is None
        and sum(chances.get(name, 0) for name in (s.name, *s.alternatives)) >= _WORTH_A_MARK
    ]


def with_chances(suspects: Iterable[Suspect]) -> list[str]:
    return [f"{title(one.name)} ({chance(one.probability)})" for one in suspects]


def no_suspect_sentence(survey: Survey, ranking: Ranking) -> str:
    """Having no suspect is good news only if something was checked, and passed."""
    if survey.as_read and not survey.as_read.global_test.passed:
        return "The balances do not close, but no one instrument is likely to be the cause."
    if len(ranking.unchecked) == len(survey.plant.sensors):
        return "No instrument can be checked against another."
    return (
        "No instrument is likely to be faulty now."
        if likely(ranking)
        else "No instrument is suspect."
    )


def equivalents(ranking: Ranking) -> list[list[Candidate]]:
    """Groups of explanations that the readings cannot tell apart."""
    return [
        group[:_MOST_IN_GROUP]
        for group in ranking.groups()
        if len(group) > 1 and sum(one.probability or 0 for one in group) >= WORTH_A_LOOK
    ][:_MOST_GROUPS]


def findings_for(survey: Survey, name: str) -> list[str]:
    """The kinds of entry with which a check of this item can end."""
    if name in survey.plant.sensors:
        return list(FINDINGS)
    return ["faulty", "good"] if name in checkable(survey.plant) else []


def glitches_by_tag(ranking: Ranking) -> dict[str, list[Glitch]]:
    found: dict[str, list[Glitch]] = {}
    for glitch in ranking.glitches:
        found.setdefault(glitch.name, []).append(glitch)
    return found


def bar(share: float | None) -> Markup:
    filled = element("rect", width=f"{share or 0:.0%}", height="100%")
    return element("svg", "share", filled, aria_hidden="true")


def trend(survey: Survey, item: WorkItem, whole: bool = False) -> Markup:
    """The readings against what the balances give, from before the fault's onset or `whole`."""
    tag, data, suspect = item.name, survey.data, item.suspect or Suspect(name="", probability=None)
    if tag not in survey.plant.sensors:
        return Markup()
    lines = [Line("measured", "measured", data[tag].to_numpy())]
    expected = survey.monitoring.expected if survey.monitoring is not None else {}
    line = survey.reconciliation.sensors.get(tag) if survey.reconciliation else None
    # The reconciled value of an unchecked instrument is only its own reading.
    by_itself = line is not None and line.verdict == "unchecked" and tag in expected
    if survey.trends is not None and tag in survey.trends and not by_itself:
        value, width = (survey.trends[c].to_numpy() for c in (tag, f"{tag}.half_width_95"))
        lines[:0] = [Line("95% interval", "band", value - width, value + width)]
        lines.append(Line("reconciled", "main", value))
    elif tag in expected:
        lines.append(Line("expected", "main", expected[tag].to_numpy()))
    marks = [
        Mark(label, style, [] if time is None else [time])
        for label, style, time in (
            ("onset", "onset", suspect.since),
            ("end", "event", suspect.ended),
        )
    ]
    # A fault of the last few hours would be lost in a chart of days.
    onset = 0 if whole or suspect.since is None else int(data.index.searchsorted(suspect.since))
    shown = np.s_[max(0, onset - max(3 * (len(data) - onset), 48)) :]
    lines = [
        Line(ln.label, ln.style, ln.values[shown], None if ln.upper is None else ln.upper[shown])
        for ln in lines
    ]
    return chart(
        tag, data.index[shown], lines, marks, unit_symbol(shown_unit(survey.plant.sensors[tag]))
    )


def item_named(survey: Survey, name: str) -> WorkItem | None:
    return next((item for item in survey.work if item.name == name), None)
