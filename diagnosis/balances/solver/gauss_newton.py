"""Gauss-Newton iteration for a stack of rows. A linear plant is done after its first step.

Each step solves the least-squares problem on the equations as linearised, f(x) + J δx = 0. That is
left to a `Linearisation`: a replayed elimination for many rows, or a sparse factorisation.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from diagnosis.balances.equations.channels import as_slice, pick
from diagnosis.balances.equations.system import System
from diagnosis.balances.solver import bounds
from diagnosis.balances.solver.layout import MatrixLayout
from diagnosis.results import Flags, Floats, Ints

# These are our judgement, tried on the plants in tests/balances and benchmarks/whole_boiler_speed.
STEPS = 25
SETTLED = 3e-4  # the last step, in sigmas; results then agree to five digits from any start
CLOSED = 1e-6  # an imbalance, as a share of the equation's terms
ABOUT_ZERO = 1e-3  # the most imbalance that is excused beyond that, in the equation's own unit
MOST_RETREATS = 10  # each to a third, of a step that leaves the range of a function
RESTS_ON_TIE = 1.5  # a deviation that grows so much when the ties are twice as wide is a guess
HELD_BY_TIE = 0.25  # and so is one that is this share of its own tie's width
FULL_STEPS = 4  # in which a sound row settles; after them, a row that swings is slowed
RECOVERY = 1.2  # of its pace, in each step that does not swing
MOST_STALLS, STALL = 3, 0.1  # so many steps in a row, cut to this share: the row is at a wall


@dataclass(frozen=True)
class Task:
    """What to solve. `target` and `sigma` are the layout's measured columns × rows."""

    system: System
    layout: MatrixLayout
    target: Floats
    sigma: Floats
    loose: Flags  # for each of the layout's columns: the equations do not determine it
    checked: Ints  # equations that the answer must meet, repeated ones included
    offsets: Floats | None = None  # added to the imbalances
    free: Sequence[int] = ()  # loose columns that, once chosen, determine the other loose ones
    bounded: bool = True
    intervals: bool = True
    ties: Floats | None = None  # the layout's columns × rows: sigmas that hold them to a guess
    guesses: Floats | None = None  # of the unknown columns; a measured one's is its target

    @property
    def dof(self) -> int:
        return len(self.layout.equations) - len(self.layout.unknown) + len(self.free)


@dataclass(frozen=True)
class Answer:
    """`x` is over all columns and `deviations` over the layout's, each × rows.

    Where a row is not `solved`, `x` is only good for saying which equations are unmet.
    """

    x: Floats
    deviations: Floats
    statistic: Floats
    solved: Flags

    @classmethod
    def unsolved(cls, task: Task, start: Floats) -> Answer:
        rows = task.target.shape[1]
        x = np.broadcast_to(start, (len(start), rows)).copy()
        deviations = np.zeros((len(task.layout.columns), rows))
        return cls(x, deviations, np.full(rows, np.nan), np.zeros(rows, dtype=bool))


class Point(NamedTuple):
    """Some of a task's rows at `x`, with f and the Jacobian's entries there."""

    rows: Ints
    x: Floats
    imbalance: Floats
    entries: Floats
    defined: Flags  # every function is within its range

    @classmethod
    def at(cls, task: Task, rows: Ints, x: Floats) -> Point:
        """`x` may be one column that all rows share."""
        imbalance, entries = task.system.evaluate(x)
        if task.offsets is not None:
            imbalance = imbalance + task.offsets[:, rows]
        total = imbalance[task.layout.equations].sum(0) + entries[task.layout.sources].sum(0)
        return cls(rows, x, imbalance, entries, np.isfinite(total + np.zeros(len(rows))))

    def only(self, kept: Flags) -> Point:
        if kept.all():
            return self
        x, imbalance, entries = (pick(a, kept) for a in (self.x, self.imbalance, self.entries))
        return Point(self.rows[kept], x, imbalance, entries, self.defined[kept])


class Linearisation(bounds.Estimates, Protocol):
    """Weighted least squares on the equations at a `Point`. Columns are the layout's."""

    def step(self, errors: Floats, imbalance: Floats) -> tuple[Floats, Floats]:
        """δx and the sum of squares, given target − x of the first columns. NaN if singular."""

    @property
    def deviations(self) -> Floats:
        """The standard deviation of each column's estimate."""


Linearise = Callable[[Task, Point], Linearisation]


class StepControl:
    """How each row's steps have gone, so as to slow those that swing and drop those that stall."""

    def __init__(self, columns: int, rows: int) -> None:
        self._pace, self._stalls = np.ones(rows), np.zeros(rows)
        self._last = np.zeros((columns, rows))

    def pace(self, rows: Ints, step: Floats) -> Floats:
        """The share of the `step` to take. It halves when a step undoes half of the one before."""
        last, pace = self._last[:, rows], self._pace[rows]
        swings = (step * last).sum(axis=0) < -(last**2).sum(axis=0) / 2
        self._pace[rows] = np.where(swings, pace / 2, np.minimum(1, RECOVERY * pace))
        self._last[:, rows] = step
        return self._pace[rows]

    def hopeful(self, rows: Ints, wanted: Floats, taken: Floats) -> Flags:
        stalled = np.abs(taken).sum(axis=0) < STALL * np.abs(wanted).sum(axis=0)
        self._stalls[rows] = np.where(stalled, self._stalls[rows] + 1, 0)
        return self._stalls[rows] < MOST_STALLS


def attempt(
    task: Task,
    linearise: Linearise,
    answer: Answer,
    point: Point,
    steps: int = STEPS,
    reach: float = np.inf,
) -> None:
    """Iterate from `point` into `answer`. No step moves a column by over `reach` times its size."""
    system, columns = task.system, task.layout.columns
    control, going = StepControl(*answer.deviations.shape), point.defined
    for taken in range(1 if system.linear else steps):
        if not going.any():
            return
        linear = linearise(task, point := point.only(going))
        step, statistic = best_step(task, linear, point)
        if system.linear:
            point, step = advance(task, point, step), 0 * step
            answer.x[:, as_slice(point.rows)] = point.x
        # No step is small merely because its column is known to nothing like its own size.
        size = np.abs(point.x[columns]) + np.abs(system.start[columns, None]) + 1
        in_sigmas = np.where(task.loose[:, None], 0.0, step / np.minimum(linear.scale, size))
        done = (np.abs(in_sigmas) < SETTLED).all(axis=0) & np.isfinite(statistic)
        if done.any() and (done := done & ~unmet(task, point, linear.scale).any(axis=0)).any():
            rows = point.rows[done]
            answer.x[:, rows] = pick(point.x, done)
            answer.x[columns[:, None], rows] += step[:, done]
            answer.statistic[rows], answer.solved[rows] = statistic[done], True
            if task.intervals:
                found = linear.of_rows(done).deviations
                answer.deviations[:, rows] = _untied(task, linearise, point.only(done), found)
        if system.linear or not (going := ~done & np.isfinite(step.sum(axis=0))).any():
            return

        if reach < np.inf:
            step /= np.maximum(1, (np.abs(step) / size).max(axis=0, initial=0) / reach)
        if taken >= FULL_STEPS:
            step *= control.pace(point.rows, in_sigmas)
        before, step = point.only(going), step[:, going]
        point = advance(task, before, step)
        answer.x[:, as_slice(point.rows)] = point.x
        going = point.defined & control.hopeful(point.rows, step, point.x - before.x)


def _untied(task: Task, linearise: Linearise, point: Point, deviations: Floats) -> Floats:
    """With NaN for the columns that the ties hold, and not the readings."""
    if task.ties is None:
        return deviations
    wider = linearise(replace(task, ties=2 * task.ties), point)
    rests = wider.deviations > RESTS_ON_TIE * deviations + wider.scale / 100
    held = deviations > HELD_BY_TIE * task.ties[:, point.rows]
    return np.where(rests | held, np.nan, deviations)


def best_step(task: Task, linear: Linearisation, point: Point) -> tuple[Floats, Floats]:
    """δx to the best point within the bounds, and its sum of squares: NaN if there is none."""
    system, columns, at = task.system, task.layout.columns, as_slice(point.rows)
    here, target = point.x[columns], task.target[:, at]
    if task.guesses is not None:
        target = np.vstack([target, task.guesses[:, at]])
    step, statistic = linear.step(target - here[: len(target)], point.imbalance)
    if not task.bounded:
        return step, statistic
    low = np.where(task.loose, -np.inf, system.low[columns])[:, None]
    high = np.where(task.loose, np.inf, system.high[columns])[:, None]
    goal = here + step
    if ((goal < low) | (goal > high)).any():
        statistic += bounds.enforce(linear, goal, low, high)
    return goal - here, statistic


def advance(task: Task, point: Point, step: Floats) -> Point:
    """Take the step, or as much of it as stays within the range of the plant's functions."""
    x = np.broadcast_to(point.x, (len(point.x), len(point.rows))).copy()
    x[task.layout.columns] += step
    rows, _, imbalance, entries, defined = moved = Point.at(task, point.rows, x)
    for _ in range(0 if task.system.linear else MOST_RETREATS):
        if not (out := np.flatnonzero(~defined)).size:
            break
        x[:, out] += (pick(point.x, out) - x[:, out]) * 2 / 3
        imbalance[:, out], entries[:, out], defined[out] = Point.at(task, rows[out], x[:, out])[2:]
    return moved


def unmet(task: Task, point: Point, scales: Floats | None = None) -> Flags:
    """For each checked equation and row, whether it is not closed.

    The `scales` of the layout's columns excuse an equation whose terms are all about zero.
    """
    system, (_, x, imbalance, entries, _) = task.system, point
    allowed = CLOSED * system.terms(entries, x) + 1e-12
    if scales is not None:
        scale = np.zeros((len(x), scales.shape[1]))
        scale[task.layout.columns] = scales
        # Beside a pole, slopes and scales are boundless and would excuse anything.
        most = np.inf if system.linear else ABOUT_ZERO
        allowed = allowed + np.minimum(CLOSED * system.terms(entries, scale), most)
    return ~(np.abs(imbalance) <= allowed)[task.checked]
