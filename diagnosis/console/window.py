"""The latest readings: how many are kept, and how old they are."""

import time
from dataclasses import dataclass

import pandas as pd

from diagnosis.plant import Plant

SPAN = pd.Timedelta(days=3)  # as much as `advise` needs
_MOST_ROWS = 4320  # a row a minute
# Readings are stale after the longer of these (our judgement).
_LEAST_PATIENCE, _MISSED_ROWS = pd.Timedelta(minutes=15), 3
_LAST_ROWS = 50  # that show the usual step
_WIDEST_ZONES = pd.Timedelta(hours=26)  # from UTC-12 to UTC+14


def joined(window: pd.DataFrame, rows: pd.DataFrame, span: pd.Timedelta) -> pd.DataFrame:
    """The window moved on by `rows`. Where they overlap it, they take its place."""
    if len(window) and (window.index.tz is None) == (rows.index.tz is None):
        earlier = window[window.index < rows.index[0]].reindex(columns=rows.columns)
        earlier = earlier if rows.index.tz is None else earlier.tz_convert(rows.index.tz)
        rows = pd.concat([earlier, rows])
    return rows[rows.index > rows.index[-1] - span]


def thinned(window: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """Every so many rows, up to the last. Means would hide noise. No blow or sample is lost."""
    every = -(-len(window) // _MOST_ROWS)
    if every > 1:
        samples = [tag for tag, sensor in plant.sensors.items() if sensor.sampled]
        window = window.assign(
            **{tag: window[tag].abs().rolling(every, min_periods=1).max() for tag in plant.blowers},
            **{tag: window[tag].ffill(limit=every - 1) for tag in samples},
        )
    return window.iloc[(len(window) - 1) % every :: every]


def in_the_future(rows: pd.DataFrame) -> pd.Index:
    """Times that no difference of zones explains. One of them would outlast all real readings."""
    return rows.index[rows.index > pd.Timestamp.now(rows.index.tz) + _WIDEST_ZONES]


@dataclass(frozen=True)
class Newest:
    """The newest reading, and when it came by the monotonic clock."""

    time: pd.Timestamp
    arrived: float
    patience: pd.Timedelta  # the age at which it is stale
    replayed: bool

    @classmethod
    def of(
        cls,
        window: pd.DataFrame,
        before: "Newest | None",
        patience: pd.Timedelta | None,
        replayed: bool,
    ) -> "Newest | None":
        """`window` has only the vital tags. A row in which all of them are bad does not count."""
        times = window.index[window.notna().any(axis=1)]
        if times.empty:
            return before
        if patience is None:
            step = times[-_LAST_ROWS:].diff().median() if len(times) > 2 else pd.Timedelta(0)
            patience = max(_LEAST_PATIENCE, _MISSED_ROWS * step)
        arrived = before.arrived if before and before.time == times[-1] else time.monotonic()
        return cls(times[-1], arrived, patience, replayed)

    def age(self) -> pd.Timedelta:
        """Readings from a clock that runs ahead still grow old once they stop coming."""
        waited = pd.Timedelta(seconds=time.monotonic() - self.arrived)
        if self.replayed:
            return waited
        return max(waited, pd.Timestamp.now(self.time.tz) - self.time)

    def now(self) -> pd.Timestamp:
        """The present by the readings' clock."""
        return (self.time + self.age()).replace(microsecond=0, nanosecond=0)
