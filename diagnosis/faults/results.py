"""What every method of ranking suspects returns."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from diagnosis.balances.statistics import GlobalTest
from diagnosis.results import Result

Kind = Literal["bias", "gain", "dampened", "drift", "frozen", "noisy", "leak"]


@dataclass(frozen=True, kw_only=True)
class Suspect:
    """An instrument, or ``leak:UNIT``. `size` is reading minus truth, in `unit`."""

    name: str
    probability: float | None
    kind: Kind = "bias"
    size: float | None = None
    unit: str | None = None
    since: pd.Timestamp | int | None = None  # None: from before the readings, or unknown
    ended: pd.Timestamp | int | None = None
    alternatives: tuple[str, ...] = ()  # what would explain the readings as well
    evidence: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A set of faults that explains the readings. Sets that look alike share a `group`."""

    faults: tuple[str, ...]
    probability: float | None
    group: int


@dataclass(frozen=True, kw_only=True)
class Ranking(Result):
    method: str
    suspects: tuple[Suspect, ...]
    blamed: tuple[str, ...]
    candidates: tuple[Candidate, ...]
    next_check: str | None
    unchecked: tuple[str, ...]
    global_test: GlobalTest
