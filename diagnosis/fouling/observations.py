"""What the readings say of the plant and of each surface, in rows or in longer bins."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from diagnosis.plant.soot.model import SootBlowing
from diagnosis.results import Flags, Floats
from diagnosis.signals.series import Bins, latest

_BREAK_HOURS, _BREAK_ROWS = 1.5, 2.5  # a longer gap may hide a blow (our judgement)


@dataclass(frozen=True)
class Step:
    """A step in the trace of a tag that no balance vouches for."""

    tag: str
    hour: float  # since 1970
    size: float  # in the tag's unit


@dataclass(frozen=True)
class Series:
    """One surface, with NaN where the readings say nothing."""

    values: Floats  # UA in kW/K, or the indicator
    drivers: Floats  # rows × what the clean value depends on
    law: str  # convective, radiant or condensing; for an indicator, raises or lowers
    steps: tuple[Step, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Observations:
    soot: SootBlowing
    hours: Floats  # since 1970
    spans: Floats  # hours of readings that each row stands for
    load: Floats  # share of full load; NaN if unknown
    running: Flags
    trust: Floats  # what a row is worth: 1 while the plant is steady, and less otherwise
    rewired: Flags  # an instrument was left out from this row on, or taken back
    conditions: Mapping[str, Floats]  # by tag or variable
    blowers: Mapping[str, Floats]  # by tag: 1 while on, NaN if unknown
    surfaces: Mapping[str, Series]

    @cached_property
    def step(self) -> float:
        """Usual hours between rows."""
        return float(np.median(self.spans))

    @cached_property
    def elapsed(self) -> Floats:
        """Running hours since the row before. A long gap counts as a short one."""
        gaps = np.minimum(np.diff(self.hours, prepend=self.hours[0]), 3 * self._longest_gap)
        return np.where(np.roll(self.running, 1), gaps, self.spans) * self.running

    def resumed(self, watched: Flags) -> Flags:
        """The first `watched` rows after a stop, or after a gap that could hide one."""
        before = np.append(-1, latest(watched)[:-1])
        gap = self.hours - self.hours[before] > self._longest_gap
        return watched & (before >= 0) & (gap | (latest(~self.running) > before))

    @property
    def _longest_gap(self) -> float:
        return max(_BREAK_HOURS, _BREAK_ROWS * self.step)

    def bins(self, length: float) -> Bins:
        return Bins(self.hours, length, self.running != np.roll(self.running, 1))

    def binned(self, bins: Bins) -> Observations:
        means = self._each(lambda values: bins.mean(values[0]), [self])
        return replace(
            means,
            spans=bins.sum(self.spans),
            running=means.running > 0,
            rewired=means.rewired > 0,
            blowers={tag: np.sign(on) for tag, on in means.blowers.items()},
        )

    def of_rows(self, rows: slice) -> Observations:
        return self._each(lambda values: values[0][rows], [self])

    @classmethod
    def joined(cls, parts: Sequence[Observations]) -> Observations:
        return cls._each(np.concatenate, parts)

    @staticmethod
    def _each(function: Callable[[list[Any]], Any], parts: Sequence[Observations]) -> Observations:
        """Each array is `function` of that array in all the parts."""
        first, arrays = (
            parts[0],
            ("hours", "spans", "load", "running", "trust", "rewired"),
        )

        def series(own: list[Series]) -> Series:
            values, drivers = function([s.values for s in own]), function([s.drivers for s in own])
            return Series(
                values,
                drivers,
                own[0].law,
                tuple(dict.fromkeys(step for s in own for step in s.steps)),
            )

        return Observations(
            soot=first.soot,
            conditions={t: function([p.conditions[t] for p in parts]) for t in first.conditions},
            blowers={t: function([p.blowers[t] for p in parts]) for t in first.blowers},
            surfaces={n: series([part.surfaces[n] for part in parts]) for n in first.surfaces},
            **{name: function([getattr(part, name) for part in parts]) for name in arrays},
        )
