"""The hybrid link: each surface is measured without the instruments under suspicion.

Every plausible suspect is left out, so the result holds whichever of them is at fault. Where that
leaves too little to measure a surface, the suspects that are probably sound are let back in. If the
doubt remains, say between two that nobody can tell apart, the surface goes unmeasured.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from diagnosis import balances
from diagnosis.faults.results import Ranking
from diagnosis.fouling.measuring import Method, Reconciled, tags_of
from diagnosis.fouling.observations import Observations, Series, Step
from diagnosis.fouling.outages import Outage, Rank, flatline_outages, past_outages, ranked_outages
from diagnosis.fouling.results import Doubt, Instruments
from diagnosis.results import Flags, Floats
from diagnosis.signals import Signals, State
from diagnosis.signals.episodes import LASTING
from diagnosis.signals.series import runs

# All are our judgement.
_RAMPING = 0.15  # what a row is worth while the load ramps; while the plant starts, nothing
_TOO_DOUBTFUL = 0.5  # chance that one of the suspects let back in is wrong
_STEP_PROBABILITY = 0.9  # a fall of slag or an unlogged blow can jump too
_ONE_STORY_HOURS = 120.0  # in a longer record, an instrument may fail and be mended many times


@dataclass(frozen=True)
class Link:
    signals: Signals
    reconciled: Reconciled  # without the suspects
    outages: Sequence[Outage]
    believed: Collection[str] = ()  # tags whose steps are real, though no balance says so

    @classmethod
    def of(
        cls,
        method: Method,
        signals: Signals,
        outages: Sequence[Outage],
        believed: Collection[str] = (),
    ) -> Link:
        reconciled = Reconciled.of(method, _without(signals.clean, outages), signals.running)
        return cls(signals, reconciled, outages, believed)

    @classmethod
    def without_suspects(
        cls, method: Method, ranking: Ranking, rank: Rank, cleared: Collection[str] = ()
    ) -> Link:
        """`ranking` is of all the readings, and `rank` ranks a part of them."""
        signals = ranking.signals
        assert signals
        outages = ranked_outages(signals.plant, ranking, signals.readings)
        link = cls.of(method, signals, [*outages, *flatline_outages(signals)], cleared)
        return link.leaving_out_past_faults(rank) if signals.hours[-1] > _ONE_STORY_HOURS else link

    @classmethod
    def at_face_value(cls, method: Method, signals: Signals) -> Link:
        """Believes every reading, which serves only to show what leaving suspects out is worth."""
        return cls.of(
            method, replace(signals, clean=signals.readings), (), signals.readings.columns
        )

    def leaving_out_past_faults(self, rank: Rank) -> Link:
        """In a long record. Only the rows of those faults are solved again."""
        more = [*past_outages(self.signals, self.reconciled.adjustments, rank)]
        reconciled = self.reconciled.solving(
            _without(self.reconciled.data, more), self._rows_of(more)
        )
        return replace(self, reconciled=reconciled, outages=[*self.outages, *more])

    @property
    def left_out(self) -> tuple[str, ...]:
        """The tags that were blamed in some of the rows."""
        return tuple(
            dict.fromkeys(
                o.suspect.name for o in self.outages if o.blamed and o.suspect.probability
            )
        )

    @cached_property
    def hours(self) -> Floats:
        """Since 1970."""
        return self.signals.readings.index.as_unit("ms").asi8 / 3.6e6

    @cached_property
    def observations(self) -> Observations:
        signals, soot, load = self.signals, self.reconciled.soot, self.reconciled.load
        rewired = np.zeros(len(load) + 1, bool)
        for absent in (np.isnan(self.reconciled.adjustments) & signals.running[:, None]).T:
            starts, stops = runs(absent)
            lasting = (stops - starts) * signals.step >= LASTING
            rewired[starts[lasting]] = rewired[stops[lasting]] = True
        on = {tag: signals.readings[tag].to_numpy() for tag in soot.blower_tags}
        return Observations(
            soot=soot,
            hours=self.hours,
            spans=np.full(len(load), signals.step),
            load=np.where(np.isnan(load), signals.load, load),  # a doubtful load beats none
            running=signals.running,
            trust=np.where(signals.steady, 1.0, _RAMPING * (signals.state == State.RAMPING)),
            rewired=rewired[:-1],
            conditions={t: self.reconciled.values[t] for t in soot.conditions},
            blowers={tag: np.abs(np.sign(values)) for tag, values in on.items()},
            surfaces={name: series for name, (series, _) in self._measured.items()},
        )

    def instruments(self, name: str, steps: Sequence[Step], blind: float) -> Instruments:
        """Their state at the last row."""
        system, data = self.reconciled.method.system, self.signals.readings
        series, trusting = self._measured[name]
        surface = self.reconciled.soot.surfaces[name]
        own, measured = tags_of(system.plant, surface), bool(np.isfinite(series.values[-1]))
        lacking = set(data.columns[np.isnan(data.to_numpy()[-1])])
        used = dict.fromkeys((*own, *system.tags))
        absent = [tag for tag in used if tag in lacking and not system.plant.sensors[tag].sampled]
        present = [outage for outage in self.outages if outage.stop == len(data)]
        touching = [outage for outage in present if outage.suspect.name in own]
        if not (measured or touching or absent):
            touching = present  # the balances carried a value here from further away
        doubts = [
            Doubt(
                tag=(suspect := outage.suspect).name,
                probability=suspect.probability or 0.0,
                kind=suspect.kind,
                rebuilt=measured and (outage.blamed or not trusting[-1]),
                since=suspect.since,
                size=suspect.size,
            )
            for outage in touching
        ]
        doubts += [
            Doubt(
                tag=step.tag,
                probability=_STEP_PROBABILITY,
                kind="bias",
                rebuilt=False,
                since=data.index[self.hours.searchsorted(step.hour)],
                size=step.size,
            )
            for step in steps
        ]
        likeliest = {doubt.tag: doubt for doubt in sorted(doubts, key=lambda d: d.probability)}
        return Instruments(
            doubts=tuple(sorted(likeliest.values(), key=lambda doubt: -doubt.probability)),
            missing=() if measured else tuple([tag for tag in absent if tag in own] or absent),
            blind_hours=blind,
        )

    @cached_property
    def _measured(self) -> dict[str, tuple[Series, Flags]]:
        """Each surface, and the rows in which it takes the word of a suspect that is not blamed."""
        system, surfaces = self.reconciled.method.system, self.reconciled.soot.surfaces
        unblamed = [outage for outage in self.outages if not outage.blamed]
        safe = {name: self.reconciled.series(surface) for name, surface in surfaces.items()}
        own = {name: tags_of(system.plant, surface) for name, surface in surfaces.items()}
        trusting = {}
        for name, series in safe.items():
            doubt = np.zeros(len(self.hours))
            for outage in (outage for outage in unblamed if outage.suspect.name in own[name]):
                doubt[outage.start : outage.stop] += outage.suspect.probability or 0.0
            lost = np.isnan(series.values) & self._rows_of(unblamed)
            trusting[name] = lost & (doubt < _TOO_DOUBTFUL)

        checked = (
            set(compress(system.tags, balances.structure_of(system).redundant))
            if system.tags
            else set()
        )
        if (rows := np.any([*trusting.values()], axis=0)).any():
            blamed = [outage for outage in self.outages if outage.blamed]
            other = self.reconciled.solving(_without(self.signals.clean, blamed), rows)
        found = {}
        for name, series in safe.items():
            vouched = checked.union(self.believed)
            if trusting[name].any():  # the balances vouch too little for a suspect that is let in
                vouched -= {outage.suspect.name for outage in unblamed}.difference(self.believed)
                more = other.series(surfaces[name])
                values = np.where(trusting[name], more.values, series.values)
                drivers = np.where(trusting[name][:, None], more.drivers, series.drivers)
                series = Series(values, drivers, series.law)
            found[name] = (
                replace(series, steps=self._steps(set(own[name]) - vouched)),
                trusting[name],
            )
        return found

    def _steps(self, tags: Collection[str]) -> tuple[Step, ...]:
        steps = (step for step in (self.signals.steps if tags else ()) if step.tag in tags)
        return tuple(Step(step.tag, self.hours[step.start], step.value) for step in steps)

    def _rows_of(self, outages: Iterable[Outage]) -> Flags:
        rows = np.zeros(len(self.hours), bool)
        for outage in outages:
            rows[outage.start : outage.stop] = True
        return rows & self.signals.running


def _without(data: pd.DataFrame, outages: Sequence[Outage]) -> pd.DataFrame:
    data = data.copy() if outages else data
    for outage in outages:
        data.iloc[outage.start : outage.stop, data.columns.get_loc(outage.suspect.name)] = np.nan
    return data
