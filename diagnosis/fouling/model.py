"""What training learns about the surfaces and their instruments."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from diagnosis.errors import InputError
from diagnosis.fouling.causes import Cause
from diagnosis.fouling.clean import CleanLaw
from diagnosis.fouling.deposit import Dynamics
from diagnosis.plant.soot.model import SootBlowing
from diagnosis.results import plain
from diagnosis.signals.episodes import SUREST
from diagnosis.signals.flatlines import Holds
from diagnosis.signals.series import bridged

FORMAT = 2
# All are our judgement.
_MEMORY_SPREAD, _GROWTH_SPREAD = 0.1, 0.6  # of a swing, and of the growth since the history ended
_FEWEST_DAYS = 8  # that show how fast hard fouling usually grows
_JUMP = 6.0  # times a brisk growth


@dataclass(frozen=True, kw_only=True)
class Record:
    """A surface's training history, in brief."""

    unit: str | None = None
    clean_at_full_load: float = float("nan")  # UA in kW/K, or the indicator
    blows: int = 0
    inferred_blows: int = 0
    failed_blows: int = 0
    washes: int = 0
    hard_growth: float = 0.0  # per hour by the clock
    days: tuple[float, ...] = ()  # since 1970
    hard: tuple[float, ...] = ()  # on those days


@dataclass(frozen=True)
class SurfaceModel:
    groups: tuple[str, ...]  # one for each zone
    law: CleanLaw
    dynamics: Dynamics
    patchy_log: bool = False  # the blowers' tags miss blows, so they are inferred as well
    record: Record = Record()
    causes: tuple[Cause, ...] = ()  # one for each of the dynamics' effects

    @property
    def rate(self) -> float:
        """Usual build-up per hour, on a clean surface at full load."""
        return self.dynamics.rate

    @property
    def hardening(self) -> float:
        """Share of the soft deposit that hardens in an hour."""
        return self.dynamics.hardening

    @property
    def shares(self) -> dict[str, float]:
        """The share of the surface that each group reaches."""
        return dict(zip(self.groups, self.dynamics.shares, strict=True))

    @property
    def effectiveness(self) -> dict[str, float]:
        """The share of its zone's soft deposit that a sound blow of each group removes."""
        return {g: 1 - left for g, left in zip(self.groups, self.dynamics.leftovers, strict=True)}

    def hard_on(self, day: float) -> tuple[float, float]:
        """The hard fouling to expect, as it was or grown on since, and its standard deviation."""
        record, swing = self.record, self.dynamics.swing
        if not record.days:
            return 0.0, _MEMORY_SPREAD * swing
        growth = 24 * record.hard_growth * (day - np.clip(day, record.days[0], record.days[-1]))
        hard = max(np.interp(day, record.days, record.hard) + growth, 0.0)
        return float(hard), float(_MEMORY_SPREAD * swing + _GROWTH_SPREAD * abs(growth))

    def day_of_jump(self) -> float | None:
        """When hard fouling rose by over half a tooth in two days, far faster than usual."""
        hard = np.array(self.record.hard)
        rises = hard[2:] - hard[:-2]
        if len(rises) < _FEWEST_DAYS:
            return None
        peak = int(rises.argmax())
        elsewhere = rises[np.abs(np.arange(len(rises)) - peak) > 2]
        usual = max(float(np.quantile(elsewhere, 0.75)), 0.0)
        jumped = rises[peak] > 0.5 * self.dynamics.swing + _JUMP * usual
        return self.record.days[peak + 1] if jumped else None

    def summary(self) -> dict[str, Any]:
        counts = ("unit", "clean_at_full_load", "blows", "inferred_blows", "failed_blows", "washes")
        return {name: getattr(self.record, name) for name in counts} | {
            "indicator": bool(self.law.sign),
            "rate": self.rate,
            "hardening": self.hardening,
            "crust": self.dynamics.crust,
            "hard": self.record.hard[-1],
            "noise": self.dynamics.noise,
            "wander": self.dynamics.wander,
            "shares": self.shares,
            "effectiveness": self.effectiveness,
        }


@dataclass(frozen=True, kw_only=True)
class FoulingModel:
    surfaces: Mapping[str, SurfaceModel]  # those that the history let us measure
    left_out: tuple[str, ...] = ()  # tags that were faulty in some of the history
    # A model of format 1 kept these itself. Later ones have them in their `Baseline`.
    offsets: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # see `corrected`
    habits: Mapping[str, Holds] = field(default_factory=dict)
    condensing: bool = True  # it was learnt with the law for condensing steam

    def corrected(self, soot: SootBlowing, data: pd.DataFrame) -> pd.DataFrame:
        """Less the `offsets`, each of which is a parabola in the share of full load less 0.8."""
        load = np.clip(bridged(data[soot.load_tag].to_numpy() / soot.full_load, 0.8), 0, 1.2) - 0.8
        return data.assign(
            **{
                tag: data[tag] - np.polyval(own[::-1], load)
                for tag, own in self.offsets.items()
                if tag in data
            }
        )

    def to_data(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> FoulingModel:
        if data["format"] == 1:
            data = _from_format_1(data)
        elif data["format"] != FORMAT:
            raise InputError("The model's fouling part is from another version. Train it again.")
        surfaces = {
            name: SurfaceModel(
                tuple(surface["groups"]),
                CleanLaw(**_tuples(surface["law"])),
                Dynamics(**_tuples(surface["dynamics"])),
                surface["patchy_log"],
                Record(**_tuples(surface["record"])),
                tuple(Cause(**cause) for cause in surface.get("causes", ())),
            )
            for name, surface in data["surfaces"].items()
        }
        return cls(
            surfaces=surfaces,
            offsets=_tuples(data["offsets"]),
            habits={tag: Holds(*holds) for tag, holds in data["habits"].items()},
            left_out=tuple(data["left_out"]),
            condensing=data["condensing"],
        )

    def summary(self) -> dict[str, Any]:
        surfaces = {name: surface.summary() for name, surface in self.surfaces.items()}
        return plain({"surfaces": surfaces, "left_out": self.left_out})


def _from_format_1(data: Mapping[str, Any]) -> dict[str, Any]:
    """Each surface had one blower. The tags in `liveliness` changed in most rows."""
    surfaces = {}
    for name, surface in data["surfaces"].items():
        dynamics = dict(surface["dynamics"])
        error, leftover = dynamics.pop("wander"), dynamics.pop("leftover")
        dynamics |= {"error": error, "shares": [1.0], "leftovers": [leftover]}
        law = dict(surface["law"])
        if not law["sign"]:  # blowing and ramps were no drivers
            law["slopes"], law["centres"] = (
                [*law["slopes"][:3], 0.0, 0.0, law["slopes"][3]],
                [*law["centres"], 0.0, 0.0],
            )
        surfaces[name] = {**surface, "groups": [name], "dynamics": dynamics, "law": law}
    ten_minutes = Holds(float(np.log(1 / 6)), 0.5, 1000, -SUREST)
    habits = dict.fromkeys(data["liveliness"], ten_minutes)
    return {**data, "surfaces": surfaces, "habits": habits, "condensing": False}


def _tuples(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in data.items()}
