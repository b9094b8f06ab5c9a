"""The balances as a linear map from each instrument's error to the residuals."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from diagnosis.balances import Channels, Residuals, System, residuals, solve, wild_readings
from diagnosis.balances.equations.limits import WILD, impossible_readings
from diagnosis.balances.solver.residuals import Effects
from diagnosis.plant.model import LEAK
from diagnosis.results import Flags, Floats, Ints

_ROBUST_ROWS = 6  # our judgement


@dataclass(frozen=True)
class Linearised:
    """Rows of `channels` that have the same sensors, and their residuals."""

    channels: Channels
    residuals: Residuals
    leaks: tuple[str, ...]  # the units where one may be suspected
    dead: Flags | bool = False  # the meters at zero that a robust fit says are on a live stream

    @property
    def system(self) -> System:
        return self.channels.system

    @cached_property
    def sigma(self) -> Floats:
        """Rows × channels, with zero for what is missing."""
        return np.fmax(self.channels.sigma[self.residuals.rows], 0.0)

    @cached_property
    def everything(self) -> Region:
        return self.region(None)

    def region(self, equations: Ints | None) -> Region:
        """Some of the redundancy equations, or all, with whatever bears on them."""
        found, units = self.residuals, self.system.leak_units
        effects, channels = _touching(found.matrix, equations)
        none = np.zeros((1, effects.shape[1], 0)), channels[:0]
        wanted = np.isin(units, self.leaks) if self.leaks else None
        leaks, leaking = _touching(found.leaks, equations, wanted) if self.leaks else none
        uncertain = self.system.parameters.size
        rows = slice(None) if equations is None else equations
        return Region(
            whole=self,
            equations=np.arange(found.structure.dof)[rows],
            channels=channels,
            leak_names=tuple(LEAK + units[k] for k in leaking.tolist()),
            values=found.values[:, rows],
            effects=effects,
            leaks=leaks,
            model_error=(_touching(found.model_error, equations) if uncertain else none)[0],
        )


@dataclass(frozen=True)
class Region:
    """A part small enough for dense algebra. Effects are (1 or rows) × dof × causes."""

    whole: Linearised
    equations: Ints
    channels: Ints
    leak_names: tuple[str, ...]
    values: Floats
    effects: Floats
    leaks: Floats
    model_error: Floats

    @cached_property
    def tags(self) -> list[str]:
        """Of each channel. A tank's level has one for its reading and one for its change."""
        tags = self.whole.system.tags
        return [tags[i] for i in self.channels.tolist()]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The possible causes, in the plant file's order."""
        return (*dict.fromkeys(self.tags), *self.leak_names)

    @cached_property
    def white(self) -> tuple[Floats, Floats, Floats]:
        """For the first row: the whitening, the residuals, and the effects of one sigma."""
        healthy = self.effects[0] * self.whole.sigma[0, self.channels]
        whitening = self.whitening(healthy, self.model_error[0])
        return whitening, whitening @ self.values[0], whitening @ healthy

    @cached_property
    def nodal_tests(self) -> Floats:
        """Each mean residual, over the deviation that healthy instruments would give it."""
        sigma, rows = self.whole.sigma[:, self.channels], len(self.values)
        variances = ((self.effects * sigma[:, None]) ** 2).sum(axis=(0, 2)) + 1e-300
        return np.abs(self.values.sum(axis=0)) / np.sqrt(variances * rows)

    def names_in(self, equations: Ints | None) -> Flags:
        """Which of the `names` enter some of these equations, by default any."""
        if equations is None:
            return np.ones(len(self.names), dtype=bool)
        rows = np.isin(self.equations, equations)
        enter = np.hstack([x[:, rows].any(axis=(0, 1)) for x in (self.effects, self.leaks)])
        return np.isin(self.names, np.array([*self.tags, *self.leak_names])[enter])

    @cached_property
    def correlated(self) -> Floats | None:
        """Turns independent errors into the channels' errors, if those are correlated."""
        system = self.whole.system
        if not system.plant.correlations:
            return None
        among = system.correlation[self.channels][:, self.channels].toarray()
        return np.linalg.cholesky(among + 1e-9 * np.eye(len(among)))

    def whitening(self, healthy: Floats, model_error: Floats) -> Floats:
        """Makes residuals standard normal, given the effects of one sigma in each channel."""
        healthy = healthy if self.correlated is None else healthy @ self.correlated
        covariance = healthy @ healthy.mT
        if model_error.size:
            covariance = covariance + model_error @ model_error.mT
        # The ridge is for a stopped stream, whose heat balance says nothing at all.
        diagonal = np.einsum("...ii->...i", covariance)
        diagonal[:] = np.where(diagonal > 0, diagonal * (1 + 1e-12), 1.0)
        return np.linalg.inv(np.linalg.cholesky(covariance))


def _touching(
    effects: Effects, equations: Ints | None, wanted: Flags | None = None
) -> tuple[Floats, Ints]:
    if not isinstance(effects, np.ndarray) and equations is not None:
        part = effects[equations]
        used = np.unique(part.indices[part.data != 0])
        used = used if wanted is None else used[wanted[used]]
        return part[:, used].toarray()[None], used
    dense = effects if isinstance(effects, np.ndarray) else effects.toarray()[None]
    dense = dense if equations is None else dense[:, equations]
    used = np.flatnonzero(dense.any(axis=(0, 1)) & (True if wanted is None else wanted))
    return dense[:, :, used], used


def linearise(
    channels: Channels, leaks: tuple[str, ...] = (), distrusted: Flags | None = None
) -> Linearised | None:
    """None if no row can be solved.

    A gross error drags a nonlinear solve away from the truth, or stops it. So the balances are
    linearised without the readings that are `distrusted` (rows × channels), or that are wild.
    """
    if channels.system.linear:
        return Linearised(channels, _commonest(residuals(channels.system, channels)), leaks)
    given = np.zeros(channels.readings.shape, bool) if distrusted is None else distrusted
    distrusted = given | impossible_readings(channels)
    # A dead flow meter makes every solve of its row slow, so it is looked for first.
    silent = channels.system.is_flow[channels.system.measured] & (channels.readings == 0)
    distrusted |= _wild(channels, distrusted, np.flatnonzero((silent & ~distrusted).any(axis=1)))
    dead = (silent & distrusted).any(axis=0)
    found = _around_rebuilt(channels, distrusted)
    if (wild := _wild(channels, distrusted, _strained(channels, found, distrusted))).any():
        found = _around_rebuilt(channels, distrusted | wild) or found
    return Linearised(channels, found, leaks, dead) if found else None


def _wild(channels: Channels, distrusted: Flags, rows: Ints) -> Flags:
    """Rows × channels. A robust fit is slow, so each of `rows` goes by the nearest of a few."""
    wild = np.zeros_like(distrusted)
    if rows.size:
        few = np.unique(np.linspace(0, len(rows) - 1, _ROBUST_ROWS).round().astype(int))
        nearest = np.abs(np.arange(len(rows))[:, None] - few).argmin(axis=1)
        trusted = replace(channels, readings=np.where(distrusted, np.nan, channels.readings))
        wild[rows] = wild_readings(trusted.of_rows(rows[few]))[nearest]
    return wild


def _strained(channels: Channels, found: Residuals | None, distrusted: Flags) -> Ints:
    """The rows that were not solved, or in which a balance is grossly off."""
    strained = np.isfinite(channels.readings).sum(axis=1)
    strained = strained == strained.max()  # the others only lack a sensor
    if found is not None:
        sigma = np.nan_to_num(channels.sigma[found.rows]) + 1e9 * distrusted[found.rows]
        variances = (found.dense() ** 2 @ sigma[:, :, None] ** 2)[:, :, 0]
        variances += (found.dense(found.model_error) ** 2).sum(axis=2)
        strained[found.rows] = (found.values**2 > WILD**2 * variances).any(axis=1)
    return np.flatnonzero(strained)


def _commonest(groups: list[Residuals]) -> Residuals:
    return max(groups, key=lambda group: len(group.rows))


def _around_rebuilt(channels: Channels, distrusted: Flags) -> Residuals | None:
    """The residuals of all readings, linearised at the solution of the trusted ones."""
    trusted = replace(channels, readings=np.where(distrusted, np.nan, channels.readings))
    groups = residuals(channels.system, channels, solve(channels.system, trusted, intervals=False))
    return _commonest(groups) if groups else None


def leaking_units(
    system: System, everywhere: bool, confirmed: Collection[str] = ()
) -> tuple[str, ...]:
    """Where a leak may be suspected: as the plant file says, or as a technician found."""
    units = system.plant.units
    return tuple(
        n for n in system.leak_units if everywhere or units[n].leak or LEAK + n in confirmed
    )


def least_leak(directions: Floats) -> Floats:
    """The deviation with which each leak would be measured: it stands in for a sigma."""
    return 1 / np.maximum(np.linalg.norm(directions, axis=0), 1e-12)


@lru_cache(maxsize=8)
def reading_limits(system: System) -> tuple[Floats, Floats]:
    """The least and the most that each channel's true value can be, in its sensor's unit."""
    scale, offset = (system.sensor_table[key][:, 0] for key in ("scale", "offset"))
    ends = (np.array([system.low, system.high])[:, system.measured] - offset) / scale
    ends[:, system.is_change] = [[-np.inf], [np.inf]]
    return ends.min(axis=0), ends.max(axis=0)
