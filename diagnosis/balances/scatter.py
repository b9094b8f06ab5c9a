"""Each sensor's noise, told apart from the process's own movement (Luo, section 4.1.3)."""

import math

import numpy as np

from diagnosis.balances.learned import Scatter
from diagnosis.plant.model import Sensor
from diagnosis.results import Floats

LEAST_READINGS = 30
RUN = 5  # readings in a row, which give two third differences
MOST_RUNS = 20_000
OUTLIER = 5.0  # in root mean squares of the quieter nine tenths


def scatter_of(sensor: Sensor, readings: Floats) -> Scatter | None:
    """None if there are too few readings. A larger sigma is suggested where scatter exceeds it."""
    runs = _runs(readings[np.isfinite(readings)])
    if runs is None:
        return None
    scatter = math.sqrt(_noise(runs)[0])
    if sensor.measures is None:
        return Scatter(scatter, sensor.unit)
    share = sensor.relative_sigma or 0.0
    sigmas = np.maximum(share * np.abs(runs).mean(axis=0), max(sensor.sigma or 0, sensor.sigma_min))
    # A percentage of nothing is no yardstick, so a stopped stream's readings are not judged by it.
    judged = sigmas > 0.1 * np.quantile(sigmas, 0.9)
    if np.count_nonzero(judged) < LEAST_READINGS - RUN:
        return Scatter(scatter, sensor.unit, float(np.median(sigmas)))
    variance, doubt = _noise(runs[:, judged], sigmas[judged])
    usual, suggested = float(np.median(sigmas[judged])), None
    if variance - 3 * doubt > 1:
        # The stated sigma cannot have allowed for this scatter, so it is kept as standing error.
        growth = math.sqrt(1 + variance)
        suggested = f"{_rounded(100 * share * growth)}%" if share else _rounded(usual * growth)
    return Scatter(scatter, sensor.unit, usual, suggested)


def _runs(readings: Floats) -> Floats | None:
    """RUN × runs of consecutive readings, spread over the whole history."""
    if len(readings) < LEAST_READINGS:
        return None
    firsts = np.arange(0, len(readings) - RUN + 1, math.ceil(len(readings) / MOST_RUNS))
    return readings[firsts + np.arange(RUN)[:, None]]


def _noise(runs: Floats, yardstick: Floats | float = 1.0) -> tuple[float, float]:
    """The variance of white noise on a smooth curve and a random walk, and its standard error.

    Third differences remove the curve. With noise of variance r and steps of variance q, they have
    the variance 20r + 6q, and neighbours have the covariance −15r − 4q. Luo's plain standard
    deviation would take every change of load for noise.
    """
    early, late = np.diff(runs, 3, axis=0) / yardstick
    sizes = np.maximum(np.abs(early), np.abs(late))
    quiet = sizes[sizes <= np.quantile(sizes, 0.9)]
    ordinary = sizes <= OUTLIER * math.sqrt(np.mean(quiet**2))  # not a spike, a trip or a gap
    early, late = early[ordinary], late[ordinary]
    each = -(early**2 + late**2 + 3 * early * late) / 5
    return max(float(each.mean()), 0.0), float(each.std()) / math.sqrt(len(each))


def _rounded(value: float) -> str:
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")
