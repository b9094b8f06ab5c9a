"""Heat exchangers."""

import numpy as np
from numpy.typing import ArrayLike

from diagnosis.physics.arrays import Array


def log_mean_difference(one_end: ArrayLike, other_end: ArrayLike) -> Array:
    """The mean temperature difference of an exchanger in K, (a − b) / ln(a / b).

    `one_end` and `other_end` are hot minus cold at its two ends. The mean is exact for counter-flow
    or parallel flow with constant heat capacities. It is NaN where the temperatures cross.
    """
    a, b = np.asarray(one_end, dtype=float), np.asarray(other_end, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = (a - b) / np.log1p((a - b) / b)  # log1p keeps the digits as the ends draw level
        return np.where(a == b, a, np.where(a * b == 0, 0.0, mean))
