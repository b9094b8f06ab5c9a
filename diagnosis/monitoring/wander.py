"""What the residuals of sound instruments did in held-out history: the yardstick of every test."""

from dataclasses import dataclass

import numpy as np

from diagnosis.monitoring.mode_fit import FOLDS, HeldOut
from diagnosis.normal import Z_95
from diagnosis.results import Floats

# Our judgement.
LEAST_STRETCHES = 12  # of one length, to tell the usual size of their means
LEAST_WANDER = 0.25  # no offset under this share of a residual's deviation is taken to be real


@dataclass(frozen=True, eq=False)
class Wander:
    """For each joint tag. Residuals are standardised: z = (reading - predicted) / s."""

    table: Floats  # k × tags: the deviation of the mean of z over 2**k of the history's steps
    drift: Floats  # the deviation of its mean over a fifth of the history, less what noise gives
    explained: Floats  # R²: the share of the tag's moves within a fifth that the others predict

    @classmethod
    def of(cls, held_out: HeldOut) -> "Wander":
        """R² is taken within each stretch, since any two tags with a trend seem related."""
        standardised, missed, moved = [], 0.0, 1e-12
        for mode, sample in held_out:
            points = mode.standardised(sample.values)
            residuals, deviations = mode.readings.residuals(points)
            standardised.append(residuals / deviations)
            missed += len(points) * residuals.var(axis=0) * mode.scale**2
            moved += len(points) * points.var(axis=0) * mode.scale**2
        z = np.vstack(standardised)
        lengths = 2 ** np.arange(int(np.log2(max(len(z) / LEAST_STRETCHES, 1))) + 1)
        usual = [np.quantile(np.abs(_means(z, n)), 0.95, axis=0) / Z_95 for n in lengths.tolist()]
        long, short = (
            np.mean(_means(z, len(z) // parts or 1) ** 2, axis=0) ** 0.5
            for parts in (FOLDS, 4 * FOLDS)
        )
        table = np.maximum(usual, np.maximum(lengths**-0.5, LEAST_WANDER)[:, None])
        return cls(table, lasting_part(long, short), np.clip(1 - missed / moved, 0, 1))

    def over(self, steps: Floats, rows: Floats) -> Floats:
        """... × tags: the deviation of a mean of so many `rows`, that span so many `steps`."""
        k = np.log2(np.maximum(steps, 1)).astype(int).clip(max=len(self.table) - 1)
        noise = self.table[0] / np.sqrt(np.maximum(np.minimum(steps, rows), 1e-9))[..., None]
        return np.maximum(self.table[k], noise)


def lasting_part(long: Floats, short: Floats) -> Floats:
    """d, from the deviations of means over a span and over a quarter of it.

    Noise averages out and drift does not: long² = d² + n² / 4, and short² = d² + n².
    """
    return np.sqrt(np.maximum(4 * long**2 - short**2, 0) / 3)


def _means(z: Floats, length: int) -> Floats:
    """Of stretches of `length` rows, which overlap by three quarters."""
    sums = np.cumsum(np.vstack([0 * z[:1], z]), axis=0)
    return (sums[length:] - sums[:-length])[:: length // 4 + 1] / length
