"""A finding against an instrument, and the readings in which it was made."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from diagnosis.monitoring.model import MonitoringModel
from diagnosis.plant.model import Plant, Sensor
from diagnosis.readings.words import amount
from diagnosis.results import Floats, Moment


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """`log_ratio` is that of the likelihoods, faulty to healthy. `size` is reading minus truth."""

    log_ratio: float
    kind: Literal["bias", "drift", "frozen", "noisy"]
    size: float | None = None
    since: Moment | None = None
    ended: Moment | None = None
    sentences: tuple[str, ...]
    alternatives: tuple[str, ...] = ()


@dataclass(frozen=True)
class Window:
    plant: Plant
    model: MonitoringModel
    index: pd.Index
    values: Floats

    def sensor(self, column: int) -> Sensor:
        tag = self.model.tags[column]
        return self.plant.sensors.get(tag) or Sensor(tag)

    def amount(self, column: int, value: float) -> str:
        return amount(value, self.sensor(column).unit)

    def during(self, start: int, stop: int) -> dict:
        """`since` and `ended`, each None where the stretch reaches that end of the window."""
        slack = (stop - start) // 20
        return {
            "since": self.index[start] if start > slack else None,
            "ended": self.index[stop - 1] if stop < len(self.index) - slack else None,
        }

    def rows_of(self, evidence: Evidence) -> slice:
        return slice(
            *self.index.slice_indexer(evidence.since, evidence.ended).indices(len(self.index))[:2]
        )


def mean_of(values: Floats) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None


def predictability(model: MonitoringModel) -> Floats:
    return 1 - (model.overall or model.modes[0]).spread.scatter ** 2
