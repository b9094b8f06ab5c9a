"""From a window's residuals to `Blocks`: each block is weighted by how true its balances are.

A reading that is only a placeholder has no weight. While the process moves, sensors lag and metal
stores heat, so each sensor's sigma grows with the movement that it and the others both show.
"""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from diagnosis.faults.baseline import Tolerance
from diagnosis.faults.history.blocks import Blocks
from diagnosis.faults.history.window import Window
from diagnosis.faults.linearised import Region, least_leak, reading_limits
from diagnosis.results import Floats
from diagnosis.signals.series import running_median
from diagnosis.signals.shapes import Timeline

# Our judgement, from thermowells and small boilers. A lag of τ leaves an error of τ times the rate,
# so the first figure allows a lag of about 15 minutes at one sigma.
_LAG_SHARE, _LAG_REACH = 0.5, 0.25  # of the movement within so many hours on either side
_SETTLING_HOURS = 1 / 3, 2.0  # the time constants of stored heat: a usual one, and the longest
# Our judgement too.
_BLIND = 1e3  # times the other sensors' joint sigma, for a placeholder
_LARGEST_RESIDUAL = 1e3  # the weights of larger ones would be lost in rounding
_BETWEEN_SAMPLES = 2.0  # sigmas by which a fuel moves between a laboratory's samples


def blocks_of(window: Window, region: Region, tolerances: Mapping[str, Tolerance]) -> Blocks:
    """`tolerances` are those that training found, for sensors whose offsets are taken off."""
    whole, own, clock = window.whole, region.channels, window.clock
    count, tags = len(clock.lengths), list(dict.fromkeys(region.tags))
    # Channels × sensors. A tank's level has one channel for its reading, and one for its change.
    owner = np.array([[tag == other for other in tags] for tag in region.tags], dtype=float)
    of_change = owner * whole.system.is_change[own, None]
    of_reading, first = owner - of_change, [window.tags.index(tag) for tag in tags]
    sigma = running_median(whole.sigma[:, own], 2, "reflect")  # weights must not follow the noise
    usual = whole.sigma[:, first].mean(axis=0)
    traces = window.readings[:, first] / usual

    effects, leaks, model_error = (
        np.broadcast_to(x, (count, *x.shape[1:]))
        for x in (region.effects, region.leaks, region.model_error)
    )
    stated = _whitening(region, effects * sigma[:, None], model_error)
    per_sigma = stated @ effects * (owner @ usual)
    values = np.matvec(stated, region.values)
    lags, rates = _movement(clock, traces, values, per_sigma @ of_reading)

    # A placeholder gets no weight. The reconciled values heed that, but not the allowance for lags.
    blind = _BLIND / (np.linalg.norm(per_sigma, axis=1) + 1e-9) * window.unknown[:, own]
    gapless = _weights(per_sigma * blind[:, None])
    checks = gapless @ per_sigma @ of_reading
    weights = _weights(per_sigma * np.maximum(lags @ of_reading.T, blind)[:, None])
    weights *= min(1.0, _LARGEST_RESIDUAL / max(np.abs(np.matvec(weights, values)).max(), 1.0))

    others = stated @ np.concatenate([leaks, _own_errors(region, count)], axis=2)
    other_sigma = least_leak(others.mean(axis=0))
    others, per_sigma = weights @ others * other_sigma, weights @ per_sigma
    changes = np.concatenate([per_sigma @ of_change, 0 * others], axis=2)
    standing, tolerance = np.array([tolerances.get(tag, Tolerance()) for tag in tags]).T
    correlated = np.eye(len(own)) if region.correlated is None else region.correlated
    load = np.zeros(count) if window.load is None else window.load
    return Blocks(
        clock=clock,
        unweighted=values,
        weights=weights,
        effects=np.concatenate([per_sigma @ of_reading, others], axis=2),
        change_effects=changes if of_change.any() else None,
        model_error=weights @ stated @ model_error,
        sigma=np.append(usual, other_sigma),
        redundancy=np.append((checks**2).sum(axis=1).mean(axis=0), np.ones(len(other_sigma))),
        suspects=len(region.names),
        traces=traces,
        rates=rates * ~window.unknown[:, first],
        reconciled=traces - np.vecmat(np.matvec(gapless, values), checks),
        unknown=window.unknown[:, first],
        tolerance=tolerance,
        stale=np.array([_staleness(window, *each) for each in zip(tags, usual, strict=True)]),
        standing=correlated.T @ of_reading * standing,
        limits=np.array(reading_limits(whole.system))[:, first] / usual,
        load=load - load.mean(),
    )


def _staleness(window: Window, tag: str, sigma: float) -> tuple[float, float]:
    """A rounded, compressed or sampled reading is off by up to a step, for as long as it waits."""
    if interval := window.whole.system.plant.sensors[tag].sampled:
        return _BETWEEN_SAMPLES, interval / 2
    step, hours = window.signals.coarse.get(tag, (0.0, 0.0))
    return step / sigma / 2, hours


def open_balances(region: Region) -> list[int]:
    """The redundancy equations that may lack a term. Two sensors of one variable lack none."""
    names = region.whole.residuals.balances
    equations = enumerate(region.equations.tolist())
    return [k for k, row in equations if not all("the agreement" in name for name in names[row])]


def _own_errors(region: Region, count: int) -> Floats:
    units = np.eye(len(region.equations))[:, open_balances(region)]
    return np.broadcast_to(units, (count, *units.shape))


def _whitening(region: Region, sound: Floats, model_error: Floats) -> Floats:
    """Blocks × dof × dof, about the mean block, so that no direction turns from block to block."""
    mean = region.whitening(
        np.sqrt((sound**2).mean(axis=0)) * np.sign(sound.mean(axis=0)), model_error.mean(axis=0)
    )
    sound = sound if region.correlated is None else sound @ region.correlated
    spread = mean @ np.concatenate([sound, model_error], axis=2)
    if np.allclose(spread, spread[:1]):
        return np.broadcast_to(mean, (len(sound), *mean.shape))
    values, vectors = np.linalg.eigh(spread @ spread.mT)
    return vectors / np.sqrt(np.maximum(values, 1e-4))[:, None] @ vectors.mT @ mean


def _weights(extra: Floats) -> Floats:
    """(I + E Eᵀ)^−½ in each block, for further errors E."""
    if not extra.any():
        return np.eye(extra.shape[1])[None]
    values, vectors = np.linalg.eigh(extra @ extra.mT)
    return vectors / np.sqrt(1 + np.maximum(values, 0))[:, None] @ vectors.mT


def _movement(
    clock: Timeline, traces: Floats, values: Floats, effects: Floats
) -> tuple[Floats, Floats]:
    """Blocks × sensors: the allowance for lags in sigmas, and the true rates in sigmas an hour.

    A fault moves a reading, but not the other sensors' estimate of it, and so counts for neither.
    """
    errors = np.vecmat(values, effects) / np.maximum((effects**2).sum(axis=1), 1e-12)
    size = 2 * clock.blocks_in(_LAG_REACH) + 1
    own, others = (
        maximum_filter1d(x, size, 0) - minimum_filter1d(x, size, 0)
        for x in (traces, traces - errors)
    )
    moved = np.minimum(own, others)
    moved, lately = (_fading(moved, clock.block_hours / hours) for hours in _SETTLING_HOURS)
    rates = np.gradient(traces, clock.block_hours, axis=0) * np.minimum(lately / (own + 1e-9), 1)
    # Noise moves by about a sigma, and slow rows see more movement than a lag could turn to error.
    return _LAG_SHARE * np.maximum(moved - 1, 0) * min(1.0, _LAG_REACH / clock.width), rates


def _fading(sizes: Floats, times: Floats) -> Floats:
    """The largest so far down each column, with each faded by exp(−time since)."""
    logs = np.log(sizes + 1e-300) + times[:, None]
    return np.exp(np.maximum.accumulate(logs, axis=0) - times[:, None])
