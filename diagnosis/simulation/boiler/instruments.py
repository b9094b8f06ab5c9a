"""What the boiler's sensors read: the truth, a standing error, noise and any fault."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from diagnosis.plant import Plant
from diagnosis.results import Floats
from diagnosis.simulation.boiler.designs import Design
from diagnosis.simulation.troubles import Instrumentation, Kind, Troubles, wander


@dataclass(frozen=True)
class SensorFault:
    """Times are hours into the season.

    `size` is in the sensor's unit: a step for bias, a day's worth for drift. For gain it is a share
    of the reading.
    """

    tag: str
    start: float
    size: float = 0.0
    kind: Literal["bias", "drift", "gain", "frozen", "missing"] = "bias"
    end: float = np.inf

    def spoil(self, reading: Floats, hours: Floats) -> Floats:
        """The whole season's `reading` so far, as the faulty sensor gives it."""
        active = (hours >= self.start) & (hours < self.end)
        wrong = {
            "bias": reading + self.size,
            "drift": reading + self.size * (hours - self.start) / 24,
            "gain": reading * (1 + self.size),
            "frozen": reading[active.argmax()],
            "missing": np.nan,
        }
        return np.where(active, wrong[self.kind], reading)


class HealthySensors:
    """The small boiler's sensors, as its plant file lists them."""

    def __init__(
        self,
        plant: Plant,
        design: Design,
        troubles: Troubles,
        rows: int,
        random: np.random.Generator,
    ) -> None:
        self.sensors = [sensor for sensor in plant.sensors.values() if sensor.measures]
        standing = np.clip(design.standing * random.standard_normal(len(self.sensors)), -1, 1)
        noise = wander(random, (rows, len(self.sensors)), design.noise_minutes / design.minutes)
        kinds = [_kind(str(sensor.measures)) for sensor in self.sensors]
        self._instruments = Instrumentation(
            troubles, kinds, standing, design.noise * noise, design.minutes, random
        )

    def read(
        self, true: Mapping[str, Floats], first: int, memory: Floats | None
    ) -> tuple[Floats, Floats]:
        """Rows × sensors from the row `first` on, and the `memory` to go on from."""
        values = np.column_stack([true[str(sensor.measures)] for sensor in self.sensors])
        fixed = np.array([sensor.sigma or 0.0 for sensor in self.sensors])
        relative = np.array([sensor.relative_sigma or 0.0 for sensor in self.sensors])
        return self._instruments.read(values, fixed + relative * values, first, memory)


def _kind(variable: str) -> Kind:
    if variable.endswith(".flow"):
        return "fast"
    return "gas thermocouple" if variable.startswith("gas") else "slow"
