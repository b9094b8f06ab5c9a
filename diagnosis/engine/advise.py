"""The `advise` verb: which blowers to run now, and why."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from diagnosis.advice.advising import advice_on
from diagnosis.advice.assumptions import checked_assumptions
from diagnosis.advice.forward import sensitivities
from diagnosis.advice.model import AdviceModel
from diagnosis.advice.queue import not_running
from diagnosis.advice.results import Advice
from diagnosis.advice.situation import Situation, steadied
from diagnosis.advice.training import train_networks
from diagnosis.balances import system_of
from diagnosis.engine.fouling import Found, fit_fouling, follow, no_fouling_learnt
from diagnosis.engine.model import Model
from diagnosis.errors import InputError, Problem, warn
from diagnosis.faults.results import Ranking
from diagnosis.fouling import FoulingModel, Tracks
from diagnosis.plant import Plant
from diagnosis.plant.soot.network_file import read_network
from diagnosis.readings import as_readings
from diagnosis.signals import Signals


def fit_soot_blowing(
    plant: Plant, signals: Signals, model: Model
) -> tuple[FoulingModel, AdviceModel]:
    """`model` holds what training has learnt so far."""
    fouling, tracks = fit_fouling(plant, signals, model)
    costs = sensitivities(system_of(plant, model.calibration), signals.clean, tracks)
    return fouling, train_networks(plant, read_network(plant), tracks, costs)


def advise(
    plant: Plant,
    data: pd.DataFrame,
    model: Model,
    *,
    assume: Mapping[str, float] | None = None,
    link: bool = True,
    **found: Unpack[Found],
) -> Advice:
    """Advice at the last row of `data`. Three days of readings are enough.

    `assume` gives the load or conditions, by tag and in the tag's unit, from now until the season
    ends. With `link=False` every instrument is taken at its word, to show what that would cost.
    `confirm`, `clear` and `recalibrated` are those of `rank_suspects`.
    """
    networks = networks_of(plant, model)
    assumed = checked_assumptions(plant, networks, assume or {})
    tracks, ranking = follow(plant, as_readings(data, plant), model, link=link, **found)
    return _advice(plant, networks, tracks, ranking, assumed, link)


def reconsider(plant: Plant, model: Model, advice: Advice, assume: Mapping[str, float]) -> Advice:
    """The same advice under other assumptions, without ranking or tracking again."""
    networks = networks_of(plant, model)
    assumed = checked_assumptions(plant, networks, assume)
    return _advice(plant, networks, advice.tracks, advice.ranking, assumed, link=True)


def networks_of(plant: Plant, model: Model) -> AdviceModel:
    if plant.soot_blowing is None:
        cause = "the plant has no soot_blowing section, so there is nothing to advise on."
        raise InputError(Problem(cause, plant.source))
    model.check_fits(plant)
    if model.advice is None:
        raise no_fouling_learnt(model)
    return model.advice


def _advice(
    plant: Plant,
    networks: AdviceModel,
    tracks: Tracks,
    ranking: Ranking,
    assumed: Mapping[str, float],
    link: bool,
) -> Advice:
    situation = Situation.of(
        plant, tracks, networks.seen, ranking.suspects if link else (), assumed
    )
    soot = situation.soot
    over, edited = bool(soot.season_end and not situation.hours_left), _edited(plant, networks)
    notices = []
    if over:
        past = f"season_end {soot.season_end} is past, so hardening has no cost and no forecast."
        notices.append(f"{past} Give the next one in the plant file.")
    if edited:
        what = f"{soot.network}:" if soot.network else "The network, or the list of symptoms,"
        old = "The advice uses the old one until you train again."
        notices.append(f"{what} has changed since training. {old}")
    for notice in notices:
        warn(notice)
    read = {node.tag for s in networks.surfaces.values() for node in s.learnt.nodes.values()}
    for tag in assumed:
        if tag not in read or not networks.seen[tag].percentiles:
            warn(f"history showed no effect of {tag} on fouling, so assuming it changes nothing.")
    blowers, surfaces = advice_on(situation, networks)
    costs = [one.cost_per_hour for one in surfaces.values() if one.cost_per_hour is not None]
    return Advice(
        time=tracks.index[-1],
        suspects=ranking.suspects,
        blowers=blowers,
        surfaces=surfaces,
        assumed=assumed,
        season_end=soot.season_end if situation.hours_left else None,
        currency=soot.prices.currency,
        efficiency=None if not_running(situation) else _efficiency(plant, tracks),
        cost_per_hour=sum(costs) if costs else None,
        season_is_over=over,
        network_awaits_training=edited,
        notices=tuple(notices),
        tracks=tracks,
        ranking=ranking,
    )


def _edited(plant: Plant, networks: AdviceModel) -> bool:
    """Whether the engineer's network differs from the trained one. The bundled file may."""
    soot = plant.soot_blowing
    assert soot is not None
    if soot.network:
        return read_network(plant).digest != networks.digest
    return any(
        set(surface.symptoms) != {effect.node.tag for effect in networks.surfaces[name].effects}
        for name, surface in soot.surfaces.items()
    )


def _efficiency(plant: Plant, tracks: Tracks) -> float | None:
    """Of the plant's one combustor."""
    names = [f"{n}.efficiency" for n in plant.units if f"{n}.heat_input" in tracks.values]
    if len(names) != 1 or names[0] not in tracks.values:
        return None
    last = steadied(tracks.values[names[0]], tracks.hours)[-1]
    return float(last) if np.isfinite(last) else None
