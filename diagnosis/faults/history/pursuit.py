"""Orthogonal matching pursuit (Pati et al., 1993): when the residuals changed, and how.

It only proposes shapes. Which instruments they belong to is left to the posterior.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from diagnosis.faults.history.blocks import PEAK, Blocks
from diagnosis.faults.history.sound import orthonormal, quick_noise, whitening_of
from diagnosis.results import Floats
from diagnosis.signals.scan import Scan, Shapes
from diagnosis.signals.shapes import Form, Pattern, Shape

MOST_DAMPENED = 5.0  # the error's swings over the reconciled value's: a gain of a sixth at least
# Tuned on `suspects_days`.
_WORTH_AN_EVENT = 14.0  # chi-square
_LEAST_SIZE = 1.2  # sigmas; a smaller change is part of the wander
_MOST_EVENTS = 7
_ENTANGLED = 0.25  # the cosine from which a new event disturbs the fit of an earlier one
_OUTSTANDING = 2.5  # stated deviations of a balance; sound instruments do not wander so far
_FEW = 2  # slight events; more are how the plant wanders
_FORMS: tuple[Form, ...] = ("bias", "drift", "dampened")


@dataclass(frozen=True)
class Atom:
    """`shapes` are those that fit about as well, the best first."""

    cause: int
    shapes: tuple[Shape, ...]
    rivals: Floats  # the fall in chi-square for each cause

    @property
    def pattern(self) -> Pattern:
        return self.cause, self.shapes[0]


class MatchingPursuit:
    def __init__(
        self, blocks: Blocks, steady: Floats, changes: Sequence[tuple[Pattern, float]]
    ) -> None:
        """`steady` spans what is no event. `changes` are those of the sensors' own traces."""
        self._whitening = whitening_of(quick_noise(blocks))
        self._blocks, self.events = blocks, list[Atom]()
        tanks = blocks.change_effects is not None
        self._grids = {form: Shapes.everywhere(blocks.clock, form, tanks) for form in _FORMS}
        both = (blocks.effects, blocks.change_effects)
        self._effects = [self._whitening.T @ effects for effects in both if effects is not None]
        self._precisions = [np.einsum("tdc,tdc->tc", each, each) for each in self._effects]
        self._swings = blocks.swings.copy()
        self._swings[:, blocks.sensors :] = 0

        self._steady = orthonormal(steady @ self._whitening).reshape(-1, blocks.values.size)
        self._left = self._data = self._unsteady(blocks.values[None])[0]
        self._columns, self._sizes = np.empty((0, self._data.size)), np.empty(0)
        # A dampened reading's real swings look like its own drifts, so those must not go first.
        first = self._best(self._data)
        if first and first.shapes[0].form == "dampened":
            self._put(0, first)
        self._follow(changes)
        self._traced = len(self.events)
        while len(self.events) < self._traced + _MOST_EVENTS and (event := self._best(self._left)):
            self._put(len(self.events), event)
            units = self._columns / (np.linalg.norm(self._columns, axis=1, keepdims=True) + 1e-12)
            close = np.flatnonzero(np.abs(units @ units[-1]) > _ENTANGLED).tolist()
            self._revise(close[-4:] if len(close) > 1 else [])
        self._revise(list(range(len(self.events))) if len(self.events) > 1 else [])

    def fitted(self) -> list[tuple[Pattern, float]]:
        return [(event.pattern, size) for event, size in zip(self.events, self._sizes, strict=True)]

    def wander(self) -> Floats:
        """Blocks × dof: the residuals without what is steady, and the events that stand out.

        Those are the large ones, and those that a trace shows too. Slight ones that only the
        residuals show may be faults if they are few beside the balances, which then show the
        wander. Otherwise they are how this plant wanders.
        """
        sizes = np.abs(self._sizes) * np.sqrt(
            self._blocks.redundancy[[e.cause for e in self.events]]
        )
        plain = (sizes > _OUTSTANDING) | (np.arange(len(sizes)) < self._traced)
        own = self._columns[
            plain | ((~plain).sum() <= min(_FEW, self._blocks.values.shape[1] // 3))
        ]
        left = self._data - _least_squares(own, self._data) @ own
        return left.reshape(self._blocks.values.shape) @ np.linalg.inv(self._whitening)

    def support(self, patterns: Sequence[Pattern]) -> Floats:
        """2 × patterns: the test of each, in what the events leave and in the whole residuals."""
        columns = self._unsteady(self._blocks.columns(patterns))
        tests = np.array([self._left, self._data]) @ columns.T
        return tests / (np.linalg.norm(columns, axis=1) + 1e-12)

    def _scan(self, left: Floats) -> Scan:
        series = left.reshape(self._blocks.values.shape)
        pulls = [(series[:, None] @ effects)[:, 0] for effects in self._effects]
        changes = (pulls[1], self._precisions[1]) if len(pulls) > 1 else ()
        return Scan(pulls[0], self._precisions[0], self._blocks.load, *changes)

    def _follow(self, changes: Sequence[tuple[Pattern, float]]) -> None:
        """Begin with the changes that the residuals repeat at about their size, plainest first."""
        columns = self._unsteady(self._blocks.columns([pattern for pattern, _ in changes]))
        sizes, waiting = np.array([size for _, size in changes]), np.ones(len(changes), dtype=bool)
        left, energies = self._left, np.vecdot(columns, columns) * sizes**2
        while waiting.any() and len(self.events) < _MOST_EVENTS:
            gains = np.where(waiting, 2 * sizes * (columns @ left) - energies, 0)
            if gains[best := int(gains.argmax())] < _WORTH_AN_EVENT:
                return
            (cause, shape), waiting[best] = changes[best][0], False
            clock, scan = self._blocks.clock, self._scan(left)
            rivals = scan.fits(Shapes(clock, shape.form, *np.array([shape[1:]]).T))[0][0]
            shapes = self._or_gain(cause, (shape,), left)
            if shape.form == "drift":  # the trace dates it only roughly
                shapes = scan.of(cause).refined(clock, shape)[1], shape
            self._put(len(self.events), Atom(cause, shapes, rivals))
            left = left - sizes[best] * columns[best]

    def _unsteady(self, series: Floats) -> Floats:
        flat = (series @ self._whitening).reshape(len(series), self._steady.shape[1])
        return flat - flat @ self._steady.T @ self._steady

    def _best(self, left: Floats) -> Atom | None:
        scan, found = self._scan(left), {}
        scans = {"bias": scan, "drift": scan, "dampened": scan.carrying(self._swings)}
        for form, grid in self._grids.items():
            gains, sizes = scans[form].fits(grid)
            if form == "dampened":  # its size is a share of the swings
                possible = (sizes < 0) & (sizes > -MOST_DAMPENED)
                sizes = sizes * possible * self._swings.std(axis=0) * PEAK
            found[form] = np.where(np.abs(sizes) > _LEAST_SIZE, gains, 0)
        rivals = np.max([gains.max(axis=0) for gains in found.values()], axis=0)
        cause = int(rivals[: self._blocks.suspects].argmax())
        if rivals[cause] < 0.8 * _WORTH_AN_EVENT:  # refining gains a little
            return None
        clock = self._blocks.clock
        fits = [
            scans[form].of(cause).refined(clock, self._grids[form][int(gains[:, cause].argmax())])
            for form, gains in found.items()
            if gains[:, cause].max() > rivals[cause] / 2
        ]
        fits.sort(key=lambda fit: -fit[0])
        shapes = tuple(shape for gain, shape in fits if gain > fits[0][0] - _WORTH_AN_EVENT)
        event = Atom(cause, self._or_gain(cause, shapes, left), rivals)
        return event if fits[0][0] > _WORTH_AN_EVENT else None

    def _or_gain(self, cause: int, shapes: tuple[Shape, ...], left: Floats) -> tuple[Shape, ...]:
        """A step may be one of gain, which fits better if the load swings."""
        if shapes[0].form != "bias" or cause >= self._blocks.sensors:
            return shapes
        gain = shapes[0]._replace(form="gain")
        columns = self._unsteady(self._blocks.columns([(cause, shapes[0]), (cause, gain)]))
        plain, carried = (columns @ left) ** 2 / (np.vecdot(columns, columns) + 1e-12)
        return (gain, *shapes) if carried > plain + 4 else shapes

    def _put(self, number: int, event: Atom) -> None:
        """Set or add one event, and fit all sizes anew."""
        self.events[number : number + 1] = [event]
        new = self._unsteady(self._blocks.columns([event.pattern]))
        self._columns = np.vstack([self._columns[:number], new, self._columns[number + 1 :]])
        self._sizes = _least_squares(self._columns, self._data)
        self._left = self._data - self._sizes @ self._columns

    def _revise(self, numbers: list[int]) -> None:
        """Fit each of these events afresh (back-fitting), and keep whichever leaves less."""
        for number in (number for number in numbers if number >= self._traced):
            before = list(self.events), self._columns, self._sizes, self._left
            if event := self._best(self._left + self._sizes[number] * self._columns[number]):
                self._put(number, event)
            if self._left @ self._left > before[3] @ before[3] + _WORTH_AN_EVENT:
                self.events, self._columns, self._sizes, self._left = before


def _least_squares(columns: Floats, data: Floats) -> Floats:
    gram = columns @ columns.T + 1e-6 * np.eye(len(columns))
    return np.asarray(np.linalg.solve(gram, columns @ data), dtype=float)
