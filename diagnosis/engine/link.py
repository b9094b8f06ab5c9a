"""The hybrid link: each surface is measured without the instruments under suspicion.

Every plausible suspect is left out, so the result holds whichever of them is at fault. Where that
leaves too little to measure a surface, the suspects that are probably sound are let back in. If the
doubt remains, say between two that nobody can tell apart, the surface goes unmeasured.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from diagnosis.balances import System
from diagnosis.engine.outages import Outage, without
from diagnosis.fouling.tracking import Doubt, Instruments
from diagnosis.fouling.tracking.clean import Signal
from diagnosis.fouling.tracking.signals import Measured, measure, tags_of
from diagnosis.fouling.tracking.steps import Step
from diagnosis.plant.model import Surface
from diagnosis.results import Flags, Floats

_TOO_DOUBTFUL = 0.5  # chance that one of the suspects let back in is wrong
_STEP_PROBABILITY = 0.9  # a fall of slag or an unlogged blow can jump too


@dataclass(frozen=True)
class Link:
    system: System
    data: pd.DataFrame
    offsets: Mapping[str, tuple[float, ...]]
    step: float  # hours between rows
    outages: Sequence[Outage] = ()
    watch_steps: bool = True

    @cached_property
    def load(self) -> Floats:
        """Share of full load. A doubtful reading is better than none for telling on from off."""
        load = self.without_suspects.load
        read = self.data[self.without_suspects.soot.load_tag].to_numpy()
        return np.where(np.isnan(load), read / self.without_suspects.soot.full_load, load)

    @cached_property
    def without_suspects(self) -> Measured:
        return self._measure(self.outages)

    @cached_property
    def _without_blamed(self) -> Measured:
        return self._measure([outage for outage in self.outages if outage.blamed])

    def signal(self, surface: Surface) -> tuple[Signal, Flags]:
        """The surface's signal, and the rows in which it takes an unblamed suspect's word."""
        safe = self.without_suspects.signal(surface, watch_steps=self.watch_steps)
        own, doubt = tags_of(self.system.plant, surface), np.zeros(len(self.data))
        suspected = np.zeros(len(self.data), bool)
        for outage in self.outages:
            if not outage.blamed:
                rows = slice(outage.begin, outage.end)
                suspected[rows] = True
                doubt[rows] += (outage.suspect.name in own) * (outage.suspect.probability or 0)
        trusting = np.isnan(safe.values) & suspected & (doubt < _TOO_DOUBTFUL)
        trusting &= self.load >= self.without_suspects.soot.off_below
        if not trusting.any():
            return safe, trusting
        other = self._without_blamed.signal(surface, watch_steps=False)
        values = np.where(trusting, other.values, safe.values)
        drivers = np.where(trusting[:, None], other.drivers, safe.drivers)
        return replace(safe, values=values, drivers=drivers), trusting

    def instruments(
        self, surface: Surface, signal: Signal, trusting: Flags, steps: Sequence[Step]
    ) -> Instruments:
        """Their state at the last row."""
        own, last = tags_of(self.system.plant, surface), self.data.iloc[-1]
        measured = bool(np.isfinite(signal.values[-1]))
        present = [outage for outage in self.outages if outage.end == len(self.data)]
        absent = [tag for tag in (*own, *self.system.tags) if np.isnan(last[tag])]
        touching = [outage for outage in present if outage.suspect.name in own]
        if not (measured or touching or absent):
            touching = present  # the balances carried a value here from further away
        doubts = [
            _doubt(outage, rebuilt=measured and (outage.blamed or not trusting[-1]))
            for outage in touching
        ]
        doubts += [
            Doubt(
                tag=step.tag,
                probability=_STEP_PROBABILITY,
                kind="bias",
                rebuilt=False,
                since=self.data.index[step.row],
                size=step.size,
            )
            for step in steps
        ]
        likeliest = {doubt.tag: doubt for doubt in sorted(doubts, key=lambda d: d.probability)}
        missing = [] if measured else [tag for tag in absent if tag in own] or absent
        return Instruments(
            doubts=tuple(sorted(likeliest.values(), key=lambda doubt: -doubt.probability)),
            missing=tuple(dict.fromkeys(missing)),
        )

    def _measure(self, outages: Sequence[Outage]) -> Measured:
        return measure(self.system, without(self.data, outages), self.offsets, self.step)


def _doubt(outage: Outage, *, rebuilt: bool) -> Doubt:
    suspect = outage.suspect
    return Doubt(
        tag=suspect.name,
        probability=suspect.probability or 0.0,
        kind=suspect.kind,
        rebuilt=rebuilt,
        since=suspect.since,
        size=suspect.size,
    )
