"""A region's residuals block by block, in units of what healthy instruments may leave."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import correlate1d

from diagnosis.faults.history.record import Record, despiked
from diagnosis.faults.history.shapes import Clock, Course, Shape
from diagnosis.faults.linearised import Region
from diagnosis.faults.snapshot import least_leak
from diagnosis.results import Floats, Ints

Pattern = tuple[int, Shape]  # a cause, and the course of its error

_MOST_CELLS, _MOST_BLOCKS, _TANK_BLOCKS = 3200, 450, 72
_LEAST_SIGMA = 0.3  # of its mean; a percentage of a reading near zero is no meter's real error
_LOAD_ERROR, _FULL_SWING = 0.3, 5.0  # sigmas that a healthy error moves when its value swings so
PEAK = 1.5  # of a swing, over its root mean square
_COARSEST = 3.0  # sigmas; larger steps are the process's own
_LARGEST_RESIDUAL = 1e3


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
    spreads: Floats  # blocks × sensors: the sigma in each block, over the usual one
    correlated: Floats | None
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

    @cached_property
    def levels(self) -> Course:
        """Each sensor's reconciled value, in sigmas.

        An error in proportion to the raw reading would seem to explain that reading's own noise.
        """
        centred = self.values - self.values.mean(axis=0)
        errors = (centred[:, None] @ self.effects)[:, 0, : self.sensors] * self.spreads**2
        return Course(self.read.means - errors.T, self.read.edges)

    @cached_property
    def read(self) -> Course:
        """Each sensor's reading, in sigmas."""
        return self.clock.course(self.readings / self.sigma[: self.sensors])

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

    def healthy_columns(self) -> Floats:
        """Errors that every healthy instrument may have, each at one standard deviation.

        They are a standing error, and a smaller one that moves with the reading.
        """
        sensors = np.arange(self.sensors)
        standing = self._by_cause[0][sensors]
        if self.correlated is not None:
            standing = np.tensordot(self.correlated.T, standing, 1)
        centre = self.levels.means.mean(axis=1, keepdims=True)
        swing = np.maximum(self.levels.means.std(axis=1), 1e-9)
        slopes = (
            np.maximum(self.spreads.std(axis=0), _LOAD_ERROR * np.minimum(swing / _FULL_SWING, 1))
            / swing
        )
        moving = Course(
            *((x - centre) * slopes[:, None] for x in (self.levels.means, self.levels.edges))
        )
        model = self.model_error.transpose(2, 0, 1)
        return np.concatenate([standing, self.along(sensors, moving), model])


def blocks_of(record: Record, region: Region) -> Blocks:
    whole, own, dof = record.whole, region.channels, len(region.equations)
    is_change = whole.system.is_change[own]
    most = _TANK_BLOCKS if is_change.any() else np.clip(_MOST_CELLS // dof, 48, _MOST_BLOCKS)
    clock = Clock.of(record.index, int(most))
    tags = list(dict.fromkeys(region.tags))
    owner = np.array([[tag == other for other in tags] for tag in region.tags], dtype=float)
    first = np.array([whole.system.tags.index(tag) for tag in tags])  # the plain channels

    # A block's change is the sum of its rows', and its residual is their mean.
    effects = clock.means(region.effects) / np.where(is_change, clock.lengths[:, None, None], 1)
    sigma = clock.means(whole.sigma[:, own])
    healthy = effects * np.maximum(sigma, _LEAST_SIGMA * sigma.mean(axis=0))[:, None]
    whitening = region.whitening(healthy, clock.means(region.model_error))
    usual = whole.sigma[:, first].mean(axis=0)
    leaks = whitening @ clock.means(region.leaks)
    leak_sigma = least_leak(leaks.mean(axis=0))
    unknown = clock.means(record.unknown[:, own].astype(float)) > 0
    whitening = _ignoring(whitening @ effects, unknown) @ whitening if unknown.any() else whitening

    by_row = (
        np.repeat(whitening, clock.lengths, axis=0)
        if len(region.values) > len(whitening)
        else whitening
    )
    values = (by_row @ region.values[:, :, None])[:, :, 0]
    levels = np.diff(record.readings[:, own[is_change]], axis=0, prepend=np.nan)
    jumped = (despiked(np.nan_to_num(levels)) != np.nan_to_num(levels)).any(axis=1, keepdims=True)
    values = clock.means(np.where(jumped, values, despiked(values)))  # a level's step is one spike
    dulled = min(1.0, _LARGEST_RESIDUAL / max(np.abs(values).max(), 1.0))
    whitening, values = whitening * dulled, values * dulled
    effects, leaks = whitening @ effects, whitening @ clock.means(region.leaks) * leak_sigma
    plain = np.concatenate([(effects * ~is_change) @ (owner * usual), leaks], axis=2)
    changes = np.concatenate([(effects * is_change) @ (owner * usual), 0 * leaks], axis=2)
    correlated = region.correlated
    if correlated is not None:
        correlated = owner.T * ~is_change @ correlated
    return Blocks(
        clock=clock,
        values=values,
        effects=plain,
        change_effects=changes if is_change.any() else None,
        model_error=whitening @ clock.means(region.model_error),
        sigma=np.append(usual, leak_sigma),
        readings=record.readings[:, first],
        spreads=clock.means(whole.sigma[:, first]) / usual,
        correlated=correlated,
        steady=(np.ones(len(values)), *([] if record.load is None else [clock.means(record.load)])),
    )


def _ignoring(effects: Floats, unknown: np.ndarray) -> Floats:
    """For each block, the projection that removes whatever its unknown readings could cause."""
    lost = (effects * unknown[:, None])[:, :, unknown.any(axis=0)]
    lost /= np.maximum(np.linalg.norm(lost, axis=1, keepdims=True), 1e-300)
    inverse = np.linalg.inv(lost.mT @ lost + 1e-11 * np.eye(lost.shape[2]))
    return np.eye(effects.shape[1]) - lost @ inverse @ lost.mT


def _from_neighbours(rows: Floats) -> Floats:
    return correlate1d(rows, np.array([1, 2, 0, 2, 1]) / 6, axis=0, mode="mirror")
