"""The measurements that the balances work on, and their uncertainty."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from diagnosis.balances.equations.system import System
from diagnosis.results import Flags, Floats, Ints

# These are our judgement.
MEDIAN_ROWS = 500  # that fix a median well enough for a start
ZERO_READING = 1e-3  # a percentage sigma treats a reading of zero as this, in the variable's unit


@dataclass(frozen=True)
class Channels:
    """Rows × channels, each in its sensor's unit, with NaN for what is missing."""

    system: System
    readings: Floats
    sigma: Floats
    scale: Floats  # variable = reading * scale + offset; for a change it depends on the row
    seconds: Floats  # the time that each row stands for; NaN if unknown
    curvature: Floats | None = None  # rows × equations: see `preparation.windows_of`
    off: Flags | None = None  # rows × the plant's service tags: where each is zero

    def without(self, tags: Collection[str]) -> Channels:
        return self.only(np.array([tag not in tags for tag in self.system.tags])) if tags else self

    def only(self, kept: Flags) -> Channels:
        """With NaN for the other readings. `kept` is over the channels, or rows × channels."""
        return replace(self, readings=np.where(kept, self.readings, np.nan))

    def of_rows(self, rows: Ints) -> Channels:
        readings = self.readings[rows]
        sigma, scale = (
            np.broadcast_to(pick(stacked(array), rows).T, readings.shape)
            for array in (self.sigma, self.scale)
        )
        curvature = None if self.curvature is None else self.curvature[rows]
        off = None if self.off is None else self.off[rows]
        return Channels(self.system, readings, sigma, scale, self.seconds[rows], curvature, off)

    def median_row(self, rows: Ints) -> Channels:
        """Of some of these rows, and of each channel's first reading, lest a rare one be missed."""
        firsts = rows[np.isnan(self.readings[as_slice(rows)]).argmin(axis=0)]
        some = self.of_rows(np.union1d(rows[:: 1 + len(rows) // MEDIAN_ROWS], firsts))
        read = np.isfinite(some.readings)
        middle = np.maximum(read.sum(axis=0, keepdims=True) - 1, 0) // 2
        readings, sigma, scale = (
            np.take_along_axis(np.sort(np.where(read, values, np.nan), axis=0), middle, axis=0)
            for values in (some.readings, some.sigma, some.scale)
        )
        scale, one = np.where(np.isnan(scale), some.scale[:1], scale), some.of_rows(np.arange(1))
        return replace(one, readings=readings, sigma=sigma, scale=scale, curvature=None)

    @property
    def offset(self) -> Floats:
        return np.where(self.system.is_change, 0.0, self.system.sensor_table["offset"][:, 0])

    def in_sensor_units(self, values: Floats, deviations: Floats) -> tuple[Floats, Floats]:
        """Convert estimates of the first channels (rows × channels) in place."""
        scale, offset = stacked(self.scale).T[:, : values.shape[1]], self.offset[: values.shape[1]]
        if offset.any():
            values -= offset
        if (scale != 1).any():
            values /= scale
            deviations /= np.abs(scale)
        return values, deviations

    def states(self) -> Iterator[tuple[tuple[str, ...], Ints]]:
        """Which service tags are zero, and in which rows."""
        if self.off is None:
            yield (), np.arange(len(self.readings))
            return
        for off, rows in _alike(self.off):
            yield tuple(compress(self.system.plant.service_tags, off)), rows

    def groups(self, rows: Ints) -> Iterator[tuple[Flags, Ints]]:
        """Which channels are present, and in which of these rows, with the complete rows first."""
        whole = len(rows) == len(self.readings)
        for missing, some in _alike(np.isnan(self.readings if whole else self.readings[rows])):
            yield ~missing, rows[some]

    def measurements(self, present: Flags, rows: Ints) -> tuple[Floats, Floats]:
        """Values and sigmas of the measured columns (× rows), uncertain parameters last."""
        system, at = self.system, as_slice(rows)
        own = slice(None) if present.all() else present
        scale = pick(stacked(self.scale), at)[own]
        values = self.readings.T[:, at][own] * scale + self.offset[own, None]
        sigma = pick(stacked(self.sigma), at)[own] * np.abs(scale)
        if system.parameters.size:
            values, sigma = (
                np.vstack([own, np.repeat(more[:, None], own.shape[1], axis=1)])
                for own, more in (
                    (values, system.parameter_means),
                    (sigma, system.parameter_sigmas),
                )
            )
        return values, sigma


def _alike(flags: Flags) -> Iterator[tuple[Flags, Ints]]:
    """Each distinct row of `flags`, and where it stands. The one with no flag set comes first."""
    flagged = flags.any(axis=1)
    if not flagged.all():
        yield np.zeros(flags.shape[1], dtype=bool), np.flatnonzero(~flagged)
    if (rows := np.flatnonzero(flagged)).size:
        packed = np.ascontiguousarray(np.packbits(flags[rows], axis=1))
        _, kinds = np.unique(packed.view(f"V{packed.shape[1]}")[:, 0], return_inverse=True)
        order = np.argsort(kinds, kind="stable")
        for group in np.split(rows[order], np.flatnonzero(np.diff(kinds[order])) + 1):
            yield flags[group[0]], group


def pick(array: Floats, rows: np.ndarray | slice) -> Floats:
    """Some rows of a stack, which may be a stack of one that all rows share."""
    return array if array.shape[1] == 1 else array[:, rows]


def beside(array: Floats, wide: Floats) -> Floats:
    """A stack, repeated to the width of `wide` unless it broadcasts."""
    stack = array.shape[1]
    return array if stack in (1, wide.shape[1]) else np.tile(array, wide.shape[1] // stack)


def as_slice(rows: Ints) -> Ints | slice:
    """A slice if the rows are consecutive, as that is quicker than picking them."""
    consecutive = len(rows) and (np.diff(rows) == 1).all()
    return slice(rows[0], rows[-1] + 1) if consecutive else rows


def stacked(array: Floats) -> Floats:
    """Rows × channels as channels × stack, where a broadcast row is a stack of one."""
    return (array[:1] if array.strides[0] == 0 else array).T


def sigma_of(system: System, readings: Floats) -> Floats:
    """What a healthy instrument's error may be at these readings (rows × channels)."""
    table = system.sensor_table
    sigma = np.maximum(table["sigma"], table["sigma_min"])
    if table["relative_sigma"].any():
        size = np.abs(readings.T)
        zero = ZERO_READING / np.abs(table["scale"])
        sigma = np.maximum(
            sigma, table["relative_sigma"] * np.where(size > zero * 1e-9, size, zero)
        )
    return np.broadcast_to(sigma.T, readings.shape)
