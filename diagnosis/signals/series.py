"""Small tools for series that run down the rows of an array, with NaN for their holes."""

from typing import Literal

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from diagnosis.normal import NORMAL_MAD
from diagnosis.results import Flags, Floats, Ints

# Our judgement.
UNTIMED_STEP = 1 / 12  # hours that are taken to lie between rows without times
_SAMPLE = 20_000  # rows, which fix a quantile well enough


def hours_of(index: pd.Index, untimed: float = UNTIMED_STEP) -> Floats:
    """Hours since the first row."""
    if not isinstance(index, pd.DatetimeIndex):
        return np.arange(len(index), dtype=np.float64) * untimed
    ticks = index.as_unit("us").asi8
    return (ticks - ticks[:1]) / 3.6e9


def steps_of(index: pd.Index) -> Floats:
    """Seconds since the row before: NaN for the first, and for all if there are no times."""
    steps = np.full(len(index), np.nan)
    if isinstance(index, pd.DatetimeIndex):
        steps[1:] = np.diff(index.as_unit("us").asi8) / 1e6
    return steps


def usual_step(steps: Floats) -> float | None:
    """The median of the steps forward, or None if there are none."""
    forward = steps[steps > 0]
    return float(np.median(forward)) if forward.size else None


def runs(flags: Flags) -> tuple[Ints, Ints]:
    """Where each run of true values starts, and where it stops."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def run_lengths(flags: Flags) -> Ints:
    """At each row, for how many rows in a row the flag has been true."""
    counts = np.cumsum(flags, axis=0)
    return counts - np.maximum.accumulate(np.where(flags, 0, counts), axis=0)


def latest(flags: Flags) -> Ints:
    """For each row the last true row up to it, or -1."""
    rows = np.arange(len(flags)).reshape(-1, *[1] * (flags.ndim - 1))
    return np.maximum.accumulate(np.where(flags, rows, -1), axis=0)


def hours_since(flags: Flags, hours: Floats) -> Floats:
    """For each row the time since the last true row; infinite before the first."""
    last = latest(flags)
    return np.where(last >= 0, (hours - hours[last].T).T, np.inf)


def held(values: Floats) -> Floats:
    """Each hole takes the reading before it, and those at the start the first reading."""
    known = np.isfinite(values)
    if known.all():
        return values
    last = latest(known)
    return np.take_along_axis(values, np.where(last >= 0, last, known.argmax(axis=0)), axis=0)


def quantile(values: Floats, share: float) -> Floats:
    """Of each column, without its holes: the next higher value, or zero if it has none."""
    ordered = np.sort(values[:: 1 + len(values) // _SAMPLE], axis=0)
    if not len(ordered):
        return np.zeros(values.shape[1:])
    place = np.ceil(share * np.maximum(np.isfinite(ordered).sum(axis=0) - 1, 0)).astype(int)
    return np.nan_to_num(np.take_along_axis(ordered, place[None], axis=0)[0])


def spread(values: Floats) -> float:
    """A standard deviation that outliers and holes do not move (the MAD); 0 for no values."""
    known = values[np.isfinite(values)]
    return NORMAL_MAD * float(np.median(np.abs(known - np.median(known)))) if known.size else 0.0


def running_median(values: Floats, reach: int, end: Literal["edge", "reflect"] = "edge") -> Floats:
    """Of rows × columns without holes, over `reach` rows on either side.

    The start is mirrored. By default the last row is repeated, to keep a change that still lasts.
    """
    padded = np.pad(values, ((reach, 0), (0, 0)), mode="reflect")
    padded = np.pad(padded, ((0, reach), (0, 0)), mode=end)
    medians = median_filter(padded.T.ravel(), 2 * reach + 1)  # scipy is quick in one dimension
    return medians.reshape(padded.T.shape).T[reach:-reach]


def window_means(values: Floats, first: int, last: int) -> tuple[Floats, Floats]:
    """The mean and count of the values from `first` to `last` rows after each row."""
    rows = np.arange(len(values))
    low, high = (np.clip(rows + shift, 0, len(values)) for shift in (first, last + 1))
    return _means_and_counts(values, low, high)


def span_means(values: Floats, first: Ints, after: Ints) -> Floats:
    """The mean of what is known in each `values[first:after]`; NaN where nothing is."""
    return _means_and_counts(values, first, after)[0]


def _means_and_counts(values: Floats, first: Ints, after: Ints) -> tuple[Floats, Floats]:
    known = np.isfinite(values)
    sums, counts = (
        np.insert(np.cumsum(x, axis=0), 0, 0, axis=0) for x in (np.where(known, values, 0), known)
    )
    count = counts[after] - counts[first]
    return ratio(sums[after] - sums[first], count), count


def trailing_means(values: Floats, hours: Floats, span: float) -> Floats:
    """Each row's mean over the `span` hours that end with it."""
    first = np.searchsorted(hours, hours - span, "right")
    return span_means(values, first, np.arange(len(values)) + 1)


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


def best_stretch(gains: Floats) -> slice:
    """The consecutive rows whose gains add up to most (Kadane's maximum subarray)."""
    sums = np.concatenate([[0.0], np.cumsum(gains)])
    stop = 1 + int(np.argmax(sums[1:] - np.minimum.accumulate(sums[:-1])))
    return slice(stop - 1 - int(np.argmin(sums[stop - 1 :: -1])), stop)
