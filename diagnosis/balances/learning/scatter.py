"""Each sensor's noise, told apart from the process's own movement (Luo, section 4.1.3).

Luo's plain standard deviation would take every change of load for noise.
"""

import math

import numpy as np

from diagnosis.balances.learning.learned import Scatter
from diagnosis.plant.model import Sensor
from diagnosis.results import Floats
from diagnosis.signals.noise import differences, noise_in, sigmas_at
from diagnosis.signals.wild import ABSURD

# These are our judgement.
LEAST_READINGS = 30  # from fewer, a scatter is off by half
SEEN, SURE = 2.0, 3.0  # standard errors: of a noise that is given, and of one above its sigma
STOPPED = 0.1  # of a percentage sigma's high value


def scatter_of(sensor: Sensor, readings: Floats) -> Scatter | None:
    """None if there are too few readings. A larger sigma is suggested where scatter exceeds it."""
    if len(readings := readings[np.abs(readings) < ABSURD]) < LEAST_READINGS:
        return None
    changes = np.column_stack([differences(readings, order=3, lag=lag) for lag in (1, 2)])
    variance, doubt, ceiling = _noise_variance(changes)
    hidden = variance < SEEN * doubt
    sigma, suggested = _judged_sigma(sensor, readings, changes) if sensor.measures else (None, None)
    return Scatter(
        math.sqrt(ceiling if hidden else variance), sensor.unit, sigma, suggested, hidden
    )


def _noise_variance(changes: Floats) -> tuple[float, float, float]:
    """r, its standard error, and its ceiling, from third differences over one row and over two.

    For noise of variance r on a random walk whose steps have the variance q, those have the
    variances r + 0.3 q and r + 0.6 q. So r is the nugget of their variogram.
    """
    near, far = (noise_in(changes) ** 2).tolist()
    # A variance of n such differences errs by about 2 / √n of itself, as neighbours share rows.
    return 2 * near - far, 2 * math.hypot(2 * near, far) / math.sqrt(len(changes)), near


def _judged_sigma(sensor: Sensor, readings: Floats, changes: Floats) -> tuple[float, str | None]:
    """The sigma at the usual reading, and a larger one if the scatter is clearly above it."""
    sigmas = sigmas_at([sensor], readings)
    # A percentage of nothing is no yardstick, so a stopped stream's readings are not judged by it.
    judged = sigmas > STOPPED * np.quantile(sigmas, 0.9)
    if np.count_nonzero(judged) < LEAST_READINGS:
        return float(np.median(sigmas)), None
    variance, doubt, _ = _noise_variance(changes[judged] / sigmas[judged, None])
    usual = float(np.median(sigmas[judged]))
    if variance - SURE * doubt <= 1:
        return usual, None
    # The stated sigma cannot have allowed for this scatter, so it is kept as standing error.
    larger = usual * math.sqrt(1 + variance)
    if usual > sigmas_at([sensor], 0.0)[0]:
        return usual, f"{_rounded(100 * (sensor.relative_sigma or 0.0) * larger / usual)}%"
    return usual, _rounded(larger)


def _rounded(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")
