"""From the patterns that a set holds for one cause to a fault: its kind, size, start and end."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from diagnosis.faults import wording
from diagnosis.faults.history.blocks import Blocks, Pattern
from diagnosis.faults.history.own_moves import OwnMoves
from diagnosis.faults.history.record import Record
from diagnosis.faults.history.shapes import Shape
from diagnosis.faults.results import Kind
from diagnosis.results import Floats

_SUDDEN = 4  # rows; a drift this short is a step
_SLIGHT = 4.0  # sigmas, beside an error twice as large
_PAUSE = 0.02  # of the window: a longer one divides two episodes
_OVER = 0.25  # of its peak: an error that has fallen below this has ended


@dataclass(frozen=True)
class Describer:
    record: Record
    blocks: Blocks
    patterns: Sequence[Pattern]
    own: OwnMoves

    def __call__(self, name: str, columns: Sequence[int], sizes: Sequence[float]) -> wording.Fault:
        columns, sizes = self._episode(columns, sizes)
        blocks, clock = self.blocks, self.blocks.clock
        patterns = [self.patterns[column] for column in columns]
        parts = blocks.courses(patterns).means * np.array(sizes)[:, None]
        main = int(np.vecdot(parts, parts).argmax())
        cause, shape = patterns[main]
        weights = blocks.courses([(cause, Shape("bias", shape.start, shape.stop))]).means[0]
        errors, weights = parts.sum(axis=0), weights / weights.sum()

        peaks = np.abs(parts).max(axis=1)
        shapes = [
            s for (_, s), peak in zip(patterns, peaks, strict=True) if peak >= _OVER * peaks.max()
        ]
        start, stop = min(s.start for s in shapes), self._stop(shapes, errors)
        last = max(0, int(clock.edges.searchsorted(stop, side="right")) - 2)
        size = weights @ errors if shape.form == "gain" else errors[last]
        if shape.form == "bias" and len(patterns) == 1:
            size = sizes[main]
        elif shape.form == "noisy":
            size = errors.std()
        share = self._share(cause, weights, errors)
        kind = _kind(shape, sizes[main], cause >= blocks.sensors)
        if any(
            c == cause and s.form == "frozen" and s.start <= start and s.stop >= stop
            for c, s in self.patterns
        ):
            kind, size = "frozen", errors[last]
        return wording.Fault(
            self.record.whole.system.plant,
            name,
            kind,
            size=size * blocks.sigma[cause],
            sigmas=size,
            since=clock.label(start) if start > 0 else None,
            ended=clock.label(stop - 1) if stop < clock.rows else None,
            share=-share / (1 - share) if kind == "dampened" else share / (1 - share),
            more=self._trace_words(columns[main], sizes[main]) if kind != "leak" else (),
        )

    def _episode(
        self, columns: Sequence[int], sizes: Sequence[float]
    ) -> tuple[Sequence[int], Sequence[float]]:
        """Without slight errors, and without those that were over before the last one began."""
        largest, rows = max(map(abs, sizes)), self.blocks.clock.rows
        parts = [
            (column, size, self.patterns[column][1])
            for column, size in zip(columns, sizes, strict=True)
            if abs(size) >= min(_SLIGHT, largest / 2)
        ]
        latest = max(shape.start for _, _, shape in parts) - rows * _PAUSE
        kept = [(c, size) for c, size, s in parts if s.stop >= latest or s.form == "drift"]
        return [column for column, _ in kept], [size for _, size in kept]

    def _stop(self, shapes: Sequence[Shape], errors: Floats) -> float:
        """Where the last shape stops, or where a later one undid the others."""
        rows = self.blocks.clock.rows
        stop = max(rows if shape.form == "drift" else shape.stop for shape in shapes)
        latest = max(shapes, key=lambda shape: shape.start)
        undone = abs(errors[-1]) < _OVER * np.abs(errors).max() and latest.form in ("bias", "gain")
        mended = stop == rows and undone and latest.start > 0 and len(shapes) > 1
        return latest.start if mended else stop

    def _share(self, cause: int, weights: Floats, errors: Floats) -> float:
        """The slope of the error against the reading."""
        if cause >= self.blocks.sensors:
            return 0.0
        swings = self.blocks.levels.means[cause] - weights @ self.blocks.levels.means[cause]
        return min(float(weights @ (swings * errors) / (weights @ swings**2 + 1e-12)), 0.99)

    def _trace_words(self, column: int, size: float) -> tuple[str, ...]:
        if not (self.own.plain[column] and self.own.size[column] * size > 0):
            return ()
        moved = (
            "moved with" if self.patterns[column][1].form in ("drift", "noisy") else "jumped with"
        )
        alone = ", and no other sensor's did" if self.own.alone[column] else ""
        return (f"Its own reading {moved} the imbalance{alone}.",)


def _kind(shape: Shape, size: float, is_leak: bool) -> Kind:
    if is_leak:
        return "leak"
    if shape.form == "drift" and shape.stop - shape.start <= _SUDDEN:
        return "bias"
    return "gain" if shape.form == "dampened" and size > 0 else shape.form
