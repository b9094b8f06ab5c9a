"""Hypotheses from one row, or from the mean of a window too short to show changes."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from diagnosis.balances import System
from diagnosis.faults import wording
from diagnosis.faults.hypotheses import Evidence, of_any_size
from diagnosis.faults.inference import FaultModel
from diagnosis.faults.linearised import Region
from diagnosis.faults.results import Kind
from diagnosis.results import Floats

LARGEST_RESIDUAL = 3e4  # sigmas; the weights of larger ones would be lost in rounding


def model_of_snapshot(region: Region) -> FaultModel:
    whole, own = region.whole, region.channels
    sigma = whole.sigma[0, own]
    readings = whole.channels.readings[whole.residuals.rows[0], own]
    whitening, residual, directions = region.white
    low, high = ((readings - limit[own]) / sigma for limit in reading_limits(whole.system)[::-1])
    place = {name: number for number, name in enumerate(region.names)}
    cause = np.array([place[name] for name in (*region.tags, *region.leak_names)])
    log_prior = np.zeros(len(cause))
    if leaks := len(region.leak_names):
        leak_sigma = least_leak(whitening @ region.leaks[0])
        directions = np.hstack([directions, whitening @ region.leaks[0] * leak_sigma])
        sigma = np.append(sigma, leak_sigma)
        low, high = np.append(low, np.zeros(leaks)), np.append(high, np.full(leaks, np.inf))
        log_prior[-leaks:] = np.log(2)  # the half of the sizes that is left has all the weight

    dulled = min(1.0, LARGEST_RESIDUAL / max(np.abs(residual).max(), 1.0))
    weighted = dulled**2 * directions.T
    evidence = Evidence(weighted @ directions, weighted @ residual, np.arange(len(cause)))
    is_change, sigmas = whole.system.is_change[own].tolist(), sigma.tolist()

    def describe(
        name: str, columns: Sequence[int], sizes: Sequence[float]
    ) -> wording.FaultEstimate:
        column, size = columns[0], sizes[0]
        kind: Kind = "leak" if column >= len(own) else "drift" if is_change[column] else "bias"
        return wording.FaultEstimate(whole.system.plant, name, kind, size * sigmas[column], size)

    reads_zero = np.zeros(len(cause), dtype=bool)
    meters = whole.system.is_flow[whole.system.measured]
    may_rest = whole.system.is_change | (meters & np.logical_not(whole.dead))
    reads_zero[: len(own)] = (readings == 0) & ~may_rest[own]
    hypotheses = of_any_size(evidence, cause, log_prior, low, high, reads_zero)
    return FaultModel(region, evidence, hypotheses, directions, residual, describe)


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
