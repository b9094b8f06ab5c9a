"""What a notification says. The first sentence of each must stand alone, as it is the title."""

from collections.abc import Iterable

import pandas as pd

from diagnosis.advice.results import Advice
from diagnosis.errors import listed
from diagnosis.survey.window import Survey
from diagnosis.views.numbers import chance, moment
from diagnosis.views.suspect_words import action, complaint, described


def advice(advised: Advice) -> dict[str, str]:
    """A message for each blower group that should run."""
    found = {}
    for name, group in advised.blowers.items():
        if group.action == "blow":
            call = f"{'Clean' if group.offline else 'Blow'} {name} now."
            found[name] = " ".join([call, *group.reasons[:1]])
    return found


def suspects(survey: Survey) -> dict[str, str]:
    """A message for each item that a technician should go and see."""
    found = {}
    for item in (item for item in survey.work if item.blamed):
        name = described(survey.plant, item.name)
        words = [f"{name} is suspect: {complaint(item)}.", item.remark]
        if suspect := item.suspect:
            words.append(f"The chance of a fault is {chance(suspect.probability)}.")
            words.append(action(suspect))
            if suspect.alternatives:
                words.append(f"It may instead be {listed(suspect.alternatives, 'or', 3)}.")
        found[item.name] = " ".join(filter(None, words))
    return found


def stale(newest: pd.Timestamp | None, causes: Iterable[str]) -> str:
    if newest is None:
        return " ".join(["There are no results.", *causes])
    when = f"The newest is of {moment(newest)}, so the advice is withdrawn."
    return " ".join(["The readings are stale.", when, *causes])
