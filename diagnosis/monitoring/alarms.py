"""Judge each row: is it normal, in a state that history never showed, or do its tags disagree?"""

import numpy as np
import pandas as pd

from diagnosis.monitoring.episodes import QUIET, episodes_of, new_states_of, number_episodes
from diagnosis.monitoring.mode import DISTANCE, MEMORY, MEWMA, SPE, T2, Mode
from diagnosis.monitoring.model import UNSEEN_IN_A_MODE, MonitoringModel
from diagnosis.monitoring.prediction import Prediction, predict
from diagnosis.monitoring.results import Monitoring, TagState
from diagnosis.monitoring.timing import Timing
from diagnosis.monitoring.zones import LEAST_HOLD
from diagnosis.plant import Plant
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.flatlines import equal_readings
from diagnosis.signals.series import run_lengths
from diagnosis.signals.wild import lone_leaps, outside_range

ZONES = ("green", "yellow", "red")
# Deviations from which one tag disagrees, in an unusual row and in any. Tuned on monitoring_real.
LONE_RESIDUAL, GROSS_RESIDUAL = 4.5, 8.0
# Our judgement.
ON_DELAY = 300.0  # seconds over which the score must also be high on average
ONE_TAG = 0.25  # the least share of the distance that rebuilding one tag must take off
SHOULD_MOVE = 5.0  # deviations by which the prediction moves before a coarse signal must follow
PATIENCE = 4  # times its longest hold, after which it is frozen even in a steady plant


def watch(
    plant: Plant, frame: pd.DataFrame, model: MonitoringModel, step: float | None = None
) -> Monitoring:
    """No row's verdict depends on later rows, so live and recorded data are judged alike.

    Rows that come faster than the history's are judged by their trailing mean over its step.
    `step` is the usual seconds between rows, for a frame that is part of a longer record.
    """
    timing = Timing.of(frame.index, step, model.step)
    readings, off = model.readings_of(plant, frame)
    values, filled = timing.trailing_means(readings, model.step)
    joint, previous = values[:, : model.joint], timing.previous(model.step)
    prediction = predict(model, joint, timing)
    statistics, limits, lone, pooled = _statistics(plant, model, prediction, joint, previous)
    # A mean of fewer rows than a whole step is noisier, at most in that ratio.
    unusual = np.maximum((statistics / limits)[:, DISTANCE:].max(axis=1), lone / GROSS_RESIDUAL**2)
    novelty = _delayed(timing, filled * unusual)
    score = np.minimum(
        novelty, _delayed(timing, filled * np.maximum(lone / LONE_RESIDUAL**2, pooled))
    )

    alone = ((0, 0), (0, len(model.tags) - model.joint))
    contributions, expected, deviation = (
        np.pad(numbers, alone, constant_values=np.nan)
        for numbers in (prediction.z**2, prediction.expected, prediction.deviation)
    )
    steps = np.where(previous[:, None] < 0, np.nan, values - values[previous])
    failed = _failed_checks(plant, model, readings, steps, expected, deviation, timing)
    rest = statistics[:, DISTANCE] - np.nan_to_num(contributions).max(axis=1)
    one_tag = rest <= np.minimum(limits[:, DISTANCE], (1 - ONE_TAG) * statistics[:, DISTANCE])
    cause, column = _causes(failed, contributions, score > 1, one_tag)

    alarm, every = cause != "", np.arange(len(frame))
    statuses = {
        "alarm": alarm,
        "off": off,
        "unknown": ~prediction.judged,
        "transition": prediction.transition,
        "new_state": novelty > 1,
    }
    table = {
        "status": np.select(list(statuses.values()), list(statuses), "normal"),
        "mode": pd.arrays.IntegerArray(prediction.nearest + 1, ~prediction.judged),
        "transition": prediction.transition,
        "t2": statistics[:, T2],
        "t2_limit": limits[:, T2],
        "spe": statistics[:, SPE],
        "spe_limit": limits[:, SPE],
        "score": score,
        "alarm": alarm,
        "cause": pd.Series(cause, frame.index, dtype="str").where(alarm),
        "tag": pd.Series(np.array(model.tags)[column], frame.index, dtype="str").where(alarm),
        "measured": np.where(alarm, readings[every, column], np.nan),
        "rebuilt": np.where(alarm, expected[every, column], np.nan),
        "episode": number_episodes(alarm, timing),
        "novelty": novelty,
    }
    rows = pd.DataFrame(table, frame.index)
    read, zones, contributed, rebuilt = (
        pd.DataFrame(numbers, frame.index, pd.Index(model.tags))
        for numbers in (readings, _zones(model, readings), contributions, expected)
    )
    return Monitoring(
        episodes=tuple(episodes_of(plant, rows, contributed)),
        new_states=tuple(new_states_of(plant, model, rows, read, contributed, timing)),
        tags=_tag_states(plant, model, readings, zones.to_numpy(), failed),
        rows=rows,
        zones=zones,
        contributions=contributed,
        expected=rebuilt,
    )


def remembered(
    plant: Plant, rows: pd.DataFrame, model: MonitoringModel, step: float | None
) -> pd.DataFrame:
    """Those of these rows on which the verdicts of later rows may depend."""
    timing = Timing.of(rows.index, step, model.step)
    pace = max(1.0, model.step / timing.step)
    holds = [int(PATIENCE * (limits.hold or 0) * pace) + 1 for limits in model.limits.values()]
    last = (MEMORY + model.longest_transition + 8) * pace + (QUIET + ON_DELAY) / timing.step
    first = max(0, len(rows) - int(last) - max(holds))
    kept = np.arange(len(rows)) >= first
    read = np.isfinite(model.readings_of(plant, rows)[0])
    for present, hold in zip(read[:first].T, holds, strict=True):
        kept[np.flatnonzero(present)[-hold:]] = True
    return rows[kept]


def _statistics(
    plant: Plant, model: MonitoringModel, prediction: Prediction, values: Floats, previous: Ints
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each row's statistics in its mode, their limits, and two measures of disagreement.

    For those, each model is widened by the offsets that sound tags may gain. Tags disagree if one
    of them stands out in its mode, or if the row breaks what held in all modes.
    """
    statistics, limits = np.full((2, len(values), 4), np.nan)
    lone, pooled = np.zeros((2, len(values)))

    def of(mode: Mode, rows: Flags) -> Floats:
        within = np.where((previous >= 0) & rows[previous], np.cumsum(rows)[previous] - 1, -1)
        return mode.statistics(values[rows], within[rows])

    for mode, rows in prediction.by_mode(model):
        statistics[rows], limits[rows] = of(mode, rows), mode.limits
        lone[rows] = _lone(mode.widened(model.sound_offsets(plant, mode)), values[rows], model)
    statistics[prediction.transition, MEWMA] = 0.0  # a change of mode is bound to surprise
    wide = model.overall.widened(model.sound_offsets(plant, model.overall))
    pooled[prediction.judged] = (of(wide, prediction.judged) / wide.limits)[:, DISTANCE:].max(
        axis=1
    )
    return statistics, limits, lone, pooled


def _lone(mode: Mode, values: Floats, model: MonitoringModel) -> Floats:
    """The largest z², over its held-out variance or the mean square of the rest of its row.

    This is the multivariate t's test of one tag: predictions err more, far from the history.
    """
    points = mode.standardised(values)
    squares = np.divide(*mode.readings.residuals(points)) ** 2
    others = np.maximum(np.isfinite(points).sum(axis=1) - 1, 1)
    rest = (mode.readings.distances(points)[:, None] - squares) / others[:, None]
    return (squares / np.maximum(rest, model.wander.table[0] ** 2)).max(axis=1)


def _delayed(timing: Timing, scores: Floats) -> Floats:
    """An on-delay, so that fast rows raise no more chance alarms than slow ones."""
    return np.minimum(scores, timing.trailing_means(scores, ON_DELAY)[0])


def _failed_checks(
    plant: Plant,
    model: MonitoringModel,
    values: Floats,
    steps: Floats,
    expected: Floats,
    deviation: Floats,
    timing: Timing,
) -> dict[str, Flags]:
    """Rows × tags for each cause that a tag shows by itself, the gravest first."""
    sensors, limits = model.sensors(plant), model.limits.values()
    free = np.array([sensor.set_point for sensor in sensors])
    hold, jump, low, high = np.array([(x.hold, x.jump, *x.red) for x in limits], dtype=float).T
    hold[free] = jump[free] = np.nan

    held = equal_readings(values)
    overdue = held / (hold * max(model.step / timing.step, 1.0))
    # A coarse or compressed signal rightly stands still for as long as the plant does.
    began = np.arange(len(held))[:, None] - np.maximum(held - 1, 0)
    near = np.abs(expected - np.take_along_axis(expected, began, 0)) < SHOULD_MOVE * deviation
    excused = (hold > LEAST_HOLD) & (overdue < PATIENCE) & (run_lengths(near) >= held)

    alone = [model.left_out.get(tag, UNSEEN_IN_A_MODE) != UNSEEN_IN_A_MODE for tag in model.tags]
    reach = np.maximum(high - low, 1e-6 * np.abs(high))
    return {
        "out_of_range": outside_range(sensors, values),
        "frozen": (overdue >= 1) & ~excused & (values != 0),
        "jumping": lone_leaps(np.abs(steps), jump),
        "beyond_history": (np.abs(values - (low + high) / 2) > reach) & alone & ~free,
    }


def _causes(
    failed: dict[str, Flags], contributions: Floats, unusual: Flags, one_tag: Flags
) -> tuple[np.ndarray, Ints]:
    """Each row's cause ("" for none) and the column behind it."""
    weights = np.nan_to_num(contributions)
    column = weights.argmax(axis=1)
    cause = np.where(unusual, np.where(one_tag, "one_tag", "process"), "").astype(object)
    for name, flags in reversed(failed.items()):
        rows = flags.any(axis=1)
        cause[rows] = name
        column[rows] = np.where(flags[rows], weights[rows], -1).argmax(axis=1)
    return cause, column


def _zones(model: MonitoringModel, values: Floats) -> Floats:
    low, high = np.array([(limits.green, limits.red) for limits in model.limits.values()]).T
    return ((values[:, None] < low) | (values[:, None] > high)).sum(axis=1) + 0 * values


def _tag_states(
    plant: Plant, model: MonitoringModel, values: Floats, zones: Floats, failed: dict[str, Flags]
) -> dict[str, TagState]:
    columns, sensors = {tag: j for j, tag in enumerate(model.tags)}, model.sensors(plant)
    return {
        tag: TagState(
            green=model.limits[tag].green,
            red=model.limits[tag].red,
            unit=sensors[j].unit,
            last=float(values[-1, j]),
            zone=None if np.isnan(zones[-1, j]) else ZONES[int(zones[-1, j])],
            yellow_rows=int(np.sum(zones[:, j] == 1)),
            red_rows=int(np.sum(zones[:, j] == 2)),
            frozen_rows=int(failed["frozen"][:, j].sum()),
            jumping_rows=int(failed["jumping"][:, j].sum()),
            out_of_range_rows=int(failed["out_of_range"][:, j].sum()),
        )
        for tag in plant.tags
        if (j := columns.get(tag)) is not None
    }
