"""What each sensor's own trace shows: the one that moved when the residual did is the culprit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from diagnosis.faults.history.blocks import Blocks
from diagnosis.faults.history.window import GAPPY, Window
from diagnosis.results import Flags, Floats
from diagnosis.signals.scan import Scan, Shapes
from diagnosis.signals.shapes import Pattern, Shape
from diagnosis.signals.steps import PLAIN_STEP, change_points

# Tuned on `suspects_days`.
_BAND_EDGES = (1, 5, 10, 20, 40, 80)  # in half waves over the window
_LEAST_NOISE = 0.05  # sigmas
_STEP_BLOCKS = 4  # on either side of a step in a trace less its load
# Our judgement.
_PLAIN = 3.5, 1.5  # a plain move exceeds so many of its deviations, and so many sigmas
_ROUNDS = 4  # of fitting the sizes and the noise in turn
_OFF_LOAD = 0.4  # of the move that the load brings: no value follows it exactly


@dataclass(frozen=True)
class OwnMoves:
    """For each pattern, how far its cause's own trace moved in that shape, in sigmas.

    `deviation` is infinite where it says nothing. A `plain` move is `alone` if no other made it.
    """

    size: Floats
    deviation: Floats
    plain: Flags
    alone: Flags


def own_changes(
    window: Window, blocks: Blocks, names: Sequence[str]
) -> list[tuple[Pattern, float]]:
    """Each trace's steps, also once the load is taken out, and its best drift, with their sizes."""
    clock, sensors = blocks.clock, {name: k for k, name in enumerate(names[: blocks.sensors])}
    found = [
        (sensors[step.tag], clock.row_at(window.signals.hours[step.start]), step.value)
        for step in window.signals.steps
        if step.tag in sensors
    ]
    found = [(k, row, size / blocks.sigma[k]) for k, row, size in found if 0 < row < clock.rows]
    apart = blocks.traces - blocks.with_load(blocks.traces)
    for block, sensor, size in change_points(apart, _STEP_BLOCKS, PLAIN_STEP):
        row, near = int(clock.edges[block]), clock.lengths.max()
        if not any(sensor == other and abs(row - known) < near for other, known, _ in found):
            found.append((sensor, row, size))
    steps = [((sensor, Shape("bias", row, clock.rows)), size) for sensor, row, size in found]
    return [*steps, *_drifts(blocks, apart - apart.mean(axis=0))]


def _drifts(blocks: Blocks, apart: Floats) -> Iterator[tuple[Pattern, float]]:
    scan = Scan(apart, np.ones(apart.shape), blocks.load)
    shapes = Shapes.everywhere(blocks.clock, "drift")
    gains, sizes = scan.fits(shapes)
    best = gains.argmax(axis=0)
    sizes = sizes[best, np.arange(blocks.sensors)]
    for sensor in np.flatnonzero(np.abs(sizes) > PLAIN_STEP).tolist():
        yield (sensor, shapes[best[sensor]]), sizes[sensor]


def own_moves(blocks: Blocks, patterns: Sequence[Pattern]) -> OwnMoves:
    count, rows = len(patterns), blocks.clock.rows
    own = OwnMoves(np.zeros(count), np.full(count, np.inf), *np.zeros((2, count), dtype=bool))
    timed = {
        number: shape if shape.form == "drift" else shape._replace(form="bias")
        for number, (cause, shape) in enumerate(patterns)
        if cause < blocks.suspects
        and (shape.form == "drift" or (shape.form in ("bias", "gain") and shape[1:] != (0, rows)))
    }
    if not timed:
        return own
    place = {shape: number for number, shape in enumerate(dict.fromkeys(timed.values()))}
    sizes, deviations = _regressed(blocks, blocks.courses([(0, shape) for shape in place]))
    usable = blocks.unknown.mean(axis=0) < GAPPY
    plain = (np.abs(sizes) > np.maximum(_PLAIN[0] * deviations, _PLAIN[1])) & usable
    for number, shape in timed.items():
        row, sensor, factor = place[shape], patterns[number][0], 1.0
        if sensor >= blocks.sensors:
            sensor, factor = _meter_like(blocks, sensor, sizes[row] * usable)
        if factor and usable[sensor]:
            own.size[number] = sizes[row, sensor] * factor
            own.deviation[number] = deviations[row, sensor] * abs(factor)
            own.plain[number], own.alone[number] = plain[row, sensor], plain[row].sum() <= 1
    return own


def _regressed(blocks: Blocks, courses: Floats) -> tuple[Floats, Floats]:
    """Courses × sensors: the size of each course in each trace beside the load, and its deviation.

    It is feasible generalised least squares, with a variance for each band of frequency. The
    process's own movement is the noise here. That is mostly slow, so a sharp step is measured well
    and a drift poorly.
    """
    count = len(blocks.traces)
    edges = [edge for edge in _BAND_EDGES if 2 * edge <= count]
    y, s, load = (dct(x, axis=0, norm="ortho") for x in (blocks.traces, courses.T, blocks.load))
    y, s, load = y[:, None, :], s[:, :, None], load[:, None, None]
    pairs = ((y, y), (y, s), (y, load), (s, s), (s, load), (load, load))
    yy, ys, yl, ss, sl, ll = (np.add.reduceat(a * b, edges) for a, b in pairs)
    widths, left = np.diff([*edges, count])[:, None, None], yy
    for _ in range(_ROUNDS):
        power = np.maximum(left / widths, _LEAST_NOISE**2)
        weights = 1 / np.maximum.accumulate(power[::-1], axis=0)[::-1]  # no slow band is quieter
        wys, wyl, wss, wsl, wll = ((weights * x).sum(axis=0) for x in (ys, yl, ss, sl, ll))
        wll = wll + 1e-12
        precision = np.maximum(wss - wsl**2 / wll, 1e-6)
        size = (wys - wsl * wyl / wll) / precision
        slope = (wyl - wsl * size) / wll
        left = yy + size * (size * ss - 2 * ys) + slope * (slope * ll - 2 * yl + 2 * size * sl)
    with_load = slope * wsl / (wss + 1e-12)
    return size, np.sqrt(1 / precision + (_OFF_LOAD * with_load) ** 2)


def _meter_like(blocks: Blocks, leak: int, moves: Floats) -> tuple[int, float]:
    """A leak truly moves the meter that it looks like, so that meter's trace speaks for both.

    Gives the meter that moved furthest its way, and the leak's size for each sigma of that move.
    """
    own, meters = (
        blocks.directions[:, leak],
        [k for k in blocks.look_alikes(leak) if k < len(moves)],
    )
    factors = {k: own @ blocks.directions[:, k] / (own @ own) for k in meters}
    moved = [k for k in meters if moves[k] * factors[k] > 0]
    if not moved:
        return 0, 0.0
    best = max(moved, key=lambda k: moves[k] * factors[k])
    return best, float(factors[best])
