"""Noisy signals: a reading leaps from row to row, and the balances say that the process did not."""

from collections.abc import Iterator

import numpy as np

from diagnosis.faults import wording
from diagnosis.faults.history.record import LEAST_ROWS, Record
from diagnosis.faults.results import Suspect
from diagnosis.monitoring.series import best_stretch
from diagnosis.normal import NORMAL_MAD
from diagnosis.readings.words import amount
from diagnosis.results import Floats

_TOO_ROUGH = 2.0  # sigmas; a healthy instrument scatters by one at most
_CHANCE = 5.5  # the log scatter of n sound rows stays below this over √n
_ROUGHER = 3.0  # than it was, to count as a change
_LONE_CHANGE = 4.0  # log likelihood ratio of a trace that alone turned rough
_SUREST = 9.0
_TOGETHER = 0.6  # the share of two sensors' bends that agree in sign, less those that do not
_OUTLYING = 4.0  # deviations
_DENIED = 2.0  # log likelihood ratio with which one balance overrules the others


def rough_signals(record: Record) -> Iterator[tuple[Suspect, float]]:
    """Each with its log likelihood ratio."""
    system = record.whole.system
    sigma = np.maximum(record.whole.sigma, record.whole.sigma.mean(axis=0) + 1e-300)
    bends = _bends(record.readings) / sigma[1:-1] * ~(record.unknown[1:-1] | system.is_change)
    gains = np.minimum(np.abs(bends), 2 * _TOO_ROUGH) - 0.75 * _TOO_ROUGH
    for channel in np.flatnonzero(np.maximum(gains, 0).sum(axis=0) > LEAST_ROWS / 2).tolist():
        rows = best_stretch(gains[:, channel])
        inside, outside = bends[rows], np.delete(bends, rows, axis=0)
        scatter = _scatter(inside)
        by_chance = np.exp(_CHANCE / np.sqrt(len(inside)))
        if len(inside) < LEAST_ROWS or scatter[channel] < max(_TOO_ROUGH, by_chance):
            continue
        if _leaps_with_another(inside, channel):
            continue
        ratio = max(_unshared(record, channel, rows), -_SUREST)
        if len(outside) >= LEAST_ROWS:
            rougher = scatter > _ROUGHER * np.maximum(_scatter(outside), 0.1)
            ratio += _LONE_CHANGE * (rougher[channel] and rougher.sum() == 1)
        if ratio > 0:
            yield _suspect(record, channel, rows, scatter[channel]), min(ratio, _SUREST)


def _bends(values: Floats) -> Floats:
    """Second differences, which are as large as white noise is and hide a smooth movement."""
    return np.diff(values, 2, axis=0) / np.sqrt(6)


def _scatter(bends: Floats) -> Floats:
    return np.median(np.abs(bends), axis=0) * NORMAL_MAD


def _leaps_with_another(bends: Floats, channel: int) -> bool:
    """Then the process leapt, and a balance that fails has a sluggish sensor in it."""
    signs = np.sign(bends)
    agreement = np.abs(np.delete(signs[:, channel] @ signs, channel)) / len(signs)
    return bool(agreement.max(initial=0) > max(_TOGETHER, _CHANCE / np.sqrt(len(signs))))


def _unshared(record: Record, channel: int, rows: slice) -> float:
    """The log likelihood ratio that the leaps show in the residuals in full, against not at all."""
    own = np.flatnonzero(np.array(record.tags) == record.tags[channel])  # a level has two
    readings = np.nan_to_num(record.whole.channels.readings[record.whole.residuals.rows][:, own])
    effects = record.effects_of(own)[1:-1]
    entered = effects.any(axis=(0, 2))
    expected = (effects[:, entered] @ _bends(readings)[:, :, None])[rows, :, 0]
    seen = _bends(record.known_values[:, entered])[rows]
    ratios = [_log_ratio(*pair) for pair in zip(seen.T, expected.T, strict=True)] or [0.0]
    return min(ratios) if min(ratios) < -_DENIED else max(ratios)


def _log_ratio(seen: Floats, expected: Floats) -> float:
    left = np.abs([seen, seen - expected]).T  # if the leaps are real, and if they are not
    if len(left := left[np.isfinite(seen)]) < LEAST_ROWS:
        return 0.0
    # A step elsewhere in the balance says nothing of these leaps, and must not drown them.
    real, false = (np.minimum(left, _OUTLYING * _scatter(left).max()) ** 2).mean(axis=0) + 1e-300
    # Neighbouring bends share rows, so only one in three counts.
    return float(np.log(real / false)) / 2 * len(left) / 3


def _suspect(record: Record, channel: int, rows: slice, scatter: float) -> Suspect:
    sensor, index = record.whole.system.sensors[channel], record.index
    slack = max(3, (rows.stop - rows.start) // 10)
    since = wording.label(index[rows.start + 1] if rows.start > slack else None)
    ended = wording.label(index[rows.stop] if rows.stop < len(index) - 2 - slack else None)
    size = float(scatter * record.whole.sigma[:, channel].mean())
    words = (
        f"It scatters by {amount(size, sensor.unit)} ({scatter:.2g} sigma) from one "
        "reading to the next, and the other sensors do not follow."
    )
    return Suspect(
        name=sensor.tag,
        probability=None,
        kind="noisy",
        size=size,
        unit=sensor.unit,
        since=since,
        ended=ended,
        evidence=(words, *wording.when(since, ended)),
    )
