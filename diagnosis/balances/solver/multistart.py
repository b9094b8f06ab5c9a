"""The last resort for the plant file's own equations: many starts, tried side by side.

Unknowns that only several equations give together, as an exchanger's two outlets, have no simple
start, and the usual one may lie outside a logarithm's range or beyond a pole.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from diagnosis.balances.equations.channels import pick
from diagnosis.balances.equations.evaluation import Evaluator, columns_in_curves
from diagnosis.balances.solver.gauss_newton import Answer, Point, Task, attempt
from diagnosis.balances.solver.projection import projection_at
from diagnosis.balances.solver.statistics import gross_limit
from diagnosis.physics.terms import Term
from diagnosis.results import Floats, Ints

# These are our judgement, tried on the hard equations in tests/balances.
SHORT = 0.5  # the most that a careful step moves a column, as a share of its size
STARTS = 48
SWEEPS = 20  # over the unknowns, each redrawn once
MOST_COLUMNS = 100
DECADES = (-5, 7)  # of a draw that may have any size
BETWEEN = (-0.5, 1.5)  # where a draw lies on the line through two readings
NEARBY = 0.7  # the deviation of the logarithm of a draw near the last
FALSE_ROOT = 10  # times a gross misfit: what a search finds so far off is not taken
FAR = 20.0  # decades between an equation's sides; one with no value counts as twice that


def searched_columns(task: Task) -> Ints:
    """The unknowns of the written equations, unless those are linear in them or too many."""
    system, unknown = task.system, task.layout.unknown
    entries = system.is_written[system.entry_rows] & np.isin(system.entry_columns, unknown)
    columns = np.unique(system.entry_columns[entries])
    written = (system.equations[k].imbalance for k in np.flatnonzero(system.is_written))
    hard = columns_in_curves(written).intersection(columns.tolist())
    return columns if hard and len(columns) <= MOST_COLUMNS else columns[:0]


def search(task: Task, row: int, start: Floats) -> Floats | None:
    """All columns at the row's best solution. None if there is none, or two that are as good."""
    each, rows = np.full(STARTS, row), np.arange(STARTS)
    offsets = None if task.offsets is None else task.offsets[:, each]
    target, sigma = task.target[:, each], pick(task.sigma, each)
    task = replace(task, target=target, sigma=sigma, offsets=offsets, intervals=True)
    starts = _promising(task, start[:, each])
    answer = Answer.unsolved(task, starts)
    for reach in (np.inf, SHORT):
        point = Point.at(task, rows, starts).only(~answer.solved)
        attempt(task, projection_at, answer, point, reach=reach)
    if not (answer.statistic < FALSE_ROOT * gross_limit(task.dof)).any():
        return None

    columns = task.layout.columns[~task.loose]
    best = answer.statistic < np.nanmin(answer.statistic) + 1
    negatives = (answer.x[columns] < 0).sum(axis=0)  # most quantities of a plant are positive
    best &= negatives == negatives[best].min()
    roots, first = answer.x[columns][:, best], np.argmax(best)
    doubt = np.median(answer.deviations[~task.loose][:, best], axis=1)
    alike = np.ptp(roots, axis=1) <= doubt + 1e-6 * np.abs(roots[:, 0])
    return answer.x[:, first] if alike.all() else None


def _promising(task: Task, x: Floats) -> Floats:
    """Redraw one column at a time, and keep each draw that brings its equations no further off."""
    system, random, own = task.system, np.random.default_rng(0), {}
    for column in searched_columns(task).tolist():
        holders = system.entry_rows[system.entry_columns == column]
        terms = [system.equations[k].imbalance for k in holders]
        parts = [Term({part: weight}) for term in terms for part, weight in term.parts.items()]
        own[column] = terms, Evaluator(parts, len(x))
    for column in SWEEPS * list(own):
        # A temperature or pressure is usually among the readings; the rest may have any size.
        one, other = random.choice(task.target[:, 0], (2, STARTS))
        among = one + (other - one) * random.uniform(*BETWEEN, STARTS)
        nearby = x[column] * random.lognormal(0, NEARBY, STARTS)
        anywhere = 10 ** random.uniform(*DECADES, STARTS)
        drawn = np.choose(random.integers(3, size=STARTS), [among, nearby, anywhere])
        trial = x.copy()
        trial[column] = np.clip(drawn, system.low[column], system.high[column])
        x = np.where(_misfit(trial, *own[column]) <= _misfit(x, *own[column]), trial, x)
    return x


def _misfit(x: Floats, terms: list[Term], each_part: Evaluator) -> Floats:
    """The sum of the squared decades between each equation's positive and negative parts."""
    values, misfit = iter(each_part.values(x)), np.zeros(STARTS)
    for term in terms:
        parts = np.array([np.full(STARTS, term.constant), *islice(values, len(term.parts))])
        sides = np.maximum([parts, -parts], 0).sum(axis=1)
        decades = np.minimum(np.abs(np.log10(sides[0] / sides[1])), FAR)
        misfit += np.where(np.isfinite(parts).all(axis=0), np.nan_to_num(decades), 2 * FAR) ** 2
    return misfit
