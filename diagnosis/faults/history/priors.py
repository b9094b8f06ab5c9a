"""How likely each pattern is before the residuals are seen, as a fault and as something harmless.

The chances are our judgement, held against `suspects_real` and `suspects_days`.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from diagnosis.faults.history.catalogue import Catalogue
from diagnosis.faults.history.sound import SoundErrors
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
_BEGINNING = {"bias": 0.3, "gain": 0.15, "dampened": 0.05, "drift": 0.2}
_EDGE = 1 / 25  # that a fault starts, or stops, at about this row and no other
_ENDING, _MENDED = 0.4, 0.08  # that a new fault ends in the window, and that an old one does
_FROZEN = 0.03  # for a flatline that is no surprise; its trace gives its start and stop

# The rivals' chances stand beside that of a faulty instrument, which is 0.05 by default.
_SHIFT = 0.3  # that a sound error shifts
_SOUND_LOSS = 0.25  # of its swings, as the spread of such a shift where it is a dampening
_HIDDEN_SPREAD = 0.7  # deviations of a balance, by which several such shifts move it
_INCOMPLETE = 0.01  # that a balance lacks a term
_GLITCH = 0.1  # that a sensor has a glitch
_GLITCH_HOURS, _GLITCH_SHARE = 1 / 12, 1 / 60  # its mean length, or at most this of the window

# The chance that the process itself makes this move: a step alone, a step with others, a drift.
_REAL_MOVE = 0.003, 0.1, 0.03
# That a drift, or a step, is not in the trace: the process moved against it, or a controller did.
_TRACE_MISLEADS = 0.15, 0.03
_MISFIT = 0.08, 0.14  # of a trace's move, and in sigmas: no shape fits it exactly


class PatternPriors:
    """A pattern's own trace has moved by d, with a variance v. Bayes' rule on that alone gives

        P(h | d) ∝ P(h) p(d | h) / p(d | the process moved it)

    for a hypothesis h, and narrows its size. The result is the prior for the residuals.
    """

    def __init__(self, of: Catalogue, own: OwnMoves, flatlines: Mapping[Pattern, float]) -> None:
        """`flatlines` have the log likelihood ratios of their traces."""
        self._of, self._own, self._bounds = of, own, of.bounds()
        self._log_prior = np.log([_chance(shape, of.blocks.clock.rows) for _, shape in of.patterns])
        self._log_prior += [flatlines.get(pattern, 0.0) for pattern in of.patterns]
        # Look-alikes share the process's movement, so each trace gets half of its weight.
        variance = 2 * own.deviation**2 + (_MISFIT[0] * own.size) ** 2 + _MISFIT[1] ** 2
        self._variance = variance = np.minimum(variance, 1e12)
        self._if_faulty = size_density(own.size, variance)
        self._spread = np.maximum(USUAL_SPREAD, np.abs(own.size))
        # A restless process has heavy tails: Student's, with four degrees of freedom.
        student = 0.375 * (1 + own.size**2 / variance / 4) ** -2.5 / np.sqrt(variance)
        real = np.where(of.is_drift, _REAL_MOVE[2], np.where(own.alone, *_REAL_MOVE[:2]))
        self._if_sound = (1 - real) * student + real * self._if_faulty

    def hypotheses(self, evidence: Evidence, sound: SoundErrors) -> Hypotheses:
        return Hypotheses.joined([*self._faults(evidence), *self._shifts(sound), self._glitches()])

    def _faults(self, evidence: Evidence) -> list[Hypotheses]:
        """Each pattern at any size, and at the size that its cause's own trace shows."""
        of, traced = self._of, np.isfinite(self._own.deviation)
        chance = np.where(traced, np.where(of.is_drift, *_TRACE_MISLEADS), 1.0)
        # A leak has one sign, so that half of the sizes has all the weight.
        chance *= np.where(of.is_balance, _INCOMPLETE, np.where(of.is_sensor, 1, 2))
        cause = np.where(of.is_balance, HARMLESS, of.cause)
        untraced = of_any_size(evidence, cause, self._log_prior + np.log(chance), *self._bounds)
        return [untraced, self._given_trace(of.cause, self._if_faulty, self._spread).picked(traced)]

    def _shifts(self, sound: SoundErrors) -> list[Hypotheses]:
        """A sensor's sound error moves, or those of a small stream's large neighbours do."""
        of = self._of
        dampened = of.form == "dampened"
        stale = of.blocks.stale[of.sensor, 0] * (dampened | ~of.standing)
        lost = np.where(dampened, _SOUND_LOSS * of.swing + 0.01, np.inf)
        spread = np.hypot(np.minimum(sound.shifts[of.sensor], lost), stale)
        chance = _SHIFT * normal(self._own.size, self._variance + spread**2)
        own = self._given_trace(HARMLESS, chance, spread)
        # Swings that are too large are left out, since a reading's own fault would pass for them.
        high = np.where(dampened | (of.form == "frozen"), 0.0, np.inf)
        own = replace(own, low=own.low - np.inf, high=high)

        hidden = _HIDDEN_SPREAD * sound.unrest / np.sqrt(of.blocks.redundancy[of.cause] + 1e-12)
        log_prior = self._log_prior + np.log(_SHIFT)
        around = replace(own, log_prior=log_prior, mean=0 * hidden, spread=hidden)
        small = (hidden > 2 * spread) & (hidden < 1e4) & ~of.is_balance
        # Standing errors are integrated out. Neighbours could hardly begin to mimic its swings.
        mimicked = np.where(of.standing, of.form != "bias", ~dampened)
        shifting = of.is_sensor & (dampened | ~of.standing)
        return [own.picked(shifting), around.picked(small & mimicked)]

    def _glitches(self) -> Hypotheses:
        """A step that was only just seen may be a glitch, whose lengths are exponential."""
        of, clock = self._of, self._of.blocks.clock
        rows = (of.courses * ~of.blocks.unknown.T[of.sensor]) @ clock.lengths
        lasted = np.maximum(rows - 1, 0) * clock.width / clock.lengths.max()
        chance = _GLITCH * np.exp(-lasted / min(_GLITCH_HOURS, _GLITCH_SHARE * np.ptp(clock.hours)))
        step = of.is_sensor & (of.form == "bias") & (of.start > 0) & (of.stop == clock.rows)
        found = self._given_trace(
            HARMLESS, chance / _BEGINNING["bias"] * self._if_faulty, self._spread
        )
        return found.picked(step & (chance > 1e-6))

    def _given_trace(self, cause: Ints | int, chance: Floats, spread: Floats) -> Hypotheses:
        """`chance` is the hypothesis's prior times the density that it gives the trace's move."""
        narrowed = 1 / (1 / self._variance + 1 / spread**2)
        log_prior = self._log_prior + np.log(np.maximum(chance / self._if_sound, 1e-30))
        mean, column = self._own.size * narrowed / self._variance, np.arange(len(chance))
        causes = np.broadcast_to(cause, len(chance))
        return Hypotheses(column, causes, log_prior, mean, np.sqrt(narrowed), *self._bounds)


def _chance(shape: Shape, rows: int) -> float:
    if shape.form == "frozen":
        return _FROZEN
    chance = _STANDING[shape.form] if shape.start == 0 else _BEGINNING[shape.form] * _EDGE
    ending = _MENDED if shape.start == 0 and shape.form != "drift" else _ENDING
    return chance * (ending * _EDGE if shape.stop < rows else 1)
