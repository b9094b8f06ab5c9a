"""A window of readings made ready for a search over time: running rows, with their gaps filled."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from diagnosis.balances import System, rows_of
from diagnosis.faults.linearised import Linearised, linearise
from diagnosis.faults.results import Suspect
from diagnosis.monitoring.series import runs
from diagnosis.results import Flags, Floats, Ints

LEAST_ROWS = 12  # fewer show nothing of time, and are one snapshot
_MOST_ROWS = 4500
_MOST_CELLS = 6e6  # rows × redundancy × channels, where each row has its own linearisation
_SHORT_GAP = 2  # rows that a straight line may bridge
_LOAD_FOLLOWERS = 5
_SINCE_TRAINING = 0.65
_SPIKE = 6.0  # times the noise


@dataclass(frozen=True)
class Record:
    """The arrays are rows × channels, and a change channel holds its sensor's reading."""

    whole: Linearised
    index: pd.Index
    readings: Floats
    unknown: Flags
    standing: float = 1.0  # sigmas by which a healthy instrument may be off all along

    def less(self, offsets: Mapping[str, float]) -> Record:
        """Without the errors that healthy instruments are known to have, so with less room."""
        found, errors = self.whole.residuals, [offsets.get(tag, 0.0) for tag in self.tags]
        values = found.values - found.matrix @ np.where(self.whole.system.is_change, 0.0, errors)
        whole = replace(self.whole, residuals=replace(found, values=values))
        return replace(self, whole=whole, standing=_SINCE_TRAINING) if offsets else self

    def without(self, faults: Iterable[Suspect]) -> Record:
        return replace(self, unknown=self.unknown | during(faults, self.index, self.tags))

    @property
    def tags(self) -> tuple[str, ...]:
        return self.whole.system.tags

    @cached_property
    def load(self) -> Floats | None:
        """The movement that many sensors share, as a median that a few faults leave alone."""
        own = self.readings[:, ~self.whole.system.is_change & ~self.unknown.any(axis=0)]
        own = own[:, own.std(axis=0) > 0][:, :200]
        if own.shape[1] < _LOAD_FOLLOWERS:
            return None
        scores = (own - own.mean(axis=0)) / own.std(axis=0)
        leading = np.linalg.eigh(scores.T @ scores / len(scores))
        correlations = leading.eigenvectors[:, -1] * np.sqrt(leading.eigenvalues[-1])
        if (follow := np.abs(correlations) > 0.7).sum() < _LOAD_FOLLOWERS:
            return None
        return np.median(scores[:, follow] / correlations[follow], axis=1)

    def effects_of(self, channels: Ints) -> Floats:
        """Rows × dof × these channels."""
        matrix = self.whole.residuals.matrix
        if isinstance(matrix, np.ndarray):
            return matrix[:, :, channels]
        some = matrix[:, channels].toarray()
        return np.broadcast_to(some, (len(self.index), *some.shape))

    def seen_by(self, channel: int) -> tuple[Floats, Floats]:
        """The residuals that a channel enters and its effects on them, in their deviations."""
        effects = self.effects_of(np.array([channel]))[:, :, 0] / self._deviations
        entered = effects.any(axis=0)
        return (self.known_values / self._deviations)[:, entered], effects[:, entered]

    @cached_property
    def known_values(self) -> Floats:
        """The residuals, with NaN where one of their readings is only a placeholder."""
        gappy = np.flatnonzero(self.unknown.any(axis=0))
        blind = self.unknown[:, gappy] @ self.effects_of(gappy)[-1].astype(bool).T
        return np.where(blind, np.nan, self.whole.residuals.values)

    @cached_property
    def _deviations(self) -> Floats:
        """What healthy instruments may leave in each residual."""
        squares = (self.whole.residuals.matrix**2) @ self.whole.sigma.mean(axis=0) ** 2
        return np.sqrt(np.atleast_2d(squares).mean(axis=0)) + 1e-300

    def changes(self) -> Floats:
        """The plainest step in each residual, in deviations, if it is large enough to matter."""
        found, rows = self.whole.residuals, len(self.index)
        values, before = found.values - found.values.mean(axis=0), np.arange(1.0, rows)[:, None]
        weights = before * (rows - before) / rows
        tests = np.abs(np.cumsum(values, axis=0)[:-1]) / np.sqrt(weights)
        noise = 1.05 * np.median(np.abs(np.diff(values, axis=0)), axis=0)
        steps = tests.max(axis=0) / np.sqrt(weights[tests.argmax(axis=0), 0])
        plainness = tests.max(axis=0) / (noise + 1e-3 * self._deviations) - 1
        return np.minimum(plainness, 6 * steps / self._deviations)


def record_of(
    system: System,
    data: pd.DataFrame,
    leaks: tuple[str, ...],
    left_out: Collection[Suspect] = (),
) -> Record | None:
    """None if too few rows are usable."""
    tags = list(dict.fromkeys(system.tags))
    values = np.where(during(left_out, data.index, tags), np.nan, data[tags].to_numpy())
    rows = _thinned(np.flatnonzero(np.isfinite(values).any(axis=1)), system)
    if len(rows) < LEAST_ROWS:
        return None
    index, (values, unknown) = data.index[rows], _filled(values[rows])
    place = {tag: number for number, tag in enumerate(tags)}
    channels = [place[tag] for tag in system.tags]
    if held := np.array(channels)[system.is_change].tolist():
        values[:, held] = despiked(values[:, held])
    unknown = unknown[:, channels]
    unknown[1:, system.is_change] |= unknown[:-1, system.is_change]
    whole = linearise(rows_of(system, pd.DataFrame(values, index, tags)), leaks, unknown)
    if whole is None or len(rows := whole.residuals.rows) < LEAST_ROWS:
        return None
    return Record(whole, index[rows], np.nan_to_num(values[rows][:, channels]), unknown[rows])


def during(faults: Iterable[Suspect], index: pd.Index, tags: Collection[str]) -> Flags:
    """Rows × tags: where a fault was acting."""
    flags = np.zeros((len(index), len(tags)), dtype=bool)
    for fault in faults:
        flags[index.slice_indexer(fault.since, fault.ended), [t == fault.name for t in tags]] = True
    return flags


def _thinned(rows: np.ndarray, system: System) -> np.ndarray:
    """Evenly spaced rows, ending with the last. More would show no smaller fault that matters."""
    varying = system.dynamic or not system.linear
    cells = len(system.tags) * (len(system.equations) if varying else 1)
    most = int(np.clip(_MOST_CELLS / max(cells, 1), 2 * LEAST_ROWS, _MOST_ROWS))
    return rows[::-1][:: max(1, -(-len(rows) // most))][::-1]


def _filled(values: Floats) -> tuple[Floats, Flags]:
    """With lines across the gaps, and where those are only placeholders."""
    missing = np.isnan(values)
    unknown, rows = np.zeros(values.shape, dtype=bool), np.arange(len(values))
    for column in np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0)):
        gaps = missing[:, column]
        values[gaps, column] = np.interp(rows[gaps], rows[~gaps], values[~gaps, column])
        for start, stop in zip(*runs(gaps), strict=True):
            unknown[start:stop, column] = stop - start > _SHORT_GAP
    return values, unknown


def despiked(values: Floats) -> Floats:
    """One or two wild rows are no fault. The last ones may be the start of one, and stay."""
    medians = median_filter(values, size=(5, 1), mode="nearest")
    medians[:2] = np.median(values[:5], axis=0)
    noise = 1.05 * np.median(np.abs(np.diff(values, axis=0)), axis=0)
    return np.where(np.abs(values - medians) > _SPIKE * noise, medians, values)
