"""How well each sign fits through a window of readings, and when a rule's signs hold together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from diagnosis.balances import System
from diagnosis.faults.known.inference import FAINT, PLAIN, all_of, limit_fit, word_fit
from diagnosis.faults.known.results import SignFit
from diagnosis.faults.known.steps import LEAST_BEFORE, adjustments, step_at
from diagnosis.faults.known.usual import Usual
from diagnosis.faults.known.values import names_in_rules, steady_readings, with_variables
from diagnosis.faults.results import Suspect
from diagnosis.plant.known_faults import KnownFault, Sign
from diagnosis.results import Flags, Floats, Ints, Moment
from diagnosis.signals import Signals
from diagnosis.signals.episodes import LASTING
from diagnosis.signals.series import runs
from diagnosis.signals.shapes import label

_SIDES = ("high", "low")
# All are our judgement.
HOLDS = 0.5  # the fit from which a sign is said to hold
_LINGERS = 0.4  # the mean fit down to which a pattern goes on
_LEAST_AFTER = 4  # blocks, to judge a step by
_BLOCK_HOURS = 0.5
_TREND_HOURS = (1.5, 3, 6, 12, 24, 48)  # a rise over any of these is `rising`


@dataclass(frozen=True, eq=False)
class SteadyBlocks:
    """The medians of half hours of steady running. Stops, starts and ramps are left out."""

    signals: Signals
    system: System
    usual: Usual | None
    readings: pd.DataFrame  # a row for each block
    first: Ints  # each block's first and last row of the readings
    last: Ints

    @classmethod
    def of(cls, signals: Signals, system: System, usual: Usual | None) -> SteadyBlocks:
        steady = steady_readings(signals)
        rows = steady.index.to_numpy()
        # Counted back from the end, so that the latest block is a whole one.
        blocks = np.ceil((signals.hours[rows] - signals.hours[-1]) / _length(signals) - 1e-6)
        starts = np.flatnonzero(np.diff(blocks, prepend=-np.inf))
        ends = np.flatnonzero(np.diff(blocks, append=np.inf))
        medians = steady.groupby(blocks).median().set_axis(signals.clean.index[rows[ends]])
        return cls(signals, system, usual, medians, rows[starts], rows[ends])

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def table(self) -> pd.DataFrame:
        return with_variables(self.system, self.readings, names_in_rules(self.signals.plant))

    @property
    def hours(self) -> Floats:
        return self.signals.hours[self.last]

    def moment(self, row: int) -> Moment:
        found = label(self.signals.clean.index[row])
        assert found is not None
        return found

    def during(self, suspect: Suspect) -> Flags:
        index = self.signals.clean.index
        begun = True if suspect.since is None else index[self.last] >= suspect.since
        lasting = True if suspect.ended is None else index[self.first] <= suspect.ended
        return np.ones(len(self), bool) & begun & lasting

    def corrected(self, suspect: Suspect) -> SteadyBlocks:
        """As they would be, were this suspect's error taken out of its readings."""
        readings = self.readings.copy()
        readings[suspect.name] -= (suspect.size or 0.0) * self.during(suspect)
        return replace(self, readings=readings)

    def usual_of(self, name: str) -> tuple[Floats, Floats]:
        unknown = np.full(len(self), np.nan)
        return self.usual.at(self.table, name) if self.usual else (unknown, unknown)

    def fit(self, sign: Sign) -> Floats:
        values = self.table[sign.name].to_numpy()
        if sign.word is None:
            return limit_fit(sign, values)
        usual, scatter = self.usual_of(sign.name)
        departures = (values - usual) / scatter
        if sign.word in ("rising", "falling"):
            departures = _trend(departures, self.hours, 1 if sign.word == "rising" else -1)
        return word_fit(sign.word, departures)

    def fits(self, fault: KnownFault) -> dict[Sign, Floats]:
        """Of all its signs. One of them at a time may be shown by its step against the balances."""
        own = {sign: self.fit(sign) for sign in fault.signs}
        fits = dict(own)
        for sign in (s for s in own if s.word in _SIDES and s.name in self.system.tags):
            others = [s for s in own if s != sign and s.word != "normal"]
            held = all_of([own[s] for s in others]) > FAINT if others else np.zeros(0, bool)
            wanting = [
                (start, stop)
                for start, stop in zip(*runs(held), strict=True)
                if start >= LEAST_BEFORE
                and stop - start >= _LEAST_AFTER
                and not (own[sign][start:stop] >= PLAIN).all()
            ]
            if wanting:
                shifts = adjustments(
                    self.system, self.readings, sign.name, [s.name for s in others]
                )
                fits[sign] = own[sign].copy()
            for start, stop in wanting:
                fit = word_fit(str(sign.word), np.array([step_at(shifts, start, stop)]))
                fits[sign][start:stop] = np.maximum(own[sign][start:stop], fit)
        return fits

    def firings(self, fault: KnownFault, fits: Mapping[Sign, Floats]) -> Iterator[Firing]:
        """Each time in which the signs came to hold together, if only faintly, for an hour."""
        together = all_of(list(fits.values()))
        changes = [fit for sign, fit in fits.items() if sign.word != "normal"]
        judged = np.flatnonzero(~np.isnan(changes).all(axis=0))
        length = _length(self.signals)
        width = min(len(judged), ceil(min(LASTING, 2 * length) / length - 1e-6))
        if not width:
            return
        lasting = sliding_window_view(together[judged], width).min(axis=1)
        lingering = sliding_window_view(np.nanmean(np.array(changes)[:, judged], axis=0), width)
        # Hysteresis: a pattern begins with all of its signs, and ends when most have gone.
        for start, stop in zip(
            *runs((lasting > FAINT) | (lingering.mean(axis=1) > _LINGERS)), strict=True
        ):
            held, ongoing = np.flatnonzero(lasting[start:stop] > FAINT), bool(stop == len(lasting))
            if not held.size or not (ongoing or (held.size + width - 1) * length > LASTING - 1e-6):
                continue
            peak = stop - 1 - int(lasting[start:stop][::-1].argmax())  # the latest of equals
            shown = start + np.flatnonzero(lingering[start:stop].min(axis=1) > FAINT)[-1]
            span = slice(judged[start + held[0]], judged[shown + width - 1] + 1)
            at = judged[peak : peak + width]
            yield Firing(
                self,
                fault,
                fits,
                together,
                span,
                at,
                float(lasting[peak]),
                ongoing,
            )


@dataclass(frozen=True, eq=False)
class Firing:
    """A time in which a rule's signs held. It is judged by its best hour, the blocks `at`."""

    blocks: SteadyBlocks
    fault: KnownFault
    fits: Mapping[Sign, Floats]
    together: Floats  # their AND, in every block
    span: slice
    at: Ints
    fit: float
    ongoing: bool

    @property
    def rows(self) -> slice:
        return slice(self.blocks.first[self.span.start], self.blocks.last[self.span.stop - 1] + 1)

    @property
    def known(self) -> list[Sign]:
        return [sign for sign, fit in self.fits.items() if self.mean(fit) is not None]

    def mean(self, values: Floats) -> float | None:
        known = values[self.at][np.isfinite(values[self.at])]
        return float(known.mean()) if known.size else None

    def described(self, sign: Sign, note: str = "") -> SignFit:
        blocks, plant = self.blocks, self.blocks.signals.plant
        value = self.mean(blocks.table[sign.name].to_numpy())
        usual, fit = self.mean(blocks.usual_of(sign.name)[0]), self.mean(self.fits[sign])
        sensor, own = plant.sensors.get(sign.name), self.mean(blocks.fit(sign))
        if fit is not None and own is not None and fit > own and "blamed" not in note:
            note = ", and ".join(
                filter(None, ["counting only how it changed against the other sensors", note])
            )
        return SignFit(
            name=sign.name,
            sign=str(sign),
            value=value,
            usual=usual,
            unit=sensor.unit if sensor else plant.unit_of(sign.name),
            fit=None if fit is None else round(fit, 3),
            note=note or ("" if fit is not None else self._why_unknown(sign, value, usual)),
        )

    def _why_unknown(self, sign: Sign, value: float | None, usual: float | None) -> str:
        model = self.blocks.usual
        if value is None:
            is_tag = sign.name in self.blocks.signals.clean
            return "it gave no sound reading" if is_tag else "the balances cannot work it out"
        if model is None or sign.name not in model.names:
            return "no model says what is usual for it"
        if usual is None:
            return "the operating point is unknown, or far from any in the history"
        return "the readings are too short to show a trend"


def _length(signals: Signals) -> float:
    """Of a block, in hours: less in a short window, and never less than a row."""
    return max(signals.step, min(_BLOCK_HOURS, signals.hours[-1] / 8))


def twins(system: System, tag: str) -> list[str]:
    """The other sensors on the same variable."""
    sensors = system.plant.sensors
    measured = sensors[tag].measures if tag in sensors else None
    return [s.tag for s in system.sensors if s.measures == measured and s.tag != tag]


def _trend(departures: Floats, hours: Floats, side: int) -> Floats:
    """The largest steady change towards `side`. Each third of a span must show it, so that a step
    is no trend."""
    known = np.isfinite(departures)
    if not known.any():
        return departures
    back = np.multiply.outer(_TREND_HOURS, np.linspace(1, 0, 4))[..., None]
    path = np.interp(hours - back, hours[known], side * departures[known], left=np.nan)
    return np.where(known, side * np.fmax.reduce(3 * np.diff(path, axis=1).min(axis=1)), np.nan)
