"""Find operating modes as separate peaks of the history's distribution (Luo, section 2.2.2)."""

import numpy as np

from diagnosis.normal import NORMAL_MAD
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.series import held

BETWEEN = -1  # the label of a row in transition
GAMMA = 3.0  # Luo's γ, from his range of 1 to 3: a mode reaches so many sigmas towards the next
UNIFORM_SPLIT = 0.75  # the share of variance that halving a uniform distribution explains
# Our judgement. Luo only warns against many small groups.
MOST_MODES = 6
CANDIDATES = 3  # leading components, and signals tried for each split
VALLEY = 0.25  # the density between two modes is under this share of the lower peak


def find_modes(values: Floats, least_rows: int) -> Ints:
    """Each row's mode, numbered in order of first appearance, or BETWEEN.

    A group is split again and again, the largest first, for as long as it has two peaks.
    """
    waiting = [np.arange(len(values))]
    done: list[Ints] = []
    while waiting:
        waiting.sort(key=len)
        rows = waiting.pop()
        room = len(waiting) + len(done) + 2 <= MOST_MODES and len(rows) >= 2 * least_rows
        if room and (sides := _split(values[rows], least_rows)):
            waiting += [rows[side] for side in sides]
        else:
            done.append(rows)
    labels = np.full(len(values), BETWEEN)
    for number, rows in enumerate(sorted(done, key=lambda rows: rows[0])):
        labels[rows] = number
    return labels


def _split(values: Floats, least_rows: int) -> tuple[Flags, Flags] | None:
    """Luo looks at each tag. Leading components also show a change spread thinly over many."""
    from sklearn.decomposition import PCA

    filled = np.nan_to_num(held(values))
    spread = filled.std(axis=0)
    if not (varies := spread > 1e-12 * np.abs(filled).max(axis=0)).any():
        return None
    points = (filled - filled.mean(axis=0))[:, varies] / spread[varies]
    components = PCA(min(CANDIDATES, points.shape[1]), svd_solver="covariance_eigh").fit_transform(
        points
    )
    # Components go first: a split on one of them does not hang on a single instrument.
    for signals in (components, points):
        sharpness, cuts = _best_cuts(signals, least_rows)
        for j in np.argsort(-sharpness)[:CANDIDATES]:
            sides = _two_peaks(signals[:, j], cuts[j]) if sharpness[j] > UNIFORM_SPLIT else None
            if (
                sides
                and min(map(np.count_nonzero, sides)) >= least_rows
                and _moves_others(points, sides)
            ):
                return sides
    return None


def _best_cuts(signals: Floats, least_rows: int) -> tuple[Floats, Floats]:
    """Otsu's threshold for each zero-mean signal, and the share of variance that it explains."""
    rising, count = np.sort(signals, axis=0), len(signals)
    below = np.arange(1, count)[:, None]
    between = np.cumsum(rising, axis=0)[:-1] ** 2 / (below * (count - below))
    between[: least_rows - 1] = between[count - least_rows :] = 0
    best, columns = between.argmax(axis=0), np.arange(signals.shape[1])
    cuts = (rising[best, columns] + rising[best + 1, columns]) / 2
    return between[best, columns] / np.maximum(signals.var(axis=0), 1e-12), cuts


def _two_peaks(signal: Floats, cut: float) -> tuple[Flags, Flags] | None:
    """Luo's equation 7, if the signal has a valley at the cut. Rows in neither are in transit."""
    sides = signal < cut, signal >= cut
    if not all(side.any() for side in sides):
        return None
    # Medians, so that the rows in transit do not widen the peaks.
    centres = [np.median(signal[side]) for side in sides]
    sigmas = [
        NORMAL_MAD * np.median(np.abs(signal[s] - c)) for s, c in zip(sides, centres, strict=True)
    ]
    width = (centres[1] - centres[0]) / 8  # of nine bins, with a peak in the middle of each end one
    counts = np.histogram(signal, 9, (centres[0] - width / 2, centres[1] + width / 2))[0]
    if counts[2:-2].min() > VALLEY * min(counts[0], counts[-1]):
        return None
    reach = [max(GAMMA * sigma, width) for sigma in sigmas]
    low, high = signal <= centres[0] + reach[0], signal >= centres[1] - reach[1]
    return sides[0] & low, sides[1] & high


def _moves_others(points: Floats, sides: tuple[Flags, Flags]) -> bool:
    """Two levels of one tag alone are a switch or a past fault, not two states of the plant."""
    low, high = (points[side] for side in sides)
    apart = np.abs(low.mean(axis=0) - high.mean(axis=0)) > low.std(axis=0) + high.std(axis=0)
    return bool(np.count_nonzero(apart) >= min(2, points.shape[1]))
