"""What sound instruments, and balances that are not quite true, may leave in the residuals."""

from math import prod

import numpy as np

from diagnosis.faults.history.blocks import Blocks
from diagnosis.faults.history.shapes import Course
from diagnosis.results import Floats

_LOAD_ERROR, _FULL_SWING = 0.3, 5.0  # sigmas that a healthy error moves when its value swings so
_UNTRUE = 0.15  # of what healthy instruments may leave in a balance
_DRIVERS = 6
_COARSEST = 3.0  # sigmas; larger steps are the process's own


def coarseness(blocks: Blocks) -> tuple[Floats, Floats]:
    """For sensors that are rounded or compressed: their error's effects, and its blocks."""
    steps = np.abs(np.diff(blocks.readings, axis=0)) / blocks.sigma[: blocks.sensors]
    changes = np.count_nonzero(steps, axis=0)
    coarse = np.flatnonzero((changes < 0.8 * len(steps)) & (changes > 2))
    resolution = np.where(steps[:, coarse] > 0, steps[:, coarse], _COARSEST).min(axis=0)
    hold = np.maximum(len(blocks.values) / changes[coarse], 1)
    return blocks.effects.mean(axis=0)[:, coarse] * np.minimum(resolution, _COARSEST) / 2, hold


def steady_basis(blocks: Blocks) -> Floats:
    """Series that span every constant error, and every error that follows the load."""
    constant = np.concatenate([blocks.effects, blocks.model_error], axis=2).transpose(2, 0, 1)
    constant = orthonormal(constant)
    return orthonormal(np.concatenate([constant * course[:, None] for course in blocks.steady]))


def healthy_columns(blocks: Blocks) -> Floats:
    """Errors that every healthy instrument may have, each at one standard deviation.

    They are a standing error and a smaller one that moves with the reading. The balances
    themselves are not quite true either, least of all across loads.
    """
    sensors = np.arange(blocks.sensors)
    standing = np.tensordot(blocks.standing, blocks.effects.transpose(2, 0, 1)[sensors], 1)
    centre = blocks.levels.means.mean(axis=1, keepdims=True)
    swing = np.maximum(blocks.levels.means.std(axis=1), 1e-9)
    slopes = np.maximum(blocks.relative, _LOAD_ERROR * np.minimum(swing / _FULL_SWING, 1)) / swing
    moving = Course(
        *((x - centre) * slopes[:, None] for x in (blocks.levels.means, blocks.levels.edges))
    )
    model = blocks.model_error.transpose(2, 0, 1)
    if len(model):  # a pipe's factor, say, is not the same at all flows
        swings = orthonormal((blocks.levels.means - centre)[np.argsort(-swing)[:_DRIVERS]])
        swings = swings[:, None, :, None] * _UNTRUE * np.sqrt(len(blocks.values))
        model = np.concatenate([model, *(model * swings)])
    untrue = steady_basis(blocks) * _UNTRUE * np.sqrt(len(blocks.values))
    return np.concatenate([standing, blocks.along(sensors, moving), model, untrue])


def orthonormal(series: Floats) -> Floats:
    """Series that span what these do, but for what they hardly differ in."""
    flat = series.reshape(len(series), prod(series.shape[1:]))
    flat = flat / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-6)
    values, vectors = np.linalg.eigh(flat @ flat.T)
    kept = values > 1e-6
    return ((vectors[:, kept] / np.sqrt(values[kept])).T @ flat).reshape(-1, *series.shape[1:])
