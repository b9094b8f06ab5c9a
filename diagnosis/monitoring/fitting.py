"""Learn each tag's limits, the operating modes and a model of each from history."""

import numpy as np
import pandas as pd

from diagnosis.errors import warn
from diagnosis.monitoring.cleaning import typical_rows, without_strays, without_wild
from diagnosis.monitoring.grouping import find_modes, longest_transition
from diagnosis.monitoring.limits import undisturbed
from diagnosis.monitoring.mode import Mode
from diagnosis.monitoring.mode_fit import Stretch, fit_mode
from diagnosis.monitoring.model import UNSEEN_IN_A_MODE, MonitoringModel, is_off
from diagnosis.monitoring.placing import judgeable, nearest_modes
from diagnosis.monitoring.series import follows, moving_means, steps_of, usual_step
from diagnosis.monitoring.signals import learn_signal, outside_range
from diagnosis.normal import Z_95
from diagnosis.plant.model import Plant, Sensor
from diagnosis.results import Flags, Floats, Ints

LEAST_ROWS = 30
MOST_JOINT = 400  # the model grows with the square of this
MOST_CELLS = 1_500_000  # readings that the modes are fitted to
BLOCK = 997  # rows; a prime, so that thinning does not keep step with the days
ROWS_A_TAG = 4  # that a mode needs for a model of its own
LEAST_WANDER = 0.25  # no offset under this share of a tag's scatter is taken to be real


def fit_monitoring(
    plant: Plant, history: pd.DataFrame, validation: pd.DataFrame | None = None
) -> MonitoringModel | None:
    """Limits come from `validation` or, without it, from each fifth of the history in turn."""
    tags = [tag for tag in plant.tags if tag not in plant.blowers]
    if not tags:
        return None
    step = usual_step(steps_of(history.index))
    seen = _sound_rows(plant, history, tags, step)
    left_out = _reasons_to_leave_out(plant, tags, seen.values)
    joint = [j for j, tag in enumerate(tags) if tag not in left_out]
    usable = judgeable(seen.values[:, joint]) if joint else np.zeros(0, dtype=bool)
    if usable.sum() < LEAST_ROWS:
        warn(
            f"Monitoring needs at least {LEAST_ROWS} rows in which the plant runs and its tags "
            f"vary, but the history has {usable.sum()}. The model will not monitor."
        )
        return None

    sample = _thinned(Stretch(without_wild(seen.values[:, joint]), seen.follows).only(usable))
    least_rows = max(2 * LEAST_ROWS, ROWS_A_TAG * len(joint), len(sample.values) // 50)
    labels = find_modes(sample.values, least_rows)
    covered = _read_in_every_mode(sample.values, labels)
    left_out |= {tags[j]: UNSEEN_IN_A_MODE for j in np.compress(~covered, joint)}
    joint = np.compress(covered, joint).tolist()
    sample = Stretch(sample.values[:, covered], sample.follows)

    counts = np.isfinite(seen.values).sum(axis=0)
    alone = [j for j, tag in enumerate(tags) if tag in left_out and counts[j] >= LEAST_ROWS]
    signals = {tags[j]: learn_signal(seen.values[:, j], seen.follows) for j in joint + alone}
    unseen = Stretch(sample.values[:0], sample.follows[:0])
    if validation is not None:
        unseen = _sound_rows(plant, validation, [tags[j] for j in joint], step)
        unseen = unseen.only(judgeable(unseen.values))
        if not len(unseen.values):
            warn("No row of the validation data can be judged, so limits come from the history.")

    modes, overall, pulls = _fit_modes(sample, labels, unseen)
    return MonitoringModel(
        signals=signals,
        joint=len(joint),
        modes=modes,
        overall=overall,
        longest_transition=longest_transition(labels),
        step=step,
        wander=_wander(pulls),
        validated=len(unseen.values) > 0,
        left_out=left_out,
    )


def _sound_rows(plant: Plant, frame: pd.DataFrame, tags: list[str], step: float | None) -> Stretch:
    values = frame[tags].to_numpy(dtype=float, copy=True)
    values[outside_range([plant.sensors.get(tag) or Sensor(tag) for tag in tags], values)] = np.nan
    return Stretch(values, follows(steps_of(frame.index), step)).only(~is_off(plant, frame))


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


def _thinned(rows: Stretch) -> Stretch:
    """Evenly spaced blocks of a history that is longer than the fit needs."""
    count, tags = rows.values.shape
    share = max(MOST_CELLS / tags, 30 * tags) / count
    return rows if share >= 1 else rows.only(np.arange(count) % BLOCK < share * BLOCK)


def _fit_modes(
    seen: Stretch, labels: Ints, unseen: Stretch
) -> tuple[tuple[Mode, ...], Mode | None, Floats]:
    """The modes, the model of them all if there are several, and the pulls of unseen rows."""
    spread = np.nanstd(seen.values, axis=0)
    resolution = np.where(spread > 0, 1e-3 * spread, 1.0)
    nothing = unseen.only(np.zeros(len(unseen.values), dtype=bool))

    for number in range(labels.max() + 1):
        seen.values[labels == number] = without_strays(seen.values[labels == number], resolution)

    def fit(rows: Stretch, validation: Stretch) -> tuple[Mode, Floats]:
        validation = Stretch(without_strays(validation.values, resolution), validation.follows)
        return fit_mode(rows.only(typical_rows(rows.values, resolution)), validation, resolution)

    if labels.max() == 0:
        mode, pulls = fit(seen, unseen)
        return (mode,), None, pulls
    groups = [seen.only(labels == number) for number in range(labels.max() + 1)]
    fits = [fit(group, nothing) for group in groups]
    if len(unseen.values):
        nearest, between = nearest_modes([mode for mode, _ in fits], unseen.values)
        fits = [fit(g, unseen.only((nearest == k) & ~between)) for k, g in enumerate(groups)]
    overall, _ = fit_mode(seen, unseen, resolution)
    return tuple(mode for mode, _ in fits), overall, np.vstack([pulls for _, pulls in fits])


def _wander(pulls: Floats) -> Floats:
    """Real residuals are autocorrelated, so their means shrink far slower than 1/√rows."""
    lengths = [2**k for k in range(int(np.log2(max(len(pulls) / 12, 1))) + 1)]
    usual = [
        np.quantile(np.abs(moving_means(pulls, length)[:: length // 4 + 1]), 0.95, axis=0) / Z_95
        for length in lengths
    ]
    return np.maximum(usual, np.maximum(np.power(lengths, -0.5), LEAST_WANDER)[:, None])
