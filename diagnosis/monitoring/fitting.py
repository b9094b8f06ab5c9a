"""Learn each tag's limits, the operating modes and a model of each from history."""

import numpy as np
import pandas as pd

from diagnosis.errors import warn
from diagnosis.monitoring.cleaning import ROWS_A_TAG, typical_rows, without_strays, without_wild
from diagnosis.monitoring.clustering import BETWEEN, find_modes
from diagnosis.monitoring.mode import Mode
from diagnosis.monitoring.mode_fit import HeldOut, Sample, fit_mode
from diagnosis.monitoring.model import UNSEEN_IN_A_MODE, MonitoringModel
from diagnosis.monitoring.prediction import judgeable, nearest_modes
from diagnosis.monitoring.timing import UNTIMED_STEP, Timing
from diagnosis.monitoring.wander import Wander
from diagnosis.monitoring.zones import Limits, undisturbed
from diagnosis.plant.model import Plant
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals import Signals, screen

# Our judgement, of what a fit needs and of what keeps training within seconds.
LEAST_ROWS = 30
MOST_JOINT = 400  # tags; the model grows with the square of this
MOST_CELLS = 1_500_000  # readings that the modes are fitted to
BLOCK = 997  # rows; a prime, so that thinning does not keep step with the days
LEAST_MODE = 0.02  # of the history


def fit_monitoring(
    plant: Plant, history: pd.DataFrame | Signals, validation: pd.DataFrame | None = None
) -> MonitoringModel | None:
    """Limits come from `validation` or, without it, from each fifth of the history in turn."""
    tags = [tag for tag in plant.tags if tag not in plant.blowers]
    if not tags:
        return None
    signals = history if isinstance(history, Signals) else screen(plant, history)
    seen, as_read = (
        _running(signals, tags, None),
        signals.readings[tags].to_numpy()[signals.running],
    )
    step = seen.timing.step
    left_out = _reasons_to_leave_out(plant, tags, seen.values)
    joint = [j for j, tag in enumerate(tags) if tag not in left_out]
    usable = judgeable(seen.values[:, joint]) if joint else np.zeros(0, dtype=bool)
    if usable.sum() < LEAST_ROWS:
        warn(
            f"Monitoring needs at least {LEAST_ROWS} rows in which the plant runs and its tags "
            f"vary, but the history has {usable.sum()}. The model will not monitor."
        )
        return None

    sample = _thinned(Sample(without_wild(seen.values[:, joint]), seen.timing).only(usable))
    least_rows = max(2 * LEAST_ROWS, ROWS_A_TAG * len(joint), int(LEAST_MODE * len(sample.values)))
    labels = find_modes(sample.values, least_rows)
    covered = _read_in_every_mode(sample.values, labels)
    left_out |= {tags[j]: UNSEEN_IN_A_MODE for j in np.compress(~covered, joint)}
    joint = np.compress(covered, joint).tolist()
    sample = Sample(sample.values[:, covered], sample.timing)

    counts, previous = np.isfinite(as_read).sum(axis=0), seen.previous
    alone = [j for j, tag in enumerate(tags) if tag in left_out and counts[j] >= LEAST_ROWS]
    limits = {
        tags[j]: Limits.of(as_read[:, j], seen.values[:, j], previous, step / 3600)
        for j in joint + alone
    }
    unseen = sample.only(np.zeros(len(labels), dtype=bool))
    if validation is not None:
        unseen = _running(screen(plant, validation), [tags[j] for j in joint], step)
        unseen = unseen.only(judgeable(unseen.values))
        if not len(unseen.values):
            warn("No row of the validation data can be judged, so limits come from the history.")

    modes, pooled, wander = _fit_modes(sample, labels, unseen)
    return MonitoringModel(
        limits=limits,
        joint=len(joint),
        modes=modes,
        pooled=pooled,
        step=step,
        wander=wander,
        validated=len(unseen.values) > 0,
        left_out=left_out,
    )


def _running(signals: Signals, tags: list[str], step: float | None) -> Sample:
    timing = Timing.of(signals.clean.index, step, step or UNTIMED_STEP)
    return Sample(signals.clean[tags].to_numpy(dtype=float), timing).only(signals.running)


def _reasons_to_leave_out(plant: Plant, tags: list[str], values: Floats) -> dict[str, str]:
    counts = np.isfinite(values).sum(axis=0)
    reasons = {}
    for tag, count, readings in zip(tags, counts, values.T, strict=True):
        if count < LEAST_ROWS:
            reasons[tag] = "too few readings"
        elif tag in plant.sensors and plant.sensors[tag].set_point:
            reasons[tag] = "a set point"
        elif 2 * count < np.median(counts[counts >= LEAST_ROWS]):
            reasons[tag] = "mostly missing"
        elif np.ptp(undisturbed(readings)) == 0:
            reasons[tag] = "constant"
    # If there is not room for all, those that no balance can check go first.
    measuring = {tag for tag, sensor in plant.sensors.items() if sensor.measures}
    kept = sorted((tag for tag in tags if tag not in reasons), key=measuring.__contains__)
    return reasons | dict.fromkeys(kept[MOST_JOINT:], f"beyond the first {MOST_JOINT} tags")


def _read_in_every_mode(values: Floats, labels: Ints) -> Flags:
    """The tags that each mode has enough readings of to know them, unless that is none."""
    counts = [np.isfinite(values[labels == k]).sum(axis=0) for k in range(labels.max() + 1)]
    covered = np.min(counts, axis=0) >= LEAST_ROWS / 2
    return covered | ~covered.any()


def _thinned(rows: Sample) -> Sample:
    """Evenly spaced blocks of a history that is longer than the fit needs."""
    count, tags = rows.values.shape
    share = max(MOST_CELLS / tags, 30 * tags) / count
    return rows if share >= 1 else rows.only(np.arange(count) % BLOCK < share * BLOCK)


def _resolution(readings: Floats) -> float:
    """The deviation of its rounding, and at least a thousandth of its spread."""
    values = np.unique(readings[np.isfinite(readings)])
    return max(np.diff(values).min() / 12**0.5, 1e-3 * values.std()) if len(values) > 1 else 1.0


def _fit_modes(
    seen: Sample, labels: Ints, unseen: Sample
) -> tuple[tuple[Mode, ...], Mode | None, Wander]:
    """The modes, the pooled model if there are several, and what held-out rows did."""
    resolution = np.array([_resolution(readings) for readings in seen.values.T])
    count = labels.max() + 1
    for number in range(count):
        seen.values[labels == number] = without_strays(seen.values[labels == number], resolution)

    def fit_each(labels_of_unseen: Ints) -> list[tuple[Mode, HeldOut]]:
        fits = []
        for number in range(count):
            rows, checks = seen.only(labels == number), unseen.only(labels_of_unseen == number)
            checks = Sample(without_strays(checks.values, resolution), checks.timing)
            fits.append(
                fit_mode(rows.only(typical_rows(rows.values, resolution)), checks, resolution)
            )
        return fits

    fits = fit_each(np.full(len(unseen.values), 0 if count == 1 else BETWEEN))
    if count > 1 and len(unseen.values):
        nearest, between = nearest_modes([mode for mode, _ in fits], unseen.values)
        fits = fit_each(np.where(between, BETWEEN, nearest))
    pooled = fit_mode(seen, unseen, resolution)[0] if count > 1 else None
    modes, held_out = zip(*fits, strict=True)
    return modes, pooled, Wander.of([stretch for part in held_out for stretch in part])
