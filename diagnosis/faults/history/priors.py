"""Which patterns are worth weighing, and how likely each is before the residuals are seen."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from diagnosis.faults.history.blocks import PEAK, Blocks, Pattern
from diagnosis.faults.history.own_moves import OwnMoves
from diagnosis.faults.history.pursuit import Event
from diagnosis.faults.history.shapes import Shape
from diagnosis.faults.hypotheses import (
    HARMLESS,
    USUAL_SPREAD,
    Evidence,
    Hypotheses,
    normal,
    of_any_size,
    size_density,
)
from diagnosis.results import Floats

# Given that an instrument is faulty: the chance of each form from before the window, and within it.
_STANDING = {
    "bias": 0.75,
    "gain": 0.15,
    "dampened": 0.1,
    "drift": 0.05,
    "frozen": 1.0,
    "noisy": 0.02,
}
_BEGINNING = {"bias": 0.3, "gain": 0.08, "dampened": 0.05, "drift": 0.2, "frozen": 1.0}
_EDGE = 1 / 25  # that a fault starts, or stops, at about this row and no other
_ENDING, _MENDED = 0.4, 0.08  # that a new fault ends in the window, and that an old one does

# A healthy instrument's error may shift too: by so many sigmas, at this share of a fault's rate.
_HARMLESS_SPREAD, _HARMLESS_RATE = 0.8, 0.3
_HARMLESS_SLOPE = 0.2  # of the reading's swings
_HIDDEN = 0.1  # the redundancy of a small stream
_UNSEEN = 0.5  # of what healthy instruments may leave in a balance
# The chance that the process itself makes this move: a step alone, a step with others, a drift.
_REAL_MOVE = 0.003, 0.02, 0.02
_TRACE_MISLEADS = 0.05  # a controller may hold a wrong reading steady, and move the process
_MOST_GAIN = 0.6  # of the reading; were all readings error, any balance would close
_MOST_AMPLIFIED, _MOST_DAMPENED = 0.25, 20.0  # the error's swings, over the reading's
_RIVALS, _NEAR_RIVALS = 14, 4


def worth_weighing(
    blocks: Blocks, events: Iterable[Event], more: Iterable[Pattern]
) -> list[Pattern]:
    """A constant error of each cause comes first."""
    rows, causes = blocks.clock.rows, range(len(blocks.sigma))
    swinging = np.flatnonzero(blocks.levels.means.std(axis=1) > 0.5).tolist()
    patterns = [(cause, Shape("bias", 0, rows)) for cause in causes]
    patterns += [(sensor, Shape("dampened", 0, rows)) for sensor in swinging]
    patterns += [(sensor, Shape("gain", 0, rows)) for sensor in swinging]
    for event in events:
        patterns += _explaining(event, blocks, set(swinging))
    return list(dict.fromkeys([*patterns, *more]))


def _explaining(event: Event, blocks: Blocks, swinging: set[int]) -> Iterator[Pattern]:
    rows, order = blocks.clock.rows, np.argsort(-event.rivals, kind="stable")[:_RIVALS].tolist()
    for rank, cause in enumerate(order):
        near = rank < _NEAR_RIVALS or event.rivals[cause] > 0.9 * event.rivals.max()
        for shape in event.shapes:
            if shape.form == "drift" or (shape.form == "noisy" and near and cause < blocks.sensors):
                yield cause, shape
            if shape.form in ("drift", "noisy"):
                continue
            yield cause, replace(shape, form="bias")
            if near and cause in swinging:
                yield from ((cause, replace(shape, form=form)) for form in ("gain", "dampened"))
                yield cause, Shape("dampened", shape.start, rows)  # of which a step is one swing
            if near and shape.form != "dampened" and shape.stop == rows and shape.start > 0:
                yield cause, Shape("bias", 0, shape.start)  # an old fault that was mended then


def hypotheses_of(
    blocks: Blocks,
    patterns: Sequence[Pattern],
    evidence: Evidence,
    own: OwnMoves,
    limits: tuple[Floats, Floats],
) -> Hypotheses:
    """Each pattern as a fault of any size, as one of the size that its trace shows, or harmless.

    `limits` are the least and the most that each sensor's true value can be.
    """
    rows, cause = blocks.clock.rows, np.array([cause for cause, _ in patterns])
    log_prior = np.log([_chance(shape, rows) for _, shape in patterns])
    forms, is_leak = np.array([shape.form for _, shape in patterns]), cause >= blocks.sensors
    low, high = _bounds(blocks, patterns, limits)
    traced = np.isfinite(own.deviation)
    misled = np.where(traced, np.log(_TRACE_MISLEADS), 0) + is_leak * np.log(2)
    faults = of_any_size(evidence, cause, log_prior + misled, low, high)

    # Look-alikes share the process's movement, so each trace gets half of its weight.
    variance = np.where(traced, 2 * own.deviation**2 + (0.08 * own.size) ** 2 + 0.02, 1e12)
    real = np.where(
        np.isin(forms, ("drift", "noisy")), _REAL_MOVE[2], np.where(own.alone, *_REAL_MOVE[:2])
    )
    any_size = size_density(own.size, variance)
    healthy = (1 - real) * normal(own.size, variance) + real * any_size

    def given_trace(causes: np.ndarray, chance: Floats, spread: Floats | float) -> Hypotheses:
        narrowed = 1 / (1 / variance + 1 / spread**2)
        weight = log_prior + np.log(np.maximum(chance / healthy, 1e-30))
        mean, column = own.size * narrowed / variance, np.arange(len(patterns))
        return Hypotheses(column, causes, weight, mean, np.sqrt(narrowed), low, high)

    agreeing = given_trace(cause, any_size, np.maximum(USUAL_SPREAD, np.abs(own.size)))
    # What a small stream's gain would explain, a slight change in its large neighbours would too.
    whole = np.array([shape.stop - shape.start == rows for _, shape in patterns])
    follows = (forms == "dampened") | (whole & (forms == "gain"))
    redundancy = blocks.redundancy[cause] + 1e-12
    own_slope = np.minimum(_HARMLESS_SLOPE * high / _MOST_AMPLIFIED + 0.01, _HARMLESS_SPREAD)
    spread = np.where(forms == "dampened", own_slope, _HARMLESS_SPREAD)
    spread = np.where(follows & (redundancy < _HIDDEN), _UNSEEN / np.sqrt(redundancy), spread)
    slight = np.where(follows, 1, _HARMLESS_RATE) * normal(own.size, variance + spread**2)
    harmless = given_trace(np.full(len(cause), HARMLESS), slight, spread)
    harmless = replace(harmless, low=low - np.inf, high=high + np.inf)
    changing = ~whole | (forms != "bias")
    return Hypotheses.joined([faults, agreeing.picked(traced), harmless.picked(changing)])


def _chance(shape: Shape, rows: int) -> float:
    if shape.form == "frozen":  # the trace gives its start and stop
        return _STANDING["frozen"]
    chance = _STANDING[shape.form] if shape.start == 0 else _BEGINNING[shape.form] * _EDGE
    ending = _MENDED if shape.start == 0 and shape.form != "drift" else _ENDING
    return chance * (ending * _EDGE if shape.stop < rows else 1)


def _bounds(
    blocks: Blocks, patterns: Sequence[Pattern], limits: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """The sizes that leave the true value possible, on average while the fault acts."""
    cause = np.array([cause for cause, _ in patterns])
    forms = np.array([shape.form for _, shape in patterns])
    sensor = np.minimum(cause, blocks.sensors - 1)
    spans = [(s.stop - 1, s.stop) if s.form == "drift" else (s.start, s.stop) for _, s in patterns]
    weights = blocks.clock.windows(*np.array(spans, dtype=float).T).means
    weights /= weights.sum(axis=1, keepdims=True)
    levels = blocks.levels.means[sensor]
    level = np.vecdot(weights, levels)
    swing = PEAK * np.sqrt(np.vecdot(weights, (levels - level[:, None]) ** 2))
    low, high = (level - limit[sensor] / blocks.sigma[sensor] for limit in limits[::-1])
    unbounded = np.isin(forms, ("dampened", "frozen", "noisy"))
    low, high = np.where(unbounded, -np.inf, low), np.where(unbounded, np.inf, high + 1)
    low = np.where(forms == "dampened", -_MOST_DAMPENED * swing, low)
    high = np.where(forms == "dampened", _MOST_AMPLIFIED * swing, high)
    high = np.where(forms == "gain", np.minimum(high, _MOST_GAIN * np.abs(level)), high)
    low = np.where(np.isin(forms, ("frozen", "noisy")), 0.0, low)
    is_leak = cause >= blocks.sensors
    return np.where(is_leak, 0.0, low), np.where(is_leak, np.inf, high)
