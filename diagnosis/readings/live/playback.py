"""Recorded readings, given out as if they were arriving now."""

import time
from collections.abc import Callable
from datetime import datetime

import numpy as np
import pandas as pd

from diagnosis.errors import InputError
from diagnosis.readings.live.source import Status


class Playback:
    """The first poll gives the rows up to `start`. Then time runs `speed` times as fast.

    With `again`, it goes back to `start` whenever it has ended. The clock runs on, so all the
    rows are then given anew with later times.
    """

    def __init__(
        self,
        readings: pd.DataFrame,
        *,
        speed: float = 60.0,
        start: datetime | None = None,
        again: bool = False,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        if not isinstance(readings.index, pd.DatetimeIndex) or readings.empty:
            raise InputError("Only readings with times can be replayed.")
        if not 0 < speed < float("inf"):
            raise InputError(f"The speed of a replay must be above 0, not {speed}.")
        self._readings, self._speed, self._clock = readings, speed, clock
        self._due = (readings.index - (start or readings.index[0])).total_seconds().to_numpy()
        self._lap = self._due[-1] + np.diff(self._due[-2:]).sum() if again else 0.0  # seconds
        self._begun: float | None = None
        self._given = self._laps = 0

    def poll(self) -> pd.DataFrame:
        now = self._clock()
        if self._begun is None:
            self._begun = now
        played = (now - self._begun) * self._speed
        laps, played = divmod(played, self._lap) if self._lap else (0, played)
        first = self._given if laps == self._laps else 0
        self._given, self._laps = int(self._due.searchsorted(played, side="right")), int(laps)
        rows = self._readings.iloc[first : self._given]
        return rows.shift(freq=pd.Timedelta(seconds=laps * self._lap)) if laps else rows

    def status(self) -> Status:
        if self._given == len(self._readings) and not self._lap:
            return Status(False, "The replay has ended.")
        pace = "in real time" if self._speed == 1 else f"at {self._speed:g} times their speed"
        return Status(True, f"Replaying recorded readings {pace}.")

    def close(self) -> None:
        """There is nothing to release."""
