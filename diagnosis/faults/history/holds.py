"""Readings that stand still. Most have a good reason: a closed valve, a set point, compression."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import erf

from diagnosis.faults import wording
from diagnosis.faults.results import Suspect
from diagnosis.monitoring.series import runs
from diagnosis.plant.model import Plant, Sensor
from diagnosis.readings.words import amount
from diagnosis.results import Flags, Floats

_LEAST_HOLD = 6  # readings
_LEAST_LIVELY = 8  # readings outside the hold, from which to learn how it used to move
_LONGEST_HOLDS = 2  # of each tag
_LIVELY = 0.15  # a tag that repeats itself more often is compressed or coarse
_CLOSED = 0.03  # of its usual value
_SUREST = 9.0
_NEARBY = 40


@dataclass(frozen=True)
class Holds:
    """A tag that was noisy and then stood dead still is `frozen`, with a log likelihood ratio.

    Only the balances can tell whether the `doubtful` should have moved. The `unusual` among them
    lasted far longer than the tag's other holds, and the `blank` stood at zero or never moved at
    all. In the `stalled` rows so many stopped at once that it was the historian, or a trip.
    """

    frozen: list[tuple[Suspect, float]]
    doubtful: list[Suspect]
    unusual: list[Suspect]
    blank: list[Suspect]
    stalled: Flags


def holds_of(plant: Plant, data: pd.DataFrame) -> Holds:
    sensors = [s for s in plant.sensors.values() if not s.set_point and s.tag not in plant.blowers]
    values = data[[sensor.tag for sensor in sensors]].to_numpy()
    found, doubtful, unusual, blank = [], [], [], []
    steps = np.diff(values, axis=0)
    lively = np.count_nonzero((np.abs(steps) > 0).sum(axis=0) >= _LEAST_LIVELY)
    for column in np.flatnonzero((~(np.abs(steps) > 0)).sum(axis=0) >= _LEAST_HOLD - 1).tolist():
        rows = np.flatnonzero(np.isfinite(values[:, column]))
        for start, stop, ratio in _judged(sensors[column], values[rows, column]):
            suspect = _suspect(
                sensors[column], data.index[rows], values[rows[start], column], start, stop
            )
            if ratio is not None and ratio > 0:
                found.append((suspect, ratio, slice(rows[start] + 1, rows[stop - 1] + 1)))
            else:
                doubtful.append(suspect)
                unusual += [] if ratio is None else [suspect]
                is_blank = values[rows[start], column] == 0 or stop - start == len(rows)
                blank += [suspect] if is_blank and lively else []
    starts = np.array([span.start for _, _, span in found])
    together = (np.abs(starts - starts[:, None]) <= _LEAST_HOLD).sum(axis=1)
    shared = together >= max(2, lively / 4, min(4, 0.6 * lively))
    stalled = np.zeros(len(data), dtype=bool)
    for (_, _, span), is_shared in zip(found, shared, strict=True):
        stalled[span] |= is_shared
    frozen = [(s, ratio) for s, ratio, span in found if (~stalled[span]).sum() >= _LEAST_HOLD - 1]
    return Holds(frozen, doubtful, unusual, blank, stalled)


def without_stale(data: pd.DataFrame, tags: Collection[str]) -> pd.DataFrame:
    """A slow signal that is repeated until its next sample says nothing in between."""
    values = data.to_numpy()
    repeats = np.diff(values, axis=0, prepend=np.nan) == 0
    stale = np.zeros(values.shape, dtype=bool)
    for column in np.flatnonzero((repeats.mean(axis=0) > 0.45) & data.columns.isin(tags)):
        spacings = np.diff(fresh := np.flatnonzero(~repeats[:, column]))
        if len(spacings) >= 4 and np.mean(spacings == (usual := np.median(spacings))) > 0.7:
            rows = np.arange(len(values))
            age = rows - fresh[fresh.searchsorted(rows, side="right") - 1]
            stale[:, column] = repeats[:, column] & (age % usual != 0)
    return data.mask(stale) if stale.any() else data


def _judged(sensor: Sensor, readings: Floats) -> Iterator[tuple[int, int, float | None]]:
    """The longest holds: first reading, stop, and if unusual the log likelihood ratio."""
    steps = np.abs(np.diff(readings))
    starts, stops = runs(steps == 0)
    order = np.argsort(starts - stops, kind="stable")
    long = [k for k in order[:_LONGEST_HOLDS] if stops[k] - starts[k] >= _LEAST_HOLD - 1]
    outside = np.ones(len(steps), dtype=bool)
    for k in long:
        outside[starts[k] : stops[k]] = False
    usual = max((stops - starts)[order[len(long) :]].max(initial=0), 1)
    for start, stop in zip(starts[long].tolist(), stops[long].tolist(), strict=True):
        unusual = (steps > 0).sum() >= _LEAST_LIVELY and stop - start > 3 * usual
        if not unusual or _may_rest(sensor, readings, readings[start]):
            yield start, stop + 1, None
            continue
        repeating = _repeating(readings, steps, outside, start, stop)
        # Repeats cluster, so each is given the root of its chance.
        ratio = -(stop - start) * np.log(repeating) / 2 - np.log(len(readings))
        yield start, stop + 1, min(ratio, _SUREST) if repeating < _LIVELY else 0.0


def _repeating(readings: Floats, steps: Floats, outside: Flags, start: int, stop: int) -> float:
    """The chance that a sound reading repeats: as seen, or as its noise and resolution allow."""
    seen = (np.count_nonzero(steps[outside] == 0) + 1) / (np.count_nonzero(outside) + 2)
    around = readings[max(start - _NEARBY, 0) : start + 1], readings[stop + 1 : stop + _NEARBY]
    bends = np.abs(np.concatenate([np.diff(part, 2) for part in around]))
    noise = np.median(bends) / 1.65 if bends.size else 0.0
    return max(seen, erf(steps[steps > 0].min() / (2 * noise)) if noise > 0 else 1.0)


def _may_rest(sensor: Sensor, readings: Floats, value: float) -> bool:
    """At zero, as behind a closed valve, or for a position or a share at the end of its travel."""
    if sensor.measures is None:
        return bool(value in (readings.min(), readings.max()) or value == 0)
    nothing = max(_CLOSED * np.abs(readings).max(), 2 * max(sensor.sigma or 0, sensor.sigma_min))
    return not sensor.measures.endswith((".temperature", ".level")) and bool(abs(value) <= nothing)


def _suspect(sensor: Sensor, index: pd.Index, value: float, start: int, stop: int) -> Suspect:
    since = wording.label(None if start == 0 else index[start])
    ended = wording.label(None if stop == len(index) else index[stop - 1])
    words = (
        f"It stood at {amount(value, sensor.unit, 5)} for {stop - start} readings in "
        f"a row{', far longer than it otherwise does' if stop - start < len(index) else ''}."
    )
    return Suspect(
        name=sensor.tag,
        probability=None,
        kind="frozen",
        unit=sensor.unit,
        since=since,
        ended=ended,
        evidence=(words, *wording.when(since, ended)),
    )
