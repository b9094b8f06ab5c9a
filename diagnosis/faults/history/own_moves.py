"""For each pattern, whether the cause's own reading moved as that fault would have moved it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from diagnosis.faults.history.blocks import Blocks, Pattern
from diagnosis.faults.history.record import LEAST_ROWS
from diagnosis.faults.history.traces import Traces
from diagnosis.results import Flags, Floats

_GAPPY = 0.1  # the share of missing readings from which a trace as a whole says nothing


@dataclass(frozen=True)
class OwnMoves:
    """For each pattern, what the cause's own trace did. With no word on it, `deviation` is inf."""

    size: Floats
    deviation: Floats
    plain: Flags
    alone: Flags


def own_moves(
    blocks: Blocks, traces: Traces, patterns: Sequence[Pattern], unknown: Flags
) -> OwnMoves:
    """`unknown` marks the readings (rows × sensors) that are only placeholders."""
    usable = unknown.mean(axis=0) < _GAPPY
    count, rows = len(patterns), blocks.clock.rows
    own = OwnMoves(np.zeros(count), np.full(count, np.inf), *np.zeros((2, count), dtype=bool))
    timed = {n: course for n, each in enumerate(patterns) if (course := _in_trace(each, rows))}
    if not timed:
        return own
    place = {course: number for number, course in enumerate(dict.fromkeys(timed.values()))}
    moves = traces.moves(
        blocks.courses(list(place)).means, np.array([s.form == "noisy" for _, s in place])
    )
    plain, directions = moves.plain & usable, blocks.effects.mean(axis=0)
    for number, course in timed.items():
        row, sensor, factor = place[course], patterns[number][0], 1.0
        if sensor >= blocks.sensors:
            sensor, factor = _meter_like(directions, sensor, moves.sizes[row] * usable)
        since = max(int(patterns[number][1].start) - LEAST_ROWS, 0)
        if factor and (usable[sensor] or not unknown[since:, sensor].any()):
            own.size[number] = moves.sizes[row, sensor] * factor
            own.deviation[number] = moves.deviations[row, sensor] * abs(factor)
            own.plain[number], own.alone[number] = plain[row, sensor], plain[row].sum() <= 1
    return own


def _in_trace(pattern: Pattern, rows: int) -> Pattern | None:
    """What to look for in the trace. Most shapes are the same for every cause."""
    shape = pattern[1]
    if shape.form in ("bias", "gain") and shape.stop - shape.start < rows:
        return 0, replace(shape, form="bias")
    return {"drift": (0, shape), "noisy": pattern}.get(shape.form)


def _meter_like(directions: Floats, leak: int, moves: Floats) -> tuple[int, float]:
    """A leak truly moves the meter that it looks like, so that meter's trace speaks for both."""
    meters, own = directions[:, : len(moves)], directions[:, leak]
    factors = own @ meters / (own @ own + 1e-300)
    parallel = np.abs(factors) * np.linalg.norm(own) > 0.999 * np.linalg.norm(meters, axis=0)
    best = int(np.argmax(np.where(parallel, moves * factors, -np.inf)))
    return best, factors[best] * (parallel[best] and moves[best] * factors[best] > 0)
