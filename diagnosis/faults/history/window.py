"""A window of readings as means over blocks of time, with the balances linearised in each.

Blocks are cut by the clock, so rows ten seconds apart give what five-minute means of them give.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from diagnosis.balances import System, rows_of, structure_of
from diagnosis.faults.baseline import Baseline
from diagnosis.faults.linearised import Linearised, linearise
from diagnosis.faults.results import Suspect
from diagnosis.readings.judged import switched_off
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals import Signals, State
from diagnosis.signals.episodes import LEAST_ROWS
from diagnosis.signals.series import latest
from diagnosis.signals.shapes import Timeline
from diagnosis.signals.steps import step_sizes

# All are our judgement.
_BLOCK_HOURS = 1 / 12  # instruments and pipes lag by minutes, so finer blocks show nothing true
_SHORT_WINDOW_BLOCKS = 36  # a window of under three hours gets finer ones all the same
# More blocks only cost time. A tank's level must move by more than its noise within one.
_MOST_RESIDUALS, _MOST_BLOCKS, _FEWEST_BLOCKS, _TANK_BLOCKS = 3200, 450, 72, 72
_MOST_CELLS = 6e6  # blocks × redundancy × channels, where each block has its own linearisation
_MOST_LINE_UPS = 3  # of equipment in and out of service, each judged by itself
_SHORT_GAP = 0.42  # hours between readings that a straight line may bridge: one ten-minute row
GAPPY = 0.1  # the share of missing readings from which a trace says nothing
_MOST_FOLLOWERS = 200  # that are looked at, for time's sake
_FOLLOWERS, _FOLLOWING = 5, 0.7  # so many sensors, with this correlation, show a common load
_STEP_SHARE = 12  # the window over the blocks on either side of a step in a large plant
_LEAST_STEP = 1 / 6  # stated deviations that count as one of the noise, in a very quiet residual


@dataclass(frozen=True)
class Window:
    """The arrays are blocks × channels, and a change channel holds its sensor's reading."""

    signals: Signals
    whole: Linearised
    clock: Timeline
    readings: Floats
    without: Callable[[Collection[Suspect]], Window | None]  # the same rows, less these faults
    unknown: Flags  # where a reading is only a placeholder

    @property
    def tags(self) -> tuple[str, ...]:
        return self.whole.system.tags

    @cached_property
    def load(self) -> Floats | None:
        """The movement that many sensors share, as a median that a few faults leave alone."""
        own = self.readings[:, ~self.whole.system.is_change & (self.unknown.mean(axis=0) < GAPPY)]
        own = own[:, own.std(axis=0) > 0][:, :_MOST_FOLLOWERS]
        if own.shape[1] < _FOLLOWERS:
            return None
        scores = (own - own.mean(axis=0)) / own.std(axis=0)
        leading = np.linalg.eigh(scores.T @ scores / len(scores))
        correlations = leading.eigenvectors[:, -1] * np.sqrt(leading.eigenvalues[-1])
        if (follow := np.abs(correlations) > _FOLLOWING).sum() < _FOLLOWERS:
            return None
        return np.median(scores[:, follow] / correlations[follow], axis=1)

    def lone_error(self, channel: int) -> tuple[Floats, Floats]:
        """For each block: the sensor's error were it the only one, and how precise that is.

        The error is in the sensor's unit, and NaN where a balance that it enters lacks a reading.
        """
        seen = self._seen(but=self.tags[channel])
        effects = self._effects_of(np.array([channel]))[:, :, 0] / self._deviations * seen
        precision = np.vecdot(effects, effects)
        pulls = np.vecdot(effects, self.whole.residuals.values / self._deviations)
        return pulls / np.where(precision > 0, precision, np.nan), precision

    def tests(self) -> Floats:
        """Blocks × dof: the nodal tests, and zero where a balance lacks a reading."""
        return self.whole.residuals.values / self._deviations * self._seen()

    def changes(self) -> Floats:
        """The plainest step in each residual, in deviations, if it is large enough to matter."""
        values = self.whole.residuals.values
        width = max(2, len(values) // _STEP_SHARE)
        steps = np.nanmax(np.abs(step_sizes(values, width)[width:-width]), axis=0)
        steps = np.maximum(steps, np.abs(step_sizes(values, len(values))[len(values) // 2]))
        noise = np.median(np.abs(np.diff(values, axis=0)), axis=0) * np.sqrt(2 / width)
        return np.minimum(
            steps / (noise + 1e-3 * self._deviations) - 1, steps / (_LEAST_STEP * self._deviations)
        )

    def _seen(self, but: str = "") -> Flags:
        """Blocks × dof: where a balance has all of its readings, `but` perhaps this one."""
        gappy = np.flatnonzero(self.unknown.any(axis=0) & (np.array(self.tags) != but))
        return ~(self.unknown[:, gappy] @ self._effects_of(gappy)[-1].astype(bool).T)

    def _effects_of(self, channels: Ints) -> Floats:
        """Blocks × dof × these channels."""
        matrix = self.whole.residuals.matrix
        some = (
            matrix[..., channels]
            if isinstance(matrix, np.ndarray)
            else matrix[:, channels].toarray()
        )
        return np.broadcast_to(some, (len(self.readings), *some.shape[-2:]))

    @cached_property
    def _deviations(self) -> Floats:
        """What sound instruments may leave in each residual."""
        squares = (self.whole.residuals.matrix**2) @ self.whole.sigma.mean(axis=0) ** 2
        uncertain = (self.whole.residuals.model_error**2).sum(axis=-1)
        return np.sqrt(np.atleast_2d(squares + uncertain).mean(axis=0)) + 1e-300


def judged_rows(signals: Signals) -> Flags:
    """Steady balances do not hold while the plant is off, or warming up."""
    warm = signals.state > State.STARTING
    return warm if warm.any() else signals.running


def windows_of(
    system: System, signals: Signals, baseline: Baseline, leaks: tuple[str, ...]
) -> list[Window]:
    """One for each line-up of the equipment that ran long enough, the present one last."""
    rows, readings = judged_rows(signals), baseline.corrected(signals.clean)
    line_ups = [rows]
    if signals.plant.service_tags:
        off = switched_off(signals.readings, signals.plant)
        _, kinds = np.unique(off, axis=0, return_inverse=True)
        counts = np.bincount(kinds, rows)
        counts[kinds[-1]] += len(rows)  # the present matters most
        line_ups = [rows & (kinds == kind) for kind in np.argsort(-counts)[:_MOST_LINE_UPS][::-1]]
    found = (windowed(system, signals, readings, own, leaks) for own in line_ups)
    return [window for window in found if window]


def windowed(
    system: System,
    signals: Signals,
    readings: pd.DataFrame,
    rows: Flags,
    leaks: tuple[str, ...] = (),
    left_out: Collection[Suspect] = (),
) -> Window | None:
    """Of these `rows` of the readings. None if too few blocks can be solved."""
    tags = list(dict.fromkeys(system.tags))
    values = np.array(readings[tags].to_numpy(dtype=float))
    for fault in left_out:
        values[readings.index.slice_indexer(fault.since, fault.ended), tags.index(fault.name)] = (
            np.nan
        )
    rows = rows & np.isfinite(values).any(axis=1)
    if rows.sum() < LEAST_ROWS:
        return None
    clock = _clock(system, signals, rows)
    sampled = np.array([bool(system.plant.sensors[tag].sampled) for tag in tags])
    values, unknown = _bridged(values, signals.hours)
    means = clock.means(values[rows])
    unknown = clock.means((unknown & ~sampled)[rows].astype(float)) > 0

    index = clock.index[(clock.edges[:-1] + clock.edges[1:] - 1) // 2]
    frame = pd.DataFrame(means, index, tags)
    for tag in system.plant.service_tags:
        frame[tag] = readings[tag].ffill().to_numpy()[rows][clock.edges[:-1]]
    channels = frame.columns.get_indexer(pd.Index(system.tags))
    unknown = unknown[:, channels]
    unknown[1:, system.is_change] |= unknown[:-1, system.is_change]
    whole = linearise(rows_of(system, frame), leaks, unknown)
    if whole is None or len(solved := whole.residuals.rows) < LEAST_ROWS:
        return None
    known = np.nan_to_num(means[solved][:, channels])
    without = partial(windowed, system, signals, readings, rows, leaks)
    return Window(signals, whole, clock.only(solved), known, without, unknown[solved])


def _clock(system: System, signals: Signals, rows: Flags) -> Timeline:
    dof = max(structure_of(system).dof, 1)
    most = np.clip(_MOST_RESIDUALS / dof, _FEWEST_BLOCKS, _MOST_BLOCKS)
    if system.dynamic or not system.linear:
        most = min(most, max(_MOST_CELLS / (dof * len(system.tags)), 2 * LEAST_ROWS))
    span = rows.sum() * signals.step
    width = max(min(_BLOCK_HOURS, span / _SHORT_WINDOW_BLOCKS), span / most)
    width = max(width, span / _TANK_BLOCKS) if system.dynamic else width
    width = signals.step * np.ceil(width / signals.step - 1e-6)
    hours = signals.hours[rows]
    block = (hours[-1] - hours + signals.step / 2) // width  # the last block is a full one
    edges = np.flatnonzero(np.diff(block, prepend=np.inf, append=-1))
    return Timeline(signals.readings.index[rows], hours, edges, width)


def _bridged(values: Floats, hours: Floats) -> tuple[Floats, Flags]:
    """With straight lines across the gaps, and where those are only placeholders."""
    missing = np.isnan(values)
    unknown = np.zeros(values.shape, dtype=bool)
    for column in np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0)):
        gaps = missing[:, column]
        values[gaps, column] = np.interp(hours[gaps], hours[~gaps], values[~gaps, column])
        before, after = latest(~gaps), len(gaps) - 1 - latest(~gaps[::-1])[::-1]
        fenced = np.append(hours, np.nan)  # a gap at either end is never short
        unknown[:, column] = ~(fenced[after] - fenced[before] <= _SHORT_GAP)
    return values, unknown
