"""The one equation system of a plant: its columns, its equations and what measures them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from diagnosis.balances.equations.evaluation import Evaluator
from diagnosis.balances.equations.losses import learned_loss
from diagnosis.balances.learning.learned import Calibration
from diagnosis.plant.equations.builder import Builder
from diagnosis.plant.equipment import Tank
from diagnosis.plant.equipment.space import NOTHING
from diagnosis.plant.model import Plant, Sensor
from diagnosis.results import Flags, Floats, Ints

# Our judgement.
PRESSURE_RANGE = 0.25  # of the pressure: four such sigmas reach zero
TEMPERATURE_RANGE = 100.0  # K


def system_of(
    plant: Plant, calibration: Calibration | None = None, leaking: tuple[str, ...] = ()
) -> System:
    """The plant's system, built once and then reused. `leaking` units get an unknown UNIT.leak."""
    return _system_of(plant, calibration, leaking)


@lru_cache(maxsize=8)
def _system_of(plant: Plant, calibration: Calibration | None, leaking: tuple[str, ...]) -> System:
    calibration = calibration or Calibration()
    build = Builder(plant, calibration.factors)
    for name in plant.variables:
        build.column(name)
    for unit in plant.units.values():
        loss = build.variable(f"{unit.name}.leak") if unit.name in leaking else NOTHING
        if unit.learn_loss and unit.name in calibration.losses:
            loss += learned_loss(build, unit, calibration)
        unit.equations(build, loss)
    for name in plant.wanted:
        build.column(name)
    written = []
    for equation in plant.equations:
        sides = build.formula(equation.left), build.formula(equation.right)
        build.equate(f"the equation {equation.text}", *sides)
        written.append(len(build.balances) - 1)
    return System(build, written, calibration)


class System:
    """Equations f(x) = 0 over `columns`, of which each channel measures one of its own.

    A channel is a sensor's reading or, for a tank's level or temperature, its change. A second
    sensor on a variable gets a copy of the column and an equation that ties the two.
    """

    def __init__(self, build: Builder, written: list[int], calibration: Calibration) -> None:
        self.plant = plant = build.plant
        self.calibration = calibration
        channels = list(_channels(plant))
        self.sensors = tuple(sensor for sensor, _ in channels)
        self.tags = tuple(sensor.tag for sensor in self.sensors)
        self.is_change = np.array([s.measures != name for s, name in channels], dtype=bool)
        self.measured = np.array(list(_measured_columns(build, channels)), dtype=np.intp)
        self.channel_variables = tuple(name for _, name in channels)
        self.assumed = build.assume()  # by variable, its place among the parameters

        self.columns = tuple(build.columns)
        self.equations = tuple(build.balances)
        self.is_written = np.isin(np.arange(len(self.equations)), written)  # in the plant file
        self.shown = np.flatnonzero([column.shown for column in self.columns])
        self.variables = tuple(self.columns[j].name for j in self.shown)
        self.start, self.low, self.high, self.span = (
            np.array([getattr(column.quantity, name) for column in self.columns], dtype=float)
            for name in ("start", "low", "high", "span")
        )
        parameters = np.array(list(build.parameters.values())).reshape(-1, 3).T
        self.parameters = parameters[0].astype(np.intp)
        self.parameter_means, self.parameter_sigmas = parameters[1:]
        self.leak_units = tuple(
            dict.fromkeys(e.unit for e in self.equations if e.per_leak and e.unit)
        )
        self.unphased = tuple(build.states.unphased.values())
        self.dynamic = any(isinstance(unit, Tank) for unit in plant.units.values())
        self.structures: dict[bytes, Any] = {}  # by the channels present; see `structure_of`
        self._index_entries()

    def _index_entries(self) -> None:
        """Fix the Jacobian's pattern, and set the linear equations apart as one matrix."""
        self.is_linear = np.array(
            [all(isinstance(p, int) for p in e.imbalance.parts) for e in self.equations], dtype=bool
        )
        self.linear = bool(self.is_linear.all())
        curved = [self.equations[k].imbalance for k in np.flatnonzero(~self.is_linear)]
        self._curved = Evaluator(curved, len(self.columns))
        of_curved = iter(self._curved.columns)
        columns: list = []
        weights: list[float] = []
        ends = [0]
        for equation, linear in zip(self.equations, self.is_linear, strict=True):
            parts = equation.imbalance.parts
            found = parts if linear else dict.fromkeys(next(of_curved), 0.0)
            columns += found
            weights += found.values()
            ends.append(len(columns))
        self._ends = np.array(ends)
        self._weights = np.array(weights, dtype=float)
        self.entry_columns = np.array(columns, dtype=np.intp)
        self.entry_rows = np.repeat(np.arange(len(self.equations)), np.diff(ends))
        self._linear_part = self.jacobian(self._weights)
        every = np.ones(len(columns)), np.arange(len(columns)), self._ends
        self._sum_by_equation = sparse.csr_array(every, shape=(len(self.equations), len(columns)))
        self._constants = np.array([e.imbalance.constant for e in self.equations], dtype=float)

    def evaluate(self, x: Floats) -> tuple[Floats, Floats]:
        """Imbalances (equations × rows) and Jacobian entries (entries × rows, or × 1 if linear)."""
        imbalances = self._linear_part @ x + self._constants[:, None]
        if self.linear:
            return imbalances, self._weights[:, None]
        entries, fixed = np.empty((len(self._weights), x.shape[1])), self.is_linear[self.entry_rows]
        entries[fixed] = self._weights[fixed, None]
        imbalances[~self.is_linear], entries[~fixed] = self._curved(x)
        return imbalances, entries

    def terms(self, entries: Floats, x: Floats) -> Floats:
        """Equations × rows: the sum of |slope × value|, beside which an imbalance is small."""
        return self._sum_by_equation @ np.abs(entries * x[self.entry_columns])

    def linear_range(self, columns: Ints, x: Floats) -> Floats:
        """How far each of these columns may stray from `x` before its tangents mean little.

        Balances may give a pressure only to within thousands of bar. It is then better held near a
        usual value than followed out of the steam tables.
        """
        widths = np.where(self.is_temperature[columns, None], TEMPERATURE_RANGE, np.inf)
        of_pressure = PRESSURE_RANGE * np.abs(x[columns]) + 1e-3
        widths = np.where(self.is_pressure[columns, None], of_pressure, widths)
        return widths + np.inf if self.linear else widths

    def jacobian(self, entries: Floats) -> sparse.csr_array:
        """One row's entries as a matrix, equations × columns."""
        shape = (len(self.equations), len(self.columns))
        return sparse.csr_array((entries, self.entry_columns, self._ends), shape=shape, copy=True)

    def leak_effects(self, x: Floats) -> Iterator[tuple[int, int, float | Floats]]:
        """(equation, leak unit, imbalance that 1 kg/s lost there would cause)."""
        places, sizes = self._leaky
        for (row, unit), size in zip(places, sizes.values(x), strict=True):
            yield row, unit, size if x.shape[1] > 1 else size[0]

    @cached_property
    def _leaky(self) -> tuple[list[tuple[int, int]], Evaluator]:
        number = {name: number for number, name in enumerate(self.leak_units)}
        leaky = {
            (k, number[e.unit]): e.per_leak
            for k, e in enumerate(self.equations)
            if e.per_leak and e.unit
        }
        return list(leaky), Evaluator(list(leaky.values()), len(self.columns))

    @cached_property
    def is_pressure(self) -> Flags:
        return np.array([column.quantity.unit == "bar" for column in self.columns], dtype=bool)

    @cached_property
    def is_temperature(self) -> Flags:
        return np.array([column.quantity.unit == "degC" for column in self.columns], dtype=bool)

    @cached_property
    def only_with(self) -> Ints:
        """For each column, the one without which it has no value, or -1."""
        place = dict(zip(self.variables, self.shown.tolist(), strict=True))
        return np.array([place.get(c.quantity.only_with or "", -1) for c in self.columns])

    @cached_property
    def sampled(self) -> list[int]:
        """The channels of laboratory values."""
        return [i for i, s in enumerate(self.sensors) if s.sampled and not self.is_change[i]]

    @cached_property
    def is_flow(self) -> Flags:
        return np.array([column.quantity.unit == "kg/s" for column in self.columns], dtype=bool)

    @cached_property
    def correlation(self) -> sparse.csr_array:
        """Channels × channels."""
        plain = {tag: i for i, tag in enumerate(self.tags) if not self.is_change[i]}
        matrix = sparse.eye_array(
            len(self.tags), format="dok" if self.plant.correlations else "csr"
        )
        for one, other, coefficient in self.plant.correlations:
            if one in plain and other in plain:
                matrix[plain[one], plain[other]] = matrix[plain[other], plain[one]] = coefficient
        # Each covariance shares its indices, and scipy would sort those in place.
        return matrix.tocsr().sorted_indices()

    def covariance(self, sigma: Floats) -> sparse.csr_array:
        """Channels × channels, for one row's sigmas. A missing channel has none."""
        sigma, matrix = np.nan_to_num(sigma), self.correlation
        scaled = matrix.data * sigma[matrix.indices] * np.repeat(sigma, np.diff(matrix.indptr))
        return sparse.csr_array((scaled, matrix.indices, matrix.indptr), shape=matrix.shape)

    @cached_property
    def sensor_table(self) -> dict[str, Floats]:
        """The sensors' numbers as columns (channels × 1), with zero for what is not set."""
        return {
            name: np.array([getattr(s, name) or 0.0 for s in self.sensors], dtype=float)[:, None]
            for name in ("scale", "offset", "sigma", "relative_sigma", "sigma_min")
        }


def rates_of(plant: Plant) -> dict[str, str]:
    """The rate of change that a sensor of each tank's level or temperature also gives."""
    rates = {}
    for tank in plant.units.values():
        if isinstance(tank, Tank):
            rates[f"{tank.name}.level"] = f"{tank.name}.accumulation"
            for holder in (tank.name, *tank.outlets) if tank.energy else ():
                rates[f"{holder}.temperature"] = f"{tank.name}.warming"
    return rates


def _channels(plant: Plant) -> Iterator[tuple[Sensor, str]]:
    """Each channel's sensor and variable."""
    rates = rates_of(plant)
    sensors = [(sensor, sensor.measures) for sensor in plant.sensors.values() if sensor.measures]
    yield from sensors
    yield from ((sensor, rates[name]) for sensor, name in sensors if name in rates)


def _measured_columns(build: Builder, channels: list[tuple[Sensor, str]]) -> Iterator[int]:
    first: dict[str, str] = {}
    for sensor, name in channels:
        if name in first:
            what = "agreement" if name == sensor.measures else "agreement in change"
            yield build.copy_of(name, f"the {what} of {sensor.tag} with {first[name]}")
        else:
            first[name] = sensor.tag
            yield build.column(name)
