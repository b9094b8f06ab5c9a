"""Whether the plant is off, starting, ramping or steady, and which of its branches are idle."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import lru_cache

import numpy as np
import pandas as pd

from diagnosis.plant.equipment import Tank
from diagnosis.plant.model import Plant, Sensor
from diagnosis.plant.units import kind_of
from diagnosis.readings.judged import out_of_service
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.episodes import LASTING, Episode
from diagnosis.signals.noise import sigmas_at
from diagnosis.signals.series import held, hours_since, quantile, runs
from diagnosis.signals.steps import step_sizes

# Our judgement, with the real data sets in view. A boiler takes about an hour to warm through.
_WARMING_HOURS = 1.0
_RAMP, _RAMP_HOURS = 0.08, 0.5  # share of full load in that time; metal lags behind anything faster
_STOPPED = 0.12  # of a flow's usual value, under which it counts towards a stop
_RUNNING = 0.5  # the same, over which it denies a load tag that says "off"
_NOTHING = 0.02  # the same for one meter to be at rest by itself
REST_SIGMAS, _SMALL = 3.0, 0.25  # or so many of its sigmas, unless that is over this share
_USUAL = 0.98  # the quantile that is a flow's usual value
_LEAST_ROWS = 3  # of a rest
_LEAST_METERS = 3  # that can outvote a load tag
_MOST_METERS = 200  # enough to show the load of a plant of thousands
_RATES = ("flow", "heat", "duty", "power")


class State(IntEnum):
    OFF = 0
    STARTING = 1
    RAMPING = 2
    STEADY = 3


def is_off(plant: Plant, frame: pd.DataFrame) -> Flags:
    """By the load tag alone, so that no row's verdict depends on another row."""
    if (soot := plant.soot_blowing) is None:
        return np.zeros(len(frame), dtype=bool)
    return frame[soot.load_tag].to_numpy() < soot.off_below * soot.full_load


def is_rate(sensor: Sensor) -> bool:
    """Whether it reads a flow or a power, which may rightly be zero."""
    return (sensor.measures or "").rpartition(".")[2] in _RATES or _is_rate(sensor.unit)


def is_meter(sensor: Sensor) -> bool:
    """Whether it reads a flow or a power of the balances."""
    return bool(sensor.measures) and is_rate(sensor)


@lru_cache(maxsize=256)
def _is_rate(unit: str | None) -> bool:
    return (kind_of(unit) or "").endswith(("flow", "power")) if unit else False


def at_rest(sensors: Sequence[Sensor], values: Floats) -> Flags:
    """Rows × sensors: where a flow or a power reads next to nothing."""
    sizes = np.abs(values)
    usual, sigma = quantile(sizes, _USUAL), sigmas_at(sensors, 0.0)
    noise = np.minimum(REST_SIGMAS * sigma, np.maximum(_SMALL * usual, sigma))
    nothing = np.maximum(_NOTHING * usual, noise)
    return (sizes <= nothing) & np.array([is_rate(sensor) for sensor in sensors], dtype=bool)


def rests(
    sensors: Sequence[Sensor], values: Floats, resting: Flags, step: float
) -> Iterator[Episode]:
    """Each sensor's long spells at one value that means nothing, as a dead one would give too.

    That is a meter that is `resting`, or any other at zero. Only the balances can tell which it is.
    """
    for sensor, trace, is_resting in zip(sensors, values.T, resting.T, strict=True):
        nothing = is_resting & np.isfinite(trace) if is_rate(sensor) else trace == 0
        if sensor.measures and nothing.any():
            rows = np.flatnonzero(np.isfinite(trace))
            starts, stops = runs(trace[rows] == (value := float(trace[nothing][-1])))
            long = (stops - starts >= max(LASTING / step, _LEAST_ROWS)) | (
                stops - starts == len(rows)
            )
            for start, stop in zip(rows[starts[long]], rows[stops[long] - 1] + 1, strict=True):
                yield Episode(sensor.tag, "frozen", int(start), int(stop), value)


def unserved(plant: Plant, frame: pd.DataFrame, tags: Sequence[str]) -> Flags:
    """Rows × tags: where an `in_service` tag says that the instrument has nothing to read."""
    if not plant.service_tags:
        return np.zeros((len(frame), len(tags)), dtype=bool)
    return out_of_service(frame, plant).reindex(columns=tags, fill_value=False).to_numpy(dtype=bool)


def load_and_state(
    plant: Plant, frame: pd.DataFrame, hours: Floats, step: float
) -> tuple[Floats, Ints]:
    """The share of full load, and the `State`, in each row.

    The load is the load tag's. Without one it is the median of the flows and powers in the
    balances, each as a share of its usual value. One meter that drops to zero is no stop.
    """
    rates = [s for s in plant.sensors.values() if is_meter(s)][:_MOST_METERS]
    shares = _shares(rates, np.abs(frame[[sensor.tag for sensor in rates]].to_numpy()))
    read = np.isfinite(shares).sum(axis=1)
    if soot := plant.soot_blowing:
        load = held(frame[soot.load_tag].to_numpy() / soot.full_load)
        off = load < soot.off_below
        if not off.all():  # else the other meters have no usual value to be held against
            off &= (read < _LEAST_METERS) | (2 * (shares > _RUNNING).sum(axis=1) <= read)
    else:
        load = held(quantile(shares.T, 0.5) / np.where(read > 0, 1, np.nan))
        off = most_have_stopped(shares)
    ramp = step_sizes(load, max(1, round(_RAMP_HOURS / step)))
    state = np.where(np.abs(ramp) > _RAMP * max(1, step / _RAMP_HOURS), State.RAMPING, State.STEADY)
    state[hours_since(off, hours) < _WARMING_HOURS + step / 2] = State.STARTING
    state[off] = State.OFF
    return load, state


def most_have_stopped(shares: Floats) -> Flags:
    """Whether two thirds of the meters, and more than one, are far under their usual values."""
    low = (shares < _STOPPED).sum(axis=1)
    return (low > 1) & (3 * low >= 2 * np.isfinite(shares).sum(axis=1))


def _shares(sensors: Sequence[Sensor], sizes: Floats) -> Floats:
    """Of each meter's usual value. NaN for one that is idle all along while others run."""
    usual = quantile(sizes, _USUAL)
    ever_runs = usual > 2 * sigmas_at(sensors, 0.0)
    return sizes / np.where(ever_runs, usual, np.nan if ever_runs.any() else np.inf)


def idle_rows(plant: Plant, tags: list[str], resting: Flags, hours: Floats, step: float) -> Flags:
    """Rows × tags: on a stream that carries nothing, or that has only just begun to flow.

    Its thermometers, gauges and analysers then read a pocket that cools and drains.
    """
    idle = np.zeros(resting.shape, dtype=bool)
    streams = _idle_streams(plant, dict(zip(tags, resting.T, strict=True))) if resting.any() else {}
    for column, tag in enumerate(tags if streams else ()):
        measures = plant.sensors[tag].measures if tag in plant.sensors else None
        stream, _, quantity = (measures or "").rpartition(".")
        if quantity != "flow" and stream in streams and (rows := streams[stream]).any():
            idle[:, column] = hours_since(rows, hours) < _WARMING_HOURS + step / 2
    return idle


def _idle_streams(plant: Plant, resting: dict[str, Flags]) -> dict[str, Flags]:
    """A stream is idle when all its meters rest, or all that feeds it, or all that it feeds."""
    idle: dict[str, Flags] = {}
    for tag, sensor in plant.sensors.items():
        stream, _, quantity = (sensor.measures or "").rpartition(".")
        if quantity == "flow" and tag in resting:
            idle[stream] = idle.get(stream, True) & resting[tag]
    waiting = [stream for stream, rows in idle.items() if rows.any()]
    for stream in waiting:
        for own, others in _passages(plant, stream):
            if all(name in idle for name in own):
                rows = np.array([idle[name] for name in own]).all(axis=0)
                new = [name for name in others if name not in idle]
                idle.update(dict.fromkeys(new, np.asarray(rows)))
                waiting += new
    return idle


def _passages(plant: Plant, stream: str) -> Iterator[tuple[Sequence[str], Sequence[str]]]:
    """At each end of the stream: the streams on its side of the unit, and those on the other."""
    for name in (plant.streams[stream].source, plant.streams[stream].target):
        if name is None or isinstance(unit := plant.units[name], Tank):
            continue
        sides = getattr(unit, "hot", ()), getattr(unit, "cold", ())
        side = next((side for side in sides if stream in side), (*unit.inlets, *unit.outlets))
        inlets, outlets = ([s for s in side if s in ends] for ends in (unit.inlets, unit.outlets))
        yield (inlets, outlets) if stream in inlets else (outlets, inlets)
