"""Green, yellow and red zones from a tag's empirical distribution (Luo 2012, section 2.2.1)."""

from dataclasses import dataclass

import numpy as np

from diagnosis.results import Floats, Ints
from diagnosis.signals.episodes import LASTING
from diagnosis.signals.flatlines import habit_of
from diagnosis.signals.series import runs

# The shares of a normal distribution that lie beyond two and three sigma, on one side.
GREEN_TAIL, RED_TAIL = 0.02275, 0.00135
# A disturbance is a heap with up to this share of the readings, parted from the rest by a gap of
# this share of their width. Both are our judgement: Luo gives no numbers.
STRAY_SHARE, STRAY_GAP = 0.02, 0.25
# These are our judgement, checked on the benchmark monitoring_real.
LEAST_PULSES = 3  # a constant tag that has moved so often is a switch
LEAST_HOLD = 6  # equal readings; fewer are never frozen
HOLD = 2.0  # times the longest hold that the tag's habit allows
JUMP, RARE = 2.5, 0.999  # times that quantile of its steps
LEAST_MOVES = 10  # from which to know its steps, or to draw a tail
LIVELY = 0.05  # a tag that moves in a smaller share of its rows moves in steps by nature


@dataclass(frozen=True)
class Limits:
    """How a tag behaved in its history, in its own unit."""

    green: tuple[float, float]
    red: tuple[float, float]
    hold: int | None  # so many equal readings in a row are frozen; None if it may stand still
    jump: float | None  # a larger step is a jump; None if it moves in steps by nature

    @classmethod
    def of(cls, readings: Floats, clean: Floats, previous: Ints, hours: float) -> "Limits":
        """`clean` lacks the spikes and flatlines, and rows are so many `hours` apart."""
        green, red = control_limits(readings)
        if red[0] == red[1] and len(runs(np.abs(readings - red[0]) > 0)[0]) >= LEAST_PULSES:
            red = float(np.nanmin(readings)), float(np.nanmax(readings))
        low, high = undisturbed(readings)[[0, -1]]
        sound = np.where((readings >= low) & (readings <= high), readings, np.nan)
        steps = (sound - sound[previous])[previous >= 0]
        moves, habit = np.abs(steps[np.abs(steps) > 0]), habit_of(clean[np.isfinite(clean)], hours)
        lively = moves.size >= max(LEAST_MOVES, LIVELY * np.isfinite(steps).sum())
        hold = max(LEAST_HOLD, round(max(HOLD * habit.longest, LASTING) / hours)) if habit else None
        return cls(green, red, hold, JUMP * float(np.quantile(moves, RARE)) if lively else None)


def control_limits(readings: Floats) -> tuple[tuple[float, float], tuple[float, float]]:
    """The ends of the green zone, and the ends of the yellow zones, beyond which all is red."""
    rising = undisturbed(readings)
    falling = rising[::-1]
    green, red = ((_limit(rising, tail), _limit(falling, tail)) for tail in (GREEN_TAIL, RED_TAIL))
    return green, red


def undisturbed(readings: Floats) -> Floats:
    """The readings in order, without the heaps that disturbances leave out in the tails.

    Luo's second special case: such a heap makes the distribution meet the test level more than
    once, so the search goes outward from the bulk and ends at the first empty stretch.
    """
    rising = np.sort(readings[np.isfinite(readings)])
    strays = int(STRAY_SHARE * len(rising))
    last = len(rising) - 1 - strays
    gaps = np.diff(rising)
    # A coarse signal moves in steps, and one step is no gap.
    inner = gaps[strays:last]
    wide = max(STRAY_GAP * (rising[last] - rising[strays]), 1.5 * inner.max(initial=0.0))
    breaks = np.flatnonzero(gaps > wide) + 1
    return rising[
        breaks[breaks <= strays].max(initial=0) : breaks[breaks > last].min(initial=len(rising))
    ]


def _limit(inward: Floats, tail: float) -> float:
    """The value with `tail` of the distribution beyond it, for readings sorted from that end.

    Luo's first special case: a sample too small to reach the level is extended in a straight
    line. The line is drawn against the logarithm of the share, as tails thin out that way.
    """
    place = tail * (len(inward) + 1)  # the kth reading has k / (n + 1) beyond it
    if place >= 1:
        return float(np.interp(place, np.arange(1, len(inward) + 1), inward))
    anchor = min(len(inward), LEAST_MOVES)
    slope = (inward[0] - inward[anchor - 1]) / np.log(max(anchor, 2))
    return float(inward[0] - slope * np.log(place))
