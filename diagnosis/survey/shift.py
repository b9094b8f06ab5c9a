"""A span of the past as the log tells it: what was advised, what was done, and what that saved."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from operator import itemgetter
from typing import Any, Literal

import numpy as np
import pandas as pd

from diagnosis.faults.results import Suspect
from diagnosis.plant import Plant
from diagnosis.plant.soot.model import BlowerGroup
from diagnosis.results import Result
from diagnosis.survey.entries import DECISIONS, Entry, groups_named, groups_of, in_order
from diagnosis.survey.in_force import HOUR, SLACK, without_corrected

Logged = tuple[pd.Timestamp, Mapping[str, Any]]  # advice as `Advice.to_dict` gave it
ADVICE_LASTS = 2 * HOUR  # it is logged hourly, so after this the console was stopped or stale
ONE_RUN = pd.Timedelta(minutes=30)  # a group's blowers run in turn; our judgement
_TIME = itemgetter(0)


@dataclass(frozen=True)
class Suspicion(Result):
    """A time for which the console blamed something. `last` is None while it still does."""

    first: pd.Timestamp
    last: pd.Timestamp | None
    suspect: Suspect  # as it was last seen

    @classmethod
    def of(cls, first: pd.Timestamp, last: pd.Timestamp | None, logged: dict) -> "Suspicion":
        kept = {f.name: logged[f.name] for f in fields(Suspect) if f.name in logged}
        times = {key: kept[key] and pd.Timestamp(kept[key]) for key in ("since", "ended")}
        return cls(first, last, Suspect(**kept | times))


@dataclass(frozen=True, kw_only=True)
class Event(Result):
    time: pd.Timestamp
    kind: Literal["advice", "blow", "suspect", "entry"]
    subject: str
    action: str | None = None  # the new advice, or for a blow the advice that it met
    saved: float | None = None  # by a blow; see `_saved`
    reason: str = ""
    entry: Entry | None = None  # also of a blow, if someone recorded it
    withdrawn: bool = False
    suspect: Suspect | None = None


@dataclass(frozen=True, kw_only=True)
class Shift(Result):
    start: pd.Timestamp
    end: pd.Timestamp
    advice: Mapping[str, Any] | None  # that stood at the end
    events: tuple[Event, ...]  # newest first
    currency: str
    blows_as_advised: int
    other_blows: int
    saved_as_advised: float | None  # None if it is known of no blow
    saved_by_others: float | None
    cost_per_hour: float | None  # of fouling; the mean over the time that had advice
    efficiency: float | None


def advised_groups(advice: Mapping[str, Any]) -> Mapping[str, Mapping[str, Any]]:
    """Advice that was logged in format 1 has only surfaces, each with a blower of its own."""
    return advice.get("blowers") or advice["surfaces"]


def actions_of(advice: Mapping[str, Any]) -> dict[str, str]:
    both = {**advice["surfaces"], **advised_groups(advice)}
    return {name: advised["action"] for name, advised in both.items()}


def blow_starts(plant: Plant, data: pd.DataFrame) -> Iterator[tuple[pd.Timestamp, str]]:
    """The times at which each group's tags show that it began to run."""
    for name, group in groups_of(plant).items():
        rows = np.flatnonzero(data.reindex(columns=group.tags).fillna(0).any(axis=1))
        times = data.index[rows]
        goes_on = (np.diff(rows, prepend=-2) == 1) | (times.diff() <= ONE_RUN)
        yield from ((time, name) for time in times[~goes_on])


def shift(
    plant: Plant,
    start: pd.Timestamp,
    end: pd.Timestamp,
    advice: Sequence[Logged],
    blows: Iterable[tuple[pd.Timestamp, str]],
    suspicions: Iterable[Suspicion],
    entries: Sequence[Entry],
) -> Shift:
    """`advice` and `blows` should reach `SLACK` further than the span, either way."""
    gone, earliest, latest = {e.withdraws for e in entries}, start - SLACK, end + SLACK
    near = [entry for entry in in_order(entries, end) if earliest <= entry.time <= latest]
    done = list(_blows(plant, advice, blows, [entry for entry in near if entry.id not in gone]))
    told = {event.entry.id for event in done if event.entry}
    events = [
        *_changes(advice),
        *done,
        *(
            Event(time=s.first, kind="suspect", subject=s.suspect.name, suspect=s.suspect)
            for s in suspicions
        ),
        *(
            Event(time=e.time, kind="entry", subject=e.subject, entry=e, withdrawn=e.id in gone)
            for e in near
            if e.id not in told
        ),
    ]
    events = sorted((e for e in events if start < e.time <= end), key=lambda e: e.time)
    followed = [e.saved for e in events if e.kind == "blow" and e.action == "blow"]
    others = [e.saved for e in events if e.kind == "blow" and e.action != "blow"]
    last = _standing_at(advice, end)
    return Shift(
        start=start,
        end=end,
        advice=last,
        events=tuple(reversed(events)),
        currency=(advice[-1][1].get("currency") or "") if advice else "",
        blows_as_advised=len(followed),
        other_blows=len(others),
        saved_as_advised=_sum(followed),
        saved_by_others=_sum(others),
        cost_per_hour=_mean(advice, "cost_per_hour", start, end),
        efficiency=_mean(advice, "efficiency", start, end),
    )


def _changes(advice: Sequence[Logged]) -> Iterator[Event]:
    """Each new call to act. A return to "wait" is told by the blow that brought it."""
    before: Mapping[str, Mapping[str, Any]] = {}
    for time, logged in advice:
        for name, now in advised_groups(logged).items():
            if now["action"] not in ("wait", before.get(name, {}).get("action")):
                yield Event(
                    time=time,
                    kind="advice",
                    subject=name,
                    action=now["action"],
                    reason=next(iter(now["reasons"]), ""),
                )
        before = advised_groups(logged)


def _blows(
    plant: Plant,
    advice: Sequence[Logged],
    seen: Iterable[tuple[pd.Timestamp, str]],
    entries: Sequence[Entry],
) -> Iterator[Event]:
    """A blow that both a tag and a person tell of is one blow."""
    decisions: dict[str, list[Entry]] = {}
    for entry in (entry for entry in entries if entry.kind in DECISIONS):
        for group in groups_named(plant, entry.subject)[:1]:
            decisions.setdefault(group.name, []).append(entry)
    recorded = {
        name: [entry for entry in without_corrected(made) if entry.kind == "blown"]
        for name, made in decisions.items()
    }
    for time, name in seen:
        own = next((e for e in recorded.get(name, ()) if abs(e.time - time) <= SLACK), None)
        if own:
            recorded[name].remove(own)
        yield _blow(plant, advice, name, time, own)
    for name, left in recorded.items():
        for n, entry in enumerate(left):
            if n == 0 or entry.time > left[n - 1].time + SLACK:  # else it was pressed twice
                yield _blow(plant, advice, name, entry.time, entry)


def _blow(
    plant: Plant, advice: Sequence[Logged], name: str, time: pd.Timestamp, entry: Entry | None
) -> Event:
    """Recording a blow turns the advice to "wait", so any call in the hour before it counts."""
    first, before, last = (
        bisect_right(advice, time - SLACK, key=_TIME),
        bisect_left(advice, time, key=_TIME),  # advice of the blow's own row has seen its effect
        bisect_right(advice, time, key=_TIME),
    )
    lately = [_standing_at(advice, time - SLACK), *(one for _, one in advice[first:last])]
    met = [advised_groups(one).get(name, {}) for one in lately if one]
    calls = [one for one in met if one.get("action") == "blow"]
    stood = _standing_at(advice[:before], time)
    advised = calls[-1] if calls else advised_groups(stood).get(name, {}) if stood else {}
    action, saved = advised.get("action"), _saved(advised, groups_of(plant).get(name))
    return Event(time=time, kind="blow", subject=name, action=action, saved=saved, entry=entry)


def _saved(advised: Mapping[str, Any], group: BlowerGroup | None) -> float | None:
    """What a blow saved against leaving it out, by the advice that stood before it.

    saved = hourly cost of the deposit removed × hours until the next blow is due − cost of a blow
    """
    hourly, hours = advised.get("saves_per_hour"), advised.get("best_interval_hours")
    if hourly is None or hours is None or group is None:
        return None
    return hourly * hours - group.blow_cost


def _standing_at(advice: Sequence[Logged], time: pd.Timestamp) -> Mapping[str, Any] | None:
    after = bisect_right(advice, time, key=_TIME)
    return advice[after - 1][1] if after and advice[after - 1][0] > time - ADVICE_LASTS else None


def _sum(amounts: Iterable[float | None]) -> float | None:
    known = [amount for amount in amounts if amount is not None]
    return sum(known) if known else None


def _mean(
    advice: Sequence[Logged], key: str, start: pd.Timestamp, end: pd.Timestamp
) -> float | None:
    """Each value counts for as long as it stood within the span."""
    total = hours = 0.0
    for (time, logged), then in zip(advice, [*(t for t, _ in advice[1:]), end], strict=False):
        stood = (min(then, end, time + ADVICE_LASTS) - max(time, start)) / HOUR
        if stood > 0 and logged.get(key) is not None:
            total, hours = total + stood * logged[key], hours + stood
    return total / hours if hours else None
