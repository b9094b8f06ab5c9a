"""A normal distribution over the tags, which also says what a missing reading would have been."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diagnosis.results import Floats, Ints

BATCH_CELLS = 4_000_000  # 32 MB for one batch of rows with gaps
# Expectation-maximisation ends when the variances change by 1% on average. Our judgement.
EM_ROUNDS, EM_TOLERANCE = 25, 0.01


@dataclass(frozen=True, eq=False)
class Normal:
    """N(0, Σ), given by Σ^-½. Points are rows × tags, with NaN for a missing reading."""

    whitening: Floats

    @classmethod
    def of(cls, covariance: Floats, floor: float) -> "Normal":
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
    def log_determinant(self) -> float:
        return float(-2 * np.linalg.slogdet(self.whitening)[1])

    def filled(self, points: Floats) -> Floats:
        """With the missing x_m replaced by E[x_m | x_o] = -(P_mm)⁻¹ P_mo x_o, where P = Σ⁻¹."""
        points = np.nan_to_num(original := points)
        for rows, missing, blocks in self._gaps(original):
            scores = np.take_along_axis(points[rows] @ self.precision, missing, axis=1)
            points[rows[:, None], missing] = -np.linalg.solve(blocks, scores[..., None])[..., 0]
        return points

    def residuals(self, points: Floats) -> tuple[Floats, Floats]:
        """Each reading less what the rest of its row predicts, and the deviation s of that.

        The residual is (P x)_j / P_jj and s_j² = 1 / P_jj, with P the precision of the tags that
        the row has. A missing reading has no residual, and s is that of its expected value.
        """
        diagonal = np.tile(np.diag(self.precision), (len(points), 1))
        for rows, missing, blocks in self._gaps(points):
            crossed, unknown = self.precision[missing], np.linalg.inv(blocks)
            diagonal[rows] -= (crossed * (unknown @ crossed)).sum(axis=1)
            diagonal[rows[:, None], missing] = 1 / unknown.diagonal(axis1=1, axis2=2)
        return self.filled(points) @ self.precision / diagonal, diagonal**-0.5

    def distances(self, points: Floats) -> Floats:
        """The squared Mahalanobis distance xᵀ Σ⁻¹ x of each row, over the tags that it has."""
        return ((self.filled(points) @ self.whitening) ** 2).sum(axis=1)

    def widened(self, covariance: Floats) -> "Normal":
        return Normal.of(np.linalg.inv(self.precision) + covariance, 0.0)

    def drawn(self, points: Floats) -> Floats:
        """With each NaN replaced by a seeded draw, so that the rows scatter as whole ones would."""
        if np.isfinite(points).all():
            return points
        white = np.random.default_rng(0).standard_normal(points.shape)
        noise = white @ np.linalg.inv(self.whitening)
        return self.filled(points - noise) + noise

    def missing_covariance(self, points: Floats) -> Floats:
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
            batches = 1 + absent[every].size * count // BATCH_CELLS
            for rows in np.array_split(every, min(len(every), batches)):
                missing = np.nonzero(absent[rows])[1].reshape(-1, count)
                yield rows, missing, self.precision[missing[:, :, None], missing[:, None, :]]


def covariance_of(points: Floats) -> Floats:
    """Of zero-mean rows without gaps."""
    return points.T @ points / max(len(points) - 1, 1)


def moments_of(points: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of roughly centred rows with gaps, by expectation-maximisation.

    Filling gaps with the mean would break the tight relations that make a fault visible.
    """
    start = np.nan_to_num(points)
    mean = start.mean(axis=0)
    covariance = covariance_of(start - mean)
    normal = Normal.of(covariance, 1e-7)
    for _ in range(0 if np.isfinite(points).all() else EM_ROUNDS):
        filled = normal.filled(points - mean) + mean
        mean = filled.mean(axis=0)
        covariance = covariance_of(filled - mean) + normal.missing_covariance(points) / len(points)
        before, normal = normal, Normal.of(covariance, 1e-7)
        if abs(normal.log_determinant - before.log_determinant) < EM_TOLERANCE * len(covariance):
            break
    return mean, covariance
