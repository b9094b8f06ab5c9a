"""Recorded readings, given out as if they were arriving now."""

import time
from collections.abc import Callable
from datetime import datetime

import pandas as pd

from diagnosis.errors import InputError
from diagnosis.readings.live.source import Status


class Replay:
    """The first poll gives the rows up to `start`. Then time runs `speed` times as fast."""

    def __init__(
        self,
        readings: pd.DataFrame,
        *,
        speed: float = 60.0,
        start: datetime | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        if not isinstance(readings.index, pd.DatetimeIndex) or readings.empty:
            raise InputError("Only readings with times can be replayed.")
        if not 0 < speed < float("inf"):
            raise InputError(f"The speed of a replay must be above 0, not {speed}.")
        self._readings, self._speed, self._clock = readings, speed, clock
        self._due = (readings.index - (start or readings.index[0])).total_seconds().to_numpy()
        self._begun: float | None = None
        self._given = 0

    def poll(self) -> pd.DataFrame:
        now = self._clock()
        if self._begun is None:
            self._begun = now
        first = self._given
        self._given = int(self._due.searchsorted((now - self._begun) * self._speed, side="right"))
        return self._readings.iloc[first : self._given]

    def status(self) -> Status:
        if self._given == len(self._readings):
            return Status(False, "The replay has ended.")
        return Status(True, f"Replaying recorded readings at {self._speed:g} times their speed.")

    def close(self) -> None:
        """There is nothing to release."""
