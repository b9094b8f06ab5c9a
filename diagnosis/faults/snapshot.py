"""A window as one mean row: its global test, what it cannot check, and its hypotheses."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from diagnosis.balances import GlobalTest, System, global_test, solve, window_of
from diagnosis.balances.solver.statistics import checked
from diagnosis.errors import warn
from diagnosis.faults import wording
from diagnosis.faults.history.window import Window
from diagnosis.faults.hypotheses import Evidence, of_any_size
from diagnosis.faults.inference import FaultModel
from diagnosis.faults.linearised import Linearised, Region, least_leak, linearise, reading_limits
from diagnosis.faults.regions import SMALL
from diagnosis.faults.results import NOTHING_TO_TEST, Kind

_LARGEST_RESIDUAL = 3e4  # sigmas; the weights of larger ones would be lost in rounding
_NO_WEIGHT = 1e4  # times its sigma, for a reading that is only a placeholder


class SnapshotEvidence(NamedTuple):
    whole: Linearised | None  # None if it cannot be solved
    global_test: GlobalTest
    unchecked: list[str]  # the sensors in which the balances would show no fault of a useful size

    @classmethod
    def of_rows(
        cls, system: System, data: pd.DataFrame, leaks: tuple[str, ...]
    ) -> SnapshotEvidence:
        if not system.tags:
            return cls(None, NOTHING_TO_TEST, list(system.plant.sensors))
        whole = linearise(channels := window_of(system, data), leaks)
        dof, unchecked = whole.residuals.structure.dof if whole else 0, _unchecked(system, whole)
        if whole and system.linear and 0 < dof <= SMALL:
            return cls(whole, _linear_test(whole), unchecked)
        solution = solve(system, channels, intervals=False, bounded=not system.linear)
        if solution.solved[0]:
            return cls(whole, global_test(solution.statistic[0], solution.dof[0]), unchecked)
        how = "without the reading that stops the solve" if whole else "by their own traces alone"
        warn(f"{solution.failure(0)} The instruments are judged {how}.")
        return cls(whole, global_test(np.inf, max(dof, 1)), unchecked)

    @classmethod
    def of_blocks(cls, windows: Sequence[Window]) -> SnapshotEvidence | None:
        """The mean of blocks that are solved already. None if that is wrong, or saves nothing."""
        if len(windows) != 1:
            return None
        whole, unknown = windows[0].whole, windows[0].unknown
        system, found = whole.system, whole.residuals
        if system.linear or system.dynamic or not 0 < found.structure.dof <= SMALL:
            return None
        lacking = unknown.mean(axis=0) > 0.5
        full = ~unknown[:, ~lacking].any(axis=1)
        rows = np.flatnonzero(full | ~full.any())
        sigma = whole.sigma[rows].mean(axis=0, keepdims=True) * np.where(lacking, _NO_WEIGHT, 1)
        channels = replace(whole.channels.of_rows(found.rows[rows[-1:]]), sigma=sigma)
        parts = ("values", "matrix", "leaks", "model_error")
        means = {name: getattr(found, name)[rows].mean(axis=0, keepdims=True) for name in parts}
        mean = Linearised(channels, replace(found, rows=np.zeros(1, np.intp), **means), whole.leaks)
        tags = list(compress(system.tags, lacking & found.structure.redundant))
        return cls(mean, _linear_test(mean, len(tags)), _unchecked(system, mean, tags))


def _linear_test(mean: Linearised, lacking: int = 0) -> GlobalTest:
    """χ² = rᵀ V⁻¹ r. Each channel that is `lacking` costs a degree of freedom."""
    _, residuals, _ = mean.everything.white
    return global_test(float(residuals @ residuals), max(len(residuals) - lacking, 0))


def _unchecked(system: System, mean: Linearised | None, lacking: Collection[str] = ()) -> list[str]:
    tags: Collection[str] = ()
    if mean and 0 < mean.residuals.structure.dof <= SMALL:
        region = mean.everything
        left = np.sqrt(np.maximum(1 - (region.white[2] ** 2).sum(axis=0), 0))
        tags = set(compress(region.tags, checked(np.ones(len(left)), left)))
    elif mean:
        tags = set(compress(system.tags, mean.residuals.structure.redundant))
    return [tag for tag in system.plant.sensors if tag not in tags or tag in lacking]


def model_of_snapshot(region: Region) -> FaultModel:
    """A bias of each channel, and a leak at each unit, whose sizes leave the truth possible."""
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

    dulled = min(1.0, _LARGEST_RESIDUAL / max(np.abs(residual).max(), 1.0))
    weighted = dulled**2 * directions.T
    evidence = Evidence(weighted @ directions, weighted @ residual)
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
