"""The patterns that are worth weighing in a region, and the sizes that each can have."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from diagnosis.faults.history.blocks import PEAK, Blocks
from diagnosis.faults.history.pursuit import MOST_DAMPENED, Atom
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.shapes import Pattern, Shape

# Our judgement.
_MOST_GAIN = 0.6  # of the reading; were all readings error, any balance would close
_MOST_LOSS = 1.0  # the same for a gain that is too low: it shows half of the truth at least
_SWING_BLOCKS = 6  # fewer show no swing
_SWINGING = 0.5  # sigmas; a steadier value cannot show a gain or a dampening
_RIVALS, _NEAR_RIVALS = 14, 4  # causes that are tried for an event; in every form
_SAME_EVENT = 0.8  # the cosine of two columns
_WORSE = 9.0  # the chi-square by which taking a standing fault out may spoil a mean block


@dataclass(frozen=True)
class Catalogue:
    """The arrays have an entry for each pattern. Sizes are in sigmas."""

    blocks: Blocks
    patterns: Sequence[Pattern]
    events: Sequence[tuple[Pattern, float]]  # that the pursuit found, with their sizes

    @cached_property
    def cause(self) -> Ints:
        return np.array([cause for cause, _ in self.patterns])

    @cached_property
    def form(self) -> np.ndarray:
        return np.array([shape.form for _, shape in self.patterns])

    @cached_property
    def start(self) -> Ints:
        return np.array([shape.start for _, shape in self.patterns])

    @cached_property
    def is_sensor(self) -> Flags:
        return self.cause < self.blocks.sensors

    @cached_property
    def is_balance(self) -> Flags:
        return self.cause >= self.blocks.suspects

    @cached_property
    def sensor(self) -> Ints:
        """The cause, and any sensor where it is none."""
        return np.where(self.is_sensor, self.cause, 0)

    @cached_property
    def standing(self) -> Flags:
        """Whether it acts through the whole window."""
        whole = np.array([shape[1:] == (0, self.blocks.clock.rows) for _, shape in self.patterns])
        return whole & (self.form != "drift")

    @cached_property
    def courses(self) -> Floats:
        return self.blocks.courses(self.patterns)

    @cached_property
    def columns(self) -> Floats:
        return self.blocks.along(self.cause, self.courses)

    @cached_property
    def redundancy(self) -> Floats:
        """That of its cause, less as far as it acts while the balances say little."""
        seen, squares = (self.blocks.effects**2).sum(axis=1).T, self.courses**2
        seen = np.minimum(seen / (np.quantile(seen, 0.75, axis=1, keepdims=True) + 1e-300), 1)
        share = np.vecdot(squares, seen[self.cause]) / (squares.sum(axis=1) + 1e-300)
        return share * self.blocks.redundancy[self.cause]

    @cached_property
    def swing(self) -> Floats:
        """The peak of the true value's swings while it acts."""
        swings = self.blocks.swings.T[self.sensor]
        centred = swings - np.vecdot(self._weights, swings)[:, None]
        return PEAK * np.sqrt(np.vecdot(self._weights, centred**2))

    def bounds(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        """The sizes that leave the true value possible, given each sensor's `least` and `most`."""
        reading = np.vecdot(self._weights, self.blocks.traces.T[self.sensor])
        sigma, size = self.blocks.sigma[self.sensor], np.abs(reading)
        low, high = reading - most[self.sensor] / sigma, reading - least[self.sensor] / sigma + 1
        cases = {
            "gain": (np.maximum(low, -_MOST_LOSS * size), np.minimum(high, _MOST_GAIN * size)),
            "dampened": (-MOST_DAMPENED * self.swing, 0.0),
            "frozen": (-np.inf, 0.0),
        }
        where = [self.is_balance, ~self.is_sensor, *(self.form == form for form in cases)]
        lows, highs = zip((-np.inf, np.inf), (0.0, np.inf), *cases.values(), strict=True)
        low, high = np.select(where, lows, low), np.select(where, highs, high)
        lowest, highest = self._story()
        return np.maximum(low, lowest), np.minimum(high, highest)

    def _story(self) -> tuple[Floats, Floats]:
        """The sizes that the raw residuals bear out.

        Otherwise a fault could be blamed for what it leaves after it cancels another error. Taking
        a standing fault out must leave them hardly worse. One that begins must move them by about
        half of its size, once the other events are taken out.
        """
        blocks, columns = self.blocks, self.columns
        columns = columns - columns.mean(axis=1, keepdims=True) * ~self.standing[:, None, None]
        flat = columns.reshape(len(columns), -1)
        energy, pulls = np.vecdot(flat, flat) + 1e-300, flat @ blocks.values.ravel()
        best = pulls / energy
        reach = np.sqrt(best**2 + _WORSE * len(blocks.values) / energy)

        events = blocks.columns([pattern for pattern, _ in self.events])
        events = (events - events.mean(axis=1, keepdims=True)).reshape(-1, flat.shape[1])
        products = flat @ events.T
        other = products**2 < _SAME_EVENT**2 * np.outer(energy, np.vecdot(events, events))
        pulls = pulls - (other * products) @ np.array([size for _, size in self.events])
        seen = np.maximum(np.abs(best), np.abs(pulls / energy))
        most = 2 * seen + 1 / np.sqrt(blocks.redundancy[self.cause] + 1e-300)
        return np.where(self.standing, best - reach, -most), np.where(
            self.standing, best + reach, most
        )

    @cached_property
    def _weights(self) -> Floats:
        """Patterns × blocks: for a mean while it acts, or at the end of a drift."""
        spans = [(s.stop - 1, s.stop) if s.form == "drift" else s[1:] for _, s in self.patterns]
        weights = self.blocks.clock.windows(*np.array(spans).T)
        return weights / weights.sum(axis=1, keepdims=True)


def worth_weighing(
    blocks: Blocks, events: Iterable[Atom], more: Iterable[Pattern]
) -> list[Pattern]:
    """A constant error of each cause comes first."""
    rows, causes = blocks.clock.rows, range(len(blocks.sigma))
    swings = blocks.swings.std(axis=0) > _SWINGING
    swinging = [c for c in causes if swings[c] and not blocks.sensors <= c < blocks.suspects]
    patterns = [(cause, Shape("bias", 0, rows)) for cause in causes]
    patterns += [(cause, Shape("dampened", 0, rows)) for cause in swinging]
    patterns += [(cause, Shape("gain", 0, rows)) for cause in swinging if cause < blocks.sensors]
    for event in events:
        patterns += _explaining(event, rows, {c for c in swinging if c < blocks.sensors})
    shortest = _SWING_BLOCKS * blocks.clock.lengths[-1]
    told = (
        p
        for p in [*patterns, *more]
        if p[1].form != "dampened" or p[1].stop - p[1].start >= shortest
    )
    return list(dict.fromkeys(told))


def _explaining(event: Atom, rows: int, swinging: set[int]) -> Iterator[Pattern]:
    for rank, cause in enumerate(np.argsort(-event.rivals, kind="stable")[:_RIVALS].tolist()):
        near = rank < _NEAR_RIVALS or event.rivals[cause] > 0.9 * event.rivals.max()
        for shape in event.shapes:
            yield cause, shape if shape.form == "drift" else shape._replace(form="bias")
            if near and shape.form != "drift" and cause in swinging:
                yield from ((cause, shape._replace(form=form)) for form in ("gain", "dampened"))
                yield cause, Shape("dampened", shape.start, rows)  # of which a step is one swing
            if near and shape.form in ("bias", "gain") and 0 < shape.start < shape.stop == rows:
                yield cause, Shape("bias", 0, shape.start)  # an old fault that was mended then
