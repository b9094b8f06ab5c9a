"""Find the stretches in which one tag parts from what the other tags predict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from diagnosis.monitoring.model import MonitoringModel
from diagnosis.monitoring.placing import Placed, place
from diagnosis.monitoring.series import best_stretch, moving_means
from diagnosis.monitoring.signals import JUMP_MARGIN
from diagnosis.results import Flags, Floats

WORTH_A_LOOK = 4.0  # times the usual wander
MOST_DEPARTURES = 4
LEAST_ROWS = 3  # a shorter departure is a spike, which the jump check deals with
SPIKE = 8.0  # times the usual wander of one row
ONSET = 8  # rows in which the neighbours of a real step would have followed it
FAR_OUT = 3.5  # standard deviations from the mode's centre
RESTLESS = 2.2  # times the usual scatter
UPSET = 3  # so many tags that change together are the process


@dataclass(frozen=True)
class Departure:
    column: int
    rows: slice
    score: float  # the mean pull over its usual wander
    novelty: float  # from 1: how much worse predictions are, this far from the history
    errors: Floats  # reading minus rebuilt value, in every row of the window
    company: int  # other tags that changed with it, and that it does not explain
    rivals: dict[int, float]  # tags that would explain it too, with their likelihood beside its own


def departures(model: MonitoringModel, placed: Placed, follows: Flags) -> list[Departure]:
    """The strongest first. Two that are seen to begin together are unlikely to be two faults."""
    found = list(_one_by_one(model, placed, follows))
    return [
        replace(one, company=max(one.company, UPSET - 1))
        if one.rows.start >= LEAST_ROWS
        and sum(_coincide(one.rows, other.rows) for other in found) > 1
        else one
        for one in found
    ]


def _one_by_one(model: MonitoringModel, placed: Placed, follows: Flags) -> Iterator[Departure]:
    """Each is taken out before the next is looked for."""
    earlier: list[Departure] = []
    upset = np.zeros(len(follows), dtype=bool)
    for _ in range(min(MOST_DEPARTURES, model.joint)):
        if (found := _leading(model, placed)) is None:
            return
        column, rows, score = found
        clean, rest = placed, without(model, placed, column)
        company = company_of(model, rest, rows, follows, score)
        if company > 1 and (onset := _sudden_onset(placed.pulls[:, column], rows)):
            # Whatever else the process did that day does not excuse a step that nothing shared.
            company = min(company, 1 + company_of(model, rest, onset, follows))
        if company and (second := _leading(model, rest)):
            # What looks like company may all be the pull of one more faulty instrument.
            other, together = second[0], _coincide(rows, second[1])
            credible = second[2] > 2 * WORTH_A_LOOK and (not together or _both_old(model, rows))
            if credible and not company_of(
                model, without(model, rest, other), rows, follows, score
            ):
                company, clean = int(together), without(model, placed, other)
        company = max([company, *(max(d.company, 1) for d in earlier if _coincide(d.rows, rows))])
        if company >= UPSET:
            # The flanks of an upset are no instrument's fault either.
            length, values = rows.stop - rows.start, placed.readings.copy()
            upset[max(rows.start - length, 0) : rows.stop + length] = True
            values[upset] = np.nan
            placed = place(model, values)
            continue
        if upset[max(rows.start - LEAST_ROWS, 0) : rows.start + 1].any():
            company = UPSET - 1  # what an upset leaves behind, such as a valve that makes up for it
        errors = clean.pulls[:, column] * clean.scatter[:, column]
        rivals = _rivals(model, clean, column, rows)
        earlier.append(
            Departure(column, rows, score, _novelty(rest, rows), errors, company, rivals)
        )
        yield earlier[-1]
        placed = rest


def without(model: MonitoringModel, placed: Placed, columns: int | list[int]) -> Placed:
    values = placed.readings.copy()
    values[:, columns] = np.nan
    return place(model, values)


def _both_old(model: MonitoringModel, rows: slice) -> bool:
    """Whether two departures that start together may be separate faults from before the readings.

    Not among few tags, where some two can be found to explain any upset.
    """
    spare = model.joint - max(len(mode.variances) for mode in model.modes)
    return rows.start < LEAST_ROWS and spare >= 10


def _novelty(rest: Placed, rows: slice) -> float:
    """A straight line misses a curve by the square of the distance from where it was fitted."""
    squares = rest.offsets[rows][np.isfinite(rest.offsets[rows])] ** 2
    return max(1.0, float(np.minimum(squares, 100).mean()) / 2) if squares.size else 1.0


def _sudden_onset(pulls: Floats, rows: slice) -> slice | None:
    """The first rows of a departure, if it is complete within a row or two."""
    if not LEAST_ROWS <= rows.start < rows.stop - 2 * ONSET:
        return None
    pulls = np.nan_to_num(pulls)
    before, after = pulls[rows.start - LEAST_ROWS : rows.start + LEAST_ROWS].reshape(2, -1)
    sudden = (after.mean() - before.mean()) / pulls[rows].mean() > 0.7
    return slice(rows.start, rows.start + ONSET) if sudden else None


def _coincide(one: slice, other: slice) -> bool:
    shorter = min(one.stop - one.start, other.stop - other.start)
    return abs(one.start - other.start) <= max(LEAST_ROWS, shorter / 5)


def _leading(model: MonitoringModel, placed: Placed) -> tuple[int, slice, float] | None:
    """The column, rows and score of the strongest departure."""
    pulls = _without_spikes(np.nan_to_num(placed.pulls), SPIKE * model.wander[0])
    if (found := _strongest(model, pulls)) is None:
        return None
    column, rows = found
    means = np.abs(pulls[rows].mean(axis=0))
    scores = means / _wander(model, rows.stop - rows.start)
    # A fault pulls on the tag's neighbours too, but on none harder than on the tag itself.
    column = int(np.where(scores > scores[column] / 2, means, 0).argmax())
    return column, rows, float(scores[column])


def _without_spikes(pulls: Floats, limit: Floats) -> Floats:
    """One wild reading would otherwise lift the mean of any stretch that holds it."""
    reach = LEAST_ROWS - 1
    if len(pulls) > 2 * reach:
        rows, columns = np.nonzero(np.abs(pulls) > limit)
        around = np.pad(pulls, ((reach, reach), (0, 0)))
        usual = np.median([around[rows + k, columns] for k in range(2 * reach + 1)], axis=0)
        wild = np.abs(pulls[rows, columns] - usual) > limit[columns] / 2
        pulls[rows[wild], columns[wild]] = usual[wild]
    return pulls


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


def company_of(
    model: MonitoringModel, rest: Placed, rows: slice, follows: Flags, score: float = 0.0
) -> int:
    """How many tags are odd during `rows` and were not before. `rest` lacks the suspected tag.

    Slight company does not excuse a huge `score`, so the limits widen with it.
    """
    length = rows.stop - rows.start
    before = slice(max(rows.start - 2 * length - LEAST_ROWS, 0), rows.start)
    if rows.start < LEAST_ROWS:
        before = slice(rows.stop, None)
    pulls, offsets = np.nan_to_num(rest.pulls), np.nan_to_num(rest.offsets)
    allowance = np.sqrt(max(1.0, score / 16))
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
    if follows[rows.start]:  # a real step shows in the neighbours at once, even if they still agree
        usual_steps = np.array([s.jump for s in model.signals.values()][: model.joint], dtype=float)
        steps = np.abs(rest.readings[rows.start] - rest.readings[rows.start - 1])
        odd |= steps > 1.2 * usual_steps / JUMP_MARGIN
    return int(odd.sum())


def _rivals(model: MonitoringModel, placed: Placed, column: int, rows: slice) -> dict[int, float]:
    """Two tags that predict only each other cannot say which of them has moved."""
    pulls = np.nan_to_num(placed.pulls[rows]).mean(axis=0)
    # What tells them apart is the process's own movement, which does not average out.
    noise = max(_wander(model, rows.stop - rows.start)[column], 1.0)
    left = (pulls[column] ** 2 - pulls**2) / noise**2
    # Student's t with four degrees of freedom, for what a rival would leave unexplained.
    likelihoods = (1 + np.maximum(left, 0) / 4) ** -2.5
    close = np.flatnonzero((likelihoods > 0.05) & (np.abs(pulls) > 0.8 * abs(pulls[column])))
    return {int(j): float(likelihoods[j]) for j in close if j != column}
