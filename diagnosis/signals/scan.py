"""The generalised likelihood ratio of every start and stop, for every cause at once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from diagnosis.results import Floats, Ints
from diagnosis.signals.shapes import Form, Shape, Timeline

# Our judgement.
_ENDING = 9.0  # the chi-square that a fault's end, or a drift's levelling off, must gain
_GRID, _COARSE_GRID = 36, 9  # starts that are tried over the window; starts and stops together
_AROUND = np.arange(-3, 4)


@dataclass(frozen=True)
class Shapes:
    """Many of one form, with only their window or ramp."""

    clock: Timeline
    form: Form
    starts: Ints
    stops: Ints

    @cached_property
    def courses(self) -> Floats:
        build = self.clock.ramps if self.form == "drift" else self.clock.windows
        return build(self.starts, self.stops)

    def __getitem__(self, number: int) -> Shape:
        return Shape(self.form, int(self.starts[number]), int(self.stops[number]))

    @classmethod
    def valid(cls, clock: Timeline, form: Form, starts: np.ndarray, stops: np.ndarray) -> Shapes:
        """A drift, and a fault that has ended, must fill two blocks."""
        starts = np.maximum(np.round(starts), 0).astype(np.intp)
        stops = np.minimum(np.round(stops), clock.rows).astype(np.intp)
        shortest = np.where((stops == clock.rows) & (form != "drift"), 1, 2 * clock.lengths.max())
        keys = np.unique((starts * (clock.rows + 1) + stops)[stops - starts >= shortest])
        return cls(clock, form, *np.divmod(keys, clock.rows + 1))

    @classmethod
    def everywhere(cls, clock: Timeline, form: Form) -> Shapes:
        rows = clock.rows
        grid, coarse = (np.linspace(0, rows, count + 1) for count in (_GRID, _COARSE_GRID))
        late = rows - clock.lengths[-1] * 2.0 ** np.arange(np.log2(len(clock.lengths) / _GRID))
        spans = [(grid, rows + 0 * grid), (late, rows + 0 * late)]
        if form != "dampened":
            spans.append((np.tile(coarse, len(coarse)), np.repeat(coarse, len(coarse))))
            spans += [(grid[:-k], grid[k:]) for k in ((1, 2, 3) if form == "bias" else (2,))]
        return cls.valid(clock, form, *np.hstack(spans))

    @classmethod
    def around(cls, clock: Timeline, shape: Shape, step: float) -> Shapes:
        starts = shape.start + step * _AROUND
        stops = np.append(shape.stop + step * _AROUND, clock.rows)
        pairs = np.repeat(starts, len(stops)), np.tile(stops, len(starts))
        return cls.valid(clock, shape.form, *pairs)


@dataclass(frozen=True)
class Scan:
    """Blocks × causes: the data's pull on an error in that block, and its precision.

    A constant error, and one that follows the `load`, are taken to be explained already. With a
    `carrier`, the error is in proportion to its swings.
    """

    pulls: Floats
    precisions: Floats
    load: Floats
    change_pulls: Floats | None = None
    change_precisions: Floats | None = None
    carrier: Floats | None = None

    def of(self, cause: int) -> Scan:
        wide = {name: x for name, x in vars(self).items() if np.ndim(x) == 2 and name[0] != "_"}
        return replace(self, **{name: x[:, [cause]] for name, x in wide.items()})

    def carrying(self, carrier: Floats) -> Scan:
        return Scan(self.pulls, self.precisions, self.load, carrier=carrier)

    @cached_property
    def _explained(self) -> list[Floats]:
        """The steady courses made orthonormal under each cause's precisions, and weighted."""
        units: list[Floats] = []
        for course in (np.ones(len(self.load)), self.load):
            own = course[:, None] - sum(course @ (self.precisions * u) * u for u in units)
            units.append(own / np.sqrt((self.precisions * own**2).sum(axis=0) + 1e-12))
        return [self.precisions * unit for unit in units]

    def fits(self, shapes: Shapes) -> tuple[Floats, Floats]:
        """Shapes × causes: the fall in chi-square, and the size."""
        courses = shapes.courses
        if self.carrier is None:
            pull, whole = courses @ self.pulls, courses**2 @ self.precisions
            overlaps = [courses @ pattern for pattern in self._explained]
        else:
            pull, whole, *overlaps = self._carried(courses, self.carrier)
        precision = np.maximum(whole - sum(overlap**2 for overlap in overlaps), 1e-3 * whole)
        if self.change_pulls is not None and self.change_precisions is not None:
            changes = np.diff(courses, prepend=courses[:, :1])
            pull += changes @ self.change_pulls
            precision += changes**2 @ self.change_precisions
        sizes = pull / np.maximum(precision, 1e-9)
        return pull * sizes - _ENDING * (shapes.stops < shapes.clock.rows)[:, None], sizes

    def _carried(self, courses: Floats, carrier: Floats) -> list[Floats]:
        """The pull, the precision and the overlaps, with the carrier centred in each window."""
        centre = courses @ carrier / courses.sum(axis=1, keepdims=True)
        pull, *overlaps = (
            courses @ (x * carrier) - centre * (courses @ x) for x in (self.pulls, *self._explained)
        )
        moments = [courses**2 @ (self.precisions * carrier**power) for power in range(3)]
        return [pull, moments[2] - 2 * centre * moments[1] + centre**2 * moments[0], *overlaps]

    def refined(self, clock: Timeline, shape: Shape) -> tuple[float, Shape]:
        """The best shape nearby, for a scan of one cause, and its fall in chi-square."""
        step = clock.rows / _GRID * (1.0 if shape.form == "drift" else 0.5)
        while True:
            shapes = Shapes.around(clock, shape, max(step, 1.0))
            gains = self.fits(shapes)[0][:, 0]
            shape = shapes[int(gains.argmax())]
            if step <= max(1, clock.lengths[-1] / 8):
                return float(gains.max()), shape
            step /= 4
