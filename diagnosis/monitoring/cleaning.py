"""Take past faults out of a history, or they would be learned as normal."""

import numpy as np

from diagnosis.monitoring.gaussian import Gaussian
from diagnosis.monitoring.limits import undisturbed
from diagnosis.monitoring.mode_fit import standardising
from diagnosis.monitoring.signals import frozen_spans
from diagnosis.results import Flags, Floats

ROUNDS = 3
STRAY = 8.0  # robust standard deviations of a tag's pull


def without_wild(values: Floats) -> Floats:
    """With NaN for frozen spells, and for readings far outside their tag's range."""
    values = values.copy()
    for column, start, stop in frozen_spans(values):
        if 4 * (stop - start) < len(values):
            values[start:stop, column] = np.nan
    for readings in values.T:
        low, high = undisturbed(readings)[[0, -1]]
        if high > low:
            readings[np.abs(readings - (low + high) / 2) > 1.5 * (high - low)] = np.nan
    return values


def without_strays(values: Floats, resolution: Floats) -> Floats:
    """One mode's rows, with NaN where a single tag is far from what the others predict."""
    values = values.copy()
    for _ in range(ROUNDS if len(values) > 4 * values.shape[1] else 0):
        gaussian, filled = _fitted(values, resolution)
        pulls = np.ma.masked_invalid(filled @ gaussian.precision * gaussian.scatter + 0 * values)
        sizes = abs(pulls - np.ma.median(pulls, axis=0))
        # The upper quartile allows for heavier tails than the median would. A tag that mostly
        # stands still has no usual size, and keeps its moves.
        usual = np.quantile(sizes.filled(0), 0.75, axis=0) / 1.15
        lively = (np.diff(values, axis=0) != 0).mean(axis=0) > 0.05
        sizes = sizes.filled(0) * lively / np.maximum(usual, 1e-3)
        if not (rows := np.flatnonzero(sizes.max(axis=1) > STRAY)).size:
            break
        values[rows, sizes[rows].argmax(axis=1)] = np.nan
    return values


def typical_rows(values: Floats, resolution: Floats) -> Flags:
    """All but the few rows that lie far from the rest."""
    gaussian, filled = _fitted(values, resolution)
    distance = ((filled @ gaussian.whitening) ** 2).sum(axis=1)
    return distance <= max(3 * np.quantile(distance, 0.95), 25)


def _fitted(values: Floats, resolution: Floats) -> tuple[Gaussian, Floats]:
    centre, scale, covariance = standardising(values, resolution)
    gaussian = Gaussian.of(covariance, 1e-4)
    return gaussian, gaussian.filled((values - centre) / scale)
