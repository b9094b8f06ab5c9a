"""What monitoring holds against each instrument, for the ranking of suspects."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from diagnosis.errors import listed
from diagnosis.monitoring.departures import Departure, company_of, departures, without
from diagnosis.monitoring.model import MonitoringModel
from diagnosis.monitoring.placing import Placed, place
from diagnosis.monitoring.series import best_stretch, follows, runs, steps_of, usual_step
from diagnosis.monitoring.signals import Checks, few_of
from diagnosis.monitoring.watching import signal_checks
from diagnosis.plant.model import Plant, Sensor
from diagnosis.results import Flags, Floats

SURE = 7.0  # the log ratio of a signal that fails a check
NOISY = 4.5  # and of one that has turned rough, as the process too may do
FAULT_SCALE = 10.0  # faults are taken to be Cauchy, this many times the usual wander
# How often, for each fault, the process itself moves one tag alone: from a tag that the others
# predict perfectly to one that they do not predict at all.
REAL_MOVE = 0.003, 0.025
COMPANY = -2.0  # for each other tag that changed at the same time
PREDICTED = 0.5  # the share of a tag's variance that the others must explain to vouch for it
ROUGH = 3.0  # times the usual step of a tag's pull
LEAST_ROUGH_ROWS = 12


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """`log_ratio` is that of the likelihoods, faulty to healthy. `size` is reading minus truth."""

    log_ratio: float
    kind: Literal["bias", "drift", "frozen", "noisy"]
    size: float | None = None
    since: pd.Timestamp | int | None = None
    ended: pd.Timestamp | int | None = None
    sentences: tuple[str, ...]
    alternatives: tuple[str, ...] = ()


def sensor_evidence(
    plant: Plant, frame: pd.DataFrame, model: MonitoringModel
) -> dict[str, Evidence]:
    """The strongest finding for each tag that has one."""
    window = _Window(plant, model, frame.index, model.values_of(plant, frame))
    placed = _settled(model, window.values[:, : model.joint].copy())
    steps = steps_of(frame.index)
    checks = signal_checks(plant, model, window.values, placed, steps, usual_step(steps))
    on_time = follows(steps, model.step)
    # Of two findings about one tag, the later stands.
    found = dict([*_jumping(window, checks), *_rough(window, placed.pulls), *_dead(window, checks)])
    if out := [column for column in found if column < model.joint]:
        errors = placed.pulls * placed.scatter
        placed = without(model, placed, out)
        noisy = sum(evidence.kind == "noisy" for evidence in found.values())
        for column in out:
            evidence, rows = found[column], window.rows_of(found[column])
            if evidence.kind == "noisy":
                company = noisy - 1 + company_of(model, placed, rows, on_time)
                found[column] = replace(evidence, log_ratio=evidence.log_ratio + COMPANY * company)
            else:
                found[column] = replace(evidence, size=_mean(errors[rows, column]))
    for departure in departures(model, placed, on_time):
        for column, evidence in _weighed(window, departure):
            found.setdefault(column, evidence)
    return {model.tags[j]: evidence for j, evidence in found.items() if evidence.log_ratio > 0}


def vouched_for(plant: Plant, frame: pd.DataFrame, model: MonitoringModel) -> set[str]:
    """The tags with readings that the other tags predict well enough to show a fault."""
    present = np.isfinite(model.values_of(plant, frame)).any(axis=0)[: model.joint]
    checked = present & (_predicted(model) > PREDICTED) & (2 * present.sum() >= model.joint)
    return {model.tags[j] for j in np.flatnonzero(checked)}


@dataclass(frozen=True)
class _Window:
    plant: Plant
    model: MonitoringModel
    index: pd.Index
    values: Floats

    def sensor(self, column: int) -> Sensor:
        tag = self.model.tags[column]
        return self.plant.sensors.get(tag) or Sensor(tag)

    def amount(self, column: int, value: float) -> str:
        digits = np.format_float_positional(value, 3, fractional=False, trim="-")
        return f"{digits} {self.sensor(column).unit or ''}".rstrip()

    def during(self, start: int, stop: int) -> dict:
        """`since` and `ended`, each None where the stretch reaches that end of the window."""
        slack = (stop - start) // 20
        return {
            "since": self.index[start] if start > slack else None,
            "ended": self.index[stop - 1] if stop < len(self.index) - slack else None,
        }

    def rows_of(self, evidence: Evidence) -> slice:
        return slice(
            *self.index.slice_indexer(evidence.since, evidence.ended).indices(len(self.index))[:2]
        )


def _settled(model: MonitoringModel, joint: Floats) -> Placed:
    """Without the rows around each change of mode, in which some tags lag behind others."""
    placed, reach = place(model, joint), model.longest_transition // 3
    judged = np.flatnonzero(placed.judged)
    changes = judged[1:][np.diff(placed.nearest[judged]) != 0]
    for row in changes:
        joint[max(row - reach, 0) : row + reach] = np.nan
    return place(model, joint) if changes.size else placed


def _mean(values: Floats) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None


def _predicted(model: MonitoringModel) -> Floats:
    return 1 - (model.overall or model.modes[0]).spread.scatter ** 2


def _alone(flags: Flags) -> Flags:
    """Without the rows in which many tags fail together: that is the historian, or a trip."""
    return flags & (
        flags.sum(axis=1, keepdims=True) <= max(few_of(flags.shape[1]), flags.shape[1] // 4)
    )


def _jumping(window: _Window, checks: Checks) -> Iterator[tuple[int, Evidence]]:
    for column in np.flatnonzero(checks.jumping.sum(axis=0) >= 4).tolist():
        rows = np.flatnonzero(checks.jumping[:, column])
        limit = window.amount(column, window.model.signals[window.model.tags[column]].jump or 0)
        words = f"It jumped by more than {limit} {len(rows)} times, while other tags stayed calm."
        when = window.during(rows[0], rows[-1] + 1)
        yield (
            column,
            Evidence(log_ratio=min(NOISY, len(rows)), kind="noisy", sentences=(words,), **when),
        )


def _dead(window: _Window, checks: Checks) -> Iterator[tuple[int, Evidence]]:
    """Signals that are frozen, or outside what their instruments can read."""
    frozen, outside = _alone(checks.frozen), _alone(checks.out_of_range)
    for column in np.flatnonzero(frozen.any(axis=0)).tolist():
        readings, last = window.values[:, column], np.flatnonzero(frozen[:, column])[-1]
        starts, _ = runs((readings[: last + 1] == readings[last]) | np.isnan(readings[: last + 1]))
        count = np.isfinite(readings[starts[-1] : last + 1]).sum()
        value = window.amount(column, readings[last])
        words = f"It stood at {value} for {count} readings in a row, far longer than it used to."
        when = window.during(starts[-1], last + 1)
        # A hold only just beyond the limit may yet be chance.
        ratio = min(SURE, 2 + 0.5 * int(frozen[:, column].sum()))
        yield column, Evidence(log_ratio=ratio, kind="frozen", sentences=(words,), **when)
    for column in np.flatnonzero(outside.any(axis=0)).tolist():
        rows = np.flatnonzero(outside[:, column])
        words = f"{len(rows)} of its readings lie outside the range that the instrument can read."
        when = window.during(rows[0], rows[-1] + 1)
        yield (
            column,
            Evidence(log_ratio=min(SURE, 1 + len(rows)), kind="bias", sentences=(words,), **when),
        )


def _rough(window: _Window, pulls: Floats) -> Iterator[tuple[int, Evidence]]:
    """A tag whose pull leaps about from row to row, far more than those of the others."""
    if len(pulls) <= LEAST_ROUGH_ROWS:
        return
    steps = np.nan_to_num(np.diff(pulls, axis=0)) / np.sqrt(2)
    sizes = np.abs(steps) / window.model.wander[0]
    column = int((np.minimum(np.abs(steps), 30 * window.model.wander[0]) ** 2).sum(axis=0).argmax())
    rows = best_stretch(np.minimum(sizes[:, column], 2 * ROUGH) - 1.7)
    own, steps = steps[rows, column], steps[rows]
    if len(own) < LEAST_ROUGH_ROWS or (ratio := np.median(sizes[rows, column]) / 0.6745) < ROUGH:
        return
    rest = steps - np.outer(own, own @ steps / (own @ own))
    if (np.sqrt(np.mean(rest**2, axis=0)) / window.model.wander[0]).max() < ratio / 2:
        words = f"It scatters {ratio:.0f} times as much as usual about what the other tags predict."
        when = window.during(rows.start, rows.stop + 1)
        odds = min(NOISY, len(own) / 8)  # a brief spell may be chance
        yield column, Evidence(log_ratio=odds, kind="noisy", sentences=(words,), **when)


def _weighed(window: _Window, departure: Departure) -> Iterator[tuple[int, Evidence]]:
    column, rows = departure.column, departure.rows
    kind, start, size = _shape(departure)
    sudden = kind == "bias" and start > 0
    if _may_be_real(window, column, size, sudden):
        return
    sensor, length = window.sensor(column), rows.stop - rows.start
    reading = abs(_mean(window.values[rows, column]) or 0.0)
    sigma = max(sensor.sigma or (sensor.relative_sigma or 0) * reading, sensor.sigma_min)
    # A healthy instrument may move by its sigma, however steady it has been so far.
    score = (
        (departure.novelty / departure.score) ** 2 + (sigma / 2 / (size or np.inf)) ** 2
    ) ** -0.5
    faulty = 1 / (np.pi * FAULT_SCALE * (1 + (score / FAULT_SCALE) ** 2))
    by_chance = 0.375 * (1 + score**2 / 4) ** -2.5 * np.sqrt(len(window.index) / length)
    real = np.interp(_predicted(window.model)[column], (0, 1), REAL_MOVE[::-1])
    ratio = faulty / (by_chance + real * faulty) * np.exp(COMPANY * departure.company)

    side = "above" if size > 0 else "below"
    verb = "has drifted to" if kind == "drift" else "reads"
    words = [
        f"It {verb} {window.amount(column, abs(size))} {side} what the other tags predict, "
        f"{departure.score:.0f} times its usual wander."
    ]
    if departure.company:
        words.append("Other tags changed with it, so the process itself may have changed.")
    names = {j: window.model.tags[j] for j in (column, *departure.rivals)}
    when = window.during(start, rows.stop)
    for j, likelihood in {column: 1.0, **departure.rivals}.items():
        others = tuple(name for k, name in names.items() if k != j)
        # Look-alikes share the blame: the odds of one are held down by the others'.
        rest = 1 + sum(departure.rivals.values()) - likelihood
        shared = likelihood * ratio / (1 + sensor.fault_probability * ratio * rest)
        rival = f"It disagrees with {listed(others)}, and the other tags cannot say which is wrong."
        yield (
            j,
            Evidence(
                log_ratio=float(np.log(shared)),
                kind=kind,
                size=size if j == column else None,
                sentences=(*words * (j == column), *[rival] * bool(others)),
                alternatives=others,
                **when,
            ),
        )


def _shape(departure: Departure) -> tuple[Literal["bias", "drift"], int, float]:
    """A step or a ramp, whichever fits better: its first row, and the size that it reaches."""
    rows = departure.rows
    errors = np.nan_to_num(departure.errors[: rows.stop])
    present = np.isfinite(departure.errors[: rows.stop])
    step = _mean(departure.errors[rows]) or 0.0
    length = rows.stop - rows.start
    starts = np.linspace(rows.start - 2 * length, rows.start, 25).round()
    ramps = np.maximum(np.arange(rows.stop) - starts[:, None], 0) * present
    slopes = ramps @ errors / np.maximum((ramps**2).sum(axis=1), 1)
    misfits = ((errors - slopes[:, None] * ramps) ** 2).sum(axis=1)
    best = int(misfits.argmin())
    step_misfit = errors @ errors - step**2 * present[rows].sum()
    if length >= 10 and misfits[best] < 0.9 * step_misfit:
        return "drift", max(int(starts[best]), 0), float(slopes[best] * ramps[best].max())
    return "bias", rows.start, step


def _may_be_real(window: _Window, column: int, size: float, sudden: bool) -> bool:
    """Whether the tag is one that operators, the fuel or fouling move by itself."""
    sensor, soot = window.sensor(column), window.plant.soot_blowing
    if sensor.set_point or window.model.signals[sensor.tag].jump is None:
        return True
    if soot is None:
        return False
    for surface in soot.surfaces.values():
        if surface.indicator and surface.indicator.tag == sensor.tag:
            # Fouling is slow, and a blow or a wash goes the other way.
            return not (sudden and (size > 0) == (surface.indicator.fouling == "raises"))
    return sensor.tag in soot.conditions and sensor.measures is None
