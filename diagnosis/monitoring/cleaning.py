"""Take past faults out of a history, or they would be learned as normal."""

import numpy as np

from diagnosis.monitoring.mode_fit import standardising
from diagnosis.monitoring.multivariate import Normal
from diagnosis.monitoring.zones import undisturbed
from diagnosis.results import Flags, Floats

# Our judgement. The tests with a spoiled history hold them.
ROUNDS = 3
STRAY = 8.0  # robust standard deviations of a residual
WILD = 1.5  # widths of a tag's range, from the middle of it
ATYPICAL, NEAR = 3.0, 25.0  # times the 95th percentile of the squared distances; and the least
ROWS_A_TAG = 4  # that a fit of the tags' relations needs


def without_wild(values: Floats) -> Floats:
    """With NaN for readings far outside their tag's range, such as a historian's -9999."""
    values = values.copy()
    for readings in values.T:
        low, high = undisturbed(readings)[[0, -1]]
        if high > low:
            readings[np.abs(readings - (low + high) / 2) > WILD * (high - low)] = np.nan
    return values


def without_strays(values: Floats, resolution: Floats) -> Floats:
    """One mode's rows, with NaN where a single tag is far from what the others predict."""
    values = values.copy()
    for _ in range(ROUNDS if len(values) > ROWS_A_TAG * values.shape[1] else 0):
        normal, points = _fitted(values, resolution)
        z = np.ma.masked_invalid(np.divide(*normal.residuals(points)) + 0 * values)
        sizes = abs(z - np.ma.median(z, axis=0))
        # The upper quartile, 1.15 deviations, allows for heavier tails than the median would.
        sizes = sizes.filled(0) / np.maximum(
            np.quantile(sizes.filled(0), 0.75, axis=0) / 1.15, 1e-3
        )
        if not (rows := np.flatnonzero(sizes.max(axis=1) > STRAY)).size:
            break
        values[rows, sizes[rows].argmax(axis=1)] = np.nan
    return values


def typical_rows(values: Floats, resolution: Floats) -> Flags:
    """All but the few rows that lie far from the rest."""
    normal, points = _fitted(values, resolution)
    distance = normal.distances(points)
    return distance <= max(ATYPICAL * np.quantile(distance, 0.95), NEAR)


def _fitted(values: Floats, resolution: Floats) -> tuple[Normal, Floats]:
    centre, scale, covariance = standardising(values, resolution)
    return Normal.of(covariance, 1e-4), (values - centre) / scale
