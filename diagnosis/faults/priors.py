"""What is known before the readings are looked at: fault rates, and what technicians found."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from diagnosis.balances import System
from diagnosis.errors import InputError, did_you_mean
from diagnosis.plant import Plant
from diagnosis.plant.known_faults import FAULT
from diagnosis.plant.model import LEAK
from diagnosis.results import Floats, Moment

_YEAR = 365.25  # days
# Our judgement.
_CERTAIN = 40.0  # log odds
_AGES = 0.25, 4.0  # in years; a fresh calibration can be wrong, and an old one may have held


@dataclass(frozen=True)
class Priors:
    """What is `cleared` was sound throughout, and what was `found_sound` only at that time."""

    plant: Plant
    today: date | None = None  # of the last reading
    confirmed: Collection[str] = ()
    cleared: Collection[str] = ()
    found_sound: Mapping[str, Moment] = field(default_factory=dict)
    log_ratios: Mapping[str, float] = field(default_factory=dict)  # from outside the balances

    @classmethod
    def of(
        cls, plant: Plant, index: pd.Index, confirm: Collection[str], clear: Mapping[str, Any]
    ) -> Priors:
        """For readings with this `index`. `clear` has the time of each finding, or None."""
        today = index[-1].date() if isinstance(index, pd.DatetimeIndex) else None
        times = {name: _like(index, time, name) for name, time in clear.items() if time is not None}
        found_sound = {name: time for name, time in times.items() if time >= index[0]}
        return cls(plant, today, confirm, clear.keys() - times.keys(), found_sound)

    def probability(self, name: str) -> float:
        """1 − (1 − p)^years since calibration: a constant hazard, where the plant file gives p."""
        if (sensor := self.plant.sensors.get(name)) is None:
            return self.plant.units[name.removeprefix(LEAK)].leak_probability
        if (years := self.years_since_calibration(name)) is None:
            return sensor.fault_probability
        return 1 - (1 - sensor.fault_probability) ** min(max(years, _AGES[0]), _AGES[1])

    def years_since_calibration(self, name: str) -> float | None:
        sensor = self.plant.sensors.get(name)
        if sensor is None or sensor.last_calibrated is None or self.today is None:
            return None
        days = (self.today - sensor.last_calibrated).days
        return days / _YEAR if days >= 0 else None  # a later calibration says nothing of then

    def log_odds(self, names: Collection[str], rarity: float = 1.0) -> Floats:
        """`rarity` scales the odds of all that the technician has not seen."""
        chances = np.array([min(max(self.probability(name), 1e-15), 1 - 1e-15) for name in names])
        odds = np.log(rarity * chances / (1 - chances))
        if self.log_ratios or self.confirmed or self.cleared:
            odds += [self.log_ratios.get(name, 0.0) for name in names]
            odds[[name in self.confirmed for name in names]] = _CERTAIN
            odds[[name in self.cleared for name in names]] = -_CERTAIN
        return odds

    def allows(self, name: str) -> bool:
        """Odds alone would not do: enough evidence outweighs any."""
        return name not in self.cleared and (name in self.confirmed or self.probability(name) > 0)

    def denies(self, name: str, since: Any, ended: Any) -> bool:
        """Whether a technician found it sound within that time. None is an open end."""
        if (time := self.found_sound.get(name)) is None:
            return False
        return (since is None or since <= time) and (ended is None or time <= ended)


def check_findings(
    system: System, confirm: Collection[str], clear: Collection[str], recalibrate: Collection[str]
) -> None:
    """Refuse names that the plant does not have, and findings that contradict each other."""
    if not (confirm or clear or recalibrate):
        return
    plant, leaks = system.plant, (LEAK + unit for unit in system.leak_units)
    known = dict.fromkeys([*plant.sensors, *leaks, *(FAULT + name for name in plant.known_faults)])
    problems = [
        f"{name} cannot be both confirmed and cleared." for name in confirm if name in clear
    ]
    problems += [
        f"Cannot {verb} {name}: there is no such sensor.{did_you_mean(name, known)}"
        for verb, names in (("confirm", confirm), ("clear", clear), ("recalibrate", recalibrate))
        for name in names
        if name not in known
    ]
    if problems:
        raise InputError(*problems)


def since_recalibration(data: pd.DataFrame, recalibrated: Mapping[str, Any]) -> pd.DataFrame:
    """The readings, without what each instrument read before it was set right."""
    if not (tags := [tag for tag in recalibrated if tag in data.columns]):
        return data
    data = data.copy()
    for tag in tags:
        data.loc[data.index < _like(data.index, recalibrated[tag], tag), tag] = np.nan
    return data


def _like(index: pd.Index, time: Any, tag: str) -> Any:
    """The time as the index writes it. One with no zone is in the readings'."""
    try:
        if not isinstance(index, pd.DatetimeIndex):
            return int(time)
        moment = pd.Timestamp(time)
    except (TypeError, ValueError):
        raise InputError(f"Cannot read {time} as the time at which {tag} was checked.") from None
    if moment.tz is None:
        return moment.tz_localize(index.tz, ambiguous=False, nonexistent="shift_forward")
    return moment if index.tz else moment.tz_localize(None)
