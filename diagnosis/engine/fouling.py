"""The `fouling` verb: how clean each surface is, row by row."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import partial
from typing import TypedDict, Unpack

import pandas as pd

from diagnosis.balances import system_of
from diagnosis.engine.model import Model
from diagnosis.engine.suspects import baseline_of, rank_suspects
from diagnosis.errors import InputError, Problem, as_names
from diagnosis.faults.results import Ranking
from diagnosis.fouling import FoulingModel, Tracks
from diagnosis.fouling.link import Link
from diagnosis.fouling.measuring import Method
from diagnosis.fouling.tracks import tracks_of
from diagnosis.plant.facts import facts_of
from diagnosis.plant.model import Plant
from diagnosis.readings import as_readings
from diagnosis.signals import Signals, screen


class Found(TypedDict, total=False):
    """What the planner has found out about the instruments, as `rank_suspects` takes it."""

    confirm: Collection[str]
    clear: Collection[str]
    recalibrated: Mapping[str, pd.Timestamp] | None


def track_fouling(
    plant: Plant, data: pd.DataFrame, model: Model, **found: Unpack[Found]
) -> pd.DataFrame:
    """SURFACE.ua, .cleanliness, .soft, .hard and .blow in each row; NaN while the boiler is off.

    `confirm`, `clear` and `recalibrated` are those of `rank_suspects`.
    """
    return follow(plant, data, model, **found)[0].to_frame()


def follow(
    plant: Plant, data: pd.DataFrame, model: Model, *, link: bool = True, **found: Unpack[Found]
) -> tuple[Tracks, Ranking]:
    """Every surface's fouling, and the suspects without which it was measured."""
    measured, ranking = measure(plant, data, model, link=link, **found)
    assert model.fouling
    return tracks_of(measured, model.fouling), ranking


def measure(
    plant: Plant, data: pd.DataFrame, model: Model, *, link: bool = True, **found: Unpack[Found]
) -> tuple[Link, Ranking]:
    """The rows, reconciled without the suspects. With `link` off, every reading is believed."""
    data = _timed(data, plant)
    model.check_fits(plant)
    if model.fouling is None:
        raise no_fouling_learnt(model)
    rank = partial(rank_suspects, plant, model=model)
    ranking = rank(data, **found)
    assert ranking.signals
    if not link:
        return Link.at_face_value(_method(plant, model), ranking.signals), ranking
    cleared = as_names(found.get("clear", ()))
    return Link.without_suspects(_method(plant, model), ranking, rank, cleared), ranking


def fit_fouling(
    plant: Plant, history: pd.DataFrame | Signals, model: Model | None = None
) -> tuple[FoulingModel, Tracks]:
    """Learn each surface's clean level and deposit. `model` is what has been learnt so far."""
    from diagnosis.fouling.training import train_fouling

    model = model or Model(plant=plant.name, facts=facts_of(plant), history={})
    if isinstance(history, Signals):
        _timed(history.readings, plant)
    else:
        history = screen(plant, _timed(history, plant))
    return train_fouling(_method(plant, model), history, partial(rank_suspects, plant, model=model))


def _method(plant: Plant, model: Model) -> Method:
    system, learnt = system_of(plant, model.calibration), model.fouling
    if learnt and learnt.offsets and plant.soot_blowing:
        return Method(system, partial(learnt.corrected, plant.soot_blowing), learnt.condensing)
    return Method(system, baseline_of(model).corrected, learnt.condensing if learnt else True)


def no_fouling_learnt(model: Model) -> InputError:
    cause = " ".join(("the model has learnt no fouling, so train it again.", *model.not_learned))
    return InputError(Problem(cause, str(model.folder) if model.folder else None))


def _timed(data: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    if plant.soot_blowing is None:
        cause = "there is no `soot_blowing` section, so there are no surfaces to follow."
        raise InputError(Problem(cause, plant.source))
    data = as_readings(data, plant)
    if not isinstance(data.index, pd.DatetimeIndex):
        raise InputError("Fouling builds up over time, but these readings have no times.")
    return data
