"""A coarse or compressed reading may rightly stand still, but not while the value swings.

A single step or drift during the hold could as well be a neighbour's fault, and is left to the
weighing. Swings would need a neighbour whose error follows the process exactly.
"""

import numpy as np

from diagnosis.faults.history.record import LEAST_ROWS, Record, despiked
from diagnosis.faults.results import Suspect
from diagnosis.results import Floats

STUCK = 6.0  # log likelihood ratio
_SWINGING = 1.75  # deviations with which the other sensors give the value
_UNEXPLAINED = 0.5


def is_stuck(record: Record, hold: Suspect) -> bool:
    if hold.name not in record.tags:
        return False
    rows = record.index.slice_indexer(hold.since, hold.ended)
    values, effects = record.seen_by(record.tags.index(hold.name))
    values, effects = values[rows], effects[rows]
    usable = np.isfinite(values).all(axis=1) & effects.any(axis=1)
    if usable.sum() < LEAST_ROWS:
        return False
    values, effects = despiked(values[usable]), effects[usable]
    units = effects / np.linalg.norm(effects, axis=1, keepdims=True)
    along = np.vecdot(units, values)
    across = (values - along[:, None] * units).std(axis=0).max()
    return _beyond_one_change(along) > _SWINGING and across < _UNEXPLAINED * along.std()


def _beyond_one_change(errors: Floats) -> float:
    """The spread that the best step, or the best drift, leaves."""
    count, errors = len(errors), errors - errors.mean()
    starts = np.unique(np.linspace(0, count - 2, 100).astype(int))
    steps = np.arange(count) > starts[:, None]
    shapes = np.vstack([steps, steps.cumsum(axis=1)])
    shapes = shapes - shapes.mean(axis=1, keepdims=True)
    explained = (shapes @ errors) ** 2 / np.vecdot(shapes, shapes)
    return float(np.sqrt(max(errors @ errors - explained.max(), 0) / count))
