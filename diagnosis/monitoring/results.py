"""What `monitor` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from diagnosis.results import Moment, Result

Cause = Literal["out_of_range", "frozen", "jumping", "beyond_history", "one_tag", "process"]


@dataclass(frozen=True, kw_only=True)
class AlarmEpisode:
    """Alarms that follow one another. `measured` and `rebuilt` are of `tag`, at the worst row."""

    number: int
    start: Moment
    end: Moment
    alarms: int
    ongoing: bool
    cause: Cause
    tag: str
    measured: float
    rebuilt: float
    unit: str | None
    peak: float  # the highest `score`
    tags: tuple[str, ...]  # those that contribute most, `tag` first
    also: tuple[str, ...]  # other tags that were the sole cause of several of its alarms


@dataclass(frozen=True, kw_only=True)
class NewState:
    """Rows unlike the history, in which the tags still agree. It may have come and gone."""

    start: Moment
    end: Moment
    rows: int
    ongoing: bool
    tag: str  # the one that contributes most
    measured: float  # its median in these rows
    usual: tuple[float, float]  # its green zone
    unit: str | None
    tags: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class TagState:
    """A tag's limits, its last reading with its zone, and how many rows failed each check."""

    green: tuple[float, float]
    red: tuple[float, float]
    unit: str | None
    last: float
    zone: str | None
    yellow_rows: int
    red_rows: int
    frozen_rows: int
    jumping_rows: int
    out_of_range_rows: int
    missing_since: Moment | None = None  # if it has given no reading since, while others go on


@dataclass(frozen=True, eq=False, kw_only=True)
class Monitoring(Result):
    """A row for each reading, and the episodes. Indexing, `len` and attributes reach the table."""

    episodes: tuple[AlarmEpisode, ...]
    new_states: tuple[NewState, ...]
    tags: dict[str, TagState]
    rows: pd.DataFrame
    # Rows × tags, for charts.
    zones: pd.DataFrame = field(repr=False)  # 0 green, 1 yellow, 2 red, NaN if missing
    contributions: pd.DataFrame = field(repr=False)
    expected: pd.DataFrame = field(repr=False)  # each tag as rebuilt from the others

    def to_frame(self) -> pd.DataFrame:
        return self.rows.copy()

    def __getitem__(self, key: Any) -> Any:
        return self.rows[key]

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows.columns)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "rows":
            raise AttributeError(name)
        return self.rows[name] if name in self.rows.columns else getattr(self.rows, name)
