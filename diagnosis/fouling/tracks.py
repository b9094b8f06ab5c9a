"""Puts the tracker's estimates on the rows of the readings, as the results that it hands on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from diagnosis import progress
from diagnosis.errors import listed, warn
from diagnosis.fouling.deposit import HARD, RATE, SOFT
from diagnosis.fouling.events import BlowOutcome
from diagnosis.fouling.kalman import Gaussian
from diagnosis.fouling.link import Link
from diagnosis.fouling.model import FoulingModel
from diagnosis.fouling.results import Blow, GroupTrack, Instruments, Track, Tracks, Zone
from diagnosis.fouling.stretches import stretches_of
from diagnosis.fouling.tracking import Tracker
from diagnosis.plant.model import Plant
from diagnosis.results import Flags, Floats
from diagnosis.signals.series import hours_since

# All are our judgement.
_TELLING = 1.5  # a blow counts as failed only if it should have won this many deviations
_FAILED_BLOWS, _SURE = 2, 0.9  # in a row, and how surely, before the planner is told
_LAST_BLOWS, _TOLD_WITHIN = 3, 0.2  # what those won back is told only if it is known so well


def tracks_of(link: Link, model: FoulingModel) -> Tracks:
    tracker = Tracker(link.observations, model.surfaces)
    tracks, surfaces = tracks_on(link.signals.readings.index, link.signals.plant, tracker), {}
    for name, track in tracks.surfaces.items():
        steps = tracker.events[name].steps if name in model.surfaces else ()
        state = link.instruments(name, steps, track.instruments.blind_hours)
        surfaces[name] = replace(track, instruments=state)
    warn_of_surprises(tracker, tracks)
    return replace(tracks, surfaces=surfaces, values=link.reconciled.values)


def warn_of_surprises(tracker: Tracker, tracks: Tracks) -> None:
    for name, model in tracker.models.items():
        track = tracks.surfaces[name]
        if tracker.events[name].patchy and not model.patchy_log:
            tags = [tag for group in model.groups for tag in tracker.logs[group].group.tags]
            missed = sum(blow.inferred for blow in track.blows)
            warn(f"{name} shows {missed} blows that {listed(tags, most=4)} missed. Check the log.")
        if track.cleaner_than_clean:
            warn(
                f"{name} is cleaner than the model's clean level, so its hard fouling reads low. "
                "If it was washed or an instrument was recalibrated, train again up to today."
            )


def tracks_on(index: pd.Index, plant: Plant, tracker: Tracker) -> Tracks:
    rows, surfaces = tracker.rows, {}
    running = {group: _running(tracker, group) for group in tracker.logs}
    for name in progress.steps(list(rows.soot.surfaces), "Tracking fouling"):
        blank = _blank(plant, name, {g.name: running[g.name] for g in rows.soot.groups_of(name)})
        surfaces[name] = _track(tracker, blank) if name in tracker.models else blank
    return Tracks(
        index=index,
        hours=rows.hours - rows.hours[0],
        load=rows.load,
        running=rows.running,
        surfaces=surfaces,
        groups={name: _group(tracker, name, on, surfaces, index) for name, on in running.items()},
    )


def _blank(plant: Plant, name: str, running: Mapping[str, Flags]) -> Track:
    """For a surface of which nothing can be said. `running` has each of its groups."""
    assert plant.soot_blowing
    indicator, blow = (
        plant.soot_blowing.surfaces[name].indicator,
        np.any([*running.values()], axis=0),
    )
    sensor = plant.sensors.get(indicator.tag) if indicator else None
    nothing = np.full(len(blow), np.nan)
    soft = dict.fromkeys(("soft", "soft_so_far", "soft_so_far_deviation"), nothing)
    rest = "ua hard soft_deviation hard_deviation rate rate_so_far observed hours_since_blow"
    zone = Zone(share=1 / len(running), effectiveness=np.nan, effectiveness_spread=np.nan, **soft)
    return Track(
        name=name,
        unit=sensor.unit if sensor else None,
        is_indicator=indicator is not None,
        blow=blow,
        usable=np.isfinite(nothing),
        zones=dict.fromkeys(running, zone),
        **soft | dict.fromkeys(rest.split(), nothing),  # type: ignore[arg-type]
    )


def _track(tracker: Tracker, blank: Track) -> Track:
    rows, bins, name = tracker.rows, tracker.bins, blank.name
    model, series, resumed = (
        tracker.models[name],
        rows.surfaces[name],
        tracker.events[name].jumps.resumed,
    )
    inputs, outcomes, smoothed, filtered, (remembered, memory_spread) = tracker.estimate(name)
    d, edges, read = model.dynamics, np.append(bins.starts, len(rows.hours)), inputs.exposure > 0

    def on_rows(values: Floats) -> Floats:
        return np.where(rows.running, values[bins.of_row].T, np.nan)

    def rate(estimate: Gaussian, zones: Floats) -> Floats:
        net = on_rows(inputs.drive(d) * estimate.means[:, RATE]) - d.shedding * zones.sum(axis=0)
        return np.maximum(net, 0)

    signed_zones = smoothed.means[:, SOFT]
    zones, zones_so_far = (
        on_rows(_positive(signed_zones)),
        on_rows(_positive(filtered.means[:, SOFT])),
    )
    spreads = on_rows(np.sqrt(filtered.covariances.diagonal(0, 1, 2)[:, SOFT]))
    signed_hard, hard_deviation = smoothed.sum_of(slice(HARD, HARD + 1))
    hard = on_rows(np.maximum(signed_hard + np.minimum(signed_zones.sum(axis=1), 0), 0))
    ua = model.law.at_load(series, rows.load, rows.load) * (1 - zones.sum(axis=0) - hard)
    blown = np.isin(np.arange(len(read)), [outcome.pulse.start for outcome in outcomes])
    washes = edges[np.flatnonzero((inputs.hard_push < 0) & resumed)]
    blind, excess = hours_since(read, inputs.elapsed.cumsum())[-1], signed_hard[0] - remembered
    return replace(
        blank,
        ua=blank.ua if model.law.sign else np.where(np.isnan(series.values), ua, series.values),
        soft=zones.sum(axis=0),
        hard=hard,
        soft_deviation=on_rows(smoothed.sum_of(SOFT)[1]),
        hard_deviation=on_rows(hard_deviation),
        rate=rate(smoothed, zones),
        soft_so_far=zones_so_far.sum(axis=0),
        soft_so_far_deviation=on_rows(filtered.sum_of(SOFT)[1]),
        rate_so_far=rate(filtered, zones_so_far),
        observed=on_rows(np.where(read, inputs.y, np.nan)),
        hours_since_blow=_since(blank.blow | np.isin(np.arange(edges[-1]), washes), rows.hours),
        usable=(read & (inputs.timing == 0))[bins.of_row] & (rows.trust == 1),
        stretches=stretches_of(inputs, d, signed_hard, blown, resumed, edges),
        blows=_blows(tracker, outcomes, d.swing),
        washes=tuple(washes.tolist()),
        instruments=Instruments(blind_hours=float(blind)),
        cleaner_than_clean=bool(signed_hard[-1] < -max(3 * hard_deviation[-1], d.swing / 2)),
        unexpected_hard=float(excess) if excess > 4 * memory_spread + d.swing / 2 else 0.0,
        crust=d.crust,
        usual_rate=d.rate,
        shedding=d.shedding,
        hardening=d.hardening,
        hardening_spread=d.hardening_spread,
        zones={
            group: Zone(
                share=d.shares[z],
                effectiveness=1 - d.leftovers[z],
                effectiveness_spread=float(d.blow_spreads[z]),
                soft=zones[z],
                soft_so_far=zones_so_far[z],
                soft_so_far_deviation=spreads[z],
            )
            for z, group in enumerate(model.groups)
        },
    )


def _blows(tracker: Tracker, outcomes: Sequence[BlowOutcome], swing: float) -> tuple[Blow, ...]:
    return tuple(
        Blow(
            row=int(tracker.bins.starts[o.pulse.start]),
            won_back=o.won_back if o.deviation < swing else np.nan,
            deviation=o.deviation,
            expected=o.expected,
            inferred=o.pulse.inferred,
            failed=o.key in tracker.failed and o.expected > _TELLING * o.deviation,
            group=o.pulse.group,
        )
        for o in outcomes
    )


def _group(
    tracker: Tracker, name: str, running: Flags, surfaces: Mapping[str, Track], index: pd.Index
) -> GroupTrack:
    pulses, cleans = tracker.logs[name].pulses, tracker.logs[name].group.cleans
    chances = [0.0, *(tracker.failures.get((name, pulse.start), 0.0) for pulse in pulses)]
    failed = int(np.argmin(np.array(chances[::-1]) > 0.5))  # at the end, in a row
    failed *= failed >= _FAILED_BLOWS and max(chances[-failed:]) > _SURE
    own = [[blow for blow in surfaces[s].blows if blow.group == name] for s in cleans]
    last = [blow for blows in own for blow in blows[-_LAST_BLOWS:] if np.isfinite(blow.won_back)]
    weight = sum((blow.expected / blow.deviation) ** 2 for blow in last)
    won = sum(blow.won_back * blow.expected / blow.deviation**2 for blow in last)
    return GroupTrack(
        name=name,
        cleans={s: surfaces[s].zones[name].share for s in cleans},
        running=running,
        hours_since_blow=_since(running, tracker.rows.hours),
        blows=max(len(pulses), *map(len, own)),
        failing=chances[-1],
        failed_since=index[tracker.bins.starts[pulses[-failed].start]] if failed else None,
        failed_blows=failed,
        won_back_share=won / weight if weight > _TOLD_WITHIN**-2 else np.nan,
    )


def _running(tracker: Tracker, group: str) -> Flags:
    """The rows in which one of its tags is on, and the first of each blow that was inferred."""
    log, bins = tracker.logs[group], tracker.bins
    on = (
        np.any([tracker.rows.blowers[tag] > 0 for tag in log.group.tags], axis=0)
        & log.on[bins.of_row]
    )
    pulses = (p for events in tracker.events.values() for at in events.pulses.values() for p in at)
    on[bins.starts[[p.start for p in pulses if p.inferred and p.group == group]]] = True
    return on


def _since(flags: Flags, hours: Floats) -> Floats:
    return np.nan_to_num(hours_since(flags, hours), posinf=np.nan)


def _positive(zones: Floats) -> Floats:
    """No zone's soft deposit is below zero, and their sum is kept."""
    positive, total = np.maximum(zones, 0), np.maximum(zones.sum(axis=1), 0)
    return positive * (total / np.maximum(positive.sum(axis=1), 1e-300))[:, None]
