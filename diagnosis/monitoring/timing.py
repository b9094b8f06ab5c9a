"""The times of the rows, so that monitoring counts seconds and not rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals import series
from diagnosis.signals.series import steps_of, usual_step

UNTIMED_STEP = 3600 * series.UNTIMED_STEP  # seconds
APART = 1.5  # steps: rows further apart than that, to the nearest step, have a gap between them


@dataclass(frozen=True)
class Timing:
    seconds: Floats  # of each row, rising
    step: float  # the usual seconds between rows

    @classmethod
    def of(cls, index: pd.Index, step: float | None, untimed: float = UNTIMED_STEP) -> "Timing":
        """Without `step` it is found. Rows without times are taken to be `untimed` apart."""
        if not isinstance(index, pd.DatetimeIndex):
            return cls(untimed * np.arange(len(index), dtype=float), untimed)
        return cls(index.as_unit("us").asi8 / 1e6, step or usual_step(steps_of(index)) or untimed)

    def only(self, rows: Flags) -> "Timing":
        return Timing(self.seconds[rows], self.step)

    def previous(self, lag: float) -> Ints:
        """For each row, the one that lies about `lag` seconds before it, or -1."""
        latest = self.seconds - lag + min(lag, self.step) / 2
        rows = np.searchsorted(self.seconds, latest) - 1
        return np.where(self.seconds - self.seconds[rows] < APART * lag, rows, -1)

    def trailing_means(self, values: Floats, span: float) -> tuple[Floats, Floats]:
        """The means over the last `span` seconds, and the share of that span that has rows."""
        if span < APART * self.step:
            return values, np.ones(len(values))
        table = pd.DataFrame(values, pd.to_datetime(self.seconds, unit="s"))
        means = table.rolling(pd.Timedelta(seconds=span)).mean().to_numpy().reshape(values.shape)
        counts = (
            1 + np.arange(len(values)) - np.searchsorted(self.seconds, self.seconds - span, "right")
        )
        return means + 0 * values, np.minimum(counts / round(span / self.step), 1.0)
