"""How well each start and stop would fit, for every cause at once, by running through shapes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diagnosis.faults.history.shapes import Clock, Course, Form, Shape
from diagnosis.results import Floats

_ENDING = 9.0  # the chi-square that a fault's end, or a drift's levelling off, must gain
_GRID, _COARSE_GRID = 36, 9
_SHORTEST = 3  # rows of a fault that has ended, and of a drift
_AROUND = np.arange(-3.0, 4.0)


@dataclass(frozen=True)
class Shapes:
    """Many of one form, with only their window or ramp."""

    clock: Clock
    form: Form
    starts: Floats
    stops: Floats

    @cached_property
    def course(self) -> Course:
        build = self.clock.ramps if self.form == "drift" else self.clock.windows
        return build(self.starts, self.stops)

    @cached_property
    def squares(self) -> Floats:
        return self.course.means**2

    def __getitem__(self, number: int) -> Shape:
        return Shape(self.form, float(self.starts[number]), float(self.stops[number]))

    @classmethod
    def valid(cls, clock: Clock, form: Form, starts: Floats, stops: Floats) -> Shapes:
        starts, stops = np.maximum(starts.round(), 0), np.minimum(stops.round(), clock.rows)
        shortest = np.where((stops == clock.rows) & (form != "drift"), 1, _SHORTEST)
        keys = np.unique((starts * (clock.rows + 1) + stops)[stops - starts >= shortest])
        return cls(clock, form, *np.divmod(keys, clock.rows + 1))

    @classmethod
    def everywhere(cls, clock: Clock, form: Form, tanks: bool) -> Shapes:
        rows = clock.rows
        grid, coarse = (np.linspace(0, rows, count + 1) for count in (_GRID, _COARSE_GRID))
        late = rows - 2.0 ** np.arange(np.log2(rows / _GRID))
        spans = [(grid, rows + 0 * grid), (late, rows + 0 * late)]
        if form == "bias" and tanks:  # a step in a level shows in its own block and in no other
            spans.append((clock.edges, rows + 0 * clock.edges))
        if form != "dampened":
            spans.append((np.tile(coarse, len(coarse)), np.repeat(coarse, len(coarse))))
            spans += [(grid[:-k], grid[k:]) for k in ((1, 2) if form == "bias" else (2,))]
        return cls.valid(clock, form, *np.hstack(spans))

    @classmethod
    def around(cls, clock: Clock, shape: Shape, step: float) -> Shapes:
        starts = shape.start + step * _AROUND
        stops = np.append(shape.stop + step * _AROUND, clock.rows)
        return cls.valid(
            clock, shape.form, np.repeat(starts, len(stops)), np.tile(stops, len(starts))
        )


@dataclass(frozen=True)
class Scan:
    """Blocks × causes: the data's pull on an error in that block, and its precision.

    Errors that take one of the `steady` courses are taken to be explained already.
    """

    pulls: Floats
    precisions: Floats
    steady: tuple[Floats, ...]
    change_pulls: Floats | None = None
    change_precisions: Floats | None = None
    carrier: Floats | None = None

    def of(self, cause: int) -> Scan:
        rest = (self.change_pulls, self.change_precisions, self.carrier)
        own = (x if x is None else x[:, [cause]] for x in rest)
        return Scan(self.pulls[:, [cause]], self.precisions[:, [cause]], self.steady, *own)

    def carrying(self, carrier: Floats) -> Scan:
        """For errors in proportion to the swings of `carrier`."""
        return Scan(self.pulls, self.precisions, self.steady, carrier=carrier)

    @cached_property
    def _explained(self) -> list[Floats]:
        """The steady courses made orthonormal under each cause's precisions, and weighted."""
        units: list[Floats] = []
        for course in self.steady:
            own = course[:, None] - sum(course @ (self.precisions * u) * u for u in units)
            units.append(own / np.sqrt((self.precisions * own**2).sum(axis=0) + 1e-12))
        return [self.precisions * unit for unit in units]

    def fits(self, shapes: Shapes) -> tuple[Floats, Floats]:
        """Shapes × causes: the fall in chi-square, and the size."""
        means = shapes.course.means
        if self.carrier is None:
            pull, whole = means @ self.pulls, shapes.squares @ self.precisions
            overlaps = [means @ pattern for pattern in self._explained]
        else:
            pull, whole, *overlaps = self._carried(shapes, self.carrier)
        precision = whole - sum(overlap**2 for overlap in overlaps)
        precision = np.maximum(precision, 1e-3 * whole)
        if self.change_pulls is not None and self.change_precisions is not None:
            changes = shapes.course.changes
            pull += changes @ self.change_pulls
            precision += changes**2 @ self.change_precisions
        sizes = pull / np.maximum(precision, 1e-9)
        return pull * sizes - _ENDING * (shapes.stops < shapes.clock.rows)[:, None], sizes

    def _carried(self, shapes: Shapes, carrier: Floats) -> list[Floats]:
        """The pull, the precision and the overlaps, with the carrier centred in each window."""
        means, squares = shapes.course.means, shapes.squares
        centre = means @ carrier / means.sum(axis=1, keepdims=True)
        pull, *overlaps = (
            means @ (x * carrier) - centre * (means @ x) for x in (self.pulls, *self._explained)
        )
        moments = [squares @ (self.precisions * carrier**power) for power in range(3)]
        return [pull, moments[2] - 2 * centre * moments[1] + centre**2 * moments[0], *overlaps]

    def refined(self, clock: Clock, shape: Shape) -> tuple[float, Shape]:
        """The best shape nearby, for a scan of one cause, and its fall in chi-square."""
        step = clock.rows / _GRID * (1.0 if shape.form == "drift" else 0.5)
        while True:
            shapes = Shapes.around(clock, shape, max(step, 1.0))
            gains = self.fits(shapes)[0][:, 0]
            shape = shapes[int(gains.argmax())]
            if step <= 1:
                return float(gains.max()), shape
            step /= 4
