"""What the solver found for each row."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from diagnosis.balances.equations.channels import Channels, as_slice
from diagnosis.balances.solver.failure import failure
from diagnosis.balances.solver.gauss_newton import Answer, Task
from diagnosis.balances.solver.structure import Structure, structure_of, task_of
from diagnosis.errors import SolveError
from diagnosis.results import Flags, Floats, Ints

# These are our judgement.
AT_REST = 1e-6  # kg/s or kW: with no more flow or heat than this, an efficiency is 0/0
UNKNOWN = 0.1  # of a variable's span: a larger deviation says that the readings do not give it


@dataclass(frozen=True)
class Solution:
    """Estimates for each row, with NaN for what is unobservable and for rows not `solved`."""

    channels: Channels
    x: Floats  # all columns × rows, with arbitrary values in the unobservable ones
    x_deviations: Floats  # the same, with NaN in those; zero if no `intervals` were asked for
    statistic: Floats
    dof: Ints
    solved: Flags
    intervals: bool
    bounded: bool

    @classmethod
    def empty(cls, channels: Channels, intervals: bool = True, bounded: bool = True) -> Solution:
        count = len(channels.readings)
        x, deviations = np.empty((2, len(channels.system.columns), count))
        dof, solved = np.empty(count, dtype=np.intp), np.zeros(count, dtype=bool)
        return cls(channels, x, deviations, np.empty(count), dof, solved, intervals, bounded)

    def task(self, structure: Structure, rows: Ints) -> Task:
        task = task_of(structure, self.channels, rows)
        return replace(task, intervals=self.intervals, bounded=self.bounded)

    def store(self, structure: Structure, rows: Ints, answer: Answer, dof: Ints | int) -> None:
        """Keep the answer for these rows, whose deviations may be one column for all."""
        deviations = np.full((len(self.x), answer.deviations.shape[1]), np.nan)
        deviations[structure.layout.columns] = answer.deviations
        deviations[structure.unobservable] = np.nan
        deviations[structure.shut] = 0.0
        # A stopped stream's temperature is observable in general, but not while it is stopped.
        deviations[deviations > UNKNOWN * structure.system.span[:, None]] = np.nan
        at = as_slice(rows)
        self.x[:, at], self.x_deviations[:, at] = answer.x, deviations
        self.statistic[at], self.solved[at], self.dof[at] = answer.statistic, answer.solved, dof

    def write_estimates(self, columns: Ints, values: Floats, deviations: Floats) -> None:
        """Fill two arrays, `columns` × rows, in the variables' units."""
        np.take(self.x, columns, axis=0, out=values, mode="clip")
        np.take(self.x_deviations, columns, axis=0, out=deviations, mode="clip")
        unknown, needed = np.isnan(deviations), self.channels.system.only_with[columns]
        unknown[needed >= 0] |= self.x[needed[needed >= 0]] <= AT_REST
        unknown[:, ~self.solved] = True
        values[unknown] = deviations[unknown] = np.nan

    def estimates(self, columns: Ints) -> tuple[Floats, Floats]:
        """Values and deviations, each rows × `columns`."""
        values, deviations = np.empty((2, len(columns), len(self.solved)))
        self.write_estimates(columns, values, deviations)
        return values.T, deviations.T

    def sample(self, columns: Ints, most: int) -> tuple[Floats, Floats]:
        """The `estimates` of at most so many rows, evenly spread."""
        step = 1 + (len(self.solved) - 1) // most
        x, deviations = self.x[:, ::step], self.x_deviations[:, ::step]
        some = replace(self, x=x, x_deviations=deviations, solved=self.solved[::step])
        return some.estimates(columns)

    @cached_property
    def _of_variables(self) -> tuple[Floats, Floats]:
        return self.estimates(self.channels.system.shown)

    @cached_property
    def _of_channels(self) -> tuple[Floats, Floats]:
        return self.channels.in_sensor_units(*self.estimates(self.channels.system.measured))

    @property
    def values(self) -> Floats:
        """Rows × variables."""
        return self._of_variables[0]

    @property
    def deviations(self) -> Floats:
        return self._of_variables[1]

    @property
    def reconciled(self) -> Floats:
        """Rows × channels, in the sensors' units."""
        return self._of_channels[0]

    @property
    def reconciled_deviations(self) -> Floats:
        return self._of_channels[1]

    def structure(self, row: int) -> Structure:
        channels = self.channels
        off = () if channels.off is None else channels.off[row].tolist()
        tags = tuple(compress(channels.system.plant.service_tags, off)) if any(off) else ()
        return structure_of(channels.system, np.isfinite(channels.readings[row]), tags)

    def failure(self, row: int) -> SolveError:
        """Why a row was not solved."""
        return failure(self.channels.of_rows(np.array([row])), self.x[:, [row]])
