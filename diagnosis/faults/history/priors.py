"""How likely each pattern is before the residuals are seen, as a fault and as something harmless.

The chances are our judgement, held against `suspects_real` and `suspects_days`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from diagnosis.faults.history.catalogue import Catalogue
from diagnosis.faults.history.traces import OwnMoves
from diagnosis.faults.hypotheses import (
    HARMLESS,
    USUAL_SPREAD,
    Evidence,
    Hypotheses,
    normal,
    of_any_size,
    size_density,
)
from diagnosis.results import Floats, Ints
from diagnosis.signals.shapes import Pattern, Shape

# Given that an instrument is faulty: the chance of each form from before the window, and within it.
_STANDING = {"bias": 0.75, "gain": 0.15, "dampened": 0.1, "drift": 0.05}
_BEGINNING = {"bias": 0.3, "gain": 0.08, "dampened": 0.05, "drift": 0.2}
_EDGE = 1 / 25  # that a fault starts, or stops, at about this row and no other
_ENDING, _MENDED = 0.4, 0.08  # that a new fault ends in the window, and that an old one does
_FROZEN = 0.03  # for a flatline that is no surprise; its trace gives its start and stop

# The rivals' chances stand beside that of a faulty instrument, which is 0.05 by default.
_SHIFT = 0.3  # that a sound error shifts
_SOUND_LOSS = 0.25  # of its swings, as the spread of such a shift where it is a dampening
_HIDDEN_SPREAD = 0.7  # deviations of a balance, by which several such shifts move it
_INCOMPLETE = 0.01  # that a balance lacks a term
_GLITCH, _AGAIN = 0.1, 0.5  # that a sensor has a glitch; more for each that it has had
_GLITCH_HOURS, _GLITCH_SHARE = 1 / 12, 1 / 60  # its mean length, or at most this of the window

# The chance that the process itself makes this move: a step alone, a step with others, a drift.
_REAL_MOVE = 0.003, 0.1, 0.03
# That a drift, or a step, is not in the trace: the process moved against it, or a controller did.
_TRACE_MISLEADS = 0.15, 0.03


@dataclass(frozen=True)
class PatternPriors:
    """`flatlines` have the log likelihood ratios of their traces."""

    catalogue: Catalogue
    own: OwnMoves
    bounds: tuple[Floats, Floats]
    flatlines: Mapping[Pattern, float]

    def faults(self, evidence: Evidence) -> list[Hypotheses]:
        """Each pattern at any size, and at the size that its cause's own trace shows."""
        of, traced = self.catalogue, np.isfinite(self.own.deviation)
        chance = np.where(traced, np.where(of.form == "drift", *_TRACE_MISLEADS), 1.0)
        # A leak has one sign, so that half of the sizes has all the weight.
        chance *= np.where(of.is_balance, _INCOMPLETE, np.where(of.is_sensor, 1, 2))
        cause = np.where(of.is_balance, HARMLESS, of.cause)
        untraced = of_any_size(evidence, cause, self._log_prior + np.log(chance), *self.bounds)
        return [untraced, self._given_trace(of.cause, *self._any_size).picked(traced)]

    def shifts(self, spreads: Floats) -> list[Hypotheses]:
        """A sound error moves by its sensor's `spreads`, or a small stream's neighbours' do."""
        of = self.catalogue
        dampened, stale = of.form == "dampened", of.blocks.stale[of.sensor, 0] * ~of.standing
        lost = np.where(dampened, _SOUND_LOSS * of.swing + 0.01, np.inf)
        spread = np.hypot(np.minimum(spreads[of.sensor], lost), stale)
        chance = _SHIFT * normal(self.own.size, self._variance + spread**2)
        own = self._given_trace(np.full(len(spread), HARMLESS), chance, spread)
        # Swings that are too large are left out, since a reading's own fault would pass for them.
        high = np.where(dampened | (of.form == "frozen"), 0.0, np.inf)
        own = replace(own, low=own.low - np.inf, high=high)

        hidden = _HIDDEN_SPREAD / np.sqrt(of.redundancy + 1e-12)
        log_prior = self._log_prior + np.log(_SHIFT)
        around = replace(own, log_prior=log_prior, mean=0 * hidden, spread=hidden)
        small = (hidden > 2 * spread) & (hidden < 1e4) & ~of.is_balance
        # Their standing errors are integrated out, and they could hardly begin to mimic its swings.
        mimicked = np.where(of.standing, of.form != "bias", ~dampened)
        return [own.picked(of.is_sensor), around.picked(small & mimicked)]

    def glitches(self, counts: Floats) -> Hypotheses:
        """A step near the end may be a glitch that is not over yet. `counts` are by sensor."""
        of, hours = self.catalogue, self.catalogue.blocks.clock.hours
        usual = min(_GLITCH_HOURS, _GLITCH_SHARE * np.ptp(hours))
        chance = (_GLITCH + _AGAIN * counts[of.sensor]) * np.exp(
            (hours[of.start] - hours[-1]) / usual
        )
        density, spread = self._any_size
        nobody, chance_of_shape = np.full(len(chance), HARMLESS), chance / _BEGINNING["bias"]
        found = self._given_trace(nobody, chance_of_shape * density, spread)
        return found.picked(of.is_sensor & (of.form == "bias") & (of.start > 0) & (chance > 1e-6))

    def _given_trace(self, cause: Ints, chance: Floats, spread: Floats) -> Hypotheses:
        """Bayes' rule on the trace alone, which leaves a prior for the residuals.

        `chance` is the hypothesis's prior times the density that it gives the trace's move.
        """
        narrowed = 1 / (1 / self._variance + 1 / spread**2)
        log_prior = self._log_prior + np.log(np.maximum(chance / self._if_sound, 1e-30))
        mean, column = self.own.size * narrowed / self._variance, np.arange(len(cause))
        return Hypotheses(column, cause, log_prior, mean, np.sqrt(narrowed), *self.bounds)

    @cached_property
    def _log_prior(self) -> Floats:
        patterns, rows = self.catalogue.patterns, self.catalogue.blocks.clock.rows
        ratios = [self.flatlines.get(pattern, 0.0) for pattern in patterns]
        return np.log([_chance(shape, rows) for _, shape in patterns]) + np.array(ratios)

    @cached_property
    def _variance(self) -> Floats:
        """Look-alikes share the process's movement, so each trace gets half of its weight."""
        variance = 2 * self.own.deviation**2 + (0.08 * self.own.size) ** 2 + 0.02
        return np.minimum(variance, 1e12)

    @cached_property
    def _any_size(self) -> tuple[Floats, Floats]:
        """The density that a fault gives the trace's move, and the spread of its size."""
        size = self.own.size
        return size_density(size, self._variance), np.maximum(USUAL_SPREAD, np.abs(size))

    @cached_property
    def _if_sound(self) -> Floats:
        """The same if the process made it. A restless one has heavy tails: Student's, of four."""
        step = np.where(self.own.alone, *_REAL_MOVE[:2])
        real = np.where(self.catalogue.form == "drift", _REAL_MOVE[2], step)
        student = 0.375 * (1 + self.own.size**2 / self._variance / 4) ** -2.5
        return (1 - real) * student / np.sqrt(self._variance) + real * self._any_size[0]


def _chance(shape: Shape, rows: int) -> float:
    if shape.form == "frozen":
        return _FROZEN
    chance = _STANDING[shape.form] if shape.start == 0 else _BEGINNING[shape.form] * _EDGE
    ending = _MENDED if shape.start == 0 and shape.form != "drift" else _ENDING
    return chance * (ending * _EDGE if shape.stop < rows else 1)
