"""Readings as they are judged: counters as rates, and no readings of what is out of service."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from diagnosis.errors import InputError, warn
from diagnosis.plant.model import Plant, Sensor
from diagnosis.results import Flags, Floats

JUDGED = "diagnosis.judged"  # in a frame's `attrs`: its counters are rates already
# All are our judgement.
MOST_FALLS = 0.3  # share of its steps; a counter that is reset each shift has 1 in 8 at worst
USUAL_RISE = 2.0  # a roll-over gives a rate within this many times that of the rows beside it
GAP = 3.0  # usual intervals between readings; the mean over more says nothing of any one row
LONGEST_MEAN = 2.0  # hours over which a coarse counter's rise may be spread


def judged(frame: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """Each totaliser as its rise an hour, and NaN for instruments that are out of service.

    The frame is not changed. The result is marked, so that it and its slices pass a second call.
    """
    counters = [sensor for sensor in plant.sensors.values() if sensor.totaliser]
    if not (counters or plant.service_tags) or frame.attrs.get(JUDGED):
        return frame
    frame = frame.copy(deep=False)
    for sensor in counters:
        frame[sensor.tag] = _rate(sensor, frame[sensor.tag])
    for tag, idle in out_of_service(frame, plant).items():
        frame[tag] = frame[tag].mask(idle)
    frame.attrs[JUDGED] = True
    return frame


def shown_unit(sensor: Sensor) -> str | None:
    """The unit of a sensor's judged readings."""
    return f"{sensor.unit}/h" if sensor.totaliser and sensor.unit else sensor.unit


def switched_off(frame: pd.DataFrame, plant: Plant) -> Flags:
    """Rows × the plant's `service_tags`: where each is zero. A blank keeps the state before it.

    Where the state is not known the equipment counts as in service, which assumes less.
    """
    return frame.reindex(columns=list(plant.service_tags)).ffill().to_numpy(dtype=float) == 0


def idle_streams(plant: Plant, off: Collection[str]) -> list[str]:
    """The streams that carry nothing while these service tags are zero."""
    units = [unit for unit in plant.units.values() if unit.in_service in off]
    joined = {name for unit in units for name in (*unit.inlets, *unit.outlets)}
    return [name for name, s in plant.streams.items() if s.in_service in off or name in joined]


def out_of_service(frame: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """Whether each instrument of a switched stream or unit is out of service, in each row."""
    idle: dict[str, Flags] = {}
    for service, off in zip(plant.service_tags, switched_off(frame, plant).T, strict=True):
        units = (name for name, unit in plant.units.items() if unit.in_service == service)
        owners = {*idle_streams(plant, [service]), *units}
        for tag, sensor in plant.sensors.items():
            if sensor.measures and sensor.measures.rpartition(".")[0] in owners:
                idle[tag] = idle.get(tag, False) | off
    return pd.DataFrame(idle, index=frame.index)


def _rate(sensor: Sensor, counts: pd.Series) -> Floats:
    """Each row gets the rise an hour up to the reading at or after it. NaN across a reset."""
    rates, read = np.full(len(counts), np.nan), np.flatnonzero(counts.notna())
    if not isinstance(counts.index, pd.DatetimeIndex) or len(read) < 2:
        if len(read):
            warn(f"{sensor.tag} is a totaliser, and gives no flow without two readings with times.")
        return rates
    hours = ((counts.index[read] - counts.index[0]) / pd.Timedelta(hours=1)).to_numpy()
    spans = np.diff(hours)
    rises = _rises(sensor, counts.to_numpy()[read], spans)
    rises[spans > GAP * np.median(spans)] = np.nan
    rates[read[1:]] = _mean_rates(sensor, rises, spans)
    return rates


def _rises(sensor: Sensor, counts: Floats, spans: Floats) -> Floats:
    """From each reading to the next. A fall is a roll-over, a reset or a wild reading."""
    rises = np.diff(counts)
    falls = np.flatnonzero(rises < 0)
    if len(falls) > max(2, MOST_FALLS * len(rises)):
        raise InputError(
            f"{sensor.tag} is a totaliser, but its reading falls in {len(falls):,} of "
            f"{len(rises):,} steps. If it is a flow already, take out `totaliser: true`."
        )
    rises[falls] = np.nan
    for fall in falls.tolist():
        before, after, near = counts[fall], counts[fall + 1], slice(max(fall - 2, 0), fall + 3)
        if fall and after >= counts[fall - 1]:  # the reading before was wild, and high
            rises[fall - 1] = np.nan
            continue
        if (back := np.flatnonzero(counts[fall + 1 :] != after)[:1] + fall + 1).size and (
            counts[back[0]] >= before
        ):  # it dropped out, and came back where it had been
            rises[fall : back[0]] = np.nan
        elif before > 0 and np.isfinite(rises[near]).any():
            tops = [base ** np.ceil(np.log(before) / np.log(base)) for base in (10.0, 2.0)]
            wrapped = np.array([sensor.range[1]] if sensor.range else tops) - before + after
            usual = np.nanmedian(rises[near] / spans[near]) * spans[fall]
            fitting = wrapped[(wrapped <= usual * USUAL_RISE) & (wrapped >= usual / USUAL_RISE)]
            rises[fall] = fitting[0] if fitting.size else np.nan
    return rises


def _mean_rates(sensor: Sensor, rises: Floats, spans: Floats) -> Floats:
    """A counter in whole steps of q is off by q/√6 in any rise. So a coarse one's rate is taken
    over as many readings, on both sides, as bring that under half of its sigma."""
    known = np.isfinite(rises)
    sizes = np.unique(np.round(np.append(rises[known], 0.0), 9))
    if len(sizes) < 2:
        return rises / spans
    step, span = np.diff(sizes).min(), np.median(spans)
    usual = rises[known].sum() / spans[known].sum()
    sigma = max(sensor.sigma or 0.0, (sensor.relative_sigma or 0.0) * usual, sensor.sigma_min)
    in_steps = np.allclose(sizes / step, np.round(sizes / step), rtol=0, atol=1e-3)
    hours = min(2 * step / np.sqrt(6) / sigma, LONGEST_MEAN) if sigma and in_steps else 0.0
    if (reach := int(np.ceil(hours / span)) // 2) == 0:
        return rises / spans
    sums = pd.DataFrame({"rise": rises, "span": np.where(known, spans, np.nan)})
    sums = sums.rolling(2 * reach + 1, center=True, min_periods=reach + 1).sum()
    return np.where(known, sums["rise"] / sums["span"], np.nan)
