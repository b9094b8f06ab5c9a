"""A point with no coincidences, where the Jacobian has the rank that it has almost everywhere."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from diagnosis.balances.equations.evaluation import columns_in_curves
from diagnosis.balances.equations.system import System
from diagnosis.balances.solver.gauss_newton import Point, Task, advance
from diagnosis.balances.solver.layout import MatrixLayout
from diagnosis.balances.solver.projection import Projection
from diagnosis.readings.judged import idle_streams
from diagnosis.results import Floats, Ints

# These are our judgement, tried on every plant in the tests and benchmarks.
# For each random start: how many times the usual flows, and whether to stay within the bounds. A
# fixed heat of many megawatts takes small flows beyond the steam tables, and the plant file's
# equations may leave no point within the bounds.
TRIES = ((1, True), (30, True), (1, False))
STEPS = 40  # from each start
SHAKE = 0.2  # of each start's size
GIVE = 0.3  # a column's sigma, as a share of its size or of its distance from a bound
EASY_GIVE = 1e3  # the same for duties, powers and ratios, which should take up all that they can
SHRINK = 3.0  # the most that a step divides a column's distance from its bound by


def generic_point(system: System) -> Floats:
    """On the equations if possible, since some ranks hold only there."""
    return generic_linearisation(system, ())[0]


def generic_jacobian(system: System) -> sparse.csr_array:
    """Equations × columns, at the generic point."""
    return system.jacobian(generic_linearisation(system, ())[1])


def shut_flows(system: System, off: tuple[str, ...]) -> Ints:
    """The columns that are zero while these service tags are."""
    if not off:
        return np.zeros(0, dtype=np.intp)
    names = {f"{stream}.flow" for stream in idle_streams(system.plant, off)}
    shut = [j for j in system.shown.tolist() if system.columns[j].name in names]
    return np.setdiff1d(shut, system.parameters).astype(np.intp)


@lru_cache(maxsize=32)
def generic_linearisation(system: System, off: tuple[str, ...]) -> tuple[Floats, Floats]:
    """The point and the Jacobian's entries there, while the service tags `off` are zero.

    A slope that does not exist there, or is flat all around as one side of `min` is, is given any
    value: it may well count where the plant runs.
    """
    shut, random = shut_flows(system, off), np.random.default_rng(0)
    point = _point(system, shut)
    stopped = system.is_flow & (np.abs(point) < 1e-7) & bool(off)
    point[stopped] = 0.0
    entries = system.evaluate(point[:, None])[1][:, 0]
    telling = np.isfinite(entries)
    if not entries.all():
        nearby = (point + 1e-3) * random.uniform(0.99, 1.01, len(point))
        telling &= (entries != 0) | (system.evaluate(nearby[:, None])[1][:, 0] != 0)
        nearby[stopped] = 0.0
        if off:  # but not one that is zero because nothing flows
            flowing = system.evaluate(np.where(stopped, 1.0, nearby)[:, None])[1][:, 0]
            telling |= (entries == 0) & (flowing != 0)
    entries = np.where(telling, entries, random.uniform(1, 2, len(entries)))
    return point, np.where(np.isin(system.entry_columns, shut), 0.0, entries)


def _point(system: System, shut: Ints) -> Floats:
    random = np.random.default_rng(0)
    size = np.where(system.start == 0, 1.0, np.abs(system.start))
    shaken = system.start + size * random.uniform(-SHAKE, SHAKE, (len(TRIES), len(size)))
    starts = np.where((shaken > system.low) & (shaken < system.high), shaken, system.start).T
    starts[shut] = 0.0
    if system.linear:
        return starts[:, 0]
    equations, columns = np.arange(len(system.equations)), np.setdiff1d(np.arange(len(size)), shut)
    layout = MatrixLayout(system, equations, columns, columns[:0])
    loose = np.zeros(len(columns), dtype=bool)
    task = Task(system, layout, starts[columns], GIVE * size[columns, None], loose, equations)
    with np.errstate(all="ignore"):
        for start, (larger, inside) in zip(starts.T, TRIES, strict=True):
            x = np.where(system.is_flow, larger * start, start)[:, None]
            if (found := _feasible(task, x, inside)) is not None:
                return found
    # Off the equations then, where most slopes exist. Least squares would stop every flow.
    return starts[:, np.isfinite(system.evaluate(starts)[1]).sum(axis=0).argmax()]


def _feasible(task: Task, x: Floats, inside: bool) -> Floats | None:
    """Newton's method with steps of least norm, in Dikin's affine scaling.

    A column gives in proportion to its distance from its bound. So flows stay positive: a plant at
    rest meets its equations too, but is full of coincidences.
    """
    system, layout, columns = task.system, task.layout, task.layout.columns
    low, high, start = (a[columns, None] for a in (system.low, system.high, system.start))
    curved = columns_in_curves(equation.imbalance for equation in system.equations)
    hard = [[j in curved and system.columns[j].name in system.plant.variables] for j in columns]
    easy = np.isinf(low) & np.isinf(high) & ~np.array(hard) & ~system.is_flow[columns, None]
    easy &= ~np.isin(columns, system.parameters)[:, None]
    low, high = (low, high) if inside else (low - np.inf, high + np.inf)
    point = Point.at(task, np.arange(1), x)
    for _ in range(STEPS):
        _, x, imbalance, entries, defined = point
        if not defined[0]:
            return None
        if (np.abs(imbalance) <= 1e-12 * system.terms(entries, x) + 1e-14).all():
            return x[:, 0]
        here = x[columns]
        size = np.abs(here) + np.where(start == 0, 1.0, np.abs(start)) * np.where(easy, 1.0, 0.01)
        room = np.minimum(here - low, high - here) + 1e-6 * size
        sigma = np.where(easy, EASY_GIVE, GIVE) * np.minimum(size, room)
        step = Projection(layout, entries, sigma, size[:0]).close(imbalance)[0]
        step = np.clip(step, (low - here) * (1 - 1 / SHRINK), (high - here) * (1 - 1 / SHRINK))
        point = advance(task, point, step)
    return None
