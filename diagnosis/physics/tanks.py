"""Hold-up in tanks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from diagnosis.physics.arrays import Array


def volume(level: ArrayLike, table: Sequence[tuple[float, float]]) -> Array:
    """The volume in m³ at a level in m, by straight lines through a table of (level, volume).

    The table has two or more rows, with rising levels. Its first and last lines are carried on
    beyond its ends, since a gauge on an empty or full tank reads a little outside them.
    """
    levels, volumes = np.asarray(table, dtype=float).T
    height = np.asarray(level, dtype=float)
    row = np.clip(np.searchsorted(levels, height) - 1, 0, len(levels) - 2)
    areas = np.diff(volumes) / np.diff(levels)
    return volumes[row] + areas[row] * (height - levels[row])
