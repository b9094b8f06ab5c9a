"""What `advise` returns. Fouling is a share of clean UA, or is in the indicator's unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from diagnosis.advice.network.graph import Evidence, Network
from diagnosis.faults.results import Ranking, Suspect
from diagnosis.fouling import Tracks
from diagnosis.plant.soot.network import BLOW, COMPUTED
from diagnosis.results import Result

Action = Literal["blow", "wait", "check_instrument", "unknown"]
_URGENCY = ("blow", "check_instrument", "wait", "unknown")


@dataclass(frozen=True, kw_only=True)
class Prevention:
    """One change, held until the season ends, that would slow hard fouling."""

    tag: str | None  # None: the interval between blows, in hours
    present: float
    proposed: float
    slows_by: float  # share of the growth in hard fouling that it would prevent
    sentence: str


@dataclass(frozen=True, eq=False)
class Beliefs:
    """A surface's network with the present evidence, for drawing."""

    network: Network
    evidence: Evidence
    probability: float  # of the decision, which may rest on other surfaces too

    @property
    def edges(self) -> tuple[tuple[str, str], ...]:
        return (*self.network.edges, *((parent, BLOW) for parent in COMPUTED[BLOW]))

    def beliefs(self) -> dict[str, dict[str, float]]:
        """Each node's chance of each state, parents first."""
        decided = {BLOW: np.array([[1 - self.probability, self.probability]])}
        beliefs = {}
        for name, node in self.network.nodes.items():
            chances = self.network.query_many([name], {**self.evidence, **decided})[0]
            beliefs[name] = dict(zip(node.states, chances.tolist(), strict=True))
        return beliefs


@dataclass(frozen=True, kw_only=True)
class BlowerAdvice:
    action: Action
    probability: float | None = None  # that blowing now is the better choice
    next_blow_in_hours: float | None = None
    gain: float | None = None  # what the deposit removed would have cost, less the blow's cost
    saves_per_hour: float | None = None  # what that deposit costs in an hour
    cleans: Mapping[str, float]  # its share of each surface
    reasons: tuple[str, ...]
    effectiveness: float  # the share of the soft deposit in its reach that a blow removes
    hours_since_blow: float | None = None
    best_interval_hours: float | None = None  # under the present conditions
    suspects: tuple[str, ...] = ()  # the instruments that the reasons name
    waits_for: str | None = None  # the group ahead of it, where only one may run at a time
    may_be_broken: bool = False
    failed_since: pd.Timestamp | None = None
    offline: bool = False


@dataclass(frozen=True, kw_only=True)
class SurfaceAdvice:
    """Action, probability and times are those of the surface's group that is first in the queue."""

    action: Action
    probability: float | None = None  # that blowing now is the better choice
    cleanliness: float | None = None
    soft: float | None = None
    hard: float | None = None
    unit: str | None = None  # of an indicator
    next_blow_in_hours: float | None = None
    hours_since_blow: float | None = None
    best_interval_hours: float | None = None  # under the present conditions
    blow_pays_at: float | None = None  # soft fouling
    hard_at_season_end: float | None = None
    hard_at_season_end_low: float | None = None  # 95% interval
    hard_at_season_end_high: float | None = None
    hard_limit: float | None = None
    chance_of_passing_limit: float | None = None
    reasons: tuple[str, ...]
    suspects: tuple[str, ...] = ()  # the instruments that the reasons name
    blower_may_be_broken: bool = False
    rarely_seen: tuple[str, ...] = ()  # tags whose present value history hardly holds
    prevention: tuple[Prevention, ...] = ()  # most effective first
    is_indicator: bool = False
    loss_cost: float | None = None  # of an hour at full load with one point lost
    efficiency_per_point: float | None = None  # percentage points, at full load
    cost_per_hour: float | None = None  # of the heat that its fouling loses at the present load
    soft_cost_per_hour: float | None = None  # the part of that which blowing can win back
    offline: bool = False
    inference: Beliefs | None = field(default=None, repr=False, compare=False)


def its_turn(ahead: str, running: bool = False) -> str:
    doing = "is being blown" if running else "goes first"
    return f"A blow is due, but only one blower may run at a time, and {ahead} {doing}."


def queued(blowers: Mapping[str, BlowerAdvice]) -> dict[str, BlowerAdvice]:
    """Those to run now come first, by gain, and then the others as they come due."""

    def place(name: str) -> tuple[int, float, float]:
        one = blowers[name]
        hours = math.inf if one.next_blow_in_hours is None else one.next_blow_in_hours
        return _URGENCY.index(one.action), hours, -(one.gain or 0.0)

    return {name: blowers[name] for name in sorted(blowers, key=place)}


@dataclass(frozen=True, kw_only=True)
class Advice(Result):
    time: pd.Timestamp | int
    suspects: tuple[Suspect, ...]
    blowers: Mapping[str, BlowerAdvice]  # in the order of the queue
    surfaces: Mapping[str, SurfaceAdvice]
    assumed: Mapping[str, float]
    season_end: date | None  # None if the plant file gives none, or it is past
    currency: str = ""
    efficiency: float | None = None  # the boiler's over the last hour, as a fraction
    cost_per_hour: float | None = None  # of all the fouling that is measured
    season_is_over: bool = False
    network_awaits_training: bool = False
    notices: tuple[str, ...] = ()  # the last two, in sentences
    tracks: Tracks = field(repr=False, compare=False)
    ranking: Ranking = field(repr=False, compare=False)

    def holding(self, reasons: Mapping[str, str]) -> "Advice":
        """With `wait` in place of `blow` for these groups, each for its reason.

        A group that only waited its turn behind one of them goes first instead.
        """
        blowers, surfaces = dict(self.blowers), dict(self.surfaces)
        held = {name: why for name, why in reasons.items() if blowers[name].action == "blow"}
        waiting: dict = {"action": "wait", "probability": None, "next_blow_in_hours": None}
        for name, why in held.items():
            blowers[name] = replace(blowers[name], reasons=(why,), **waiting)
        behind = [n for n, one in blowers.items() if one.waits_for in held and n not in reasons]
        for name in behind:
            _, *others = blowers[name].reasons
            turn: dict = {"action": "blow", "next_blow_in_hours": 0.0, "waits_for": None}
            if name != behind[0]:
                turn, others = {"waits_for": behind[0]}, [its_turn(behind[0]), *others]
            blowers[name] = replace(blowers[name], reasons=tuple(others), **turn)
        blowers = queued(blowers)
        for name in {name for group in (*held, *behind[:1]) for name in blowers[group].cleans}:
            first = next(one for one in blowers.values() if name in one.cleans)
            if first.action != "blow":
                first = next(blowers[group] for group in held if name in blowers[group].cleans)
            if first.action != surfaces[name].action:
                told: dict = {key: getattr(first, key) for key in (*waiting, "reasons")}
                surfaces[name] = replace(surfaces[name], **told)
        return replace(self, blowers=blowers, surfaces=surfaces)

    def to_frame(self) -> pd.DataFrame:
        """A row for each surface."""
        rows = self.to_dict()["surfaces"]
        for name, row in rows.items():
            row["reasons"] = " ".join(row["reasons"])
            row["prevention"] = " ".join(change["sentence"] for change in row["prevention"])
            row["suspects"] = ", ".join(row["suspects"])
            row["rarely_seen"] = ", ".join(row["rarely_seen"])
            due = (
                g for g, one in self.blowers.items() if one.action == "blow" and name in one.cleans
            )
            row["blowers_to_run"] = ", ".join(due)
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("surface")
