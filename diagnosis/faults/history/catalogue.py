"""The patterns that are worth weighing in a region, and the sizes that each can have."""

from collections.abc import Iterable, Iterator

import numpy as np

from diagnosis.faults.history.blocks import PEAK, Blocks
from diagnosis.faults.history.pursuit import MOST_DAMPENED, Atom
from diagnosis.results import Floats, Ints
from diagnosis.signals.shapes import Pattern, Shape

# Our judgement.
_MOST_GAIN = 0.6  # of the reading; were all readings error, any balance would close
_MOST_LOSS = 1.0  # the same for a gain that is too low: it shows half of the truth at least
_SWINGING = 0.5  # sigmas; a steadier value cannot show a gain or a dampening
_RIVALS, _NEAR_RIVALS = 14, 4  # causes that are tried for an atom; in every form
_NEAR = 0.9  # of the best cause's chi-square, from which a rival is tried in every form too
_WORSE = 9.0  # the chi-square by which taking a standing fault out may spoil a mean block


class Catalogue:
    """The arrays have an entry for each pattern. Sizes are in sigmas."""

    def __init__(self, blocks: Blocks, atoms: Iterable[Atom], more: Iterable[Pattern]) -> None:
        self.blocks, rows = blocks, blocks.clock.rows
        self.patterns = list(dict.fromkeys([*_worth_weighing(blocks, atoms), *more]))
        self.cause: Ints = np.array([cause for cause, _ in self.patterns])
        shapes = zip(*(shape for _, shape in self.patterns), strict=True)
        self.form, self.start, self.stop = map(np.array, shapes)
        self.is_sensor, self.is_balance = self.cause < blocks.sensors, self.cause >= blocks.suspects
        self.sensor = np.where(self.is_sensor, self.cause, 0)  # any, where the cause is none
        self.is_drift = self.form == "drift"
        self.standing = (self.start == 0) & (self.stop == rows) & ~self.is_drift
        self.courses = blocks.courses(self.patterns)
        self.columns = blocks.along(self.cause, self.courses)

        # Patterns × blocks: for a mean while it acts, or at the end of a drift.
        weights = blocks.clock.windows(
            np.where(self.is_drift, self.stop - 1, self.start), self.stop
        )
        self.weights = weights / weights.sum(axis=1, keepdims=True)
        swings = blocks.swings.T[self.sensor]
        swings = swings - np.vecdot(self.weights, swings)[:, None]
        self.swing = PEAK * np.sqrt(np.vecdot(self.weights, swings**2))  # of the truth, meanwhile

    def bounds(self) -> tuple[Floats, Floats]:
        """The sizes that leave the true value possible, and that the raw residuals bear out."""
        blocks, is_leak = self.blocks, ~(self.is_sensor | self.is_balance)
        reading = np.vecdot(self.weights, blocks.traces.T[self.sensor])
        least, most = blocks.limits[:, self.sensor]
        cases = [self.is_balance, is_leak, self.form == "dampened", self.form == "frozen"]
        low = np.select(cases, [-np.inf, 0.0, -MOST_DAMPENED * self.swing, -np.inf], reading - most)
        high = np.select(cases, [np.inf, np.inf, 0.0, 0.0], reading - least + 1)

        gain = np.where(self.form == "gain", np.abs(reading), np.inf)
        low, high = np.maximum(low, -_MOST_LOSS * gain), np.minimum(high, _MOST_GAIN * gain)

        lowest, highest = self._borne_out()
        return np.maximum(low, lowest), np.minimum(high, highest)

    def _borne_out(self) -> tuple[Floats, Floats]:
        """Otherwise a fault could be blamed for what it leaves after it cancels another error.

        Taking a standing fault out must leave the raw residuals hardly worse. One that begins must
        move them by about half of its size.
        """
        blocks, columns = self.blocks, self.columns
        columns = columns - columns.mean(axis=1, keepdims=True) * ~self.standing[:, None, None]
        flat = columns.reshape(len(columns), -1)
        energy = np.vecdot(flat, flat) + 1e-200
        best = flat @ blocks.values.ravel() / energy
        standing = np.sqrt(best**2 + _WORSE * len(blocks.values) / energy)
        begun = 2 * np.abs(best) + 1 / np.sqrt(blocks.redundancy[self.cause] + 1e-300)
        centre, reach = best * self.standing, np.where(self.standing, standing, begun)
        return centre - reach, centre + reach


def _worth_weighing(blocks: Blocks, atoms: Iterable[Atom]) -> Iterator[Pattern]:
    """A constant error of each cause comes first. Each atom is tried for its likeliest causes."""
    rows, causes = blocks.clock.rows, range(len(blocks.sigma))
    swinging = blocks.swings.std(axis=0) > _SWINGING
    swinging[blocks.sensors : blocks.suspects] = False  # a leak is constant
    yield from ((cause, Shape("bias", 0, rows)) for cause in causes)
    yield from ((cause, Shape("dampened", 0, rows)) for cause in causes if swinging[cause])
    swinging[blocks.sensors :] = False
    yield from ((cause, Shape("gain", 0, rows)) for cause in causes if swinging[cause])
    for atom in atoms:
        for rank, cause in enumerate(np.argsort(-atom.rivals, kind="stable")[:_RIVALS].tolist()):
            near = rank < _NEAR_RIVALS or atom.rivals[cause] > _NEAR * atom.rivals.max()
            for shape in atom.shapes:
                yield cause, shape if shape.form == "drift" else shape._replace(form="bias")
                if near and shape.form != "drift" and swinging[cause]:
                    yield cause, shape._replace(form="gain")
                    yield cause, shape._replace(form="dampened")
