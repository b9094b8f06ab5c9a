"""Each tag by itself: its zones, and whether it is frozen, jumping or out of range."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from diagnosis.monitoring.limits import control_limits, undisturbed
from diagnosis.monitoring.series import run_lengths, runs
from diagnosis.plant.model import Plant, Sensor
from diagnosis.results import Flags, Floats

LEAST_HOLD = 6  # equal readings; fewer are never called frozen
HOLD_MARGIN = 3  # times the longest ordinary hold
SHOULD_MOVE = 5.0  # scatters by which the prediction moves before a coarse signal must follow
PATIENCE = 4  # times its limit, after which it is frozen even in a steady plant
JUMP_MARGIN = 2.5  # times the step that one in a thousand exceeds
LEAST_PULSES = 3  # a constant tag that has moved so often is a switch
FEW_TAGS = 2  # more tags that do the same at once are the process, or the historian


@dataclass(frozen=True)
class Signal:
    """How a tag behaved in its history, in its own unit."""

    green: tuple[float, float]
    red: tuple[float, float]
    hold: int | None  # so many equal readings in a row are frozen; None if it may stand still
    jump: float | None  # a larger step is a jump; None if it moves in steps by nature


@dataclass(frozen=True)
class Checks:
    """Rows × tags. Each row is judged by itself and those before it."""

    frozen: Flags
    jumping: Flags
    out_of_range: Flags  # of what the instrument can read


def learn_signal(readings: Floats, follows: Flags) -> Signal:
    green, red = control_limits(readings)
    rising = undisturbed(readings)
    if red[0] == red[1] and len(runs(np.abs(readings - red[0]) > 0)[0]) >= LEAST_PULSES:
        red = float(np.nanmin(readings)), float(np.nanmax(readings))
    sound = np.where((readings >= rising[0]) & (readings <= rising[-1]), readings, np.nan)
    steps = np.abs(np.diff(sound))[follows[1:]]
    moves = steps[steps > 0]
    lively = moves.size >= max(10, 0.05 * np.isfinite(steps).sum())
    jump = JUMP_MARGIN * float(np.quantile(moves, 0.999)) if lively else None
    return Signal(green, red, _holds(readings)[2], jump)


def frozen_spans(values: Floats) -> list[tuple[int, int, int]]:
    """(column, first row, stop row) of each hold far longer than that column's others."""
    spans = []
    moving = np.abs(np.diff(values, axis=0)) > 0
    still = run_lengths(~moving).max(axis=0, initial=0) >= LEAST_HOLD - 1
    for column in np.flatnonzero(still).tolist():
        rows = np.flatnonzero(np.isfinite(values[:, column]))
        starts, stops, hold = _holds(values[:, column])
        long = stops - starts >= (hold or np.inf)
        spans += [
            (column, int(rows[start]), int(rows[stop - 1]) + 1)
            for start, stop in zip(starts[long], stops[long], strict=True)
        ]
    return spans


def _holds(readings: Floats) -> tuple[np.ndarray, np.ndarray, int | None]:
    """Runs of one value among the readings present, and the length from which one is frozen.

    Zero is left out, as a stopped flow reads it for as long as it likes.
    """
    present = readings[np.isfinite(readings)]
    repeats = np.diff(present) == 0
    starts, stops = runs(repeats & (present[1:] != 0))
    changes = int(np.count_nonzero(~repeats))
    if changes < 10:
        return starts, stops + 1, None
    # The longest few may be the very faults that are looked for.
    spared = 1 if changes < 100 else 2
    others = np.sort(stops + 1 - starts)[:-spared]
    longest = int(others.max(initial=1))
    least = LEAST_HOLD * (2 if len(others) > changes / 100 else 1)  # a coarse signal repeats
    return starts, stops + 1, max(least, (HOLD_MARGIN + (changes < 100)) * longest)


def check_signals(
    plant: Plant,
    signals: Mapping[str, Signal],
    values: Floats,
    expected: Floats,
    follows: Flags,
    pace: float,
) -> Checks:
    """`pace` is how many of these rows go to one row of the history.

    `expected` is what the other tags predict, in units of its scatter, and NaN where unknown.
    """
    sensors = [plant.sensors.get(tag) or Sensor(tag) for tag in signals]
    hold, jump = np.array(
        [
            (np.nan, np.nan) if sensor.set_point else (signal.hold, signal.jump)
            for sensor, signal in zip(sensors, signals.values(), strict=True)
        ],
        dtype=float,
    ).T
    steps = np.abs(np.diff(values, axis=0, prepend=np.nan)) * follows[:, None]
    # A jump counts only if it is the tag's own, and a trip shakes others less than that.
    alone = (steps > jump / JUMP_MARGIN).sum(axis=1, keepdims=True) <= few_of(len(signals))
    held = equal_readings(values)
    overdue = held / (hold * max(pace, 1.0))
    # A coarse or compressed signal rightly stands still for as long as the plant does.
    excused = (hold > LEAST_HOLD) & (overdue < PATIENCE) & _steady(expected, held)
    frozen = (overdue >= 1) & ~excused
    return Checks(frozen & (values != 0), (steps > jump) & alone, outside_range(sensors, values))


def _steady(expected: Floats, held: np.ndarray) -> Flags:
    """Where the prediction has stayed put since the reading last changed."""
    began = np.arange(len(held))[:, None] - np.maximum(held - 1, 0)
    near = np.abs(expected - np.take_along_axis(expected, began, axis=0)) < SHOULD_MOVE
    return run_lengths(near) >= held


def few_of(tags: int) -> int:
    return max(FEW_TAGS, tags // 25)


def outside_range(sensors: list[Sensor], values: Floats) -> Flags:
    low, high = np.array([sensor.range or (-np.inf, np.inf) for sensor in sensors]).T
    return (values < low) | (values > high)


def equal_readings(values: Floats) -> np.ndarray:
    """At each reading, how many in a row have had its value. Missing ones do not end a run."""
    present = np.isfinite(values)
    if present.all():
        return 1 + run_lengths(np.diff(values, axis=0, prepend=np.nan) == 0)
    counts = np.zeros(values.shape, dtype=int)
    for column, rows in enumerate(present.T):
        counts[rows, column] = equal_readings(values[rows, column])
    return counts
