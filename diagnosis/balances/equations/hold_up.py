"""Plants with tanks: flows integrated over a span, against the change in what the tanks hold."""

import numpy as np

from diagnosis.balances.equations.channels import Channels, sigma_of
from diagnosis.balances.equations.system import System
from diagnosis.plant.equipment import Tank
from diagnosis.results import Flags, Floats

# These are our judgement.
GAP = 5  # a step this many times the usual one is a gap, over which no flow is integrated
END_ROWS, LEAST_END_ROWS = 7, 4  # from which a level is fitted at each end of a span

Span = tuple[Floats, Floats, float, int]  # means, gains, seconds, unbroken stretches


def between_rows(
    system: System, readings: Floats, seconds: Floats, usual_step: float | None
) -> Channels:
    """Each row against the one before: trapezoids for flows, so that sums of rows telescope."""
    steps = np.diff(seconds, prepend=np.nan)
    joined = np.concatenate([[False], _unbroken(seconds, usual_step)])
    before = np.where(joined[:, None], np.roll(readings, 1, axis=0), np.nan)
    means = np.where(np.isnan(before), readings, (readings + before) / 2)
    steps = np.where(joined, steps, np.nan)
    gains = _held(system, readings) - _held(system, before)
    return as_channels(system, means, gains, steps, np.ones(len(steps)))


def over_window(system: System, seconds: Floats, readings: Floats, used: Flags | slice) -> Span:
    """Time-weighted means, and changes between robust fits at the ends of each `used` stretch."""
    filled, seconds = _interpolated(readings, seconds)[used], seconds[used]
    joined = _unbroken(seconds)
    gains = np.full(readings.shape[1], np.nan)
    if not joined.any():
        return mean_of_present(readings[used]), gains, np.nan, 1
    steps = np.diff(seconds) * joined
    means = steps @ (filled[1:] + filled[:-1]) / (2 * steps.sum())
    stretches = np.split(np.arange(len(seconds)), np.flatnonzero(~joined) + 1)
    stretches = [rows for rows in stretches if len(rows) > 1]
    held = _held(system, filled)[:, system.is_change]
    gains[system.is_change] = sum(
        _at_start(held[rows[::-1]], seconds[rows[::-1]]) - _at_start(held[rows], seconds[rows])
        for rows in stretches
    )
    return means, gains, float(steps.sum()), len(stretches)


def as_channels(
    system: System, means: Floats, gains: Floats, seconds: Floats, stretches: Floats
) -> Channels:
    """A change is uncertain by one sigma at each end of each stretch, and measures a rate.

    `gains` are in kg or K. They become changes of the reading at its mean level.
    """
    is_change, unit = system.is_change, system.sensor_table["scale"].T
    sigma = sigma_of(system, means) * np.where(is_change, np.sqrt(2 * stretches)[:, None], 1.0)
    nudge = 1e-3 / unit
    slope = (_held(system, means + nudge) - _held(system, means - nudge)) / (2 * nudge)
    slope = slope.astype(np.float32).astype(float)  # so that a straight wall gives one slope
    scale = np.where(is_change, slope / seconds[:, None], unit)
    return Channels(system, np.where(is_change, gains / slope, means), sigma, scale, seconds)


def mean_of_present(readings: Floats) -> Floats:
    counts = np.isfinite(readings).sum(axis=0)
    return np.where(counts > 0, np.nansum(readings, axis=0) / np.maximum(counts, 1), np.nan)


def _held(system: System, readings: Floats) -> Floats:
    """Readings in their variables' units, with each change channel's level as a mass."""
    held = readings * system.sensor_table["scale"].T + system.sensor_table["offset"].T
    for i in np.flatnonzero(system.is_change):
        name, _, rate = system.channel_variables[i].rpartition(".")
        if rate == "accumulation" and isinstance(tank := system.plant.units[name], Tank):
            held[:, i] = tank.held_mass(held[:, i])
    return held


def _unbroken(seconds: Floats, usual_step: float | None = None) -> Flags:
    """For each step between rows, whether it is short enough to integrate over."""
    steps = np.diff(seconds)
    forward = steps > 0
    if not forward.any():
        return forward
    return forward & (steps <= GAP * (usual_step or np.median(steps[forward])))


def _interpolated(readings: Floats, seconds: Floats) -> Floats:
    filled = readings.copy()
    for column in filled.T:
        if (present := np.isfinite(column)).any() and not present.all():
            column[~present] = np.interp(seconds[~present], seconds[present], column[present])
    return filled


def _at_start(values: Floats, seconds: Floats) -> Floats:
    """Each column's first value by a Theil-Sen line, which a splash or two does not move."""
    count = min(END_ROWS, len(seconds) // 2)
    if count < LEAST_END_ROWS:
        return values[0]
    values, elapsed = values[:count], (seconds[:count] - seconds[0])[:, None]
    early, late = np.triu_indices(count, 1)
    slope = np.median((values[late] - values[early]) / (elapsed[late] - elapsed[early]), axis=0)
    return np.median(values - slope * elapsed, axis=0)
