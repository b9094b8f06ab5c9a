"""Judge each row: is it normal, in a state that history never showed, or do its tags disagree?"""

import numpy as np
import pandas as pd

from diagnosis.monitoring.episodes import QUIET, episodes_of, new_states_of, number_episodes
from diagnosis.monitoring.mode import DISTANCE, MEMORY, MEWMA, SPE, T2, Mode
from diagnosis.monitoring.model import MonitoringModel
from diagnosis.monitoring.prediction import Prediction, predict
from diagnosis.monitoring.results import Monitoring
from diagnosis.monitoring.tag_checks import PATIENCE, failed_checks, tag_states, zones_of
from diagnosis.monitoring.timing import Timing
from diagnosis.plant import Plant
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.state import unserved

# Deviations from which one tag disagrees. Tuned on monitoring_real and monitoring_modes.
LONE_RESIDUAL = 4.5  # in an unusual row
LASTING_RESIDUAL = 5.3  # the same for its mean over the last MEMORY steps
GROSS_RESIDUAL = 8.0  # in any row
# Our judgement.
BORNE_OUT = (
    2.0  # that mean counts for at most so many times the row's own, and so ends with a fault
)
ON_DELAY = 300.0  # seconds over which the score must also be high on average
ONE_TAG = 0.25  # the least share of the distance that rebuilding one tag must take off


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
    prediction = predict(model, joint)
    statistics, limits = _statistics(model, prediction, joint, previous)
    z, lasting = _residuals(plant, model, prediction, joint, timing)
    # For the pooled model, tags disagree if the row breaks what held in all modes.
    pooled, wide = np.zeros(len(joint)), model.widened(plant, model.overall)
    ratios = _of_rows(wide, joint, previous, prediction.judged) / wide.limits
    pooled[prediction.judged] = ratios[:, DISTANCE:].max(axis=1)
    unusual = np.maximum((statistics / limits)[:, DISTANCE:].max(axis=1), (z / GROSS_RESIDUAL) ** 2)
    lone = np.maximum(z / LONE_RESIDUAL, lasting / LASTING_RESIDUAL) ** 2
    # A mean of fewer rows than a whole step is noisier, at most in that ratio.
    novelty = _delayed(timing, filled * unusual)
    score = np.minimum(novelty, _delayed(timing, filled * np.maximum(lone, pooled)))

    alone = ((0, 0), (0, len(model.tags) - model.joint))
    contributions, expected, deviation = (
        np.pad(numbers, alone, constant_values=np.nan)
        for numbers in (prediction.z**2, prediction.expected, prediction.deviation)
    )
    steps = np.where(previous[:, None] < 0, np.nan, values - values[previous])
    failed = failed_checks(plant, model, readings, steps, expected, deviation, timing)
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
        for numbers in (readings, zones_of(model, readings), contributions, expected)
    )
    return Monitoring(
        episodes=tuple(episodes_of(plant, rows, contributed)),
        new_states=tuple(new_states_of(plant, model, rows, read, contributed, timing)),
        tags=tag_states(
            plant, model, read, failed, ~unserved(plant, frame, model.tags) & ~off[:, None]
        ),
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
    last = 2 * MEMORY * pace + (QUIET + ON_DELAY) / timing.step
    first = max(0, len(rows) - int(last) - max(holds))
    kept = np.arange(len(rows)) >= first
    read = np.isfinite(model.readings_of(plant, rows)[0])
    for present, hold in zip(read[:first].T, holds, strict=True):
        kept[np.flatnonzero(present)[-hold:]] = True
    return rows[kept]


def _statistics(
    model: MonitoringModel, prediction: Prediction, values: Floats, previous: Ints
) -> tuple[Floats, Floats]:
    """Each row's four statistics in its mode, and their limits."""
    statistics, limits = np.full((2, len(values), 4), np.nan)
    for mode, rows in prediction.by_mode(model):
        statistics[rows], limits[rows] = _of_rows(mode, values, previous, rows), mode.limits
    statistics[prediction.transition, MEWMA] = 0.0  # a change of mode is bound to surprise
    return statistics, limits


def _of_rows(mode: Mode, values: Floats, previous: Ints, rows: Flags) -> Floats:
    within = np.where((previous >= 0) & rows[previous], np.cumsum(rows)[previous] - 1, -1)
    return mode.statistics(values[rows], within[rows])


def _residuals(
    plant: Plant, model: MonitoringModel, prediction: Prediction, values: Floats, timing: Timing
) -> tuple[Floats, Floats]:
    """Each row's largest |z| once sound tags may have offsets, and the largest of their means.

    z is over its held-out deviation, or the RMS of the rest of its row: the multivariate t's test
    of one tag, as predictions err more far from the history. A mean is over its own deviation,
    √(1 − n (1 − w²)), where n is the noise's share of the variance and w how that averages out.
    """
    z, noise = np.zeros((2, *values.shape))
    for mode, rows in prediction.by_mode(model):
        wide, points = model.widened(plant, mode).readings, mode.standardised(values[rows])
        own = np.divide(*wide.residuals(points))
        others = np.maximum(np.isfinite(points).sum(axis=1, keepdims=True) - 1, 1)
        rest = (wide.distances(points)[:, None] - own**2) / others
        z[rows] = own / np.sqrt(np.maximum(rest, model.wander.table[0] ** 2))
        noise[rows] = (mode.readings.scatter / wide.scatter) ** 2
    means, filled = timing.trailing_means(z, MEMORY * model.step)
    steps = np.array(MEMORY)
    w = np.minimum(
        model.wander.over(steps, steps * model.step / timing.step) / model.wander.table[0], 1
    )
    means = means * np.sqrt(filled[:, None] / (1 - noise * (1 - w**2)))
    return np.abs(z).max(axis=1), np.minimum(means * np.sign(z), BORNE_OUT * np.abs(z)).max(axis=1)


def _delayed(timing: Timing, scores: Floats) -> Floats:
    """An on-delay, so that fast rows raise no more chance alarms than slow ones."""
    return np.minimum(scores, timing.trailing_means(scores, ON_DELAY)[0])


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
