"""How far a departure from the other tags speaks for a fault, and not for the process."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from diagnosis.errors import listed
from diagnosis.monitoring.departures import Departure
from diagnosis.monitoring.finding import Evidence, Window, mean_of, predictability

FAULT_SCALE = 10.0  # faults are taken to be Cauchy, this many times the usual wander
# How often, for each fault, the process itself moves one tag alone: from a tag that the others
# predict perfectly to one that they do not predict at all.
REAL_MOVE = 0.003, 0.025
COMPANY = -2.0  # for each other tag that changed at the same time


def weighed(window: Window, departure: Departure) -> Iterator[tuple[int, Evidence]]:
    column, rows = departure.column, departure.rows
    kind, start, size = _shape(departure)
    sudden = kind == "bias" and start > 0
    if _may_be_real(window, column, size, sudden):
        return
    sensor, length = window.sensor(column), rows.stop - rows.start
    reading = abs(mean_of(window.values[rows, column]) or 0.0)
    sigma = max(sensor.sigma or (sensor.relative_sigma or 0) * reading, sensor.sigma_min)
    # A healthy instrument may move by its sigma, however steady it has been so far.
    score = (
        (departure.novelty / departure.score) ** 2 + (sigma / 2 / (size or np.inf)) ** 2
    ) ** -0.5
    faulty = 1 / (np.pi * FAULT_SCALE * (1 + (score / FAULT_SCALE) ** 2))
    by_chance = 0.375 * (1 + score**2 / 4) ** -2.5 * np.sqrt(len(window.index) / length)
    real = np.interp(predictability(window.model)[column], (0, 1), REAL_MOVE[::-1])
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
    step = mean_of(departure.errors[rows]) or 0.0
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


def _may_be_real(window: Window, column: int, size: float, sudden: bool) -> bool:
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
