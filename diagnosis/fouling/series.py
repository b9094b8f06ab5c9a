"""Small tools for series with holes in them."""

import numpy as np
import pandas as pd

from diagnosis.results import Flags, Floats


class Bins:
    """Runs of rows taken together. One begins every `length` hours, and at each of `breaks`."""

    def __init__(self, hours: Floats, length: float, breaks: Flags) -> None:
        begins = breaks | (np.diff((hours + 1e-6) // length, prepend=-np.inf) > 0)
        self.starts = np.flatnonzero(begins)
        self.of_row = np.cumsum(begins) - 1

    def sum(self, values: Floats | Flags) -> Floats:
        return np.add.reduceat(values, self.starts, dtype=float)

    def mean(self, values: Floats, weights: Floats | float = 1.0) -> Floats:
        """Of the values that are known; NaN if none is."""
        weights = (np.isfinite(values).T * weights).T
        return ratio(self.sum(np.where(weights > 0, values, 0.0) * weights), self.sum(weights))


def bridged(values: Floats, default: float) -> Floats:
    """Holes filled along straight lines, or with `default` if there is nothing but holes."""
    known = np.flatnonzero(np.isfinite(values))
    if not known.size:
        return np.full(len(values), default)
    return np.interp(np.arange(len(values)), known, values[known])


def lagged(values: Floats, step: float, lag: float) -> Floats:
    """A first-order lag of `lag` hours, on rows that are `step` hours apart."""
    trailing = pd.Series(bridged(values, np.nan)).ewm(alpha=-np.expm1(-step / lag), adjust=False)
    return np.where(np.isfinite(values), trailing.mean(), np.nan)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """NaN where `bottom` is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)
