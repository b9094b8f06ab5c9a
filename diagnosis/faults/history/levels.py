"""The true values that a gain or a dampening would be in proportion to."""

from dataclasses import replace

import numpy as np

from diagnosis.faults.history.blocks import Blocks, from_neighbours
from diagnosis.faults.history.shapes import Course
from diagnosis.normal import NORMAL_MAD
from diagnosis.results import Flags, Floats

_LEAP = 3.5  # deviations


def reconciled(blocks: Blocks, residuals: Floats) -> Blocks:
    """With levels that leave none of these `residuals`, and levels and a load free of noise.

    Errors in proportion to raw readings would seem to explain those readings' own noise,
    and of two look-alikes the rougher would be blamed.
    """
    effects = blocks.effects[:, :, : blocks.sensors]
    weighted = effects * blocks.noise**2
    normal = weighted @ effects.mT + 1e-6 * np.eye(effects.shape[1])
    errors = (np.linalg.solve(normal, residuals[:, :, None]).mT @ weighted)[:, 0]
    levels = blocks.levels.means.T - errors
    noise = blocks.noise / blocks.clock.lengths[-1] ** 0.5
    levels = np.where(_sluggish(blocks), levels, _steadied(levels, noise))
    share = np.median(noise / (levels.std(axis=0) + 1e-9))
    steady = tuple(_steadied(course, share * course.std()) for course in blocks.steady)
    return replace(blocks, levels=Course(levels.T, blocks.levels.edges), steady=steady)


def _sluggish(blocks: Blocks) -> Flags:
    """The sensors whose error leaps against their reading: those leaps are real, not noise."""
    both = blocks.levels.means.T, blocks.lone_errors(blocks.effects)[:, : blocks.sensors]
    leaps, errors = (np.sign(rows - from_neighbours(rows)) for rows in both)
    return (leaps * errors).sum(axis=0) < -_LEAP * np.sqrt(len(leaps))


def _steadied(rows: Floats, noise: Floats | float) -> Floats:
    """Each row as its neighbours give it, unless it truly moved. `noise` is at most this much."""
    expected = from_neighbours(rows)
    leaps = np.abs(rows - expected)
    return np.where(
        leaps > _LEAP * np.minimum(noise, np.median(leaps, axis=0) * NORMAL_MAD), rows, expected
    )
