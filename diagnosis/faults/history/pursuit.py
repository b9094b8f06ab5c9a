"""Finds when the residuals changed, and how: a greedy fit whose events are revised as it goes.

It only proposes shapes. Which instruments they belong to is left to the weighing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from diagnosis.faults.history.blocks import PEAK, Blocks, Pattern
from diagnosis.faults.history.healthy import orthonormal, steady_basis
from diagnosis.faults.history.noise import quick_noise, whitening_of
from diagnosis.faults.history.scan import Scan, Shapes
from diagnosis.faults.history.shapes import Form, Shape
from diagnosis.results import Floats

_WORTH_AN_EVENT = 14.0  # chi-square
_LEAST_SIZE = 1.2  # sigmas; a smaller change is part of the wander
_OUTSTANDING = 3.5
_SLIGHT = 2.0  # deviations of what healthy instruments may leave in a balance
_ERRATIC, _PIECES = 1.75, 3
_MOST_EVENTS = 7
_CLOSE = 0.8  # of the best shape's fall in chi-square
_FORMS: tuple[Form, ...] = ("bias", "drift", "dampened")


@dataclass(frozen=True)
class Event:
    """`shapes` are those that fit about as well, the best first."""

    cause: int
    shapes: tuple[Shape, ...]
    rivals: Floats  # how well each cause would fit

    @property
    def pattern(self) -> Pattern:
        return self.cause, self.shapes[0]


class Pursuit:
    def __init__(self, blocks: Blocks, jumps: Sequence[tuple[Pattern, float]]) -> None:
        """`jumps` are steps in the sensors' own traces, with their sizes."""
        self._whitening = whitening_of(quick_noise(blocks.values, blocks.seen))
        self._blocks, self.events = blocks, list[Event]()
        tanks = blocks.change_effects is not None
        self.grids = {form: Shapes.everywhere(blocks.clock, form, tanks) for form in _FORMS}
        both = (blocks.effects, blocks.change_effects)
        self._effects = [self._whitening.T @ effects for effects in both if effects is not None]
        self._precisions = [np.einsum("tdc,tdc->tc", each, each) for each in self._effects]
        levels = blocks.levels.means.T
        self._swings = np.zeros(self._precisions[0].shape)
        self._swings[:, : blocks.sensors] = levels - levels.mean(axis=0)

        steady = orthonormal(steady_basis(blocks) @ self._whitening)
        self._steady = steady.reshape(-1, blocks.values.size)
        self._data = self._unsteady(blocks.values[None])[0]
        self._columns, self._sizes = np.empty((0, self._data.size)), np.empty(0)
        self._left = self._data
        self._follow(jumps)
        self._seen = len(self.events)
        while len(self.events) < self._seen + _MOST_EVENTS and (event := self._best(self._left)):
            self._put(len(self.events), event)
            self._revise(self._entangled())
        self._revise(list(range(len(self.events))) if len(self.events) > 1 else [])
        self._add_erratic()

    def wander_in(self, residuals: Floats) -> Floats:
        """Blocks × dof: what is left of them without all that is steady."""
        left = self._unsteady(residuals[None]).reshape(self._blocks.values.shape)
        return left @ np.linalg.inv(self._whitening)

    def eventless(self) -> Floats:
        """The residuals about their mean, without the events that stand out.

        One small event may be a fault. More in the same direction, or several slight ones, are how
        this plant wanders.
        """
        causes = [event.cause for event in self.events]
        directions = self._effects[0].mean(axis=0).T[causes]
        directions /= np.linalg.norm(directions, axis=1, keepdims=True) + 1e-300
        repeats = np.tril(np.abs(directions @ directions.T) > 0.9, -1).any(axis=1)
        repeats &= np.array([event.shapes[0].form != "noisy" for event in self.events], dtype=bool)
        outstanding = ~repeats | (np.abs(self._sizes) > _OUTSTANDING)
        slight = np.abs(self._sizes) * np.sqrt(self._blocks.redundancy[causes]) < _SLIGHT
        slight[: self._seen] = False
        outstanding &= ~slight | (slight.sum() < _PIECES)
        own, patterns = self._columns[outstanding], [event.pattern for event in self.events]
        sizes = np.linalg.solve(own @ own.T + 1e-6 * np.eye(len(own)), own @ self._data)
        columns = self._blocks.columns(list(compress(patterns, outstanding)))
        left = self._blocks.values - np.tensordot(sizes, columns, 1)
        return left - left.mean(axis=0)

    def scans(self) -> tuple[Scan, Scan]:
        """Of what the events leave, and of the residuals as they are."""
        return self._scan(self._left), self._scan(self._data)

    def _scan(self, left: Floats) -> Scan:
        series = left.reshape(self._blocks.values.shape)
        pulls = [(series[:, None] @ effects)[:, 0] for effects in self._effects]
        changes = (pulls[1], self._precisions[1]) if len(pulls) > 1 else ()
        return Scan(pulls[0], self._precisions[0], self._blocks.steady, *changes)

    def _follow(self, jumps: Sequence[tuple[Pattern, float]]) -> None:
        """Begin with the jumps that the residuals repeat at about their size, plainest first."""
        columns = self._unsteady(self._blocks.columns([pattern for pattern, _ in jumps]))
        sizes, waiting = np.array([size for _, size in jumps]), np.ones(len(jumps), dtype=bool)
        left, energies = self._data, np.vecdot(columns, columns) * sizes**2
        while waiting.any() and len(self.events) < _MOST_EVENTS:
            gains = np.where(waiting, 2 * sizes * (columns @ left) - energies, 0)
            best = int(gains.argmax())
            if gains[best] < _WORTH_AN_EVENT:
                return
            (cause, shape), waiting[best] = jumps[best][0], False
            alone = Shapes.valid(
                self._blocks.clock, "bias", *np.array([[shape.start], [shape.stop]])
            )
            rivals = self._scan(left).fits(alone)[0][0]
            self._put(
                len(self.events), Event(cause, self._with_gain(cause, (shape,), left), rivals)
            )
            left = left - sizes[best] * columns[best]

    def _add_erratic(self) -> None:
        """Wander far beyond what healthy instruments may leave is a fault with no set shape."""
        blocks = self._blocks
        units = blocks.effects.mean(axis=0)
        units = units / (np.linalg.norm(units, axis=0) + 1e-300)
        causes = [event.cause for event in self.events[self._seen :]]
        # Many events in one direction are pieces of such a fault.
        pieces = (np.abs(units.T @ units[:, causes]) > 0.9).sum(axis=1) >= _PIECES
        data = self._data.reshape(blocks.values.shape) @ np.linalg.inv(self._whitening)
        wander = self.wander_in(self.eventless())
        spreads = np.where(pieces, (data @ units).std(axis=0), (wander @ units).std(axis=0))
        spreads[blocks.sensors :] = 0
        if spreads.max() > _ERRATIC:
            shapes = (Shape("noisy", 0, blocks.clock.rows),)
            self._put(len(self.events), Event(int(spreads.argmax()), shapes, spreads**2))

    def _unsteady(self, series: Floats) -> Floats:
        flat = (series @ self._whitening).reshape(len(series), self._steady.shape[1])
        return flat - flat @ self._steady.T @ self._steady

    def _best(self, left: Floats) -> Event | None:
        scan, found = self._scan(left), {}
        scans = {"bias": scan, "drift": scan, "dampened": scan.carrying(self._swings)}
        for form, grid in self.grids.items():
            gains, sizes = scans[form].fits(grid)
            if form == "dampened":  # its size is a share of the swings
                sizes = np.maximum(-sizes, 0) * self._swings.std(axis=0) * PEAK
            found[form] = np.where(np.abs(sizes) > _LEAST_SIZE, gains, 0)
        rivals = np.max([gains.max(axis=0) for gains in found.values()], axis=0)
        cause = int(rivals.argmax())
        if rivals[cause] < _WORTH_AN_EVENT * _CLOSE:
            return None
        fits = [
            scans[form]
            .of(cause)
            .refined(self._blocks.clock, self.grids[form][int(gains[:, cause].argmax())])
            for form, gains in found.items()
            if gains[:, cause].max() > 0.5 * rivals[cause]
        ]
        fits.sort(key=lambda fit: -fit[0])
        best = fits[0][0]
        shapes = tuple(shape for other, shape in fits if other > best - _WORTH_AN_EVENT)
        event = Event(cause, self._with_gain(cause, shapes, left), rivals)
        return event if best > _WORTH_AN_EVENT else None

    def _with_gain(self, cause: int, shapes: tuple[Shape, ...], left: Floats) -> tuple[Shape, ...]:
        """A step may be one of gain, which fits better if the load swings."""
        if shapes[0].form != "bias" or cause >= self._blocks.sensors:
            return shapes
        gain = replace(shapes[0], form="gain")
        columns = self._unsteady(self._blocks.columns([(cause, shapes[0]), (cause, gain)]))
        plain, carried = (columns @ left) ** 2 / (np.vecdot(columns, columns) + 1e-12)
        return (gain, *shapes) if carried > plain + 4 else shapes

    def _put(self, number: int, event: Event) -> None:
        """Set or add one event, and fit all sizes anew."""
        self.events[number : number + 1] = [event]
        new = self._unsteady(self._blocks.columns([event.pattern]))
        self._columns = np.vstack([self._columns[:number], new, self._columns[number + 1 :]])
        gram = self._columns @ self._columns.T + 1e-6 * np.eye(len(self.events))
        self._sizes = np.linalg.solve(gram, self._columns @ self._data)
        self._left = self._data - self._sizes @ self._columns

    def _entangled(self) -> list[int]:
        """The earlier events whose fit the last one has disturbed, and then itself."""
        units = self._columns / (np.linalg.norm(self._columns, axis=1, keepdims=True) + 1e-12)
        close = np.flatnonzero(np.abs(units @ units[-1]) > 0.25).tolist()
        return close[-4:] if len(close) > 1 else []

    def _revise(self, numbers: list[int]) -> None:
        """Fit each of these events afresh, and keep whichever leaves less."""
        for number in (number for number in numbers if number >= self._seen):
            before = list(self.events), self._columns, self._sizes, self._left
            if event := self._best(self._left + self._sizes[number] * self._columns[number]):
                self._put(number, event)
            if self._left @ self._left > before[3] @ before[3] + _WORTH_AN_EVENT:
                self.events, self._columns, self._sizes, self._left = before
