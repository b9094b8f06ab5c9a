"""Findings from a tag's own trace: frozen, out of range, jumping or noisy."""

from collections.abc import Iterator

import numpy as np

from diagnosis.monitoring.finding import Evidence, Window
from diagnosis.monitoring.series import best_stretch, runs
from diagnosis.monitoring.signals import Checks, few_of
from diagnosis.normal import NORMAL_MAD
from diagnosis.results import Flags, Floats

SURE = 7.0  # the log ratio of a signal that fails a check
NOISY = 4.5  # and of one that has turned rough, as the process too may do
ROUGH = 3.0  # times the usual step of a tag's pull
LEAST_ROUGH_ROWS = 12


def _alone(flags: Flags) -> Flags:
    """Without the rows in which many tags fail together: that is the historian, or a trip."""
    return flags & (
        flags.sum(axis=1, keepdims=True) <= max(few_of(flags.shape[1]), flags.shape[1] // 4)
    )


def jumping(window: Window, checks: Checks) -> Iterator[tuple[int, Evidence]]:
    for column in np.flatnonzero(checks.jumping.sum(axis=0) >= 4).tolist():
        rows = np.flatnonzero(checks.jumping[:, column])
        limit = window.amount(column, window.model.signals[window.model.tags[column]].jump or 0)
        words = f"It jumped by more than {limit} {len(rows)} times, while other tags stayed calm."
        when = window.during(rows[0], rows[-1] + 1)
        yield (
            column,
            Evidence(log_ratio=min(NOISY, len(rows)), kind="noisy", sentences=(words,), **when),
        )


def dead(window: Window, checks: Checks) -> Iterator[tuple[int, Evidence]]:
    """Signals that are frozen, or outside what their instruments can read."""
    frozen, outside = _alone(checks.frozen), _alone(checks.out_of_range)
    for column in np.flatnonzero(frozen.any(axis=0)).tolist():
        readings, last = window.values[:, column], np.flatnonzero(frozen[:, column])[-1]
        starts, _ = runs((readings[: last + 1] == readings[last]) | np.isnan(readings[: last + 1]))
        count = np.isfinite(readings[starts[-1] : last + 1]).sum()
        value = window.amount(column, readings[last])
        words = f"It stood at {value} for {count} readings in a row, far longer than it used to."
        when = window.during(starts[-1], last + 1)
        # A hold only just beyond the limit may yet be chance.
        ratio = min(SURE, 2 + 0.5 * int(frozen[:, column].sum()))
        yield column, Evidence(log_ratio=ratio, kind="frozen", sentences=(words,), **when)
    for column in np.flatnonzero(outside.any(axis=0)).tolist():
        rows = np.flatnonzero(outside[:, column])
        words = f"{len(rows)} of its readings lie outside the range that the instrument can read."
        when = window.during(rows[0], rows[-1] + 1)
        yield (
            column,
            Evidence(log_ratio=min(SURE, 1 + len(rows)), kind="bias", sentences=(words,), **when),
        )


def rough(window: Window, pulls: Floats) -> Iterator[tuple[int, Evidence]]:
    """A tag whose pull leaps about from row to row, far more than those of the others."""
    if len(pulls) <= LEAST_ROUGH_ROWS:
        return
    steps = np.nan_to_num(np.diff(pulls, axis=0)) / np.sqrt(2)
    sizes = np.abs(steps) / window.model.wander[0]
    column = int((np.minimum(np.abs(steps), 30 * window.model.wander[0]) ** 2).sum(axis=0).argmax())
    rows = best_stretch(np.minimum(sizes[:, column], 2 * ROUGH) - 1.7)
    own, steps = steps[rows, column], steps[rows]
    if (
        len(own) < LEAST_ROUGH_ROWS
        or (ratio := np.median(sizes[rows, column]) * NORMAL_MAD) < ROUGH
    ):
        return
    rest = steps - np.outer(own, own @ steps / (own @ own))
    if (np.sqrt(np.mean(rest**2, axis=0)) / window.model.wander[0]).max() < ratio / 2:
        words = f"It scatters {ratio:.0f} times as much as usual about what the other tags predict."
        when = window.during(rows.start, rows.stop + 1)
        odds = min(NOISY, len(own) / 8)  # a brief spell may be chance
        yield column, Evidence(log_ratio=odds, kind="noisy", sentences=(words,), **when)
