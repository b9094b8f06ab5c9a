"""Learns the `Baseline` from a history, and tries it on a stretch that it was not fitted on."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from diagnosis.balances import System, solve
from diagnosis.balances.solver.statistics import checked, measurement_test
from diagnosis.faults.baseline import Baseline, Offset, Tolerance
from diagnosis.faults.history.window import Window, judged_rows, windowed
from diagnosis.faults.results import Ranking, Suspect
from diagnosis.readings.judged import shown_unit
from diagnosis.results import Flags, Floats, plain
from diagnosis.signals import Signals
from diagnosis.signals.episodes import LEAST_ROWS
from diagnosis.signals.series import quantile

Rank = Callable[[pd.DataFrame, Baseline], Ranking]

# Our judgement.
_FITTED_SHARE = 0.7  # of the history, for the trial on the rest
_MOST_TRIAL_DAYS = 7
_MOST_HOURS, _RUN_HOURS = 900, 6  # that are looked at, in runs spread over a long history
_ROUNDS = 3  # of back-fitting the offsets
_SWINGING = 3.0  # sigmas, from which a reading's range can show a slope in its error
_SHIFT_HOURS = 3.0
_LEAST_STANDING = 1.0  # sigmas; errors go on wandering after the history ends
_WIDEST = 4.0  # times the usual; beyond that, history must not excuse a fault
_FAILING, _OFTEN = 3.0, 0.2  # a sigma or a balance does not hold: deviations, and share of the time


def fit_baseline(system: System, signals: Signals, whole: Ranking, rank: Rank) -> Baseline:
    """`whole` is the ranking of all the history, whose faults are kept out of what is usual.

    An error that stood from the first row to the last is taken as usual, and the verdict says so.
    """
    faults = [
        s
        for s in whole.suspects
        if s.name in whole.blamed
        and s.name in system.tags
        and (s.kind not in ("bias", "gain") or s.since is not None or s.ended is not None)
    ]
    rows, habits = judged_rows(signals), signals.habits()
    early = rows & (np.cumsum(rows) <= _FITTED_SHARE * rows.sum())
    trial = _trial(signals, rows & ~early, rank, _fitted(system, signals, early, faults)[0])
    baseline, window = _fitted(system, signals, rows, faults)
    verdict = trial | {
        "left_out": [fault.name for fault in faults],
        "unexplained": whole.unexplained,
        "sigmas": list(_failing_sigmas(window, baseline)) if window else [],
        "balances": list(_failing_balances(window)) if window else [],
    }
    return replace(baseline, habits=habits, verdict=plain(verdict))


def _fitted(
    system: System, signals: Signals, rows: Flags, faults: Sequence[Suspect]
) -> tuple[Baseline, Window | None]:
    every = int(np.ceil(rows.sum() * signals.step / _MOST_HOURS))
    rows = rows & (signals.hours // _RUN_HOURS % (every | 1) == 0)  # odd, to see all times of day
    window = windowed(system, signals, signals.clean, rows, (), faults)
    if window is None or not window.whole.residuals.structure.dof:
        return Baseline(), None
    channels = window.whole.channels.of_rows(window.whole.residuals.rows)
    readings = np.where(window.unknown, np.nan, channels.readings)
    own = np.flatnonzero(~system.is_change)
    sigma, errors = quantile(channels.sigma, 0.5), np.zeros((2, readings.shape[1]))
    ends = np.array([quantile(readings, share) for share in (0.02, 0.98)])
    place = np.clip((readings - ends[0]) / np.maximum(ends[1] - ends[0], 1e-300), 0, 1)
    for _ in range(_ROUNDS + 1):
        corrected = readings - errors[0] - np.nan_to_num(place) * (errors[1] - errors[0])
        solution = solve(system, replace(channels, readings=corrected))
        adjustments = corrected - solution.reconciled
        for k in own:
            swinging = ends[1, k] - ends[0, k] > _SWINGING * sigma[k]
            errors[:, k] += _resistant_line(place[:, k], adjustments[:, k], swinging)
    tests = measurement_test(adjustments, channels.sigma, solution.reconciled_deviations)
    tests = np.where(checked(channels.sigma, solution.reconciled_deviations), tests, np.nan)
    standing, shift = _spreads(tests * np.sign(adjustments), window.clock.blocks_in(_SHIFT_HOURS))
    seen = [k for k in own.tolist() if np.isfinite(adjustments[:, k]).sum() >= LEAST_ROWS]
    return Baseline(
        offsets={system.tags[k]: Offset(tuple(ends[:, k]), tuple(errors[:, k])) for k in seen},
        tolerances={system.tags[k]: Tolerance(standing[k], shift[k]) for k in seen},
    ), window


def _resistant_line(place: Floats, errors: Floats, sloping: bool) -> Floats:
    """Tukey's line through the medians of the outer thirds, at the places 0 and 1."""
    known = np.isfinite(place + errors)
    place, errors, slope = place[known], errors[known], 0.0
    if len(place) < LEAST_ROWS:
        return np.zeros(2)
    low, high = place <= np.quantile(place, 1 / 3), place >= np.quantile(place, 2 / 3)
    if sloping and (run := np.median(place[high]) - np.median(place[low])) > 0.2:
        slope = (np.median(errors[high]) - np.median(errors[low])) / run
    return np.median(errors - slope * place) + np.array([0.0, slope])


def _spreads(tests: Floats, lag: int) -> tuple[Floats, Floats]:
    """What the measurement test gave on sound history: its level's spread, and its changes'.

    The level's is from the 90th percentile, as if normal. The changes' is from the 99th, over what
    the prior for a sound shift allows there.
    """
    changes = quantile(np.abs(tests[lag:] - tests[:-lag]), 0.99) / 2.5
    standing = quantile(np.abs(tests), 0.9) / 1.645
    return np.clip(standing, _LEAST_STANDING, _WIDEST), np.clip(changes, 1.0, _WIDEST)


def _trial(signals: Signals, rows: Flags, rank: Rank, baseline: Baseline) -> dict[str, Any]:
    """The ranking of evenly spread days of these rows, or of longer spans if rows are slow."""
    at = np.flatnonzero(rows)
    length = max(round(24 / signals.step), 2 * LEAST_ROWS)
    count = min(max(len(at) // length, int(len(at) >= LEAST_ROWS)), _MOST_TRIAL_DAYS)
    stops = np.linspace(len(at), min(length, len(at)), count).astype(int)[::-1]
    spans = [at[max(stop - length, 0) : stop] for stop in stops]
    rankings = [rank(signals.readings.iloc[own[0] : own[-1] + 1], baseline) for own in spans]
    blamed = Counter(name for ranking in rankings for name in ranking.blamed)
    return {
        "since": signals.readings.index[at[0]] if count else None,
        "windows": count,
        "hours": len(spans[0]) * signals.step if count else None,
        "blamed_per_window": blamed.total() / count if count else None,
        "blamed": dict(blamed.most_common()),
    }


def _failing_sigmas(window: Window, baseline: Baseline) -> Iterator[dict[str, Any]]:
    """The sensors whose errors in the history were larger than their sigmas allow."""
    for tag, offset in baseline.offsets.items():
        channel, spread = window.tags.index(tag), baseline.tolerances[tag].standing
        errors, precision = window.lone_error(channel)
        sigma, usual = np.median(window.whole.sigma[:, channel]), np.mean(offset.errors)
        failing = np.mean(np.abs(np.nan_to_num(errors)) * np.sqrt(precision) > _FAILING) > _OFTEN
        if failing and (abs(usual) > 2 * sigma or spread > 1.5):
            unit = shown_unit(window.whole.system.plant.sensors[tag])
            yield {
                "tag": tag,
                "unit": unit,
                "sigma": sigma,
                "offset": usual,
                "spread": spread * sigma,
            }


def _failing_balances(window: Window) -> Iterator[dict[str, Any]]:
    tests = np.abs(window.tests())
    names, shares = window.whole.residuals.balances, (tests > _FAILING).mean(axis=0)
    for equation in np.argsort(-shares, kind="stable")[: (shares > _OFTEN).sum()]:
        yield {"balances": names[equation], "share": shares[equation]}
