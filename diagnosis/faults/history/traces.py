"""What each sensor's own trace shows: the one that jumped when the residual did is the culprit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import dct
from scipy.ndimage import median_filter

from diagnosis.faults.history.blocks import Blocks, Pattern
from diagnosis.faults.history.pursuit import Pursuit
from diagnosis.faults.history.record import despiked
from diagnosis.faults.history.scan import Scan, Shapes
from diagnosis.faults.history.shapes import Shape
from diagnosis.results import Flags, Floats

_BAND_EDGES = (1, 5, 10, 20, 40, 80)
_LEAST_NOISE = 0.05
_PLAIN = 2.5  # sigmas
_JUMP_BLOCKS, _JUMPS = 4, 3
_MOST_DRIFTS = 16
_OFF_LOAD = 0.4  # of the move that the load brings: no value follows it exactly


@dataclass(frozen=True)
class Moves:
    """Shapes × sensors: how far each reading moved in that shape, in its sigmas."""

    sizes: Floats
    deviations: Floats

    @property
    def plain(self) -> Flags:
        return np.abs(self.sizes) > np.maximum(3.5 * self.deviations, 1.5)


class Traces:
    def __init__(self, blocks: Blocks) -> None:
        self._blocks = blocks
        self._traces = blocks.traces - blocks.traces.mean(axis=0)
        self._own = self._traces - blocks.with_load

    @cached_property
    def jumps(self) -> list[tuple[Pattern, float]]:
        """Each trace's plain steps, with their sizes."""
        blocks = self._blocks
        found = [
            (self._first_row(sensor, block, size), sensor, size)
            for block, sensor, size in _jumps(self._own)
        ]
        sharp = _sharp_jumps(blocks.readings / blocks.sigma[: blocks.sensors])
        found += [one for one in sharp if all(one[:2] != known[:2] for known in found)]
        return [
            ((sensor, Shape("bias", row, blocks.clock.rows)), size) for row, sensor, size in found
        ]

    def moves(self, courses: Floats, measured: Flags) -> Moves:
        """Fit each course and the load to each trace, weighting bands by what is left in them.

        The process's own movement is the noise here. It is mostly slow, so a sharp step is
        measured well and a drift poorly. Of a `measured` course the fast part is noise, and is
        left out.
        """
        count = len(self._traces)
        edges = [edge for edge in _BAND_EDGES if 2 * edge <= count]
        traces, shapes, load = (
            dct(x, axis=0, norm="ortho") for x in (self._traces, courses.T, self._blocks.load)
        )
        shapes[max(count // 4, 5) :, measured] = 0
        shapes, traces, load = shapes[:, :, None], traces[:, None, :], load[:, None, None]
        pairs = (
            (traces, traces),
            (traces, shapes),
            (traces, load),
            (shapes, shapes),
            (shapes, load),
            (load, load),
        )
        yy, ys, yl, ss, sl, ll = (np.add.reduceat(a * b, edges) for a, b in pairs)
        widths = np.diff([*edges, count])[:, None, None]
        left = yy
        for _ in range(4):
            weights = 1 / _reddened(left / widths)
            wys, wyl, wss, wsl, wll = ((weights * x).sum(axis=0) for x in (ys, yl, ss, sl, ll))
            wll = wll + 1e-12
            precision = np.maximum(wss - wsl**2 / wll, 1e-6)
            size = (wys - wsl * wyl / wll) / precision
            slope = (wyl - wsl * size) / wll
            left = yy + size * (size * ss - 2 * ys) + slope * (slope * ll - 2 * yl + 2 * size * sl)
        with_load = slope * wsl / (wss + 1e-12)
        return Moves(size, np.sqrt(1 / precision + (_OFF_LOAD * with_load) ** 2))

    def leads(self, pursuit: Pursuit) -> Iterator[Pattern]:
        """Steps and drifts that a trace shows plainly and the residuals faintly."""
        clock, scans = self._blocks.clock, pursuit.scans()
        scan = Scan(self._own, np.ones(self._own.shape), self._blocks.steady)
        sensors = np.arange(self._own.shape[1])
        drifts = pursuit.grids["drift"]
        gains, sizes = scan.fits(drifts)
        best = gains.argmax(axis=0), sensors
        support = np.max([_support(each, drifts)[best] * np.sign(sizes[best]) for each in scans], 0)
        leads = np.flatnonzero((support > 1.5) & (np.abs(sizes[best]) > _PLAIN))
        for sensor in leads[np.argsort(-support[leads])][:_MOST_DRIFTS].tolist():
            yield sensor, scan.of(sensor).refined(clock, drifts[best[0][sensor]])[1]

        for (sensor, shape), size in self.jumps:
            step = Shapes(clock, "bias", *np.array([[shape.start], [shape.stop]], dtype=float))
            if any(_support(each.of(sensor), step)[0, 0] * np.sign(size) > 1 for each in scans):
                yield sensor, shape

    def _first_row(self, sensor: int, block: int, size: float) -> int:
        edges = self._blocks.clock.edges
        first, stop = edges[block - 1], edges[block + 1]
        steps = np.diff(self._blocks.readings[first:stop, sensor]) * np.sign(size)
        return int(first + 1 + steps.argmax())


def _support(scan: Scan, shapes: Shapes) -> Floats:
    """Shapes × causes, in deviations and with the sign of the size."""
    gains, sizes = scan.fits(shapes)
    return np.sqrt(np.maximum(gains, 0)) * np.sign(sizes)


def _jumps(traces: Floats) -> Iterator[tuple[int, int, float]]:
    """Each trace's largest steps from a few blocks to the next few: block, sensor and size."""
    count, reach = len(traces), _JUMP_BLOCKS
    sums = np.cumsum(np.pad(traces, ((reach + 1, reach), (0, 0)), mode="edge"), axis=0)
    steps = (sums[2 * reach :] - 2 * sums[reach:-reach] + sums[: -2 * reach])[:count] / reach
    steps[0] = 0
    least = np.maximum(_PLAIN, 7 * np.median(np.abs(steps), axis=0))
    for sensor in np.flatnonzero((np.abs(steps) > least).any(axis=0)).tolist():
        own = steps[:, sensor].copy()
        for _ in range(_JUMPS):
            if abs(size := own[block := int(np.abs(own).argmax())]) > least[sensor]:
                yield block, sensor, size
            own[max(block - reach, 0) : block + reach] = 0


def _sharp_jumps(readings: Floats) -> Iterator[tuple[int, int, float]]:
    """Steps within one row, which stand out even while the value moves fast: row, sensor, size."""
    steps = np.diff(despiked(readings), axis=0)
    steps -= median_filter(steps, size=(7, 1), mode="mirror")
    plain = np.abs(steps) > np.maximum(_PLAIN, 10 * np.median(np.abs(steps), axis=0))
    plain &= plain.sum(axis=1, keepdims=True) == 1  # where several step at once, the process did
    for sensor in np.flatnonzero(plain.any(axis=0) & (plain.sum(axis=0) <= _JUMPS)).tolist():
        for row in np.flatnonzero(plain[:, sensor]).tolist():
            yield row + 1, sensor, steps[row, sensor]


def _reddened(power: Floats) -> Floats:
    """No band is quieter than a faster one, and the slowest, with few waves, follows the trend."""
    power = np.maximum.accumulate(np.maximum(power, _LEAST_NOISE**2)[::-1], axis=0)[::-1]
    if len(power) > 2:
        power[0] = np.maximum(power[0], power[1] * np.minimum(power[1] / power[2], 4))
    return power
