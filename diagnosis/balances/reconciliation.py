"""From a solution to what `reconcile` returns, with its tests and notes."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from diagnosis.balances.equations.channels import Channels
from diagnosis.balances.equations.samples import as_measured
from diagnosis.balances.notes.backflow import backflow_notes
from diagnosis.balances.notes.boiling import boiling_notes
from diagnosis.balances.notes.impossible import crossing_notes
from diagnosis.balances.notes.window import bound_notes, stand_in_notes, unused_notes
from diagnosis.balances.results import (
    NodalTest,
    ReconciledAssumption,
    ReconciledSeries,
    Reconciliation,
    Tables,
)
from diagnosis.balances.solver.residuals import residuals
from diagnosis.balances.solver.solution import Solution
from diagnosis.balances.solver.statistics import global_test
from diagnosis.errors import SolveError, listed, warn
from diagnosis.normal import Z_95
from diagnosis.plant.model import Assumption
from diagnosis.signals.noise import STEADY_ROWS, unsteady


def reconciliation_of(
    solution: Solution,
    read: Channels,
    data: pd.DataFrame,
    rows: slice,
    stated: Mapping[str, Assumption],
    excluded: tuple[str, ...],
    notes: Iterable[str],
) -> Reconciliation:
    """For the window `read` of some `rows` of `data`, solved without the `excluded` tags.

    `stated` are the plant file's assumptions. The solution's system may have loosened some.
    """
    own = data.iloc[rows]
    tables, moving = Tables(solution, as_measured(read, data)), _unsteady(read, own)
    test = global_test(solution.statistic[0], solution.dof[0])
    assumptions = tables.assumptions(0, stated)
    return Reconciliation(
        global_test=test,
        sensors=tables.sensors(0),
        assumptions=assumptions,
        variables=tables.variables(0),
        excluded=excluded,
        nodal_tests=tuple(sorted(_nodal_tests(solution), key=lambda nodal: -nodal.test)),
        steady=None if len(own) < STEADY_ROWS else not moving,
        unsteady=moving,
        notes=(
            *notes,
            *(() if test.passed else _doubts(assumptions, stated, solution)),
            *unused_notes(read, own),
            *bound_notes(solution),
            *backflow_notes(solution),
            *row_notes(solution, data),
        ),
    )


def row_notes(solution: Solution, data: pd.DataFrame) -> tuple[str, ...]:
    """The notes that suit any number of rows."""
    stand_ins = stand_in_notes(solution.channels, data)
    return *stand_ins, *boiling_notes(solution), *crossing_notes(solution)


class Unsolved:
    """Counts the rows that have no solution, over one series or its consecutive parts."""

    def __init__(self) -> None:
        self._rows = self._failed = 0
        self._first: tuple[object, SolveError] | None = None

    def add(self, series: ReconciledSeries, skip: int = 0) -> None:
        failed = skip + np.flatnonzero(~series.solution.solved[skip:])
        self._rows += len(series) - skip
        self._failed += failed.size
        if failed.size and self._first is None:
            self._first = series.index[failed[0]], series.solution.failure(failed[0])

    def complain(self) -> None:
        if self._first:
            when, why = self._first
            if self._failed == self._rows:
                raise why
            warn(f"{self._failed} of {self._rows} rows are left empty, first {when}. {why}")


def _doubts(
    lines: Mapping[str, ReconciledAssumption], stated: Mapping[str, Assumption], solution: Solution
) -> Iterator[str]:
    """Of assumptions that fail and are still in use. One that was set aside has its own note."""
    used = solution.channels.system.plant.assumptions
    if names := [
        n for n, line in lines.items() if line.verdict == "failed" and used[n] == stated[n]
    ]:
        yield (
            f"The readings disagree with the assumption about {listed(names)}. It is wrong, or an "
            "instrument near it is."
        )


def _unsteady(read: Channels, data: pd.DataFrame) -> tuple[str, ...]:
    if len(data) < STEADY_ROWS:
        return ()
    own = ~read.system.is_change
    own[read.system.sampled] = False
    tags = np.array(read.system.tags)[own]
    return tuple(tags[unsteady(data[tags].to_numpy(), read.sigma[0, own])].tolist())


def _nodal_tests(solution: Solution) -> Iterator[NodalTest]:
    channels = solution.channels
    for found in residuals(channels.system, channels, solution):
        deviations = np.sqrt(found.covariance(channels.system, channels.sigma[0]).diagonal())
        sizes = np.abs(found.values[0]) / np.where(deviations > 0, deviations, np.inf)
        for names, size in zip(found.balances, sizes.tolist(), strict=True):
            yield NodalTest(names, size, size <= Z_95)
