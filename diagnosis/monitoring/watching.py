"""Judge each row against the model, and name the tag behind each alarm."""

import numpy as np
import pandas as pd

from diagnosis.monitoring.episodes import episodes_of, number_episodes
from diagnosis.monitoring.mode import STATISTICS
from diagnosis.monitoring.model import UNSEEN_IN_A_MODE, MonitoringModel, is_off
from diagnosis.monitoring.placing import Placed, by_mode, place
from diagnosis.monitoring.results import Monitoring, TagState
from diagnosis.monitoring.series import follows, steps_of, usual_step
from diagnosis.monitoring.signals import Checks, check_signals
from diagnosis.plant import Plant
from diagnosis.results import Flags, Floats

ZONES = ("green", "yellow", "red")


def watch(
    plant: Plant, frame: pd.DataFrame, model: MonitoringModel, step: float | None = None
) -> Monitoring:
    """No row's verdict depends on later rows, so live and recorded data are judged alike.

    `step` is the usual seconds between rows, for a frame that is part of a longer record.
    """
    steps = steps_of(frame.index)
    step = step or usual_step(steps)
    values = model.values_of(plant, frame)
    joint = values[:, : model.joint]
    placed = place(model, joint)
    checks = signal_checks(plant, model, values, placed, steps, step)
    statistics, limits = _statistics(model, placed, joint, follows(steps, model.step))
    score = (statistics / limits)[:, 2:].max(axis=1)
    alone = np.full((len(frame), len(model.tags) - model.joint), np.nan)
    contributions, expected = (np.hstack([a, alone]) for a in (placed.pulls**2, placed.expected))

    # Rebuilding one tag would take much off the distance, and bring the row inside its limit.
    rest = statistics[:, 2] - np.nan_to_num(contributions).max(axis=1)
    one_tag = rest <= np.minimum(limits[:, 2], 0.75 * statistics[:, 2])
    failed = {
        "out_of_range": checks.out_of_range,
        "frozen": checks.frozen,
        "jumping": checks.jumping,
        "beyond_history": _beyond_history(plant, model, values),
    }
    cause, column = _blame(failed, contributions, score > 1, one_tag)
    alarm, every = cause != "", np.arange(len(frame))
    states = [alarm, is_off(plant, frame), ~placed.judged, placed.transition]
    table = {
        "status": np.select(states, ["alarm", "off", "unknown", "transition"], "normal"),
        "mode": pd.arrays.IntegerArray(placed.nearest + 1, ~placed.judged),
        "transition": placed.transition,
        **{
            name + suffix: numbers[:, k]
            for k, name in enumerate(STATISTICS[:2])
            for suffix, numbers in (("", statistics), ("_limit", limits))
        },
        "score": score,
        "alarm": alarm,
        "cause": pd.Series(cause, frame.index, dtype="str").where(alarm),
        "tag": pd.Series(np.array(model.tags)[column], frame.index, dtype="str").where(alarm),
        "measured": np.where(alarm, values[every, column], np.nan),
        "rebuilt": np.where(alarm, expected[every, column], np.nan),
        "episode": number_episodes(alarm, steps, step),
    }
    rows = pd.DataFrame(table, frame.index)
    zones, contributed, rebuilt = (
        pd.DataFrame(numbers, frame.index, pd.Index(model.tags))
        for numbers in (_zones(model, values), contributions, expected)
    )
    return Monitoring(
        episodes=tuple(episodes_of(plant, rows, contributed)),
        tags=_tag_states(plant, model, values, zones.to_numpy(), checks),
        rows=rows,
        zones=zones,
        contributions=contributed,
        expected=rebuilt,
    )


def signal_checks(
    plant: Plant,
    model: MonitoringModel,
    values: Floats,
    placed: Placed,
    steps: Floats,
    step: float | None,
) -> Checks:
    pace = model.step / step if model.step and step else 1.0
    soon = ~(steps > 1.5 * (model.step or np.inf))
    expected = np.full(values.shape, np.nan)
    scatter = (model.overall or model.modes[0]).scatter
    expected[:, : model.joint] = placed.expected / scatter
    return check_signals(plant, model.signals, values, expected, soon, pace)


def _statistics(
    model: MonitoringModel, placed: Placed, values: Floats, on_time: Flags
) -> tuple[Floats, Floats]:
    """Rows × STATISTICS, and the limits that apply to each row."""
    statistics, limits = np.full((2, len(values), len(STATISTICS)), np.nan)
    for mode, rows in by_mode(model, placed):
        statistics[rows] = mode.statistics(values[rows], (on_time & np.roll(rows, 1))[rows])
        limits[rows] = mode.limits
    statistics[placed.transition, -1] = 0.0  # a change of mode is bound to surprise
    return statistics, limits


def _beyond_history(plant: Plant, model: MonitoringModel, values: Floats) -> Flags:
    """Far into the red, for the tags that no joint model covers. Set points may go anywhere."""
    low, high = np.array([signal.red for signal in model.signals.values()]).T
    margin = np.maximum((high - low) / 2, 1e-6 * np.abs(high))
    free = {tag for tag, sensor in plant.sensors.items() if sensor.set_point}
    free |= {tag for tag, why in model.left_out.items() if why == UNSEEN_IN_A_MODE}
    covered = [j < model.joint or tag in free for j, tag in enumerate(model.tags)]
    return ((values < low - margin) | (values > high + margin)) & ~np.array(covered)


def _blame(
    failed: dict[str, Flags], contributions: Floats, unusual: Flags, one_tag: Flags
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's cause ("" for none) and the column behind it. Earlier checks take precedence."""
    weights = np.nan_to_num(contributions)
    column = weights.argmax(axis=1)
    cause = np.where(unusual, np.where(one_tag, "one_tag", "process"), "").astype(object)
    for name, flags in reversed(failed.items()):
        rows = flags.any(axis=1)
        cause[rows] = name
        column[rows] = np.where(flags[rows], weights[rows], -1).argmax(axis=1)
    return cause, column


def _zones(model: MonitoringModel, values: Floats) -> Floats:
    zones = 0 * values
    for limits in zip(
        *((signal.green, signal.red) for signal in model.signals.values()), strict=True
    ):
        low, high = np.array(limits).T
        zones += (values < low) | (values > high)
    return zones


def _tag_states(
    plant: Plant, model: MonitoringModel, values: Floats, zones: Floats, checks: Checks
) -> dict[str, TagState]:
    columns = {tag: j for j, tag in enumerate(model.tags)}
    return {
        tag: TagState(
            green=model.signals[tag].green,
            red=model.signals[tag].red,
            unit=plant.sensors[tag].unit if tag in plant.sensors else None,
            last=float(values[-1, j]),
            zone=None if np.isnan(zones[-1, j]) else ZONES[int(zones[-1, j])],
            yellow_rows=int(np.sum(zones[:, j] == 1)),
            red_rows=int(np.sum(zones[:, j] == 2)),
            frozen_rows=int(checks.frozen[:, j].sum()),
            jumping_rows=int(checks.jumping[:, j].sum()),
            out_of_range_rows=int(checks.out_of_range[:, j].sum()),
        )
        for tag in plant.tags
        if (j := columns.get(tag)) is not None
    }
