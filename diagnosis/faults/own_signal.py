"""Suspects from a sensor's own signal: frozen, missing, out of range or noisy."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from diagnosis.faults import wording
from diagnosis.faults.history.window import Window
from diagnosis.faults.results import Kind, Suspect
from diagnosis.plant.model import Sensor
from diagnosis.plant.units import error_unit
from diagnosis.readings.judged import shown_unit
from diagnosis.readings.words import amount, moment
from diagnosis.results import Floats
from diagnosis.signals import Episode, Signals
from diagnosis.signals.episodes import LEAST_ROWS, SUREST
from diagnosis.signals.noise import differences
from diagnosis.signals.shapes import label

# All are our judgement.
_TOGETHER = 0.5  # the share of two tags' bends that agree in sign, less those that do not
_TURNED_ROUGH = 3.0  # log likelihood ratio; too little to blame, as a valve may hunt
_BY_CHANCE = 2.5  # deviations of that share, where the bends are few
_MOST_BENDS = 2000  # that are compared, for time's sake
_OUTLYING = 4.0  # median bends, at which they are clipped


def dead_signals(signals: Signals, windows: Sequence[Window]) -> Iterator[tuple[Suspect, float]]:
    """Each with its log likelihood ratio. The latest episode of each tag comes first."""
    for episode in reversed(signals.episodes):
        if episode.kind != "wild" and episode.tag in signals.plant.sensors:
            suspect = _suspect(signals, episode)
            if windows and episode.kind == "frozen" and episode.tag in windows[-1].tags:
                suspect = _with_last_error(suspect, episode, windows[-1])
            yield suspect, episode.log_ratio


def logger_gaps(signals: Signals) -> Iterator[str]:
    if signals.stalled:
        index, longest = (
            signals.readings.index,
            max(signals.stalled, key=lambda s: s.stop - s.start),
        )
        times = "once" if len(signals.stalled) == 1 else f"{len(signals.stalled)} times, at longest"
        yield (
            f"Many tags stood still or ran in straight lines, as when a logger fills a gap: "
            f"{times} from {moment(index[longest.start])} to {moment(index[longest.stop - 1])}. "
            "Those rows were left out."
        )


def noisy_signals(window: Window) -> Iterator[tuple[Suspect, float]]:
    """The rough traces whose leaps show in the balances, and in no other tag."""
    signals, clock = window.signals, window.clock
    for rough in (episode for episode in signals.noisy if episode.tag in window.tags):
        if _leaps_with_another(signals, rough):
            continue
        ends = signals.hours[[rough.start, rough.stop - 1]]
        blocks = (clock.block_hours >= ends[0]) & (clock.block_hours <= ends[1])
        expected = rough.value / np.sqrt(np.median(clock.lengths))
        ratio = _in_the_balances(window, rough.tag, blocks, expected)
        turned = rough.start > LEAST_ROWS and rough.stop == len(signals.hours)
        ratio += _TURNED_ROUGH * (turned and len(signals.noisy) == 1)
        if ratio > 0:
            yield _suspect(signals, rough), min(ratio, SUREST)


def _suspect(signals: Signals, episode: Episode) -> Suspect:
    sensor, index = signals.plant.sensors[episode.tag], signals.readings.index
    # Rows without a reading, or with the plant off, do not part an episode from the window's ends.
    judged = signals.readings[episode.tag].notna().to_numpy() & signals.running
    began, over = judged[: episode.start].any(), judged[episode.stop :].any()
    since = label(index[episode.start]) if began else None
    ended = label(index[episode.stop - 1]) if over else None
    kinds: dict[str, Kind] = {"frozen": "frozen", "missing": "missing", "noisy": "noisy"}
    return Suspect(
        name=sensor.tag,
        probability=None,
        kind=kinds.get(episode.kind, "bias"),
        size=episode.value if episode.kind == "noisy" else None,
        unit=shown_unit(sensor),
        since=since,
        ended=ended,
        evidence=(_what(signals, sensor, episode), *wording.when(since, ended)),
    )


def _with_last_error(suspect: Suspect, frozen: Episode, window: Window) -> Suspect:
    """With how far the reading was out in its last three blocks, if the sound sensors can say."""
    clock, channel = window.clock, window.tags.index(frozen.tag)
    stop = clock.edges.searchsorted(clock.row_at(window.signals.hours[frozen.stop - 1] + 1e-6))
    last = slice(max(stop - 3, 0), stop)
    error, precision = (x[last] for x in window.lone_error(channel))
    if not precision.size or not precision.all():
        return suspect
    size = float(frozen.value - (window.readings[last, channel] - error).mean())
    if abs(size) * np.sqrt(precision.mean()) <= 1:
        return suspect
    words = f"By the other sensors, it was last {wording.error(size, suspect.unit)}."
    return wording.adding(replace(suspect, size=size), words)


def _what(signals: Signals, sensor: Sensor, episode: Episode) -> str:
    hours = signals.hours[episode.stop - 1] - signals.hours[episode.start] + signals.step
    timed = isinstance(signals.readings.index, pd.DatetimeIndex)
    lasted = wording.duration(hours) if timed else f"{episode.stop - episode.start} rows"
    value = amount(episode.value, shown_unit(sensor), 5)
    scatter = amount(episode.value, error_unit(shown_unit(sensor)))
    return {
        "frozen": f"It stood at exactly {value} for {lasted}, while the plant ran.",
        "missing": f"It has given no reading for {lasted}, while the other tags go on.",
        "out_of_range": f"It read {value}, which is beyond its range, for {lasted}.",
        "noisy": f"It scatters by {scatter} from one "
        "reading to the next, and the other sensors do not follow.",
    }[episode.kind]


def _leaps_with_another(signals: Signals, rough: Episode) -> bool:
    """Then the process leapt, and a balance that fails has a sluggish sensor in it."""
    signs = np.sign(np.nan_to_num(differences(signals.clean.to_numpy()[rough.rows][:_MOST_BENDS])))
    own = signals.clean.columns.get_loc(rough.tag)
    count = max(int(np.count_nonzero(signs[:, own])), 1)
    agreement = np.abs(np.delete(signs[:, own] @ signs, own)) / count
    return bool(agreement.max(initial=0) > max(_TOGETHER, _BY_CHANCE / count**0.5))


def _in_the_balances(window: Window, tag: str, blocks: np.ndarray, noise: float) -> float:
    """The log likelihood ratio that the reading's `noise` shows in its balances, against not."""
    channels = np.flatnonzero(np.array(window.tags) == tag)  # a tank's level has two
    seen = window.lone_error(channels[-1])[0]
    own = window.whole.channels.readings[window.whole.residuals.rows, channels[-1]]
    if window.whole.system.dynamic:  # the bends of a difference of two blocks, or of their mean
        noise *= np.sqrt(20 / 6) if len(channels) > 1 else np.sqrt(1 / 6)
    seen, own = differences(np.array([seen, own]).T)[blocks].T
    usable = np.isfinite(seen + own)
    if usable.sum() < LEAST_ROWS / 2:
        return 0.0
    share = min(1.0, noise**2 / np.mean(own[usable] ** 2))
    return _log_ratio(seen[usable], share * own[usable])


def _log_ratio(seen: Floats, expected: Floats) -> float:
    left = np.abs([seen, seen - expected])  # if the leaps are real, and if they are not
    # A step elsewhere in the balance says nothing of these leaps, and must not drown them.
    real, false = (np.minimum(left, _OUTLYING * np.median(left, axis=1).max()) ** 2).mean(axis=1)
    # Neighbouring bends share rows, so only one in three counts.
    return float(np.log((real + 1e-300) / (false + 1e-300))) / 2 * len(seen) / 3
