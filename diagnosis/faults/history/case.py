"""The case against a region's instruments, from a window of readings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from diagnosis.faults import wording
from diagnosis.faults.case import Case
from diagnosis.faults.history.blocking import blocks_of
from diagnosis.faults.history.blocks import Blocks, Pattern
from diagnosis.faults.history.noise import spectrum_of, undiluted
from diagnosis.faults.history.priors import OwnMoves, hypotheses_of, own_moves, worth_weighing
from diagnosis.faults.history.pursuit import Pursuit
from diagnosis.faults.history.record import Record
from diagnosis.faults.history.shapes import Clock, Shape
from diagnosis.faults.history.traces import Traces
from diagnosis.faults.hypotheses import Evidence
from diagnosis.faults.linearised import Region
from diagnosis.faults.results import Kind, Suspect
from diagnosis.faults.snapshot import reading_limits
from diagnosis.results import Floats, Ints

_SUDDEN = 4  # rows; a drift this short is a step
_OVER = 0.25  # of its peak: an error that has fallen below this has ended


def case_of_history(record: Record, region: Region, holds: Iterable[Suspect]) -> Case:
    """`holds` are spans in which a reading stood still, rightly or not."""
    blocks = blocks_of(record, region)
    traces = Traces(blocks)
    pursuit = Pursuit(blocks, traces.jumps)
    blocks = blocks.denoised(wander := pursuit.wander)
    held = [
        (region.names.index(hold.name), Shape("frozen", *rows))
        for hold in holds
        if hold.name in region.names
        and np.diff(rows := record.index.slice_locs(hold.since, hold.ended)) > 2
    ]
    patterns = worth_weighing(
        blocks,
        pursuit.events,
        [*(e.pattern for e in pursuit.events), *traces.leads(pursuit), *held],
    )
    evidence = _evidence(blocks, patterns, wander)
    channels = [record.tags.index(name) for name in region.names[: blocks.sensors]]
    own = own_moves(blocks, traces, patterns, record.unknown[:, channels].mean(axis=0) < 0.1)
    low, high = (limit[channels] for limit in reading_limits(record.whole.system))
    hypotheses = hypotheses_of(blocks, patterns, evidence, own, (low, high))

    found = {patterns.index(e.pattern) for e in pursuit.events}
    directions = blocks.effects.mean(axis=0)
    if blocks.change_effects is not None:  # a level that drifts looks like a constant flow
        directions = directions + blocks.change_effects.mean(axis=0)
    describe = _Describer(record, blocks, patterns, own)
    residual = blocks.values.mean(axis=0)
    return Case(
        region, evidence, hypotheses, directions, residual, describe, (tuple(sorted(found)),)
    )


def _evidence(blocks: Blocks, patterns: Sequence[Pattern], wander: Floats) -> Evidence:
    """With the errors of healthy instruments integrated out."""
    wander = undiluted(wander, blocks.seen)
    spectrum = spectrum_of(wander, *blocks.coarseness(), tanks=blocks.change_effects is not None)
    healthy = blocks.healthy_columns()
    series = spectrum.whitened(
        np.concatenate([healthy, blocks.columns(patterns), blocks.values[None]])
    )
    products, count = series @ series.T, len(healthy)
    shared = np.linalg.solve(
        np.linalg.cholesky(products[:count, :count] + np.eye(count)), products[:count, count:]
    )
    left = products[count:, count:] - shared.T @ shared
    return Evidence(left[:-1, :-1], left[:-1, -1], _families(patterns, blocks.clock))


def _families(patterns: Sequence[Pattern], clock: Clock) -> Ints:
    """Steps of one cause at about the same row are one event, and must not count twice."""
    families, steps = np.arange(len(patterns)), defaultdict(list)
    for number, (cause, shape) in enumerate(patterns):
        edges = [edge for edge in (shape.start, shape.stop) if 0 < edge < clock.rows]
        if shape.form in ("bias", "gain") and len(edges) == 1:
            close = (n for edge, n in steps[cause] if abs(edge - edges[0]) <= 2 * clock.lengths[-1])
            families[number] = next(close, number)
            steps[cause].append((edges[0], families[number]))
    return families


@dataclass(frozen=True)
class _Describer:
    record: Record
    blocks: Blocks
    patterns: Sequence[Pattern]
    own: OwnMoves

    def __call__(self, name: str, columns: Sequence[int], sizes: Sequence[float]) -> wording.Fault:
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
        share, kind = (
            self._share(cause, weights, errors),
            _kind(shape, sizes[main], cause >= blocks.sensors),
        )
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

    def _stop(self, shapes: Sequence[Shape], errors: Floats) -> float:
        """Where the last shape stops, or where a later one undid the others."""
        rows = self.blocks.clock.rows
        stop = max(rows if shape.form == "drift" else shape.stop for shape in shapes)
        latest = max(shapes, key=lambda shape: shape.start)
        undone = abs(errors[-1]) < _OVER * np.abs(errors).max() and latest.form in ("bias", "gain")
        return (
            latest.start
            if stop == rows and undone and latest.start > 0 and len(shapes) > 1
            else stop
        )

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
