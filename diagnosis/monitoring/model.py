"""What monitoring learns from history, as plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from diagnosis.monitoring.mode import Mode
from diagnosis.monitoring.multivariate import Normal
from diagnosis.monitoring.timing import UNTIMED_STEP
from diagnosis.monitoring.wander import Wander, lasting_part
from diagnosis.monitoring.zones import Limits
from diagnosis.plant.model import Plant, Sensor
from diagnosis.results import Flags, Floats, plain
from diagnosis.signals.noise import sigmas_at
from diagnosis.signals.state import is_meter, is_off, most_have_stopped

FORMAT = 2
UNSEEN_IN_A_MODE = "missing in one mode"
REPORTED_LIMITS = ("t2_limit", "spe_limit", "distance_limit", "surprise_limit")
FORMAT_1_NAMES = {"readings": "spread", "F": "carry_over", "innovations": "shocks"}

# How far a sound tag may move from its history, tuned on the benchmarks monitoring_real and
# monitoring_tennessee.
DRIFTS_AHEAD = 8.0  # times the drift that the history showed, for a tag that nothing predicts
SIGMAS_AHEAD = 0.5  # times its sigma in the plant file


@dataclass(frozen=True, eq=False, kw_only=True)
class MonitoringModel:
    """`limits` has every watched tag. The `joint` ones come first, and the modes model those."""

    limits: Mapping[str, Limits]
    joint: int
    modes: tuple[Mode, ...]
    pooled: Mode | None  # one model of all the history; None if there is one mode anyway
    step: float  # seconds between the history's rows
    wander: Wander
    validated: bool
    left_out: Mapping[str, str]  # why a tag is not among the joint ones

    @cached_property
    def tags(self) -> tuple[str, ...]:
        return tuple(self.limits)

    @property
    def overall(self) -> Mode:
        return self.pooled or self.modes[0]

    def sensors(self, plant: Plant) -> list[Sensor]:
        return [plant.sensors.get(tag) or Sensor(tag) for tag in self.tags]

    def readings_of(self, plant: Plant, frame: pd.DataFrame) -> tuple[Floats, Flags]:
        """Rows × watched tags, and the rows in which the plant is off. Those are left empty."""
        values = frame.to_numpy(dtype=float)[:, frame.columns.get_indexer(pd.Index(self.tags))]
        usual = np.array([limits.green[1] for limits in self.limits.values()])
        meters = (usual > 0) & [*map(is_meter, self.sensors(plant))]
        stopped = most_have_stopped(np.abs(values[:, meters]) / usual[meters])
        off = is_off(plant, frame) if plant.soot_blowing else stopped
        values[off] = np.nan
        return values, off

    def sigmas(self, plant: Plant, mode: Mode) -> Floats:
        """The plant file's, for each joint tag at the mode's centre. Zero where it gives none."""
        return sigmas_at(self.sensors(plant)[: self.joint], mode.centre)

    def sound_offsets(self, plant: Plant, mode: Mode) -> Floats:
        """The deviation of the lasting offset that a sound tag may gain after the history.

        o² = (8 d s √(1 - R²))² + max(0, (σ / 2)² - s²), in the tag's unit. What the others do not
        explain is the process's own freedom, and it will use more of that than history shows.
        """
        s = mode.readings.scatter * mode.scale
        drift = DRIFTS_AHEAD * self.wander.drift * s * np.minimum(mode.readings.scatter, 1)
        stated = SIGMAS_AHEAD * self.sigmas(plant, mode)
        return np.sqrt(drift**2 + np.maximum(stated**2 - s**2, 0))

    def widened(self, plant: Plant, mode: Mode) -> Mode:
        return mode.widened(self.sound_offsets(plant, mode))

    def summary(self) -> dict[str, Any]:
        modes = [
            {"mode": number, "rows": mode.rows, "components": len(mode.variances)}
            | dict(zip(REPORTED_LIMITS, mode.limits, strict=True))
            | {"marked_by": self._marks(mode)}
            for number, mode in enumerate(self.modes, 1)
        ]
        limits = {tag: {"green": s.green, "red": s.red} for tag, s in self.limits.items()}
        found = {"validated": self.validated, "modes": modes, "limits": limits}
        return plain(found | {"left_out": self.left_out})

    def _marks(self, mode: Mode) -> dict[str, float]:
        """The means of the two tags that best tell the modes apart."""
        if self.pooled is None:
            return {}
        within = sum(other.rows * other.scale**2 for other in self.modes) / self.pooled.scale**2
        return {self.tags[j]: mode.centre[j] for j in np.argsort(within, kind="stable")[:2]}

    def to_data(self) -> dict[str, Any]:
        return {"format": FORMAT} | plain(self)

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> MonitoringModel:
        if data["format"] not in (1, FORMAT):
            raise ValueError(f"monitoring format {data['format']} is not known")
        data = _from_format_1(data) if data["format"] == 1 else data
        joint = int(data["joint"])
        return cls(
            limits={
                tag: Limits(tuple(s["green"]), tuple(s["red"]), s["hold"], s["jump"])
                for tag, s in data["limits"].items()
            },
            joint=joint,
            modes=tuple(_mode_from(mode, joint) for mode in data["modes"]),
            pooled=data["pooled"] and _mode_from(data["pooled"], joint),
            step=float(data["step"]),
            wander=Wander(*(_array(data["wander"][field.name]) for field in fields(Wander))),
            validated=bool(data["validated"]),
            left_out=dict(data["left_out"]),
        )


def _from_format_1(data: Mapping[str, Any]) -> dict[str, Any]:
    """It had other names, and held no drift or R². Its table and its fit give both, roughly."""

    def renamed(mode: dict[str, Any]) -> dict[str, Any]:
        return mode | {new: mode[old] for new, old in FORMAT_1_NAMES.items()}

    modes, table = [renamed(mode) for mode in data["modes"]], _array(data["wander"])
    pooled = data["overall"] and renamed(data["overall"])
    scatter = _mode_from(pooled or modes[0], data["joint"]).readings.scatter
    drift, explained = lasting_part(table[-1], table[-3:][0]), np.maximum(1 - scatter**2, 0)
    wander = {"table": table, "drift": drift, "explained": explained}
    changed = {"limits": data["signals"], "modes": modes, "pooled": pooled, "wander": wander}
    return {**data, **changed, "step": data["step"] or UNTIMED_STEP}


def _mode_from(data: Mapping[str, Any], tags: int) -> Mode:
    parts: dict[str, Any] = {"rows": int(data["rows"])}
    for field in fields(Mode)[1:]:
        stored = data[field.name]
        if field.type is Normal:
            parts[field.name] = Normal(_array(stored["whitening"]).reshape(tags, tags))
        else:
            parts[field.name] = _array(stored)
    return Mode(**parts)


def _array(stored: list) -> Floats:
    if not np.isfinite(array := np.array(stored, dtype=float)).all():
        raise ValueError("a monitoring number is missing")
    return array
