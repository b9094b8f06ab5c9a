"""The smallest bias of each sensor that the balances would show."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from diagnosis.balances import Channels, System, generic_point, solve, structure_of, window_of
from diagnosis.normal import Z_95
from diagnosis.results import Flags, Floats

Z_POWER = 1.2816  # found nine times in ten


def smallest_biases(system: System, frame: pd.DataFrame | None) -> Floats:
    """For each channel, in its sensor's unit: the bias that a 95% test of it finds 90% of the time.

    NaN where there is none, or where it depends on the operating point and there are no readings.
    """
    knowable = structure_of(system).redundant & (frame is not None or ~_depends_on_point(system))
    if not knowable.any():
        return np.full(len(system.tags), np.nan)
    channels = window_of(system, _any_readings(system) if frame is None else frame)
    sigma = channels.sigma[0]
    left = solve(system, channels, bounded=False).reconciled_deviations[0]
    information = (sigma**2 - left**2) / sigma**4
    correlated = np.flatnonzero(np.diff(system.correlation.indptr) > 1)
    if correlated.size:
        information[correlated] = _information_by_trial(system, channels, correlated)
    shown = knowable & np.isfinite(channels.readings[0]) & (information * sigma**2 > 1e-12)
    return (Z_95 + Z_POWER) / np.sqrt(np.where(shown, information, np.nan))


def _information_by_trial(system: System, channels: Channels, chosen: np.ndarray) -> Floats:
    """Half the curvature of the global statistic along each chosen reading."""
    trials = channels.of_rows(np.zeros(3 * len(chosen), dtype=np.intp))
    step = np.nan_to_num(channels.sigma[0, chosen], nan=1.0)
    readings = trials.readings.copy()
    readings[np.arange(len(readings)), np.tile(chosen, 3)] += np.outer((-1, 0, 1), step).ravel()
    solution = solve(system, replace(trials, readings=readings), intervals=False, bounded=False)
    low, middle, high = solution.statistic.reshape(3, -1)
    return (low + high - 2 * middle) / (2 * step**2)


def _depends_on_point(system: System) -> Flags:
    """The channels tied to a percentage sigma, a nonlinear equation or a tank's change."""
    structure, count = structure_of(system), len(system.tags)
    occurrence = abs(structure.occurrence[:, system.measured])
    curved = abs(structure.combination) @ (~system.is_linear).astype(float) > 0
    links = sparse.block_array([[abs(system.correlation), occurrence.T], [occurrence, None]])
    parts = connected_components(links, directed=False)[1]
    varies = (system.sensor_table["relative_sigma"][:, 0] > 0) | system.is_change
    return np.isin(parts[:count], parts[np.concatenate([varies, curved])])


def _any_readings(system: System) -> pd.DataFrame:
    table, plain = system.sensor_table, ~system.is_change
    readings = (generic_point(system)[system.measured] - table["offset"][:, 0]) / table["scale"][
        :, 0
    ]
    return pd.DataFrame(readings[None, plain], columns=np.array(system.tags)[plain])
