"""Small tools for signals that run down the rows of an array."""

import numpy as np
import pandas as pd

from diagnosis.results import Flags, Floats, Ints


def runs(flags: Flags) -> tuple[Ints, Ints]:
    """Where each run of true values starts, and where it stops."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def run_lengths(flags: Flags) -> Ints:
    """At each row, for how many rows in a row the flag has been true."""
    counts = np.cumsum(flags, axis=0)
    return counts - np.maximum.accumulate(np.where(flags, 0, counts), axis=0)


def steps_of(index: pd.Index) -> Floats:
    """Seconds since the row before: NaN for the first, and for all if there are no times."""
    steps = np.full(len(index), np.nan)
    if isinstance(index, pd.DatetimeIndex):
        steps[1:] = np.diff(index.as_unit("us").asi8) / 1e6
    return steps


def usual_step(steps: Floats) -> float | None:
    forward = steps[steps > 0]
    return float(np.median(forward)) if forward.size else None


def follows(steps: Floats, usual: float | None) -> Flags:
    """Which rows come about one `usual` step after the row before. Without times, all do."""
    on_time = np.isnan(steps) | (usual is None or np.abs(steps / usual - 1) < 0.5)
    on_time[:1] = False
    return on_time


def moving_means(values: Floats, length: int) -> Floats:
    """The mean of each `length` consecutive rows."""
    sums = np.cumsum(values, axis=0)
    sums[length:] = sums[length:] - sums[:-length]
    return sums[length - 1 :] / length


def best_stretch(gains: Floats) -> slice:
    """The consecutive rows whose gains add up to most."""
    sums = np.concatenate([[0.0], np.cumsum(gains)])
    stop = 1 + int(np.argmax(sums[1:] - np.minimum.accumulate(sums[:-1])))
    return slice(stop - 1 - int(np.argmin(sums[stop - 1 :: -1])), stop)
