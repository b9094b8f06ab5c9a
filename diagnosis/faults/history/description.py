"""From the patterns that a set holds for one cause to a fault: its kind, size, start and end."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from diagnosis.faults import wording
from diagnosis.faults.history.catalogue import Catalogue
from diagnosis.faults.history.traces import OwnMoves
from diagnosis.faults.history.whitening import open_balances
from diagnosis.faults.linearised import Region
from diagnosis.faults.results import Kind
from diagnosis.results import Floats
from diagnosis.signals.shapes import Shape
from diagnosis.signals.state import is_rate

# Our judgement: these choose words, and move no probability.
_SUDDEN = 4  # blocks; a drift this short is a step
_OVER = 0.25  # of its peak: an error that has fallen below this has ended
_SOUND = 2.5  # sigmas: and so has one that has fallen below this, and below half of its peak
_DAMPENING = 100  # its weight, in choosing which of a sensor's errors names the fault
_NOTABLE = 3.0  # stated deviations of a balance, from which a change that blames nobody is told


@dataclass(frozen=True)
class Description:
    region: Region
    catalogue: Catalogue
    own: OwnMoves

    def fault(
        self, name: str, columns: Sequence[int], sizes: Sequence[float]
    ) -> wording.FaultEstimate:
        """`sizes` are in sigmas, for these `columns` of the catalogue."""
        blocks, clock = self.catalogue.blocks, self.catalogue.blocks.clock
        patterns = [self.catalogue.patterns[column] for column in columns]
        parts = self.catalogue.courses[list(columns)] * np.array(sizes)[:, None]
        forms = [shape.form for _, shape in patterns]
        # A reading that misses the swings is off by something on average too, and that is no bias.
        favour = [_DAMPENING if form == "dampened" else 1 for form in forms]
        main = int((np.vecdot(parts, parts) * favour).argmax())
        (cause, shape), errors = patterns[main], parts.sum(axis=0)
        weights = self.catalogue.weights[columns[main]]

        peaks = np.abs(parts).max(axis=1)
        shapes = [s for (_, s), p in zip(patterns, peaks, strict=True) if p >= _OVER * peaks.max()]
        start, stop = self._span(shapes, errors)
        last = max(0, int(clock.edges.searchsorted(stop, side="right")) - 2)
        size = weights @ errors if forms == ["gain"] else errors[last]
        size = sizes[main] if forms == ["bias"] else size
        kind = self._kind(cause, shape)
        since, ended = clock.span(start, stop)
        plant = self.region.whole.system.plant
        # Flow meters err in proportion by nature. Of others it is said only where it matters.
        if kind == "gain" and not is_rate(plant.sensors[name]) and errors[weights > 0].std() < 1:
            kind = "bias"
        return wording.FaultEstimate(
            plant,
            name,
            kind,
            size=size * blocks.sigma[cause],
            sigmas=size,
            since=since,
            ended=ended,
            share=self._share(cause, kind, weights, errors),
            more=self._trace_words(columns[main], sizes[main]) if kind != "leak" else (),
        )

    def unexplained(self, columns: Sequence[int], sizes: Sequence[float]) -> list[str]:
        """The changes of the likeliest set that blame nobody, where they are large."""
        blocks, clock, found = self.catalogue.blocks, self.catalogue.blocks.clock, {}
        for column, size in zip(columns, sizes, strict=True):
            cause, shape = self.catalogue.patterns[column]
            deviations = abs(size) * np.sqrt(blocks.redundancy[cause])
            if deviations > _NOTABLE and cause not in found:
                span = clock.span(shape.start, clock.rows if shape.form == "drift" else shape.stop)
                found[cause] = wording.unexplained(self._subject(cause), deviations, *span)
        return list(found.values())

    def _subject(self, cause: int) -> Sequence[str] | str:
        """The balances of a cause that is one, or else the sensor's tag."""
        if cause < self.catalogue.blocks.suspects:
            return self.region.names[cause]
        number = open_balances(self.region)[cause - self.catalogue.blocks.suspects]
        return self.region.whole.residuals.balances[self.region.equations[number]]

    def _span(self, shapes: Sequence[Shape], errors: Floats) -> tuple[int, int]:
        """From the first start to the last stop, but for where the shapes undo each other."""
        clock, sizes = self.catalogue.blocks.clock, np.abs(errors)
        start = min(shape.start for shape in shapes)
        if len(shapes) > 1 and all(shape.form in ("bias", "gain", "drift") for shape in shapes):
            wrong = np.flatnonzero(sizes >= max(_OVER * sizes.max(), min(_SOUND, sizes.max() / 2)))
            first, stop = clock.edges[wrong[[0, -1]] + 1].tolist()
            starts = [shape.start for shape in shapes if 0 < shape.start < first]
            return min(starts, default=start) if wrong[0] else start, stop
        return start, max(clock.rows if shape.form == "drift" else shape.stop for shape in shapes)

    def _kind(self, cause: int, shape: Shape) -> Kind:
        if cause >= self.catalogue.blocks.sensors:
            return "leak"
        sudden = shape.stop - shape.start <= _SUDDEN * self.catalogue.blocks.clock.lengths[-1]
        if shape.form == "drift" and sudden:
            return "bias"
        return shape.form

    def _share(self, cause: int, kind: Kind, weights: Floats, errors: Floats) -> float:
        """Of a gain, the error over the true value. Of a dampening, the swings that are lost."""
        if kind not in ("gain", "dampened"):
            return 0.0
        truth = self.catalogue.blocks.traces[:, cause] - errors
        if kind == "gain":
            return float(weights @ errors / (weights @ truth or np.inf))
        swings = truth - weights @ truth
        return float(np.clip(-(weights @ (swings * errors)) / (weights @ swings**2 + 1e-12), 0, 1))

    def _trace_words(self, column: int, size: float) -> tuple[str, ...]:
        if not (self.own.plain[column] and self.own.size[column] * size > 0):
            return ()
        moved = (
            "moved with" if self.catalogue.patterns[column][1].form == "drift" else "jumped with"
        )
        alone = ", and no other sensor's did" if self.own.alone[column] else ""
        return (f"Its own reading {moved} the imbalance{alone}.",)
