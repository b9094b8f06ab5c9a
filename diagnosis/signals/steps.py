"""Change points: where a trace steps from one level to another."""

from collections.abc import Iterator

import numpy as np

from diagnosis.results import Floats
from diagnosis.signals.series import held, quantile, running_median, window_means

# These are our judgement.
MOST_STEPS = 3  # of one trace
_TREND = 4  # widths on either side, whose median is the trend
STEP_HOURS = 1 / 3  # on either side of a step; a load ramp or a deposit hardly moves in this time
PLAIN_STEP = 2.5  # sigmas; a sound error may shift by less
_OUTSTANDING = 7.0  # median absolute steps, which is 4.7 deviations of normal noise


def step_sizes(values: Floats, width: int) -> Floats:
    """The mean of the `width` rows from each row on, less that of the `width` rows before it."""
    return window_means(values, 0, width - 1)[0] - window_means(values, -width, -1)[0]


def change_points(
    values: Floats, width: int, least: Floats | float = 0.0, most: int = MOST_STEPS
) -> Iterator[tuple[int, int, float]]:
    """(first row, column, size) of each column's `most` largest steps that stand out.

    Each is measured against the trend around it. It must exceed `least`, and the usual ones by far.
    """
    steps = step_sizes(values, width)
    steps -= running_median(np.nan_to_num(held(steps)), _TREND * width, "reflect")
    least = np.maximum(least, _OUTSTANDING * quantile(np.abs(steps), 0.5))
    steps = np.nan_to_num(steps)
    for column in np.flatnonzero((np.abs(steps) > least).any(axis=0)).tolist():
        own = steps[:, column]
        for _ in range(most):
            if abs(size := float(own[row := int(np.abs(own).argmax())])) <= least[column]:
                break
            yield row, column, size
            own[max(row - width, 0) : row + width] = 0
