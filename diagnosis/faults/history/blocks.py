"""A region's residuals block by block, in units of what healthy instruments may leave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import correlate1d

from diagnosis.faults.history.shapes import Clock, Course, Shape
from diagnosis.results import Floats, Ints

Pattern = tuple[int, Shape]  # a cause, and the course of its error

_AS_LOAD = 0.95  # of a level's variance
PEAK = 1.5  # of a swing, over its root mean square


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
        if source is self.levels:
            means = np.where(window.means.all(axis=1, keepdims=True), self._as_load[causes], means)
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

    @cached_property
    def traces(self) -> Floats:
        """Blocks × sensors: the readings as they came, in sigmas."""
        return self.clock.means(self.readings) / self.sigma[: self.sensors]

    @cached_property
    def load(self) -> Floats:
        """About its mean. It is zero where the sensors share no movement."""
        return self.steady[-1] - self.steady[-1].mean()

    @cached_property
    def with_load(self) -> Floats:
        """The part of the traces' swings that follows the load."""
        swings = self.traces - self.traces.mean(axis=0)
        return np.outer(self.load, self.load @ swings / (self.load @ self.load + 1e-12))

    @cached_property
    def _as_load(self) -> Floats:
        """The levels, with those that follow the load closely following it exactly.

        What little else they do is no ground for telling two look-alikes' standing errors apart.
        """
        close = self.with_load.var(axis=0) > _AS_LOAD * self.traces.var(axis=0)
        fitted = self.with_load + self.traces.mean(axis=0)
        return np.where(close[:, None], fitted.T, self.levels.means)

    @cached_property
    def redundancy(self) -> Floats:
        """The share of each cause's error that the balances see, from nothing to one."""
        return (self.effects**2).sum(axis=1).mean(axis=0)

    @cached_property
    def _errors(self) -> Course:
        """Each sensor's error, were it the only one."""
        errors = self.lone_errors(self.effects)
        if self.change_effects is not None:
            errors = errors + np.cumsum(self.lone_errors(self.change_effects), axis=0)
        errors = from_neighbours(errors).T
        return Course(errors, np.hstack([errors[:, :1], errors]))

    def lone_errors(self, effects: Floats) -> Floats:
        pulls = (self.values[:, None] @ effects)[:, 0]
        return pulls / np.maximum((effects**2).sum(axis=1), 1e-12)


def from_neighbours(rows: Floats) -> Floats:
    return correlate1d(rows, np.array([1, 2, 0, 2, 1]) / 6, axis=0, mode="mirror")
