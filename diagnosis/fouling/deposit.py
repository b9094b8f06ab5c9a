"""How deposit builds, hardens and is blown off, as a state-space model.

    drive     = load exp(effects · causes) (rate elsewhere)^coupling
    d soft[z] = (share[z] rate drive - (hardening + shedding) soft[z]) dt
    d hard    = (hardening Σ soft + crust load) dt
    soft[z]  <- (1 - effectiveness[z] dose) soft[z]    at a blow of zone z
    y         = Σ soft + hard + error + wander + noise

Rate, error and wander are Ornstein-Uhlenbeck processes. Growth against shedding gives asymptotic
fouling. The division into soft and hard is Karlsson's (2004, section 3.2).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from diagnosis.fouling.kalman import StateSpace
from diagnosis.results import Floats
from diagnosis.signals.series import Bins

# The places of the states. There is a soft one for each zone.
HARD, RATE, ERROR, WANDER = range(4)
SOFT = slice(4, None)

# All are our judgement.
RATE_HOURS = 36.0  # for which a fuel's rate is remembered, at a pace of 1
WANDER_HOURS = 24 * 14.0  # for which an instrument's error is remembered
_RATE_SPREAD = 0.4  # of the log of a boiler's rate
_ROUGHNESS = 0.015  # share of itself by which soft deposit strays in the root of an hour
_LEAST_SHOCK = 2e-4  # swings; keeps the normal equations well conditioned


@dataclass(frozen=True, kw_only=True)
class Dynamics:
    """In the surface's unit of fouling, and hours. Spreads are standard deviations."""

    swing: float  # the height of a usual tooth, which sets the scale of every prior
    cycle: float = 12.0  # usual running hours between blows
    noise: float  # of an hour's mean reading
    error: float  # what the clean law misses
    error_hours: float = 2.0  # for which that is remembered
    wander: float = 0.0  # slow error of sound instruments
    rate: float  # usual build-up on a clean surface at full load
    rate_spread: float
    effects: tuple[float, ...] = ()  # on the log of the rate, of each of `Inputs.causes`
    coupling: float = 0.0  # how closely the rate follows that of the other surfaces
    usual_elsewhere: float = 0.0  # what `Inputs.elsewhere` was in the history
    hardening: float  # share of the soft deposit per hour
    hardening_spread: float = 1.0  # of its log, as far as the history showed it
    crust: float = 0.0  # hard deposit that forms in an hour at full load, whatever the soft
    shedding: float  # share of the soft deposit per hour
    hard_walk: float  # unexplained change of hard in the root of an hour, over the soft deposit
    shares: tuple[float, ...]  # of the surface, for each zone
    leftovers: tuple[float, ...]  # share of each zone's soft deposit that a sound blow leaves
    variation: float = 0.5  # relative spread of that from blow to blow

    @property
    def pace(self) -> float:
        """How much slower than soot this deposit is: 1 if it is cleaned at least daily."""
        return max(1.0, self.cycle / 24)

    @property
    def blow_spreads(self) -> Floats:
        """Of the share of each zone's soft deposit that a blow removes."""
        return self.variation * np.multiply(self.leftovers, np.subtract(1, self.leftovers))

    def as_one_zone(self) -> Dynamics:
        """For a surface by itself, whose rate is then less sure."""
        spread = float(np.hypot(self.rate_spread, _RATE_SPREAD * self.coupling * self.rate))
        return replace(self, shares=(1.0,), leftovers=(0.0,), coupling=0.0, rate_spread=spread)


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """All that is known to act on the deposit in each row, and what was read there.

    The first row's pushes and variances are the prior.
    """

    hours: Floats  # by the clock
    elapsed: Floats  # running hours since the row before
    load: Floats
    causes: Floats  # rows × conditions, in standard deviations from their usual
    elsewhere: Floats  # log of the other surfaces' rates over their usual
    y: Floats  # fouling as the row reads it; 0 where `exposure` is
    exposure: Floats  # hours of ordinary readings that the row is worth
    timing: Floats  # variance of y from not knowing how far a blow has come
    rewired: Floats  # 1 where other instruments, with other errors, take over
    usual_soft: Floats  # roughly: the more there is, the less sure its course
    doses: Floats  # rows × zones: the share that is swept in this row
    swept: Floats  # rows × zones: the same since the blow began
    blown: Floats  # rows × zones: dose × (soft deposit / share)², roughly
    shed: Floats  # share of the soft deposit that is lost in a stop
    soft_variance: Floats  # rows × zones, of jumps
    hard_push: Floats
    hard_variance: Floats
    wander_variance: Floats

    def precision(self, noise: float) -> Floats:
        return self.exposure / (noise**2 + self.exposure * self.timing)

    def drive(self, d: Dynamics) -> Floats:
        """Build-up over the rate: more load lays more deposit, and so does a worse fuel."""
        unmeasured = d.coupling * (self.elsewhere - d.usual_elsewhere)
        return self.load * np.exp(self.causes @ d.effects + unmeasured)

    def binned(self, bins: Bins) -> Inputs:
        """No blow or jump may lie inside a bin."""
        weights = self.exposure + 1e-9
        times = bins.mean(np.cumsum(self.elapsed), weights)
        means = {n: bins.mean(getattr(self, n), weights) for n in _AVERAGED}
        sums = {n: bins.sum(x) for n, x in vars(self).items() if n not in _AVERAGED}
        return Inputs(**sums | means | {"elapsed": np.diff(times, prepend=times[0])})


_AVERAGED = ("hours", "load", "causes", "elsewhere", "y", "timing", "usual_soft")


def state_space(inputs: Inputs, dynamics: Dynamics) -> StateSpace:
    d, dt, shares = dynamics, inputs.elapsed, np.array(dynamics.shares)
    zones = np.arange(len(shares)) + SOFT.start
    size = SOFT.start + len(shares)
    F, (u, Q) = np.zeros((len(dt), size, size)), np.zeros((2, len(dt), size))

    effectiveness = 1 - np.array(d.leftovers)
    kept = (1 - effectiveness * inputs.swept) / (1 - effectiveness * (inputs.swept - inputs.doses))
    kept *= 1 - inputs.shed[:, None]
    F[:, zones, zones] = kept * np.exp(-(d.hardening + d.shedding) * dt)[:, None]
    F[:, SOFT, RATE] = kept * np.outer(inputs.drive(d) * dt, shares)
    u[0, SOFT] = d.swing / 2 * shares
    Q[:, SOFT] = inputs.soft_variance + (d.blow_spreads * shares) ** 2 * inputs.blown
    Q[:, SOFT] += kept * np.outer((_ROUGHNESS * inputs.usual_soft) ** 2 * dt / d.pace, shares)

    F[:, HARD, HARD], F[:, HARD, SOFT] = 1.0, d.hardening * dt[:, None]
    u[:, HARD] = inputs.hard_push + d.crust * inputs.load * dt
    Q[:, HARD] = inputs.hard_variance + (d.hard_walk * inputs.usual_soft) ** 2 * dt

    clock = np.diff(inputs.hours, prepend=-np.inf)
    for state, mean, spread, forgotten in (
        (RATE, d.rate, d.rate_spread, np.append(np.inf, dt[1:]) / (RATE_HOURS * d.pace)),
        (ERROR, 0.0, d.error, clock / d.error_hours),
        (WANDER, 0.0, d.wander, clock / WANDER_HOURS + inputs.rewired),
    ):
        F[:, state, state] = memory = np.exp(-forgotten)
        u[:, state], Q[:, state] = mean * (1 - memory), spread**2 * (1 - memory**2)

    Q[:, WANDER] += inputs.wander_variance
    Q += (_LEAST_SHOCK * d.swing / np.where(np.arange(size) == RATE, d.cycle, 1)) ** 2
    return StateSpace(F, u, Q, 1.0 * (np.arange(size) != RATE), inputs.y, inputs.precision(d.noise))
