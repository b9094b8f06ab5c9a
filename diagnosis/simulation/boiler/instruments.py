"""What the boiler's sensors read: the truth, a standing error, noise and any fault."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from diagnosis.plant import Plant
from diagnosis.results import Floats
from diagnosis.simulation.boiler.designs import Design
from diagnosis.simulation.boiler.operation import wander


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
    """The errors of every sensor in every row, drawn beforehand."""

    def __init__(
        self, plant: Plant, design: Design, rows: int, random: np.random.Generator
    ) -> None:
        self.sensors = [sensor for sensor in plant.sensors.values() if sensor.measures]
        standing = np.clip(design.standing * random.standard_normal(len(self.sensors)), -1, 1)
        noise = wander(random, (rows, len(self.sensors)), design.noise_minutes / design.minutes)
        self._errors = standing + design.noise * noise

    def read(self, true: Mapping[str, Floats], rows: slice) -> Floats:
        """Rows × sensors."""
        values = np.column_stack([true[str(sensor.measures)] for sensor in self.sensors])
        fixed = np.array([sensor.sigma or 0.0 for sensor in self.sensors])
        relative = np.array([sensor.relative_sigma or 0.0 for sensor in self.sensors])
        return values + (fixed + relative * values) * self._errors[rows]
