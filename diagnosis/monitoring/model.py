"""What monitoring learns from history, as plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from diagnosis.monitoring.gaussian import Gaussian
from diagnosis.monitoring.mode import STATISTICS, Mode
from diagnosis.monitoring.signals import Signal
from diagnosis.plant import Plant
from diagnosis.results import Flags, Floats, plain

FORMAT = 1
UNSEEN_IN_A_MODE = "missing in one mode"


@dataclass(frozen=True, eq=False, kw_only=True)
class MonitoringModel:
    """`signals` has every watched tag. The `joint` ones come first, and the modes model those."""

    signals: Mapping[str, Signal]
    joint: int
    modes: tuple[Mode, ...]
    overall: Mode | None  # of all the history, for rows between modes; None with one mode
    longest_transition: int  # rows
    step: float | None  # seconds between the history's rows
    wander: Floats  # k × joint tags: the usual size of the mean pull over 2**k rows
    validated: bool
    left_out: Mapping[str, str]  # why a tag is not among the joint ones

    @cached_property
    def tags(self) -> tuple[str, ...]:
        return tuple(self.signals)

    def values_of(self, plant: Plant, frame: pd.DataFrame) -> Floats:
        """Rows × watched tags, all missing while the boiler is off."""
        values = frame.to_numpy(dtype=float)[:, frame.columns.get_indexer(pd.Index(self.tags))]
        values[is_off(plant, frame)] = np.nan
        return values

    def summary(self) -> dict[str, Any]:
        modes = [
            {"mode": number, "rows": mode.rows, "components": len(mode.variances)}
            | {f"{name}_limit": limit for name, limit in zip(STATISTICS, mode.limits, strict=True)}
            | {"marked_by": self._marks(mode)}
            for number, mode in enumerate(self.modes, 1)
        ]
        limits = {tag: {"green": s.green, "red": s.red} for tag, s in self.signals.items()}
        found = {"validated": self.validated, "modes": modes, "limits": limits}
        return plain(found | {"left_out": self.left_out})

    def _marks(self, mode: Mode) -> dict[str, float]:
        """The means of the two tags that best tell the modes apart."""
        if self.overall is None:
            return {}
        within = sum(other.rows * other.scale**2 for other in self.modes) / self.overall.scale**2
        return {self.tags[j]: mode.centre[j] for j in np.argsort(within, kind="stable")[:2]}

    def to_data(self) -> dict[str, Any]:
        return {"format": FORMAT} | plain(self)

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> MonitoringModel:
        if data["format"] != FORMAT:
            raise ValueError(f"monitoring format {data['format']} is not known")
        joint = int(data["joint"])
        return cls(
            signals={
                tag: Signal(tuple(s["green"]), tuple(s["red"]), s["hold"], s["jump"])
                for tag, s in data["signals"].items()
            },
            joint=joint,
            modes=tuple(_mode_from(mode, joint) for mode in data["modes"]),
            overall=data["overall"] and _mode_from(data["overall"], joint),
            longest_transition=int(data["longest_transition"]),
            step=data["step"],
            wander=_array(data["wander"]).reshape(-1, joint),
            validated=bool(data["validated"]),
            left_out=dict(data["left_out"]),
        )


def is_off(plant: Plant, frame: pd.DataFrame) -> Flags:
    """A stopped boiler obeys none of the relations of a running one."""
    if (soot := plant.soot_blowing) is None:
        return np.zeros(len(frame), dtype=bool)
    return frame[soot.load_tag].to_numpy() < soot.off_below * soot.full_load


def _mode_from(data: Mapping[str, Any], tags: int) -> Mode:
    parts: dict[str, Any] = {"rows": int(data["rows"])}
    for field in fields(Mode)[1:]:
        stored = data[field.name]
        if field.type is Gaussian:
            parts[field.name] = Gaussian(_array(stored["whitening"]).reshape(tags, tags))
        else:
            parts[field.name] = _array(stored)
    return Mode(**parts)


def _array(stored: list) -> Floats:
    if not np.isfinite(array := np.array(stored, dtype=float)).all():
        raise ValueError("a monitoring number is missing")
    return array
