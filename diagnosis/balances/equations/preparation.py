"""From a table of readings to channels, row by row or as means over windows (Hadjiski, part 4)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from diagnosis.balances.equations import hold_up, samples
from diagnosis.balances.equations.channels import Channels, sigma_of
from diagnosis.balances.equations.system import System
from diagnosis.balances.solver.solve import solve
from diagnosis.errors import InputError
from diagnosis.readings import parse_span
from diagnosis.readings import windows as cut_into_windows
from diagnosis.readings.judged import switched_off
from diagnosis.results import Flags, Floats
from diagnosis.signals.state import unserved

# These are our judgement.
CURVATURE_ROWS = 48  # rows of a window that are solved to learn its curvature
NEGLIGIBLE = 1e-4  # curvature, as a share of an equation's terms


def rows_of(system: System, frame: pd.DataFrame, usual_step: float | None = None) -> Channels:
    """Each row by itself. With tanks, each row stands for the time since the row before."""
    readings, ageing = _readings(system, frame)
    if system.dynamic:
        channels = hold_up.between_rows(system, readings, _seconds(frame), usual_step)
    else:
        channels = _steady(system, readings)
    return _completed(channels, ageing, _off(system, frame))


def window_of(system: System, frame: pd.DataFrame) -> Channels:
    """The whole table as one row."""
    return windows_of(system, frame, [slice(0, len(frame))])


def windows_of(
    system: System, frame: pd.DataFrame, windows: Sequence[slice], usual_step: float | None = None
) -> Channels:
    """One row of means for each window. Sigmas stay those of a single reading.

    Means do not quite obey a nonlinear equation: with flow and temperature swinging together, the
    mean heat flow is not the mean flow times the mean enthalpy. `curvature` holds the difference.
    """
    if len(frame) == 1 and not system.dynamic:
        return rows_of(system, frame)
    (readings, ageing), off = _readings(system, frame), _off(system, frame)
    if system.dynamic:
        seconds = _seconds(frame)
        spans = [
            hold_up.over_window(system, seconds[w], *_covered(system, readings[w])) for w in windows
        ]
        channels = hold_up.as_channels(system, *map(np.array, zip(*spans, strict=True)))
    else:
        channels = _steady(system, np.array([_means(system, readings[w]) for w in windows]))
    if ageing is not None:
        ageing = np.array([ageing[w].mean(axis=0) for w in windows])
    if off is not None:  # a stream that ran in part of a window has a mean flow
        off = np.array([off[w].all(axis=0) for w in windows])
    channels = _completed(channels, ageing, off)
    if system.linear:
        return channels
    return replace(channels, curvature=_curvature(rows_of(system, frame, usual_step), windows))


def spans_of(frame: pd.DataFrame, window: str | None, smooth: str | None) -> list[slice]:
    """Consecutive windows of a span such as "1h", or the `smooth` span that ends at each row."""
    if window:
        ends = np.cumsum([0, *map(len, cut_into_windows(frame, window))]).tolist()
        return list(map(slice, ends[:-1], ends[1:]))
    if not isinstance(index := frame.index, pd.DatetimeIndex):
        raise InputError(f"Cannot smooth over {smooth}: the readings have no times.")
    starts = index.searchsorted(index - parse_span(str(smooth)), side="left").tolist()
    return [slice(start, row + 1) for row, start in enumerate(starts)]


def _readings(system: System, frame: pd.DataFrame) -> tuple[Floats, Floats | None]:
    """Rows × channels, where a change channel holds its sensor's reading for now.

    With the variance that age adds to laboratory values, if there are any.
    """
    names, tags = frame.columns.tolist(), list(system.tags)
    values = frame.to_numpy(dtype=float)
    if names[: len(tags)] == tags:
        values = values[:, : len(tags)]
    else:
        place = {name: number for number, name in enumerate(names)}
        values = values.T[[place[tag] for tag in tags]].T
    if not system.sampled:
        return values, None
    values, ageing = samples.held(system, values, _seconds(frame))
    values[unserved(system.plant, frame, tags)] = np.nan  # no sample is held out of service
    return values, ageing


def _off(system: System, frame: pd.DataFrame) -> Flags | None:
    return switched_off(frame, system.plant) if system.plant.service_tags else None


def _completed(channels: Channels, ageing: Floats | None, off: Flags | None) -> Channels:
    if ageing is not None:
        channels = replace(channels, sigma=np.sqrt(channels.sigma**2 + ageing))
    return channels if off is None else replace(channels, off=off)


def _seconds(frame: pd.DataFrame) -> Floats:
    if isinstance(frame.index, pd.DatetimeIndex):
        return (frame.index - frame.index[0]).total_seconds().to_numpy()
    return np.full(len(frame), np.nan)


def _steady(system: System, readings: Floats) -> Channels:
    scale = np.broadcast_to(system.sensor_table["scale"].T, readings.shape)
    unknown = np.broadcast_to(np.nan, len(readings))
    return Channels(system, readings, sigma_of(system, readings), scale, unknown)


def _means(system: System, readings: Floats) -> Floats:
    kept, rows = _covered(system, readings)
    return hold_up.mean_of_present(kept[rows])


def _covered(system: System, readings: Floats) -> tuple[Floats, Flags | slice]:
    """The readings, and the rows that all sensors saw, so that their means are of the same loads.

    A slow signal covers the rows between its readings. A sensor that saw under half of the window
    is left out of it.
    """
    missing = np.isnan(readings)
    if not missing.any():
        return readings, slice(None)
    readings, usable = readings.copy(), ~missing.all(axis=1)
    seen = np.array(usable)
    for channel in np.flatnonzero(missing.any(axis=0)):
        reach = _reach(present := ~missing[:, channel])
        if system.is_change[channel]:  # known only from its first reading to its last
            reach &= (present.cumsum() > 0) & (present[::-1].cumsum()[::-1] > 0)
        if 2 * np.count_nonzero(reach & usable) < np.count_nonzero(usable):
            readings[:, channel] = np.nan
        else:
            seen &= reach
    return readings, seen if seen.any() else slice(None)


def _reach(present: Flags) -> Flags:
    """The rows that a signal stands for: those nearer to a reading than its usual spacing."""
    at = np.flatnonzero(present)
    spacing = int(np.median(np.diff(at))) if at.size > 1 else 1
    rows = np.arange(len(present))
    return at.searchsorted(rows + spacing) > at.searchsorted(rows - spacing, "right")


def _curvature(rows: Channels, windows: Sequence[slice]) -> Floats | None:
    """Windows × equations: minus the imbalance at the mean of a window's reconciled rows."""
    system = rows.system
    picks = [
        np.unique(np.linspace(w.start, w.stop - 1, CURVATURE_ROWS).round().astype(int))
        for w in windows
    ]
    needed = np.unique(np.concatenate(picks))
    sample = rows.of_rows(needed)
    solution = solve(system, sample, intervals=False)
    counts = np.isfinite(sample.readings).sum(axis=1) * solution.solved
    means = np.full((len(system.columns), len(windows)), np.nan)
    for number, picked in enumerate(picks):
        own = needed.searchsorted(picked)
        # Rows with fewer sensors hold arbitrary values in the columns that they cannot observe.
        own = own[(counts[own] == counts[own].max()) & solution.solved[own]]
        if own.size > 1:
            means[:, number] = solution.x[:, own].mean(axis=1)
    imbalance, entries = system.evaluate(means)
    terms = system.terms(entries, means)
    # In a steady window it is far below any sigma, and exactly closed balances are worth more.
    matters = (np.abs(imbalance) > NEGLIGIBLE * terms) & ~system.is_linear[:, None]
    return np.where(matters, -imbalance, 0.0).T if matters.any() else None
