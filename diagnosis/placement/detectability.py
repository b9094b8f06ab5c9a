"""The smallest bias of each sensor that the balances would show."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from diagnosis.balances import Channels, System, generic_point, solve, structure_of, window_of
from diagnosis.balances.solver.signatures import signatures
from diagnosis.balances.solver.statistics import Z_90, checked
from diagnosis.normal import Z_95
from diagnosis.results import Flags, Floats

# These are our judgement.
ALIKE = 0.9  # the share of a fault's effect that another must explain, to be taken for it
_MOST_ENTRIES = 1_000_000  # of the signatures that are compared; about a second


class Detectability(NamedTuple):
    """For each channel. Nothing is said of one whose checks depend on a load that is not known."""

    smallest_bias: Floats  # in the sensor's unit, or NaN
    weak: Flags  # it is in a balance, which would show only a fault of an absurd size
    nearly_alike: list[list[int]]  # channels from whose faults its own could not be told


def detectability_of(system: System, frame: pd.DataFrame | None) -> Detectability:
    """The smallest bias is the one that a 95% test of the channel finds 90% of the time."""
    count = len(system.tags)
    knowable = structure_of(system).redundant & (frame is not None or ~_depends_on_point(system))
    if not knowable.any():
        return Detectability(np.full(count, np.nan), knowable, [[]] * count)
    channels = window_of(system, _any_readings(system) if frame is None else frame)
    sigma = channels.sigma[0]
    left = solve(system, channels, bounded=False).reconciled_deviations[0]
    information = (sigma**2 - left**2) / sigma**4
    correlated = np.flatnonzero(np.diff(system.correlation.indptr) > 1)
    if correlated.size:
        information[correlated] = _information_by_trial(system, channels, correlated)
    knowable &= np.isfinite(channels.readings[0]) & np.isfinite(information)
    strong = knowable & _is_enough(information * sigma**2)
    bias = (Z_95 + Z_90) / np.sqrt(np.where(strong, information, np.nan))
    return Detectability(bias, knowable & ~strong, _nearly_alike(channels, strong))


def _is_enough(redundancy: Floats) -> Flags:
    """Whether a reading with this redundancy number counts as checked."""
    return checked(np.ones(1), np.sqrt(1 - np.clip(redundancy, 0, 1)))


def _nearly_alike(channels: Channels, strong: Flags) -> list[list[int]]:
    """Pairs whose signatures are so near that either would be unchecked without the other."""
    small = structure_of(channels.system).dof * len(strong) <= _MOST_ENTRIES
    if not (small and (found := next(signatures(channels), None))):
        return [[]] * len(strong)
    products = found.sensors.T @ found.sensors
    redundancy = np.where(strong, products.diagonal(), np.inf)
    explained = products**2 / np.outer(redundancy, redundancy)
    hidden = ~_is_enough(products.diagonal()[:, None] * (1 - explained))
    return [np.flatnonzero(row).tolist() for row in (explained > ALIKE) & hidden & hidden.T]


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
    scale, offset = table["scale"][:, 0], table["offset"][:, 0]
    readings = (generic_point(system)[system.measured] - offset) / scale
    return pd.DataFrame(readings[None, plain], columns=np.array(system.tags)[plain])
