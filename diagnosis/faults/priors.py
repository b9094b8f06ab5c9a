"""What is known of each instrument before the readings are looked at."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from diagnosis.plant import Plant
from diagnosis.plant.model import LEAK
from diagnosis.results import Floats

_CERTAIN = 40.0  # log odds
_YEAR = 365.25
_AGES = 0.25, 4.0  # in years; a fresh calibration can be wrong, and an old one may have held


@dataclass(frozen=True)
class Priors:
    """`log_ratios` is evidence from outside the balances, by tag."""

    plant: Plant
    today: date | None = None  # of the last reading
    confirmed: Collection[str] = ()
    cleared: Collection[str] = ()
    log_ratios: Mapping[str, float] = field(default_factory=dict)

    def probability(self, name: str) -> float:
        """The plant file's holds a year after calibration, and the hazard is constant."""
        if (sensor := self.plant.sensors.get(name)) is None:
            return self.plant.units[name.removeprefix(LEAK)].leak_probability
        if sensor.last_calibrated is None or (years := self.years_since_calibration(name)) is None:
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
