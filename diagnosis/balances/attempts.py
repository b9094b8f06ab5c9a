"""The solver's strategy: full steps first, then careful attempts for the rows that need them."""

from dataclasses import replace

import numpy as np

from diagnosis.balances.iteration import Answer, Task, attempt, unsolved
from diagnosis.balances.statistics import chi_square_limit
from diagnosis.results import Floats

SHORT = 0.5  # the most that a careful step moves a column, as a share of its size


def iterate(task: Task, start: Floats) -> Answer:
    """Solve every row of `start`, which is columns × rows."""
    answer = unsolved(task, start)
    with np.errstate(all="ignore"):
        attempt(task, answer, np.arange(start.shape[1]), start, steps=25, reach=np.inf)
        if not task.system.linear:
            _retry_failed(task, answer, start)
            _retry_trapped(task, answer, start)
    return answer


def _retry_failed(task: Task, answer: Answer, start: Floats) -> None:
    unknown = task.layout.unknown
    for spread, tethered in ((0.0, False), (0.0, True), (0.5, False)):
        if (failed := np.flatnonzero(~answer.solved)).size:
            again = start[:, failed]
            again[unknown] *= 1 + spread * np.cos(np.arange(len(unknown)))[:, None]
            own = _tethered(task, start) if tethered else task
            attempt(own, answer, failed, again, steps=120 if tethered else 40, reach=SHORT)


def _retry_trapped(task: Task, answer: Answer, start: Floats) -> None:
    """A stream that starts shut may stay so, for its linearised balances resist any flow."""
    system, layout = task.system, task.layout
    flows = layout.unknown[system.is_flow[layout.unknown]]
    if not (shut := np.abs(answer.x[flows]) < 1e-9).any():
        return
    usual = np.median(np.abs(start[system.is_flow]), axis=0)
    narrow = np.abs(start[flows]) < usual / 10
    dof = len(layout.equations) - len(layout.unknown) + len(task.free)
    # Readings far below a bound, as from a plant at rest, fail the test from any start.
    possible = (task.target > system.low[layout.measured, None] - 3 * task.sigma).all(axis=0)
    failing = answer.statistic > chi_square_limit(max(dof, 1))
    if (rows := np.flatnonzero((shut & narrow).any(axis=0) & failing & possible)).size:
        other, opened = unsolved(task, start), start.copy()
        opened[flows] = np.where(narrow, usual, start[flows])
        attempt(_tethered(task, start), other, rows, opened[:, rows], steps=40, reach=SHORT)
        better = other.statistic < answer.statistic - 1
        answer.x[:, better], answer.statistic[better] = other.x[:, better], other.statistic[better]
        answer.deviations[:, better] = other.deviations[:, better]


def _tethered(task: Task, start: Floats) -> Task:
    """Tie the unknowns loosely to their starts, so that hardly determined ones stay finite.

    Two streams of nearly one temperature, for instance, may mix in any proportion.
    """
    system, unknown = task.system, task.layout.unknown
    largest = np.abs(start[system.is_flow]).max(axis=0, initial=1e-3)
    widths = np.where(system.is_flow[unknown, None], largest, system.span[unknown, None] / 30)
    return replace(task, tether=(start[unknown], widths))
