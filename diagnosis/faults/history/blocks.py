"""A region's residuals block by block, in units of what healthy instruments may leave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np
from scipy.ndimage import correlate1d

from diagnosis.faults.history.shapes import Clock, Course, Shape
from diagnosis.results import Flags, Floats, Ints

Pattern = tuple[int, Shape]  # a cause, and the course of its error

_LOAD_ERROR, _FULL_SWING = 0.3, 5.0  # sigmas that a healthy error moves when its value swings so
_UNTRUE = 0.15  # of what healthy instruments may leave in a balance
_DRIVERS = 6
_LEAP = 3.5  # deviations
PEAK = 1.5  # of a swing, over its root mean square
_COARSEST = 3.0  # sigmas; larger steps are the process's own


@dataclass(frozen=True)
class Blocks:
    """Effects are blocks × dof × causes, for an error of `sigma` in the cause."""

    clock: Clock
    values: Floats  # blocks × dof
    effects: Floats
    change_effects: Floats | None  # of a change in the error during a block, through a tank
    model_error: Floats
    sigma: Floats
    readings: Floats  # rows × sensors, which are the first causes
    levels: Course  # the same, in sigmas
    noise: Floats
    seen: Floats  # dof × dof: the share of the blocks in which each direction is known
    relative: Floats  # how far each sensor's sigma swings with its reading
    standing: Floats  # independent errors × sensors: what healthy ones may be off by, in sigmas
    steady: tuple[Floats, ...]  # the courses that are no event: a constant, and the load

    @property
    def sensors(self) -> int:
        return self.readings.shape[1]

    def columns(self, patterns: Sequence[Pattern]) -> Floats:
        """Patterns × blocks × dof: what each adds to `values` at a size of one sigma."""
        causes = np.array([cause for cause, _ in patterns], dtype=np.intp)
        return self.along(causes, self.courses(patterns))

    def along(self, causes: Ints, course: Course) -> Floats:
        columns = self._by_cause[0][causes] * course.means[:, :, None]
        if self.change_effects is not None:
            columns += self._by_cause[1][causes] * course.changes[:, :, None]
        return columns

    @cached_property
    def _by_cause(self) -> list[Floats]:
        both = (self.effects, self.change_effects)
        return [np.ascontiguousarray(e.transpose(2, 0, 1)) for e in both if e is not None]

    def courses(self, patterns: Sequence[Pattern]) -> Course:
        spans = np.array([(s.start, s.stop) for _, s in patterns], dtype=float).reshape(-1, 2).T
        course = self.clock.windows(*spans)
        forms, causes = np.array([s.form for _, s in patterns]), np.array([c for c, _ in patterns])
        for form in {shape.form for _, shape in patterns} - {"bias"}:
            own = forms == form
            if form == "drift":
                part = self.clock.ramps(*spans[:, own])
            else:
                window = Course(course.means[own], course.edges[own])
                part = window * self._carrier(form, causes[own], window)
            course.means[own], course.edges[own] = part.means, part.edges
        return course

    def _carrier(self, form: str, causes: Ints, window: Course) -> Course:
        """What an error of this form is proportional to, scaled so that its size is its peak's."""
        source = self._errors if form in ("frozen", "noisy") else self.levels
        means, edges = source.means[causes], source.edges[causes]
        weights = window.means / window.means.sum(axis=1, keepdims=True)
        if form != "gain":
            centre = np.vecdot(weights, means)[:, None]
            if form == "frozen":  # it was right when it stopped, if that was seen
                first = means[np.arange(len(means)), (weights > 0).argmax(axis=1)][:, None]
                centre = np.where(weights[:, :1] > 0, centre, first)
            means, edges = means - centre, edges - centre
        scale = np.sqrt(np.vecdot(weights, means**2))[:, None] * (1 if form == "gain" else PEAK)
        scale = np.where(scale > 1e-6, scale, np.inf)
        return Course(means / scale, edges / scale)

    def reconciled(self, residuals: Floats) -> Blocks:
        """With levels that leave none of these `residuals`, and levels and a load free of noise.

        Errors in proportion to raw readings would seem to explain those readings' own noise,
        and of two look-alikes the rougher would be blamed.
        """
        effects = self.effects[:, :, : self.sensors]
        weighted = effects * self.noise**2
        normal = weighted @ effects.mT + 1e-6 * np.eye(effects.shape[1])
        errors = (np.linalg.solve(normal, residuals[:, :, None]).mT @ weighted)[:, 0]
        levels = self.levels.means.T - errors
        steadied = _steadied(levels, self.noise / self.clock.lengths[-1] ** 0.5)
        levels = np.where(self._sluggish(), levels, steadied)
        steady = tuple(_steadied(course, np.inf) for course in self.steady)
        return replace(self, levels=Course(levels.T, self.levels.edges), steady=steady)

    def _sluggish(self) -> Flags:
        """The sensors whose error leaps against their reading: those leaps are real, not noise."""
        both = self.levels.means.T, self._lone_errors(self.effects)[:, : self.sensors]
        leaps, errors = (np.sign(rows - _from_neighbours(rows)) for rows in both)
        return (leaps * errors).sum(axis=0) < -_LEAP * np.sqrt(len(leaps))

    @cached_property
    def redundancy(self) -> Floats:
        """The share of each cause's error that the balances see, from nothing to one."""
        return (self.effects**2).sum(axis=1).mean(axis=0)

    @cached_property
    def _errors(self) -> Course:
        """Each sensor's error, were it the only one."""
        errors = self._lone_errors(self.effects)
        if self.change_effects is not None:
            errors = errors + np.cumsum(self._lone_errors(self.change_effects), axis=0)
        errors = _from_neighbours(errors).T
        return Course(errors, np.hstack([errors[:, :1], errors]))

    def _lone_errors(self, effects: Floats) -> Floats:
        pulls = (self.values[:, None] @ effects)[:, 0]
        return pulls / np.maximum((effects**2).sum(axis=1), 1e-12)

    def coarseness(self) -> tuple[Floats, Floats]:
        """For sensors that are rounded or compressed: their error's effects, and its blocks."""
        steps = np.abs(np.diff(self.readings, axis=0)) / self.sigma[: self.sensors]
        changes = np.count_nonzero(steps, axis=0)
        coarse = np.flatnonzero((changes < 0.8 * len(steps)) & (changes > 2))
        resolution = np.where(steps[:, coarse] > 0, steps[:, coarse], _COARSEST).min(axis=0)
        hold = np.maximum(len(self.values) / changes[coarse], 1)
        return self.effects.mean(axis=0)[:, coarse] * np.minimum(resolution, _COARSEST) / 2, hold

    @cached_property
    def steady_basis(self) -> Floats:
        """Series that span every constant error, and every error that follows the load."""
        constant = np.concatenate([self.effects, self.model_error], axis=2).transpose(2, 0, 1)
        constant = orthonormal(constant)
        return orthonormal(np.concatenate([constant * course[:, None] for course in self.steady]))

    def healthy_columns(self) -> Floats:
        """Errors that every healthy instrument may have, each at one standard deviation.

        They are a standing error and a smaller one that moves with the reading. The balances
        themselves are not quite true either, least of all across loads.
        """
        sensors = np.arange(self.sensors)
        standing = np.tensordot(self.standing, self._by_cause[0][sensors], 1)
        centre = self.levels.means.mean(axis=1, keepdims=True)
        swing = np.maximum(self.levels.means.std(axis=1), 1e-9)
        slopes = np.maximum(self.relative, _LOAD_ERROR * np.minimum(swing / _FULL_SWING, 1)) / swing
        moving = Course(
            *((x - centre) * slopes[:, None] for x in (self.levels.means, self.levels.edges))
        )
        model = self.model_error.transpose(2, 0, 1)
        if len(model):  # a pipe's factor, say, is not the same at all flows
            swings = orthonormal((self.levels.means - centre)[np.argsort(-swing)[:_DRIVERS]])
            swings = swings[:, None, :, None] * _UNTRUE * np.sqrt(len(self.values))
            model = np.concatenate([model, *(model * swings)])
        untrue = self.steady_basis * _UNTRUE * np.sqrt(len(self.values))
        return np.concatenate([standing, self.along(sensors, moving), model, untrue])


def _steadied(rows: Floats, noise: Floats | float) -> Floats:
    """Each row as its neighbours give it, unless it truly moved. `noise` is at most this much."""
    expected = _from_neighbours(rows)
    leaps = np.abs(rows - expected)
    return np.where(
        leaps > _LEAP * np.minimum(noise, np.median(leaps, axis=0) / 0.6745), rows, expected
    )


def _from_neighbours(rows: Floats) -> Floats:
    return correlate1d(rows, np.array([1, 2, 0, 2, 1]) / 6, axis=0, mode="mirror")


def orthonormal(series: Floats) -> Floats:
    """Series that span what these do, but for what they hardly differ in."""
    flat = series.reshape(len(series), prod(series.shape[1:]))
    flat = flat / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-6)
    values, vectors = np.linalg.eigh(flat @ flat.T)
    kept = values > 1e-6
    return ((vectors[:, kept] / np.sqrt(values[kept])).T @ flat).reshape(-1, *series.shape[1:])
