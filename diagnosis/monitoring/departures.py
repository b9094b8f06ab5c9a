"""Find the stretches in which one tag parts from what the other tags predict."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from diagnosis.monitoring.model import MonitoringModel
from diagnosis.monitoring.placing import Placed, place
from diagnosis.monitoring.series import best_stretch, moving_means
from diagnosis.monitoring.signals import JUMP_MARGIN
from diagnosis.results import Floats

WORTH_A_LOOK = 4.0  # times the usual wander
MOST_DEPARTURES = 4
LEAST_ROWS = 3  # a shorter departure is a spike, which the jump check deals with
FAR_OUT = 3.5  # standard deviations from the mode's centre
RESTLESS = 2.2  # times the usual scatter
UPSET = 3  # so many tags that change together are the process


@dataclass(frozen=True)
class Departure:
    column: int
    rows: slice
    score: float  # the mean pull over its usual wander
    errors: Floats  # reading minus rebuilt value, in every row of the window
    company: int  # other tags that changed with it, and that it does not explain
    rivals: dict[int, float]  # tags that would explain it too, with their likelihood beside its own


def departures(model: MonitoringModel, values: Floats, placed: Placed) -> Iterator[Departure]:
    """The strongest first. Each is taken out before the next is looked for."""
    values, company = values.copy(), 0
    for _ in range(min(MOST_DEPARTURES, model.joint)):
        pulls = np.nan_to_num(placed.pulls)
        if (found := _strongest(model, pulls)) is None:
            return
        column, rows = found
        scores = pulls[rows].mean(axis=0) / _wander(model, rows.stop - rows.start)
        # A fault pulls on the tag's neighbours too, but on none harder than on the tag itself.
        close = np.flatnonzero(np.abs(scores) > abs(scores[column]) / 2)
        column = int(close[np.abs(pulls[rows][:, close].mean(axis=0)).argmax()])
        errors = placed.pulls[:, column] * placed.scatter[:, column]
        rivals = _rivals(model, placed, column, rows)
        values[:, column] = np.nan
        placed = place(model, values)
        score = float(abs(scores[column]))
        # What is left of an upset, once its leading tag is out, is no instrument's fault either.
        company = max(company, company_of(model, placed, rows, score))
        if company >= UPSET:
            return
        yield Departure(column, rows, score, errors, company, rivals)


def _wander(model: MonitoringModel, length: int) -> Floats:
    return model.wander[min(int(np.log2(length)), len(model.wander) - 1)]


def _strongest(model: MonitoringModel, pulls: Floats) -> tuple[int, slice] | None:
    """Scan windows of doubling length, then fit the ends of the best one."""
    count = len(pulls)
    lengths = [LEAST_ROWS * 2**k for k in range(20) if LEAST_ROWS * 2**k < count] + [count]
    best, column, level = WORTH_A_LOOK, None, 0.0
    for length in lengths:
        means = moving_means(pulls, length)
        if length == LEAST_ROWS < count:  # a median, which one spike does not move
            means = np.median([pulls[:-2], pulls[1:-1], pulls[2:]], axis=0)
        scores = np.abs(means) / _wander(model, length)
        row, j = np.unravel_index(scores.argmax(), scores.shape)
        # A short window has many places to be unusual in by chance.
        if (score := scores[row, j] * (length / count) ** 0.1) > best:
            best, column, level = score, int(j), means[row, j]
    if column is None:
        return None
    rows = best_stretch(pulls[:, column] / level - 0.5)
    return column, best_stretch(pulls[:, column] / pulls[rows, column].mean() - 0.5)


def company_of(model: MonitoringModel, rest: Placed, rows: slice, score: float = 0.0) -> int:
    """How many tags are odd during `rows` and were not before. `rest` lacks the suspected tag.

    A huge `score` makes allowance for the little that such a fault leaks into other tags.
    """
    length = rows.stop - rows.start
    before = slice(max(rows.start - 2 * length - LEAST_ROWS, 0), rows.start)
    if rows.start < LEAST_ROWS:
        before = slice(rows.stop, None)
    pulls, offsets = np.nan_to_num(rest.pulls), np.nan_to_num(rest.offsets)
    allowance = max(1.0, score / 16)
    tests = (
        (pulls, np.mean, _wander(model, length) * WORTH_A_LOOK * allowance),
        (pulls, np.std, model.wander[0] * RESTLESS * allowance),
        (offsets, np.mean, FAR_OUT),
        (offsets, np.std, RESTLESS),
    )
    odd = np.zeros(model.joint, dtype=bool)
    for signal, measure, limit in tests:
        during = measure(signal[rows], axis=0)
        usual = measure(signal[before], axis=0) if len(signal[before]) >= LEAST_ROWS else 0.0
        odd |= (np.abs(during) > limit) & (np.abs(during - usual) > limit / 2)
    if rows.start:  # a real step shows in the neighbours at once, even if they still agree
        usual_steps = np.array([s.jump for s in model.signals.values()][: model.joint], dtype=float)
        steps = np.abs(rest.readings[rows.start] - rest.readings[rows.start - 1])
        odd |= steps > 1.2 * usual_steps / JUMP_MARGIN
    return int(odd.sum())


def _rivals(model: MonitoringModel, placed: Placed, column: int, rows: slice) -> dict[int, float]:
    """Two tags that predict only each other cannot say which of them has moved."""
    pulls = np.nan_to_num(placed.pulls[rows]).mean(axis=0)
    noise = _wander(model, rows.stop - rows.start)[column]
    left = (pulls[column] ** 2 - pulls**2) / noise**2
    # Student's t with four degrees of freedom, for what a rival would leave unexplained.
    likelihoods = (1 + np.maximum(left, 0) / 4) ** -2.5
    close = np.flatnonzero((likelihoods > 0.05) & (np.abs(pulls) > 0.8 * abs(pulls[column])))
    return {int(j): float(likelihoods[j]) for j in close if j != column}
