"""The model of one operating mode, and the four statistics that it gives a row."""

from dataclasses import dataclass

import numpy as np

from diagnosis.monitoring.gaussian import Gaussian
from diagnosis.monitoring.series import run_lengths
from diagnosis.results import Flags, Floats

STATISTICS = ("t2", "spe", "distance", "surprise")
SMOOTHING = 0.3  # the weight of the newest prediction error
MEMORY = 8  # rows; older errors weigh under 6% together
FAR = 1e9  # standard deviations; keeps the square of a wild reading finite


@dataclass(frozen=True, eq=False)
class Mode:
    """All but `centre` and `scale` are in standardised readings (Luo's equation 11)."""

    rows: int  # of history
    centre: Floats
    scale: Floats
    loadings: Floats  # P, tags × components
    variances: Floats  # λ
    spread: Gaussian  # of the readings
    carry_over: Floats  # predicts a row from the one before
    shocks: Gaussian  # of the errors of that prediction
    limits: Floats  # of the STATISTICS

    @property
    def scatter(self) -> Floats:
        """Of each tag about what the others predict, in its own unit."""
        return self.spread.scatter * self.scale

    def standardised(self, values: Floats) -> Floats:
        return np.clip((values - self.centre) / self.scale, -FAR, FAR)

    def pulls(self, filled: Floats) -> Floats:
        """How far each reading is from what the others predict, in that prediction's scatter.

        Its square is the reconstruction-based contribution: what rebuilding the tag would take
        off the row's distance. It is zero for a reading that was filled in.
        """
        return filled @ self.spread.precision * self.spread.scatter

    def statistics(self, values: Floats, follows: Flags) -> Floats:
        """Rows × STATISTICS. T² and SPE are Luo's equations 14 and 16."""
        points = self.standardised(values)
        filled = self.spread.filled(points)
        scores = filled @ self.loadings
        t2 = scores**2 @ (1 / self.variances)
        spe = _squared(filled - scores @ self.loadings.T)
        distance = _squared(filled @ self.spread.whitening)
        return np.column_stack([t2, spe, distance, self._surprise(points, filled, follows)])

    def _surprise(self, points: Floats, filled: Floats, follows: Flags) -> Floats:
        """The squared length of the smoothed, whitened one-step prediction errors."""
        errors = np.zeros_like(points)
        rows = np.flatnonzero(follows)
        errors[rows] = points[rows] - filled[rows - 1] @ self.carry_over + 0 * points[rows - 1]
        white = self.shocks.filled(errors) @ self.shocks.whitening
        # Capped, so that the alarm does not outlast a large fault by more than a row or two.
        cap = self.limits[-1] / SMOOTHING**2
        newest, older = white, white / np.sqrt(np.maximum(_squared(white) / cap, 1))[:, None]
        smoothed, age = newest.copy(), run_lengths(follows)[:, None]
        for lag in range(1, min(MEMORY, len(points))):
            smoothed[lag:] += older[:-lag] * ((1 - SMOOTHING) ** lag * (age[lag:] > lag))
        return _squared(smoothed) * SMOOTHING**2


def _squared(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)
