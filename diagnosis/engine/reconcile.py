"""The `reconcile` verb: values that close the balances, without the instruments that spoil them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from diagnosis import balances
from diagnosis.balances import System
from diagnosis.balances.equations.preparation import spans_of
from diagnosis.balances.equations.samples import as_measured
from diagnosis.balances.reconciliation import Unsolved, reconciliation_of, row_notes
from diagnosis.balances.results import ReconciledSeries, Reconciliation
from diagnosis.checks.assumptions import review_assumptions
from diagnosis.checks.equipment import air_notes, efficiency_notes
from diagnosis.errors import InputError, Problem, as_names, did_you_mean
from diagnosis.faults.exclusion import Exclusion
from diagnosis.faults.results import Ranking
from diagnosis.plant import Plant
from diagnosis.readings import as_readings, parse_span
from diagnosis.readings.spans import check_division, window_starts

if TYPE_CHECKING:
    from diagnosis.engine.model import Model


@dataclass(frozen=True)
class PreparedReadings:
    """Readings, with the system that explains them and the faults to leave out."""

    system: System
    data: pd.DataFrame
    exclusion: Exclusion
    notes: tuple[str, ...]

    @property
    def excluded(self) -> tuple[str, ...]:
        return self.exclusion.names


def reconcile(
    plant: Plant,
    data: pd.DataFrame,
    each_row: bool = False,
    keep_suspects: bool = False,
    *,
    window: str | None = None,
    smooth: str | None = None,
    exclude: Collection[str] = (),
    model: Model | None = None,
    ranking: Ranking | None = None,
    last: int | None = None,
) -> Reconciliation | ReconciledSeries:
    """Reconcile `data` as one window, row by row, or in windows of a span such as ``"1h"``.

    `smooth` gives each row the means over the span that ends with it. The tags in `exclude` are
    left out, and so are the faults of the likeliest candidate unless `keep_suspects`. A `model`
    brings fitted pipes and losses. A `ranking` that is already at hand saves ranking again.
    With `last`, the one window is only so many rows, and earlier ones lend it their samples.
    """
    check_division(each_row or bool(smooth), window)
    if last is not None and (each_row or window or smooth or last < 1):
        raise InputError("`last` is a number of rows from 1, for one window.")
    given = prepare(plant, as_readings(data, plant), keep_suspects, exclude, model, ranking)
    if not (each_row or window or smooth):
        return _whole(given, plant, last)
    series = series_of(given, window, smooth)
    unsolved = Unsolved()
    unsolved.add(series)
    unsolved.complain()
    return series


def series_of(
    given: PreparedReadings, window: str | None, smooth: str | None, usual_step: float | None = None
) -> ReconciledSeries:
    """A result for each row or window, solved or not.

    Part of a longer history is given the whole one's `usual_step`, in seconds, to know its gaps by.
    """
    system, data = given.system, given.exclusion.usable(given.system.plant, given.data)
    index = firsts = lasts = data.index
    if window or smooth:
        spans = spans_of(data, window, smooth)
        firsts, lasts = index[[s.start for s in spans]], index[[s.stop - 1 for s in spans]]
        index = window_starts(firsts, parse_span(window)) if window else index
        shown = read = balances.windows_of(system, data, spans, usual_step)
    else:
        read = balances.rows_of(system, data, usual_step)
        shown = read if data is given.data else balances.rows_of(system, given.data, usual_step)
    solution = balances.solve(system, given.exclusion.while_faulty(read, firsts, lasts))
    return ReconciledSeries(
        index=index,
        solution=solution,
        measured=as_measured(shown, given.data),
        source=given.data.copy(deep=False),
        excluded=given.excluded,
        notes=(*given.notes, *given.exclusion.span_notes(), *row_notes(solution, data)),
    )


def prepare(
    plant: Plant,
    data: pd.DataFrame,
    keep: bool,
    exclude: Collection[str],
    model: Model | None,
    ranking: Ranking | None,
) -> PreparedReadings:
    exclude = as_names(exclude)
    if unknown := [tag for tag in exclude if tag not in plant.sensors]:
        raise InputError(
            *(
                f"Cannot exclude {t}: no such sensor.{did_you_mean(t, plant.sensors)}"
                for t in unknown
            )
        )
    if model is not None:
        model.check_fits(plant)
    calibration = model.calibration if model else None
    system = balances.system_of(plant, calibration)
    if not system.tags:
        cause = "no sensor `measures` a variable, so there is nothing to reconcile."
        raise InputError(Problem(cause, plant.source))
    if keep:
        exclusion = Exclusion.of(system, exclude, None)
        return PreparedReadings(system, data, exclusion, exclusion.notes)
    ranking = ranking or ranking_of(plant, data, exclude, model)
    exclusion, signals = Exclusion.of(system, exclude, ranking), ranking.signals
    review = review_assumptions(
        plant, signals.clean[signals.running] if signals else data, calibration
    )
    system = balances.system_of(review.plant, calibration, exclusion.leaking)
    return PreparedReadings(system, data, exclusion, (*exclusion.notes, *review.sentences.values()))


def ranking_of(
    plant: Plant, data: pd.DataFrame, exclude: Collection[str], model: Model | None
) -> Ranking:
    from diagnosis.engine.suspects import rank_suspects

    if exclude:
        data = data.copy()
        data[list(exclude)] = np.nan
    return rank_suspects(plant, data, model=model)


def _whole(given: PreparedReadings, plant: Plant, last: int | None) -> Reconciliation:
    system, data = given.system, given.exclusion.usable(given.system.plant, given.data)
    rows = slice(max(len(data) - (last or len(data)), 0), len(data))
    read = balances.windows_of(system, data, [rows])
    solution = balances.solve(system, read.without(given.excluded))
    if not solution.solved[0]:
        raise solution.failure(0)
    notes = *given.notes, *air_notes(solution), *efficiency_notes(solution)
    return reconciliation_of(solution, read, data, rows, plant.assumptions, given.excluded, notes)
