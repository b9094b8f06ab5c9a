"""One season of a whole boiler, stepped forward under any policy of blowing."""

import copy
import dataclasses
from collections.abc import Collection
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from diagnosis.plant import Plant
from diagnosis.plant.loading import parse_plant
from diagnosis.results import Floats, Ints
from diagnosis.simulation.boiler.instruments import SensorFault
from diagnosis.simulation.boiler.season import SEASON_START
from diagnosis.simulation.troubles import FIRING_LOAD, NO_TROUBLES, Instrumentation, Troubles
from diagnosis.simulation.whole_boiler import costs
from diagnosis.simulation.whole_boiler.deposits import Deposits
from diagnosis.simulation.whole_boiler.designs import Design
from diagnosis.simulation.whole_boiler.faults import ProcessFault
from diagnosis.simulation.whole_boiler.heat import Conditions, Heat
from diagnosis.simulation.whole_boiler.operation import draw_operation
from diagnosis.simulation.whole_boiler.plant_file import plant_data, plant_text
from diagnosis.simulation.whole_boiler.tags import SAMPLE_AT, SAMPLE_HOURS, tags_of
from diagnosis.simulation.whole_boiler.variables import true_values, when_stopped

_BLOWING_STEAM = 0.007  # share of the full steam flow, while any group runs


@cache
def _plant_of(design: Design, season_end: date) -> Plant:
    return parse_plant(plant_data(design, season_end), f"<{design.name}>")


class WholeBoiler:
    """A season of `days` that starts clean.

    The seed fixes load, fuel, stops and sensor errors beforehand, so two policies on the same seed,
    or on a `copy`, differ in their blows alone. Heat is worked out only when it is asked for.
    """

    def __init__(
        self, design: Design, days: float, seed: int = 0, troubles: Troubles = NO_TROUBLES
    ) -> None:
        self.design, self.groups = design, design.groups
        self.surfaces = tuple(surface.name for surface in design.surfaces)
        self.rows = 0  # simulated so far
        self.faults: list[SensorFault] = []
        self._process_faults: tuple[ProcessFault, ...] = ()
        self._season_end = (SEASON_START + pd.Timedelta(days=days)).date()
        self._step = design.minutes / 60
        total = round(24 * days / self._step)
        self._index = pd.date_range(
            SEASON_START, periods=total, freq=pd.Timedelta(minutes=design.minutes), name="time"
        )
        self._clock = np.arange(total, dtype=np.float64) * self._step
        running, measuring = np.random.default_rng(seed).spawn(2)
        self.operation = draw_operation(design, troubles, total, running)
        self._deposits = Deposits(design, self.operation)

        self._tags = tags_of(design)
        standing = np.clip(design.standing * measuring.standard_normal(len(self._tags)), -1, 1)
        noise = design.noise * measuring.standard_normal((total, len(self._tags)))
        kinds = [tag.kind for tag in self._tags]
        self._instruments = Instrumentation(
            troubles, kinds, standing, noise, design.minutes, measuring
        )
        self._forget()

    @property
    def plant(self) -> Plant:
        return _plant_of(self.design, self._season_end)

    @property
    def plant_file(self) -> str:
        return plant_text(self.design, self._season_end)

    @property
    def hours(self) -> float:
        """Simulated so far."""
        return self.rows * self._step

    @property
    def finished(self) -> bool:
        return self.rows == len(self._index)

    def copy(self) -> "WholeBoiler":
        twin = copy.copy(self)
        twin.faults, twin._deposits = self.faults.copy(), self._deposits.copy()
        return twin

    def add_fault(self, fault: ProcessFault) -> None:
        self._process_faults += (fault,)
        if fault.start < (len(self._healthy) - 1) * self._step:
            self._forget()

    def break_blower(self, group: str, start: float, end: float = np.inf) -> None:
        """Between these hours of the season its tags still show blows, which remove nothing."""
        broken = (self._clock >= start) & (self._clock < end)
        self._deposits.broken[broken, self._place(group)] = True

    def run(self, hours: float | None = None, blow: Collection[str] | None = None) -> "WholeBoiler":
        """Go on for `hours`, or to the season's end.

        The groups in `blow` are blown at once, and none after that. Without `blow`, the operators
        follow their habit.
        """
        first, total = self.rows, len(self._index)
        last = total if hours is None else min(total, first + round(hours / self._step))
        if blow is None:
            starts = (np.argwhere(self.operation.habit[first:last]) + np.array([first, 0])).tolist()
        else:
            starts = [(first, self._place(group)) for group in blow]
        for row, group in starts:
            if row < last and self.operation.load[row] > 0:
                self._deposits.begin_blow(row, group)
        self._deposits.grow(first, last)
        self.rows = last
        return self

    def hours_since_blow(self, group: str) -> float:
        """Or since a wash, or the season's start."""
        rows = slice(self.rows - 1, None, -1)
        cleaned = self._deposits.begun[rows, self._place(group)] | self.operation.wash[rows]
        return (int(cleaned.argmax()) if cleaned.any() else self.rows) * self._step

    def state(self, group: str) -> dict[str, Any]:
        """The truth at the last row. Soft, hard and rate are the group's part of each surface's."""
        deposits, operation, row, place = (
            self._deposits,
            self.operation,
            self.rows - 1,
            self._place(group),
        )
        zones = deposits.group == place
        by_zone = {
            "soft": deposits.share * deposits.soft[row],
            "hard": deposits.share * deposits.hard[row],
            "rate": deposits.share * deposits.rate(row),
            "hardening": operation.hardening[row, deposits.surface],
        }
        reached = self.groups[group].shares
        return {
            "hours_since_blow": self.hours_since_blow(group),
            "load": operation.load[row],
            "efficiency": 1 - operation.left[:, place].mean(),
        } | {
            part: dict(zip(reached, values[zones].tolist(), strict=True))
            for part, values in by_zone.items()
        }

    def cost(self, since: float = 0.0) -> float:
        """Of the blows and of all fouling, from this hour of the season until now.

        Heat is solved once an hour, at that hour's mean cleanliness. Process faults are left out.
        """
        first = round(since / self._step)
        blow_costs = [group.blow_cost for group in self.groups.values()]
        blows = float(self._deposits.begun[first : self.rows].sum(axis=0) @ blow_costs)
        running = first + np.flatnonzero(self.operation.load[first : self.rows] > 0)
        if not len(running):
            return blows
        starts = np.arange(0, len(running), round(1 / self._step))
        counts = np.diff(starts, append=len(running))
        cleanliness = self._deposits.cleanliness(slice(first, self.rows))[running - first]
        means = np.add.reduceat(cleanliness, starts) / counts[:, None]
        given = self._conditions(running[starts + counts // 2], means)
        given = dataclasses.replace(given, storing=0 * given.storing)
        return blows + float(self._step * counts @ costs.hourly_loss(self.design, given))

    def linear_cost(self, since: float = 0.0) -> dict[str, float]:
        """Each group's part of `cost`, were each point lost to cost `loss_costs` × load."""
        rows, deposits = slice(round(since / self._step), self.rows), self._deposits
        lost = self.operation.load[rows] @ (deposits.soft[rows] + deposits.hard[rows])
        lost *= 100 * self._step * deposits.to_surfaces @ costs.per_point(self.design)[0]
        parts = zip(
            deposits.begun[rows].sum(axis=0), np.bincount(deposits.group, lost), strict=True
        )
        return {
            name: float(group.blow_cost * blows + loss)
            for (name, group), (blows, loss) in zip(self.groups.items(), parts, strict=True)
        }

    def loss_costs(self) -> dict[str, float]:
        """Of an hour at full load with one point of each surface's cleanliness lost."""
        return dict(zip(self.surfaces, costs.per_point(self.design)[0].tolist(), strict=True))

    def efficiency_per_point(self) -> dict[str, float]:
        """The points of efficiency that one point of each surface's cleanliness costs."""
        return dict(zip(self.surfaces, costs.per_point(self.design)[1].tolist(), strict=True))

    def readings(self, last_hours: float | None = None) -> pd.DataFrame:
        """What the historian holds so far, or its last hours."""
        self._measure()
        first = 0 if last_hours is None else max(0, self.rows - round(last_hours / self._step))
        columns = dict(zip((tag.name for tag in self._tags), self._healthy.T, strict=True))
        columns["BLEND"] = 100 * self.operation.blend[: self.rows]
        for fault in self.faults:
            columns[fault.tag] = fault.spoil(columns[fault.tag], self._clock[: self.rows])
        columns = {tag: column[first:] for tag, column in columns.items()}
        rows = slice(first, self.rows)
        due = np.isclose(self._clock[rows] % SAMPLE_HOURS, SAMPLE_AT) & (
            self.operation.load[rows] > 0
        )
        columns |= {t.name: np.where(due, columns[t.name], np.nan) for t in self._tags if t.sampled}
        for stage, group in zip(self._deposits.blowing(rows).T, self.groups.values(), strict=True):
            for place, tag in enumerate(group.tags):
                columns[tag] = stage == 1 + place * self._deposits.pulse // len(group.tags)
        table = np.column_stack(list(columns.values()))
        return pd.DataFrame(table, index=self._index[rows], columns=list(columns))

    def truth(self) -> pd.DataFrame:
        """The plant's variables, SURFACE.cleanliness, .soft, .hard and .rate, and GROUP.blow."""
        self._measure()
        now, deposits = slice(0, self.rows), self._deposits
        off = np.where(self.operation.load[now] > 0, 0.0, np.nan)[:, None]
        zones = {"soft": deposits.soft[now], "hard": deposits.hard[now], "rate": deposits.rate(now)}
        parts = {part: values @ deposits.to_surfaces + off for part, values in zones.items()}
        parts["cleanliness"] = deposits.cleanliness(now) + off
        columns = {
            f"{surface}.{part}": values[:, place]
            for part, values in parts.items()
            for place, surface in enumerate(self.surfaces)
        }
        blowing = zip(self.groups, deposits.blowing(now).T, strict=True)
        columns |= {f"{group}.blow": stage > 0 for group, stage in blowing}
        columns |= {name: np.concatenate([p[name] for p in self._true]) for name in self._true[0]}
        return pd.DataFrame(columns | {"load": self.operation.load[now]}, index=self._index[now])

    def _place(self, group: str) -> int:
        return list(self.groups).index(group)

    def _forget(self) -> None:
        # These are replaced and never changed, so that copies may share them.
        self._true: tuple[dict[str, Floats], ...] = ()
        self._healthy = np.zeros((0, len(self._tags)))
        self._memory: Floats | None = None

    def _conditions(self, rows: slice | Ints, cleanliness: Floats) -> Conditions:
        drawn = {field.name for field in dataclasses.fields(Conditions)} & set(vars(self.operation))
        given = {name: getattr(self.operation, name)[rows] for name in drawn}
        given["load"] = np.maximum(given["load"], FIRING_LOAD)
        return Conditions(**given, blowing=0 * given["load"], cleanliness=cleanliness)

    def _measure(self) -> None:
        rows, operation = slice(len(self._healthy), self.rows), self.operation
        if rows.start == rows.stop:
            return
        faults: dict[str, Floats] = {}
        for fault in self._process_faults:
            faults[fault.name] = faults.get(fault.name, 0) + fault.size(self._clock[rows])
        given = dataclasses.replace(
            self._conditions(rows, self._deposits.cleanliness(rows)),
            blowing=np.where(self._deposits.blowing(rows).any(axis=1), _BLOWING_STEAM, 0.0),
            faults=faults,
        )
        true = true_values(Heat(self.design, given).solve())
        true["lost_water.flow"] += self.design.steam * operation.other_losses[rows]
        true = when_stopped(true, operation.load[rows], operation.warmth[rows])
        values = np.column_stack([tag.scale * true[tag.variable] for tag in self._tags])
        least, relative = np.array([(tag.sigma, tag.relative) for tag in self._tags]).T
        sigmas = np.maximum(least, relative * values)
        read, self._memory = self._instruments.read(values, sigmas, rows.start, self._memory)
        self._true += (true,)
        self._healthy = np.concatenate([self._healthy, read])
