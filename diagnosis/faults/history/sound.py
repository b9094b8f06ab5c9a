"""What sound instruments, and balances that are not quite true, leave in the residuals.

Standing errors, errors that follow the load and lags are columns with normal priors, and are
integrated out. The rest is stationary noise, with a covariance for each band of frequency
(Whittle's likelihood on the cosine transform), because slow wander averages out slowly.
Sizes are in a sensor's sigmas, or in the stated deviations of a balance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import prod

import numpy as np
from scipy.fft import dct

from diagnosis.faults.history.blocks import Blocks
from diagnosis.results import Floats

# Our judgement, held against the real plants of `suspects_real` and the days of `suspects_days`.
_LEAST_NOISE = 0.08  # no model is truer than that
_SPAN_ERROR, _SPAN_SIGMAS = 0.06, (0.4, 1.0)  # of a reading's swings; the least and the most
_UNTRUE = 0.15  # each balance's own standing error, and its change with the load
_LAG_HOURS = 0.4
_SHIFTS = 0.75, 1.8  # of a sound error: where it does not wander, and at most
_SHIFT_PER_WANDER = 1.5
_RESTLESS = 0.3  # ρ₀, the autocorrelation from which a plant gets all of these allowances
_DRIFTING, _DRIFTING_HOURS = 0.3, 12.0  # of its sigma, for what the plant file assumes
_DRIVERS = 6  # swings with which an uncertain parameter may change
_BAND_EDGES = (0, 2, 5, 12, 30, 77)  # in half waves over the window: about 2.5 times apart
_RED = 1.2, 3.0  # the least and the most rise of power from band to band that is taken to go on


@dataclass(frozen=True)
class SoundErrors:
    """`wander` (blocks × dof) is the residuals without the `steady` series and the plain faults."""

    blocks: Blocks
    steady: Floats
    wander: Floats
    faults: Floats  # any × blocks: the courses of those that are beyond doubt

    @cached_property
    def unrest(self) -> float:
        """How far the allowances for wander are called for, from nearly none to all of them.

            u = √min((ρ + 2 / √n) / ρ₀, 1)

        ρ is the lag-one autocorrelation of the median sensor's error, and 2 / √n what n residuals
        could hide of it. So only many residuals that are plainly white make u less than one.
        """
        errors = self._errors
        correlation = np.median(self._slow**2 / (np.mean(errors**2, axis=0) + 1e-300))
        return float(np.sqrt(min((correlation + 2 / np.sqrt(self.wander.size)) / _RESTLESS, 1.0)))

    @property
    def shifts(self) -> Floats:
        """By how much each sensor's sound error may shift: more, the more it wanders anyway."""
        spread = _SHIFTS[0] * self.unrest + _SHIFT_PER_WANDER * self._slow
        return np.minimum(spread, _SHIFTS[1]) * self.blocks.tolerance

    @cached_property
    def _errors(self) -> Floats:
        """Blocks × sensors: the wander in each sensor's direction."""
        units = self.blocks.directions[:, : self.blocks.sensors]
        return self.wander @ (units / (np.linalg.norm(units, axis=0) + 1e-300))

    @cached_property
    def _slow(self) -> Floats:
        """The root of their lag-one autocovariance, which white noise lacks."""
        return np.sqrt(np.maximum((self._errors[1:] * self._errors[:-1]).mean(axis=0), 0))

    def products(self, series: Floats) -> Floats:
        """Xᵀ (N + S Sᵀ)⁻¹ X for the `series` X (any × blocks × dof), by the Schur complement.

        N is the covariance of the noise, and S holds the sound errors at one deviation each.
        """
        sound = self._columns()
        waves = dct(np.concatenate([sound, series]), axis=1, norm="ortho")
        for band, covariance in self._spectrum():
            waves[:, band] = waves[:, band] @ whitening_of(covariance)
        flat, count = waves.reshape(len(waves), -1), len(sound)
        products = flat @ flat.T
        root = np.linalg.cholesky(products[:count, :count] + np.eye(count))
        shared = np.linalg.solve(root, products[:count, count:])
        return products[count:, count:] - shared.T @ shared

    def _columns(self) -> Floats:
        blocks, sensors = self.blocks, np.arange(self.blocks.sensors)
        standing = np.tensordot(blocks.standing, blocks.effects.transpose(2, 0, 1)[sensors], 1)
        swings = (blocks.levels - blocks.levels.mean(axis=0)).T[sensors]
        swing = np.maximum(swings.std(axis=1), 1e-9)
        # A fault moves the reconciled values too, and must not pass for an error that follows them.
        faults = orthonormal(self.faults - self.faults.mean(axis=1, keepdims=True))
        swings = swings - swings @ faults.T @ faults
        sizes = np.clip(_SPAN_ERROR * swing, *_SPAN_SIGMAS) * (swing > 1e-3) * blocks.tolerance
        span = blocks.along(sensors, swings * (self.unrest * sizes / swing)[:, None])
        model = blocks.model_error.transpose(2, 0, 1)
        untrue = _UNTRUE * self.unrest * np.sqrt(len(blocks.values))
        if len(model):  # a pipe's factor, say, is not the same at all flows
            drivers = orthonormal(swings[np.argsort(-swing)[:_DRIVERS]])
            varied = (model * drivers[:, None, :, None]).reshape(-1, *model.shape[1:])
            model = np.concatenate([model, varied * untrue])
        return np.concatenate([standing, span, _lags(blocks), model, self.steady * untrue])

    def _spectrum(self) -> Iterator[tuple[slice, Floats]]:
        """Each band's covariance, drawn towards that of the next faster band, and no smaller.

        The slow bands have few waves, and fitted faults have taken some. So they keep up half of
        the trend. Stale readings and assumptions add first-order (Ornstein–Uhlenbeck) noise, whose
        power at the frequency ω is 2τ / (1 + ω²τ²).
        """
        blocks, (count, dof) = self.blocks, self.wander.shape
        waves = dct(self.wander, axis=0, norm="ortho")
        uncertain = _DRIFTING * blocks.model_error.mean(axis=0)
        slow = np.hstack([blocks.directions[:, : blocks.sensors] * blocks.stale[:, 0], uncertain])
        hours = np.append(blocks.stale[:, 1], np.full(uncertain.shape[1], _DRIFTING_HOURS))
        tau = np.maximum(hours / blocks.clock.width, 0.5)
        edges = [edge for edge in _BAND_EDGES if 2 * edge < count] + [count]
        covariance, least = np.eye(dof), 0.0
        for start, stop in reversed([*pairwise(edges)]):
            root = np.linalg.cholesky(covariance)
            growth = _covariance(waves[max(start, 1) : stop] @ np.linalg.inv(root).T, least)
            trend = np.exp(np.linalg.slogdet(growth)[1] / dof / 2) if stop < count else 1.0
            least = min(trend, _RED[1]) if trend > _RED[0] else 1.0
            covariance = _at_least(root @ growth @ root.T, _LEAST_NOISE**2)
            power = 2 * tau / (1 + (np.pi * start / count * tau) ** 2)
            yield slice(start, stop), covariance + slow * power @ slow.T


def white_covariance(blocks: Blocks) -> Floats:
    """That of the residuals from block to block, which a few steps hardly disturb."""
    return _covariance(np.diff(blocks.values, axis=0) / np.sqrt(2), _LEAST_NOISE**2)


def steady_basis(blocks: Blocks) -> Floats:
    """Series that span every constant error, every one that follows the load, and every lag."""
    own = np.concatenate([blocks.effects[:, :, : blocks.sensors], blocks.model_error], axis=2)
    constant = orthonormal(own.transpose(2, 0, 1))
    return orthonormal(np.concatenate([constant, constant * blocks.load[:, None], _lags(blocks)]))


def _lags(blocks: Blocks) -> Floats:
    """A first-order lag τ, or stored heat, leaves an error of τ times the rate."""
    lags = blocks.along(np.arange(blocks.sensors), _LAG_HOURS * blocks.rates.T)
    return lags[np.abs(lags).max(axis=(1, 2)) > _LEAST_NOISE]


def orthonormal(series: Floats) -> Floats:
    """Series that span what these do, but for what they hardly differ in."""
    flat = series.reshape(len(series), prod(series.shape[1:]))
    flat = flat / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-6)
    values, vectors = np.linalg.eigh(flat @ flat.T)
    kept = values > 1e-7
    return ((vectors[:, kept] / np.sqrt(values[kept])).T @ flat).reshape(-1, *series.shape[1:])


def whitening_of(covariance: Floats) -> Floats:
    """To multiply rows by."""
    return np.linalg.inv(np.linalg.cholesky(covariance)).T


def _covariance(samples: Floats, least: float) -> Floats:
    """Oracle approximating shrinkage (Chen et al., 2010), about a mean of zero."""
    count, size = samples.shape
    sample = samples.T @ samples / count
    trace, squares = np.trace(sample), (sample**2).sum()
    spread = (count + 1) * (squares - trace**2 / size)
    share = min(1.0, (squares + trace**2) / spread) if spread > 0 else 1.0
    return _at_least((1 - share) * sample + share * trace / size * np.eye(size), least)


def _at_least(covariance: Floats, least: float) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.maximum(values, max(least, 1e-12)) @ vectors.T
