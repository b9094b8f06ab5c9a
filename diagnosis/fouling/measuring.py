"""From readings to each surface's UA or indicator, by way of the balances."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from diagnosis import balances
from diagnosis.balances import System
from diagnosis.fouling.observations import Series
from diagnosis.physics.steam import KELVIN
from diagnosis.plant.equipment import Exchanger
from diagnosis.plant.model import Plant
from diagnosis.plant.soot.model import SootBlowing, Surface
from diagnosis.results import Flags, Floats
from diagnosis.signals.series import bridged, hours_of, lagged, quantile, usual_step

_RAMP_HOURS = 0.1  # over which the load's rate of change is smoothed (our judgement)
_STALE = 5.0  # times the sigma of an old laboratory value; 1 was worse in `fouling_whole_boilers`


@dataclass(frozen=True)
class Method:
    """How a plant's rows are reconciled.

    Leaving a sensor out shares the plant's usual imbalance among the others anew, which would move
    UA. With the usual offsets taken off first, there is no imbalance to share.
    """

    system: System
    corrected: Callable[[pd.DataFrame], pd.DataFrame]  # takes those offsets off
    condensing: bool = True  # False for a model that was learnt without that law


@dataclass(frozen=True)
class Reconciled:
    """A table of readings, and what the balances make of the rows that have been solved."""

    method: Method
    soot: SootBlowing
    data: pd.DataFrame
    variables: Floats  # rows × variables
    channels: Floats  # rows × channels, in the sensors' units
    adjustments: Floats  # the same, in sigmas: corrected reading less reconciled value

    @classmethod
    def of(cls, method: Method, data: pd.DataFrame, wanted: Flags) -> Reconciled:
        system = method.system
        assert system.plant.soot_blowing
        variables, channels = (
            np.full((len(data), len(x)), np.nan) for x in (system.variables, system.tags)
        )
        return cls(method, system.plant.soot_blowing, data, variables, channels, channels).solving(
            data, wanted
        )

    def solving(self, data: pd.DataFrame, wanted: Flags) -> Reconciled:
        """With the `wanted` rows solved from these readings, and the others as they were."""
        system = self.method.system
        if not (system.tags and wanted.any()):
            return replace(self, data=data)
        read = balances.rows_of(system, self.method.corrected(data))
        if system.sampled:
            # A laboratory value would move UA each day when it comes, much as a blow does. So it
            # counts for little, and sets only what the balances cannot find.
            sampled = np.isin(np.arange(len(system.tags)), system.sampled)
            least = _STALE * quantile(read.sigma, 0.9) * sampled
            read = replace(read, sigma=np.maximum(read.sigma, least))
        variables, channels = (
            np.where(wanted[:, None], np.nan, x) for x in (self.variables, self.channels)
        )
        if (rows := np.flatnonzero(wanted & np.isfinite(read.readings).any(axis=1))).size:
            solution = balances.solve(system, read.of_rows(rows), intervals=False, bounded=False)
            variables[rows], channels[rows] = solution.values, solution.reconciled
        adjustments = (read.readings - channels) / read.sigma
        return Reconciled(self.method, self.soot, data, variables, channels, adjustments)

    @cached_property
    def values(self) -> dict[str, Floats]:
        """Every variable, and every tag: as read, or else as the balances rebuild it."""
        system = self.method.system
        tags = dict(zip(self.data.columns, self.data.to_numpy().T, strict=True))
        for channel in np.flatnonzero(~system.is_change):
            read = tags[tag := system.tags[channel]]
            tags[tag] = np.where(np.isnan(read), self.channels[:, channel], read)
        return dict(zip(system.variables, self.variables.T, strict=True)) | tags

    @property
    def load(self) -> Floats:
        return self.values[self.soot.load_tag] / self.soot.full_load

    @cached_property
    def _passing(self) -> tuple[Floats, Floats]:
        """Whether any blower is on, and by how much log load changes in an hour."""
        tags = [
            tag for group in self.soot.groups.values() if not group.offline for tag in group.tags
        ]
        blowing = (self.data[tags].fillna(0).to_numpy() != 0).any(axis=1)
        step = usual_step(np.diff(hours_of(self.data.index))) or 1.0
        load = np.log(np.maximum(bridged(self.load, 1.0), self.soot.off_below or 0.01))
        lately = lagged(load, step, _RAMP_HOURS)
        return 1.0 * blowing, np.diff(lately, prepend=lately[0]) / step

    def series(self, surface: Surface) -> Series:
        if indicator := surface.indicator:
            law, values = str(indicator.fouling), self.values[indicator.tag]
            drivers = np.column_stack([self.load, *(self.values[t] for t in indicator.correct_for)])
        else:
            plant = self.method.system.plant
            t = _exchanger(plant, surface).transfer(plant, self.values, self.method.condensing)
            law, values = t.law, np.where(t.ua > 0, t.ua, np.nan)
            # Where nothing measures the hot side's flow, it goes with the cold side's.
            hot_flow = t.hot_flow if np.isfinite(t.hot_flow).any() else t.cold_flow
            inlet = t.cold_in if law == "condensing" else t.hot_in
            drivers = np.column_stack([hot_flow, t.cold_flow, inlet + KELVIN])
            drivers = np.log(np.where(drivers > 0, drivers, np.nan))
            drivers = np.column_stack([drivers, *self._passing])
        known = np.isfinite(values) & np.isfinite(drivers).all(axis=1)
        return Series(np.where(known, values, np.nan), drivers, law)


def _exchanger(plant: Plant, surface: Surface) -> Exchanger:
    unit = plant.units[surface.name]
    assert isinstance(unit, Exchanger)
    return unit


def tags_of(plant: Plant, surface: Surface) -> tuple[str, ...]:
    """The sensors on which the surface's measurement rests most directly."""
    assert plant.soot_blowing
    if indicator := surface.indicator:
        named = [indicator.tag, *indicator.correct_for, plant.soot_blowing.load_tag]
        return tuple(s.tag for s in plant.sensors.values() if s.tag in named or s.measures in named)
    unit = _exchanger(plant, surface)
    own = {*unit.hot, *unit.cold}
    # The same flow passes through a row of exchangers, wherever along it the meter sits.
    in_line, others = set(own), [u for u in plant.units.values() if isinstance(u, Exchanger)]
    sides = [set(side) for other in others for side in (other.hot, other.cold)]
    sides += [
        {*u.inlets, *u.outlets} for u in plant.units.values() if len(u.inlets + u.outlets) == 2
    ]
    while joined := [side for side in sides if side & in_line and side - in_line]:
        in_line.update(*joined)
    places = ((s.tag, *(s.measures or "").rpartition(".")[::2]) for s in plant.sensors.values())
    return tuple(tag for tag, at, what in places if at in (in_line if what == "flow" else own))
