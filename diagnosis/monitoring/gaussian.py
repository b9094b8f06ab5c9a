"""A normal distribution over the tags, which also says what a missing reading would have been."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diagnosis.results import Floats, Ints

BATCH_CELLS = 4_000_000


@dataclass(frozen=True, eq=False)
class Gaussian:
    """Zero-mean, given by the symmetric matrix that turns it into independent unit noise."""

    whitening: Floats

    @classmethod
    def of(cls, covariance: Floats, floor: float) -> "Gaussian":
        """`floor` is added to the variance of every direction."""
        variances, directions = np.linalg.eigh(covariance)
        return cls(directions / np.sqrt(np.maximum(variances, 0) + floor) @ directions.T)

    @cached_property
    def precision(self) -> Floats:
        return self.whitening @ self.whitening

    @cached_property
    def scatter(self) -> Floats:
        """Each tag's standard deviation once all the others are known."""
        return np.diag(self.precision) ** -0.5

    @cached_property
    def log_volume(self) -> float:
        """The logarithm of the covariance's determinant."""
        return float(-2 * np.linalg.slogdet(self.whitening)[1])

    def filled(self, points: Floats) -> Floats:
        """With each NaN replaced by its expected value, given the rest of its row."""
        points = np.nan_to_num(original := points)
        for rows, missing, blocks in self._gaps(original):
            pulls = np.take_along_axis(points[rows] @ self.precision, missing, axis=1)
            points[rows[:, None], missing] = -np.linalg.solve(blocks, pulls[..., None])[..., 0]
        return points

    def doubt(self, points: Floats) -> Floats:
        """The covariance that `filled` leaves out, summed over the rows."""
        total = np.zeros_like(self.precision)
        for _, missing, blocks in self._gaps(points):
            np.add.at(total, (missing[:, :, None], missing[:, None, :]), np.linalg.inv(blocks))
        return total

    def _gaps(self, points: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Batches of rows that lack equally many tags: which tags, and their precision."""
        absent = np.isnan(points)
        counts = absent.sum(axis=1)
        for count in np.unique(counts[counts > 0]).tolist():
            every = np.flatnonzero(counts == count)
            for rows in np.array_split(every, 1 + len(every) * count**2 // BATCH_CELLS):
                missing = np.nonzero(absent[rows])[1].reshape(-1, count)
                yield rows, missing, self.precision[missing[:, :, None], missing[:, None, :]]


def covariance_of(points: Floats) -> Floats:
    """Of zero-mean rows with gaps, by a few rounds of expectation-maximisation.

    Filling gaps with the mean would break the tight relations that make a fault visible.
    """
    complete = np.isfinite(points).all(axis=1)
    enough = complete.sum() > max(len(points) / 4, 3 * points.shape[1])
    start = points[complete] if enough else np.nan_to_num(points)
    covariance = start.T @ start / max(len(start) - 1, 1)
    for _ in range(0 if complete.all() else 1 if enough else 6):
        gaussian = Gaussian.of(covariance, 1e-7)
        filled = gaussian.filled(points)
        covariance = (filled.T @ filled + gaussian.doubt(points)) / max(len(points) - 1, 1)
    return covariance
