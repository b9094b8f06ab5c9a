"""The `fouling` verb: how clean each surface is, row by row, and the training behind it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from diagnosis import progress
from diagnosis.balances import system_of
from diagnosis.engine.link import Link
from diagnosis.engine.model import Model
from diagnosis.engine.outages import frozen_outages, liveliness_of, past_outages, ranked_outages
from diagnosis.engine.plant_facts import facts_of
from diagnosis.errors import InputError, Problem, listed, warn
from diagnosis.faults.results import Ranking
from diagnosis.fouling.tracking import FoulingModel, Track, Tracks
from diagnosis.fouling.tracking.clean import Signal
from diagnosis.fouling.tracking.offsets import fit_offsets
from diagnosis.fouling.tracking.signals import tags_of
from diagnosis.fouling.tracking.surfaces import blank_track, fit_surface, follow_surface
from diagnosis.fouling.tracking.timeline import running_rows, timeline_of, usual_step
from diagnosis.plant.model import Plant, SootBlowing, Surface
from diagnosis.readings import as_readings
from diagnosis.results import Floats

if TYPE_CHECKING:
    from diagnosis.balances.calibration import Calibration

_LEAST_HOURS, _LEAST_ROWS = 6.0, 12  # of measurements, to learn a surface from
_ONE_STORY_HOURS = 120.0  # in a longer record, an instrument may fail and be mended many times


def track_fouling(plant: Plant, data: pd.DataFrame, model: Model) -> pd.DataFrame:
    """SURFACE.ua, .cleanliness, .soft, .hard and .blow for each row; NaN while the boiler is off."""
    return follow(plant, data, model)[0].to_frame()


def follow(
    plant: Plant, data: pd.DataFrame, model: Model, *, link: bool = True
) -> tuple[Tracks, Ranking]:
    """Every surface's fouling, and the suspects without which it was measured.

    With `link` off every reading is believed, which is only good for showing what the link is worth.
    """
    soot = _soot_blowing(plant)
    model.check_fits(plant)
    if (learned := model.fouling) is None:
        raise InputError("The model knows nothing of fouling. Train it again on this plant file.")
    data = as_readings(data, plant)
    hours = _hours(data)
    rank = partial(_rank, plant, model)
    ranking = rank(data)

    system = system_of(plant, model.calibration)
    linked = Link(system, data, learned.offsets, usual_step(hours), watch_steps=link)
    if link:
        outages = [*ranked_outages(ranking, data), *frozen_outages(data, learned.liveliness, hours)]
        if hours[-1] - hours[0] > _ONE_STORY_HOURS:
            outages += past_outages(data, linked.without_suspects, hours, rank, offsets_known=True)
        linked = replace(linked, outages=outages) if outages else linked

    running = running_rows(linked.load, soot.off_below)
    timeline = timeline_of(hours, linked.load, running)
    tracks = {}
    for name, surface in progress.steps(list(soot.surfaces.items()), "Tracking fouling"):
        signal, trusting = linked.signal(surface)
        track = _blank(plant, surface, signal)
        steps: tuple = ()
        if name in learned.surfaces and running.any():
            track, steps = follow_surface(track, timeline, signal, learned.surfaces[name])
        state = linked.instruments(surface, signal, trusting, steps)
        tracks[name] = replace(
            track, instruments=replace(state, blind_hours=track.instruments.blind_hours)
        )
    return Tracks(
        index=data.index, hours=hours - hours[0], load=linked.load, running=running, surfaces=tracks
    ), ranking


def fit_fouling(
    plant: Plant, history: pd.DataFrame, calibration: Calibration | None = None
) -> tuple[FoulingModel, Tracks]:
    """Learn each surface's clean level and deposit, and follow it through the history."""
    soot, history = _soot_blowing(plant), as_readings(history, plant)
    hours = _hours(history)
    linked, liveliness = _link_of_history(plant, history, hours, calibration)
    running = running_rows(linked.load, soot.off_below)
    timeline = timeline_of(hours, linked.load, running)

    learned, tracks, lacking = {}, {}, []
    for name, surface in progress.steps(list(soot.surfaces.items()), "Learning the surfaces"):
        signal, _ = linked.signal(surface)
        tracks[name] = _blank(plant, surface, signal)
        rows = np.isfinite(signal.values[running]).sum()
        if rows >= max(_LEAST_ROWS, _LEAST_HOURS / timeline.step):
            learned[name], tracks[name] = fit_surface(tracks[name], timeline, signal, surface)
            _warn_of_few_blows(surface, tracks[name])
        else:
            lacking.append(
                f"Cannot learn {name}: the history measures it in only {rows} running rows, and "
                f"{_LEAST_HOURS:g} hours and {_LEAST_ROWS} rows are the least. "
                f"It needs {listed(tags_of(plant, surface), most=12)}, with {soot.load_tag} above "
                f"{soot.off_below * soot.full_load:g}."
            )
    if not learned:
        raise InputError(*lacking)
    for cause in lacking:
        warn(cause)
    model = FoulingModel(
        surfaces=learned,
        offsets=linked.offsets,
        liveliness=liveliness,
        left_out=tuple(dict.fromkeys(o.suspect.name for o in linked.outages if o.blamed)),
    )
    return model, Tracks(
        index=history.index,
        hours=hours - hours[0],
        load=linked.load,
        running=running,
        surfaces=tracks,
    )


def _link_of_history(
    plant: Plant, history: pd.DataFrame, hours: Floats, calibration: Calibration | None
) -> tuple[Link, dict[str, float]]:
    """Find the history's faults, and learn the sensors' habits from the rest of it."""
    soot, system = _soot_blowing(plant), system_of(plant, calibration)
    linked = Link(system, history, {}, usual_step(hours))
    used = {*system.tags, *(tag for s in soot.surfaces.values() for tag in tags_of(plant, s))}
    moving = [tag for tag, sensor in plant.sensors.items() if tag in used and not sensor.set_point]
    liveliness = liveliness_of(history, moving, running_rows(linked.load, soot.off_below))

    so_far = Model(plant=plant.name, facts=facts_of(plant), history={}, calibration=calibration)
    rank = partial(_rank, plant, so_far)
    outages = [
        *frozen_outages(history, liveliness, hours),
        *past_outages(history, linked.without_suspects, hours, rank, offsets_known=False),
    ]
    linked = replace(linked, outages=outages) if outages else linked
    offsets = fit_offsets(system.tags, linked.without_suspects.adjustments, linked.load)
    return replace(linked, offsets=offsets), liveliness


def _rank(plant: Plant, model: Model, data: pd.DataFrame) -> Ranking:
    from diagnosis.engine.suspects import rank_suspects

    return rank_suspects(plant, data, model=model)


def _soot_blowing(plant: Plant) -> SootBlowing:
    if plant.soot_blowing is None:
        cause = "there is no `soot_blowing` section, so there are no surfaces to follow."
        raise InputError(Problem(cause, str(plant.files[0]) if plant.files else plant.name))
    return plant.soot_blowing


def _hours(data: pd.DataFrame) -> Floats:
    """Since 1970."""
    if not isinstance(data.index, pd.DatetimeIndex):
        raise InputError("Fouling builds up over time, but these readings have no times.")
    return data.index.as_unit("ms").asi8 / 3.6e6


def _blank(plant: Plant, surface: Surface, signal: Signal) -> Track:
    return blank_track(
        surface, plant.sensors[surface.indicator.tag].unit if surface.indicator else None, signal
    )


def _warn_of_few_blows(surface: Surface, track: Track) -> None:
    if not any(np.isfinite(blow.won_back) and not blow.failed for blow in track.blows):
        source = (
            f"{surface.blower} shows no blow that worked" if surface.blower else "no blow shows"
        )
        warn(
            f"In the history of {surface.name} {source}, so its cleanest state is taken as clean, "
            "and its hard fouling is a guess."
        )
