"""How much a trace scatters from one reading to the next, beside how much it moves."""

import math
from collections.abc import Sequence

import numpy as np

from diagnosis.normal import NORMAL_MAD
from diagnosis.plant.model import Sensor
from diagnosis.results import Flags, Floats
from diagnosis.signals.episodes import LEAST_ROWS
from diagnosis.signals.series import best_stretch, quantile, window_means

TOO_NOISY = 2.0  # sigmas; a sound instrument scatters by one at most, by the meaning of sigma
_CHANCE = 5.5  # the log scatter of n sound rows stayed under this over √n in `suspects_days`
# These are our judgement.
_OUTLIER = 4.0  # robust deviations, beyond which a difference is a spike, a step or a trip
_CLIPPED = 0.95  # the quantile at twice which `local_noise` clips
_GAINS_FROM = 0.75  # of TOO_NOISY: a row that bends by more speaks for a noisy stretch
_SLACK_ROWS, _SLACK_SHARE = 3, 0.1  # a stretch so near an end of the window reaches it
STEADY_ROWS = 10  # fewer rows cannot show whether a signal is steady
_Z_99 = 2.33  # one-sided


def sigmas_at(sensors: Sequence[Sensor], readings: Floats | float) -> Floats:
    """... × sensors: the plant file's sigma at these readings, or zero where it gives none."""
    table = np.array([(max(s.sigma or 0.0, s.sigma_min), s.relative_sigma or 0.0) for s in sensors])
    least, share = table.reshape(-1, 2).T
    return np.fmax(least, share * np.abs(readings))


def differences(values: Floats, order: int = 2, lag: int = 1) -> Floats:
    """Scaled to the size of white noise: the second are (x[t−1] − 2x[t] + x[t+1]) / √6.

    They hide any smooth movement. Each stands in the middle of its rows, with NaN at the ends.
    """
    found, changes, first = np.full(values.shape, np.nan), values, order * lag // 2
    for _ in range(order):
        changes = changes[lag:] - changes[:-lag]
    found[first : first + len(changes)] = changes / math.sqrt(math.comb(2 * order, order))
    return found


def noise_in(changes: Floats) -> Floats:
    """The standard deviation of each column of `differences`: their RMS, without the outliers.

    Those are found by the MAD of the ones that are not zero, as a coarse signal has many such.
    """
    sizes = np.abs(changes)
    most = _OUTLIER * NORMAL_MAD * quantile(np.where(sizes > 0, sizes, np.nan), 0.5)
    kept = sizes <= most
    return np.sqrt((np.where(kept, sizes, 0.0) ** 2).sum(axis=0) / np.maximum(kept.sum(axis=0), 1))


def white_noise(values: Floats) -> Floats:
    """The standard deviation of each column's noise, in its own unit."""
    return noise_in(differences(values))


def local_noise(values: Floats, reach: int) -> Floats:
    """The same for each row, from the `reach` rows on either side. Spikes are clipped first."""
    sizes = np.abs(differences(values))
    sizes = np.minimum(sizes, 2 * quantile(sizes, _CLIPPED))
    return window_means(sizes, -reach, reach)[0] * math.sqrt(math.pi / 2)


def noisy_stretch(sigmas: Floats) -> slice | None:
    """The rows in which these second differences, in sigmas, are too large for a sound sensor."""
    sizes = np.abs(sigmas)
    rows = best_stretch(np.nan_to_num(np.minimum(sizes, 2 * TOO_NOISY) - _GAINS_FROM * TOO_NOISY))
    count = np.isfinite(sizes[rows]).sum()
    if count < LEAST_ROWS:
        return None
    if NORMAL_MAD * quantile(sizes[rows], 0.5) <= max(TOO_NOISY, np.exp(_CHANCE / np.sqrt(count))):
        return None
    # Differences lack the first and the last row, and a few are small by chance.
    slack = max(_SLACK_ROWS, int(_SLACK_SHARE * (rows.stop - rows.start)))
    stop = rows.stop if rows.stop < len(sizes) - slack else len(sizes)
    return slice(rows.start * (rows.start > slack), stop)


def unsteady(readings: Floats, sigma: Floats) -> Flags:
    """Which signals (rows × signals) wander by more than their sigma.

    Von Neumann's (1941) ratio: in a steady signal the variance equals half the mean square of the
    steps between rows, and their ratio scatters about 1 with a deviation of 1/√rows.
    """
    found = np.zeros(readings.shape[1], dtype=bool)
    for signal, column in enumerate(readings.T):
        if len(values := column[np.isfinite(column)]) >= STEADY_ROWS:
            variance, noise = values.var(ddof=1), np.mean(np.diff(values) ** 2) / 2
            beyond_chance = noise < variance * (1 - _Z_99 / np.sqrt(len(values)))
            found[signal] = beyond_chance and variance - noise > sigma[signal] ** 2
    return found
