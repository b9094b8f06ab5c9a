"""A seeded run of a process example: its plant, its truth and what its sensors read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from diagnosis.files import bundled
from diagnosis.plant import Plant, load_plant
from diagnosis.results import Floats
from diagnosis.simulation.boiler.instruments import SensorFault
from diagnosis.simulation.process import flue_gas_channel, gas_cleaning, steam_network

START = "2026-01-05"


@dataclass(frozen=True)
class Process:
    """`rows`, `minutes` and `fault` are those of the bundled readings."""

    truth: Callable[[Floats, np.random.Generator], dict[str, Floats]]
    rows: int
    minutes: int
    fault: SensorFault


PROCESSES = {
    "flue_gas_channel": Process(
        flue_gas_channel.truth, 288, 5, SensorFault("FI-401", 12, -0.15, "gain")
    ),
    "steam_network": Process(steam_network.truth, 432, 10, SensorFault("FI-3", 66, kind="missing")),
    "gas_cleaning": Process(gas_cleaning.truth, 240, 2, SensorFault("FI-12", 4, 14.0)),
}


@dataclass(frozen=True)
class Run:
    plant: Plant
    truth: pd.DataFrame  # by variable, in the units of results
    readings: pd.DataFrame  # by tag, from healthy sensors


def simulate(
    name: str, seed: int, *, rows: int | None = None, standing: float = 0.6, noise: float = 0.4
) -> Run:
    """One of `PROCESSES`. Errors are normal; `standing` and `noise` are shares of each sigma."""
    process, plant, random = PROCESSES[name], _plant(name), np.random.default_rng(seed)
    seconds = 60.0 * process.minutes * np.arange(rows or process.rows, dtype=np.float64)
    index = pd.date_range(START, periods=len(seconds), freq=f"{process.minutes}min", name="time")
    truth = pd.DataFrame(process.truth(seconds, random), index=index)
    shape = len(truth), len(plant.sensors)
    errors = standing * random.standard_normal(shape[1]) + noise * random.standard_normal(shape)
    return Run(plant, truth, readings_of(plant, truth, errors))


def readings_of(plant: Plant, truth: pd.DataFrame, errors: Floats) -> pd.DataFrame:
    """What the sensors read, given their `errors` in sigmas (rows × sensors)."""
    readings = {}
    for sensor, error in zip(plant.sensors.values(), errors.T, strict=True):
        exact = (truth[sensor.measures].to_numpy() - sensor.offset) / sensor.scale
        sigma = sensor.sigma or (sensor.relative_sigma or 0.0) * np.abs(exact)
        readings[sensor.tag] = exact + np.maximum(sigma, sensor.sigma_min) * error
    return pd.DataFrame(readings, index=truth.index)


def example_readings(name: str) -> pd.DataFrame:
    """What data/NAME/readings.csv holds, with the one fault that its plant file tells of."""
    readings, fault = simulate(name, seed=1).readings, PROCESSES[name].fault
    hours = ((readings.index - readings.index[0]) / pd.Timedelta(hours=1)).to_numpy()
    readings[fault.tag] = fault.spoil(readings[fault.tag].to_numpy(), hours)
    return readings.round(3)


@cache
def _plant(name: str) -> Plant:
    return load_plant(bundled("knowledge", name, "plant.yaml"))
