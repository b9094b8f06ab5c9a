"""Says what each jump was: a blow, a failed blow, a wash, or an instrument's step."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from diagnosis.fouling.blowers import PAUSE_HOURS, BlowerLog, Pulse, failure_probabilities
from diagnosis.fouling.deposit import HARD, Dynamics, Inputs, state_space
from diagnosis.fouling.jumps import FREE, Jumps, find_jumps, inputs_without_blows
from diagnosis.fouling.model import SurfaceModel
from diagnosis.fouling.observations import Observations, Step
from diagnosis.results import Flags, Floats
from diagnosis.signals.series import held, latest

# All are our judgement.
_CLEAR = 2.5  # standard deviations beyond which a jump is not what was expected
# In swings: the doubt about the first row's soft deposit, what any stop may change, and the soft
# deposit that is taken to be there even after a blow.
_FIRST_SPREAD, _STOP_SPREAD, _LEAST_SOFT = 1.5, 0.07, 0.3
_LAID_SPREAD = 0.15  # relative error of the deposit that is reckoned to lie in a zone
# What a sound group wins back over what is expected: chance, mean and spread. Some are cut short.
_SOUND_BLOWS = ((0.85, 1.0, 0.2), (0.15, 0.5, 0.2))
_UPSET = 0.02  # chance that something else moves the fouling during a blow
_MISSED_SHARE = 0.1  # of the blows; a log that misses more, and more than one, is patchy
_SILENT_CYCLES = 3.0  # for each logged blow, beyond which the log may have failed

BlowKey = tuple[str, int]  # the group, and the row in which its blow began


@dataclass(frozen=True)
class BlowOutcome:
    """What one blow won back on one surface."""

    pulse: Pulse
    won_back: float
    deviation: float
    expected: float
    log_ratio: float  # of the likelihoods that it failed and that it worked

    @property
    def key(self) -> BlowKey:
        return self.pulse.group, self.pulse.start


@dataclass(frozen=True, kw_only=True)
class Events:
    """All that happened to one surface."""

    jumps: Jumps
    dynamics: Dynamics
    groups: tuple[str, ...]  # one for each zone
    pulses: Mapping[int, Sequence[Pulse]]  # logged and inferred, by the row of their jump
    stepped: Flags  # rows in which an instrument stepped
    steps: tuple[Step, ...]
    patchy: bool  # the blowers' tags miss blows

    def judge(self, failed: Collection[BlowKey] = ()) -> tuple[Inputs, list[BlowOutcome]]:
        """Go through the events in turn, with a rough account of each zone's soft deposit."""
        jumps, d = self.jumps, self.dynamics
        count, shares = len(jumps.sizes), np.array(d.shares)
        doses, swept, blown, variance = np.zeros((4, count, len(shares)))
        shed, unexplained, account = np.zeros(count), np.zeros(count), np.full(count, np.nan)
        soft, unseen = np.zeros(len(shares)), d.swing * shares  # unseen: from before the first row
        variance[0], account[0] = shares * (_FIRST_SPREAD * d.swing) ** 2, d.swing / 2
        outcomes, last = [], 0
        for row in sorted({*self.pulses, *np.flatnonzero(jumps.resumed | jumps.surprises)}):
            soft += shares * max(jumps.laid[row] - jumps.laid[last], 0)
            deviation, last = min(jumps.deviations[row], d.swing), row
            for outcome in self._outcomes(row, soft, unseen) if row in self.pulses else ():
                outcomes.append(outcome)
                pulse, zone = outcome.pulse, self.groups.index(outcome.pulse.group)
                if outcome.key in failed:
                    continue
                rows, short = slice(pulse.start, pulse.stop), outcome.expected - outcome.won_back
                doses[rows, zone], swept[rows, zone] = pulse.doses, pulse.doses.cumsum()
                blown[rows, zone] = pulse.doses * ((soft + unseen)[zone] / shares[zone]) ** 2
                if short > _CLEAR * np.hypot(outcome.deviation, d.blow_spreads[zone] * soft[zone]):
                    variance[pulse.stop - 1, zone] += (
                        min(short, soft[zone]) ** 2
                    )  # it is still soft
                    unexplained[row] = max(-outcome.won_back, 0)
                soft[zone] -= outcome.expected
                unseen[zone] *= 1 - pulse.doses.sum()
            if row not in self.pulses:
                size = jumps.sizes[row] / (1 + (jumps.deviations[row] / d.swing) ** 2)
                shed[row] = np.clip(-size / ((soft + unseen).sum() + 1e-30), 0, jumps.resumed[row])
                spread = _STOP_SPREAD * d.swing + (1 - shed[row]) * np.hypot(size, deviation)
                unexplained[row] = abs(size) * jumps.surprises[row]
                variance[row] += shares * (spread - unexplained[row]) ** 2
                soft, unseen = soft * (1 - shed[row]), unseen * (1 - shed[row])
            account[row] = (soft + unseen).sum() - jumps.laid[row]
        # An unexplained jump is the instruments', but a rise beyond their wander is hard.
        hardened = unexplained * (unexplained > _CLEAR * d.wander) * (jumps.sizes > 0)
        inputs = replace(
            jumps.inputs,
            y=jumps.inputs.y - np.cumsum(jumps.sizes * self.stepped),
            usual_soft=np.maximum(jumps.laid + held(account), 0) + _LEAST_SOFT * d.swing,
            doses=doses,
            swept=swept,
            blown=blown,
            shed=shed,
            soft_variance=variance,
            hard_variance=jumps.inputs.hard_variance
            + self.stepped * jumps.deviations**2
            + hardened**2,
            wander_variance=(unexplained - hardened) ** 2,
        )
        return inputs, outcomes

    def settle_hard(self, inputs: Inputs, memory: tuple[float, float] | None = None) -> Inputs:
        """Hard deposit stays through a stop unless the readings plainly show a change: a wash.

        In the same way it starts from the `memory` of it, a mean and a standard deviation.
        """
        d, push, variance = self.dynamics, inputs.hard_push.copy(), inputs.hard_variance.copy()
        rows = np.flatnonzero(self.jumps.resumed)
        spreads = np.full(len(rows), _STOP_SPREAD * d.swing)
        if memory:
            rows, spreads, push[0] = np.append(0, rows), np.append(memory[1], spreads), memory[0]
        if not rows.size:
            return inputs
        variance[rows] = (FREE * d.swing) ** 2
        free = state_space(replace(inputs, hard_push=push, hard_variance=variance), d)
        sizes, unsure = (part[rows] for part in free.shocks(HARD))
        plain = sizes**2 > _CLEAR**2 * (unsure + spreads**2)
        push[rows] += sizes * plain
        variance[rows] = spreads**2 + (sizes / 2) ** 2 * plain
        return replace(inputs, hard_push=push, hard_variance=variance)

    def _outcomes(self, row: int, soft: Floats, unseen: Floats) -> Iterator[BlowOutcome]:
        """Groups that ran together share the jump as they were expected to."""
        d, pulses = self.dynamics, self.pulses[row]
        zones = [self.groups.index(pulse.group) for pulse in pulses]
        removed = (1 - np.array(d.leftovers))[zones] * [pulse.doses.sum() for pulse in pulses]
        expected, more = removed * soft[zones] + 1e-9 * d.swing, removed * unseen[zones]
        won, deviation = -self.jumps.sizes[row], self.jumps.deviations[row]
        parts = (expected + more) / (expected + more).sum()
        for pulse, own, part in zip(pulses, expected, parts, strict=True):
            rest = expected.sum() - own
            unsure = math.hypot(deviation, 2 * _LAID_SPREAD * rest)
            shown = won - rest
            otherwise = _UPSET * _density(shown, 0.0, d.swing + unsure) + 1e-300
            sound = sum(
                chance * _density(shown, mean * own, math.hypot(unsure, spread * own))
                for chance, mean, spread in _SOUND_BLOWS
            )
            ratio = (_density(shown, 0.0, unsure) + otherwise) / (sound + otherwise)
            yield BlowOutcome(
                pulse, float(won * part), float(deviation), float(own), math.log(ratio)
            )


def _density(x: float, mean: float, deviation: float) -> float:
    return math.exp(-(((x - mean) / deviation) ** 2) / 2) / deviation


def find_events(
    observed: Observations, name: str, logs: Sequence[BlowerLog], model: SurfaceModel
) -> Events:
    """A historian that samples a blower's tag, and does not hold its peak, makes it `patchy`."""
    dynamics, patchy = model.dynamics, model.patchy_log
    inputs = inputs_without_blows(observed, name, logs, model)
    jumps = find_jumps(observed, inputs, logs, dynamics, patchy)
    allowed = 1 + _MISSED_SHARE * len(jumps.logged)
    missed = np.count_nonzero(jumps.surprises & (jumps.sizes < 0))
    silent = observed.elapsed.sum() > _SILENT_CYCLES * dynamics.cycle * (1 + len(jumps.logged))
    if not patchy and (missed > allowed or silent) and any(log.group.tags for log in logs):
        doubting = find_jumps(observed, inputs, logs, dynamics, patchy=True)
        unlogged = doubting.blows & ~np.any([log.unknown for log in logs], axis=0)
        if unlogged.sum() > allowed:
            jumps, patchy = doubting, True

    stepped, steps = _steps(observed, observed.surfaces[name].steps, jumps)
    # Beside a sound log, a drop is no blow if it is far more than has built up since the last ones.
    oldest = np.min([latest(log.on) for log in logs], axis=0)
    most = np.where(oldest < 0, np.inf, 2 * np.maximum(jumps.laid - jumps.laid[oldest], 0))
    possible = (jumps.sizes < 0) & (-jumps.sizes < most + _CLEAR * jumps.deviations)
    drops = (jumps.blows | jumps.surprises & possible) & ~stepped
    pulses, sizes = dict(jumps.logged), jumps.sizes.copy()
    rows = np.flatnonzero(drops)
    apart = np.flatnonzero(np.diff(observed.hours[rows]) > PAUSE_HOURS) + 1
    for near in np.split(rows, apart) if rows.size else ():
        start, stop = int(near[0]), int(near[-1]) + 1
        sizes[stop - 1] = jumps.sizes[near].sum()
        doses = jumps.sizes[start:stop] * drops[start:stop] / sizes[stop - 1]
        # The blow is of the groups that have no log, or else of the one that has waited longest.
        blind = [log for log in logs if log.unknown[start]]
        waited = min(logs, key=lambda log: np.flatnonzero(log.on[:start]).max(initial=-1))
        pulses[stop - 1] = [
            Pulse(log.group.name, start, stop, doses, True) for log in blind or [waited]
        ]
    return Events(
        jumps=replace(jumps, sizes=sizes, surprises=jumps.surprises & ~drops & ~stepped),
        dynamics=dynamics,
        groups=tuple(log.group.name for log in logs),
        pulses=pulses,
        stepped=stepped,
        steps=steps,
        patchy=patchy,
    )


def _steps(
    observed: Observations, steps: Sequence[Step], jumps: Jumps
) -> tuple[Flags, tuple[Step, ...]]:
    """Deposit cannot jump, so a surprise is the fault of an instrument that stepped with it."""
    rows, reach = np.flatnonzero(jumps.surprises), max(PAUSE_HOURS / 2, 1.5 * observed.step)
    near = {row: [s for s in steps if abs(s.hour - observed.hours[row]) < reach] for row in rows}
    blamed = {row: found[0] for row, found in near.items() if found}
    return np.isin(np.arange(len(jumps.sizes)), list(blamed)), tuple(blamed.values())


def failures(surfaces: Collection[Events]) -> dict[BlowKey, float]:
    """The probability that each logged blow failed, by the evidence of every surface it reaches."""
    evidence: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for outcome in (outcome for events in surfaces for outcome in events.judge()[1]):
        if not outcome.pulse.inferred:
            evidence[outcome.pulse.group][outcome.pulse.start] += outcome.log_ratio
    return {
        (group, row): float(probability)
        for group, ratios in evidence.items()
        for row, probability in zip(
            sorted(ratios),
            failure_probabilities(np.array([ratios[row] for row in sorted(ratios)])),
            strict=True,
        )
    }
