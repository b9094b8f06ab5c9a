"""The case against a region's instruments, from a window of readings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from diagnosis.faults.case import Case
from diagnosis.faults.history.blocking import blocks_of
from diagnosis.faults.history.blocks import Blocks, Pattern
from diagnosis.faults.history.describer import Describer
from diagnosis.faults.history.healthy import coarseness, healthy_columns
from diagnosis.faults.history.levels import reconciled
from diagnosis.faults.history.noise import spectrum_of, undiluted
from diagnosis.faults.history.own_moves import own_moves
from diagnosis.faults.history.priors import hypotheses_of, worth_weighing
from diagnosis.faults.history.pursuit import Pursuit
from diagnosis.faults.history.record import Record
from diagnosis.faults.history.shapes import Clock, Shape
from diagnosis.faults.history.traces import Traces
from diagnosis.faults.hypotheses import Evidence
from diagnosis.faults.linearised import Region
from diagnosis.faults.results import Suspect
from diagnosis.faults.snapshot import reading_limits
from diagnosis.results import Floats, Ints


def case_of_history(record: Record, region: Region, holds: Iterable[Suspect]) -> Case:
    """`holds` are spans in which a reading stood still, rightly or not."""
    blocks = blocks_of(record, region)
    traces = Traces(blocks)
    pursuit = Pursuit(blocks, traces.jumps)
    eventless = pursuit.eventless()
    blocks = reconciled(blocks, eventless)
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
    evidence = _evidence(blocks, patterns, pursuit.wander_in(eventless))
    channels = [record.tags.index(name) for name in region.names[: blocks.sensors]]
    own = own_moves(blocks, traces, patterns, record.unknown[:, channels])
    low, high = (limit[channels] for limit in reading_limits(record.whole.system))
    hypotheses = hypotheses_of(blocks, patterns, evidence, own, (low, high))

    found = {patterns.index(e.pattern) for e in pursuit.events}
    directions = blocks.effects.mean(axis=0)
    if blocks.change_effects is not None:  # a level that drifts looks like a constant flow
        directions = directions + blocks.change_effects.mean(axis=0)
    describe = Describer(record, blocks, patterns, own)
    residual = blocks.values.mean(axis=0)
    return Case(
        region, evidence, hypotheses, directions, residual, describe, (tuple(sorted(found)),)
    )


def _evidence(blocks: Blocks, patterns: Sequence[Pattern], wander: Floats) -> Evidence:
    """With the errors of healthy instruments integrated out."""
    wander = undiluted(wander, blocks.seen)
    spectrum = spectrum_of(wander, *coarseness(blocks), tanks=blocks.change_effects is not None)
    healthy = healthy_columns(blocks)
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
    """Steps of one cause at about the same row are one event, and must not count twice.

    Nor may two dampenings, or a standing bias and gain, add up to what neither could be alone.
    """
    alone: dict[tuple[int, bool], int] = {}
    families, steps = np.arange(len(patterns)), defaultdict[int, list[tuple[float, int]]](list)
    for number, (cause, shape) in enumerate(patterns):
        edges = [edge for edge in (shape.start, shape.stop) if 0 < edge < clock.rows]
        if shape.form == "dampened" or (shape.form in ("bias", "gain") and not edges):
            families[number] = alone.setdefault((cause, shape.form == "dampened"), number)
        elif shape.form in ("bias", "gain") and len(edges) == 1:
            close = (n for edge, n in steps[cause] if abs(edge - edges[0]) <= 2 * clock.lengths[-1])
            families[number] = next(close, number)
            steps[cause].append((edges[0], families[number]))
    return families
