"""The strategy for rows by themselves: full steps first, and then remedies for those that fail."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from diagnosis.balances.solver.gauss_newton import Answer, Point, Task, attempt
from diagnosis.balances.solver.multistart import SHORT, search, searched_columns
from diagnosis.balances.solver.projection import projection_at
from diagnosis.balances.solver.statistics import chi_square_limit
from diagnosis.results import Flags, Floats, Ints

# These are our judgement, tried on the hard plants in tests/balances.
CAREFUL_STEPS, TETHERED_STEPS = 40, 120
OF_SPAN = 1 / 30  # the width of a tie, as a share of its variable's span
ANY_SIZE = 10.0  # the same for a free variable, over the row's largest number
NARROW = 0.1  # of the usual flow: a stream that starts under this may be trapped shut
SHUT = 3.0  # sigmas, under which a meter may be on a shut stream


def iterate(
    task: Task, start: Floats, is_wild: Callable[[Ints], Flags] | None = None, retry: bool = True
) -> Answer:
    """Solve every row of `start`, which is columns × rows, by the sparse factorisation.

    `is_wild` tells of some rows whether a wild reading explains why they fail. No other start
    would help those, so they are spared the slow attempts.
    """
    answer = Answer.unsolved(task, start)
    failed = _attempt(task, answer, np.arange(start.shape[1]), start)
    if task.system.linear or not retry:
        return answer
    if failed.size and np.isin(task.layout.unknown, task.system.measured).any():
        spans = task.system.span[task.layout.unknown, None]
        failed = _attempt(_tied(task, start, spans), answer, failed, start)
    if failed.size and is_wild:
        failed = failed[~is_wild(failed)]
    if failed.size:
        failed = _attempt(task, answer, failed, start, CAREFUL_STEPS)
        failed = _attempt(tethered(task, start), answer, failed, start, TETHERED_STEPS)
    if failed.size and searched_columns(task).size:
        _retry_searched(task, answer, failed, start)
    _retry_trapped(task, answer, start)
    return answer


def _attempt(task: Task, answer: Answer, rows: Ints, x: Floats, short_steps: int = 0) -> Ints:
    """With full steps, or so many short ones. Returns the rows that are still not solved."""
    if rows.size:
        care = (short_steps, SHORT) if short_steps else ()
        attempt(task, projection_at, answer, Point.at(task, rows, x[:, rows]), *care)
    return rows[~answer.solved[rows]]


def _retry_searched(task: Task, answer: Answer, failed: Ints, start: Floats) -> None:
    """Start the unknowns from the nearest solved row, or from what a search finds if none is."""
    unknown, again = task.layout.unknown, start.copy()
    if (solved := np.flatnonzero(answer.solved)).size:
        nearest = np.interp(np.arange(start.shape[1]), solved, np.arange(len(solved)))
        again[unknown] = answer.x[unknown][:, solved[nearest.round().astype(int)]]
    elif (found := search(task, failed[len(failed) // 2], start)) is not None:
        again[unknown] = found[unknown, None]
    else:
        return
    _attempt(task, answer, failed, again, CAREFUL_STEPS)


def _retry_trapped(task: Task, answer: Answer, start: Floats) -> None:
    """A stream that starts shut may stay so, for its linearised balances resist any flow."""
    system, layout = task.system, task.layout
    flows = layout.unknown[system.is_flow[layout.unknown]]
    if not (shut := np.abs(answer.x[flows]) < 1e-9).any():
        return
    usual = np.median(np.abs(start[system.is_flow]), axis=0)
    narrow = np.abs(start[flows]) < NARROW * usual
    failing = answer.statistic > chi_square_limit(max(task.dof, 1))
    if (rows := np.flatnonzero((shut & narrow).any(axis=0) & failing)).size:
        other, opened = Answer.unsolved(task, start), start.copy()
        opened[flows] = np.where(narrow, usual, start[flows])
        _attempt(tethered(task, start), other, rows, opened, CAREFUL_STEPS)
        better = other.statistic + 1 < answer.statistic
        for name in ("x", "deviations", "statistic"):
            getattr(answer, name)[..., better] = getattr(other, name)[..., better]


def tethered(task: Task, start: Floats) -> Task:
    """Tie the unknowns loosely to their starts (Tikhonov), so that hardly known ones stay finite.

    Two streams of nearly one temperature, for instance, may mix in any proportion. A free
    variable has no known size, so it is tied only beside a shut stream, which may leave it loose.
    """
    system, unknown = task.system, task.layout.unknown
    largest = np.abs(start[system.is_flow]).max(axis=0, initial=1e-3)
    widths = np.where(system.is_flow[unknown, None], largest, OF_SPAN * system.span[unknown, None])
    shut = (task.target < SHUT * task.sigma)[system.is_flow[task.layout.measured]].any(axis=0)
    any_size = np.maximum(np.abs(start[unknown]), np.abs(task.target).max(axis=0, initial=1.0))
    return _tied(task, start, np.where(np.isinf(widths) & shut, ANY_SIZE * any_size, widths))


def _tied(task: Task, start: Floats, widths: Floats) -> Task:
    """By these widths, but closely where a pressure's or a temperature's reading is missing."""
    system, unknown = task.system, task.layout.unknown
    close = np.minimum(widths, system.linear_range(unknown, start))
    widths = np.where(np.isin(unknown, system.measured)[:, None], close, widths)
    ties = np.vstack([np.full(task.target.shape, np.inf), widths])
    return replace(task, ties=ties, guesses=start[unknown])
