"""Finds the wild readings that keep a row from being solved.

Least squares follows a wild reading out of the steam tables, or stops every flow to meet a dead
meter. Cauchy's estimator, which minimises Σ log(1 + (e / cσ)²), lets such a reading go. It is found
by iteratively reweighted least squares. To keep clear of false minima, all sigmas begin very wide
and are halved at each step, which is known as graduated non-convexity.
"""

from dataclasses import replace

import numpy as np

from diagnosis.balances.equations.channels import Channels
from diagnosis.balances.equations.limits import WILD, impossible_readings, usual_flow
from diagnosis.balances.equations.system import System
from diagnosis.balances.solver.gauss_newton import Point, Task, advance, best_step
from diagnosis.balances.solver.projection import projection_at
from diagnosis.balances.solver.retries import tethered
from diagnosis.balances.solver.starts import start_from
from diagnosis.balances.solver.structure import Structure, stacks_of, structures_of, task_of
from diagnosis.results import Flags, Floats, Ints

CAUCHY = 2.385  # c, with which the estimator is 95% efficient on normal errors
# These are our judgement, tried on random wild readings in five whole plants.
WIDEST = 0.3  # the first sigmas, as a share of each reading's size
NO_FLOW = 0.002  # of the row's upper quartile of flows
SURE = 4.0  # deviations by which the other readings must deny a meter that reads no flow
NEARLY = 0.01  # an imbalance, as a share of its terms
STEPS = 24
SHRINK = 3.0  # the most that a step divides a column's distance from its bound by


def wild_readings(channels: Channels) -> Flags:
    """Rows × channels: readings that are impossible, or far from what all the others say.

    It takes some 50 ms a row, so it is for rows that have no solution or a gross misfit.
    """
    wild = impossible_readings(channels)
    if channels.system.linear:
        return wild
    # A solve that starts at zero may stay there, so what reads nothing is judged by the others.
    system, values = channels.system, channels.readings * channels.scale + channels.offset
    sigma = channels.sigma * np.abs(channels.scale)
    silent = np.abs(values) < NO_FLOW * usual_flow(system, np.where(wild, 0.0, values))
    silent |= (
        system.is_temperature[system.measured] & (values <= 0) & (system.low[system.measured] == 0)
    )
    channels = channels.only(~(wild | silent))
    for structure, alike in structures_of(channels):
        present, known = np.flatnonzero(structure.present), ~structure.unobservable[system.measured]
        for rows in stacks_of(structure, alike):
            task = task_of(structure, channels, rows)
            with np.errstate(all="ignore"):
                x, deviations = _cauchy_fit(structure, task)
            far = np.abs(task.target - x[structure.measured]) > WILD * task.sigma
            wild[rows[:, None], present] = far[: len(present)].T
            gaps = np.abs(x[system.measured].T - values[rows])
            # A stream may well be shut, but water is seldom at freezing: that needs no proof.
            sure = np.where(system.is_flow[system.measured], SURE, 0.0)
            doubt = np.maximum(WILD * sigma[rows], sure * deviations[system.measured].T)
            wild[rows] |= silent[rows] & known & (gaps > doubt)
    return wild


def _sizes(system: System, measured: Ints, target: Floats) -> Floats:
    """Of each reading, or its kind's upper quartile: a wild zero must not seem the surest."""
    sizes = np.abs(target)
    for kind in (system.is_flow[measured], system.is_temperature[measured]):
        if kind.any():
            sizes[kind] = np.maximum(sizes[kind], np.quantile(sizes[kind], 0.75, axis=0))
    return np.where(sizes > 0, sizes, np.abs(system.start[measured, None]))


def _cauchy_fit(structure: Structure, task: Task) -> tuple[Floats, Floats]:
    """Values and deviations, all columns × rows. NaN in a row where the equations are not met."""
    system, columns, measured = task.system, task.layout.columns, task.layout.measured
    # At their bounds, flows and states have no tangents that lead back.
    inner = (system.is_flow | system.is_temperature | system.is_pressure)[columns, None]
    low = np.where(inner, system.low[columns, None], -np.inf)
    found = start_from(structure, task.target)
    task = tethered(task, found)
    assert task.guesses is not None
    moving = ~system.is_pressure[task.layout.unknown, None]
    wide = WIDEST * _sizes(system, measured, task.target)
    deviations = np.full(found.shape, np.nan)
    point = Point.at(task, np.arange(found.shape[1]), found.copy())
    going = point.defined
    for taken in range(STEPS):
        if not going.any():
            return deviations, deviations
        errors, halved = task.target - found[measured], wide / 2**taken
        own = replace(task, sigma=np.sqrt(task.sigma**2 + (errors / CAUCHY) ** 2 + halved**2))
        # Only a pressure stays tied to its start. Other ties move along, and merely damp the steps.
        np.copyto(task.guesses, found[task.layout.unknown], where=moving)
        projection = projection_at(own, point := point.only(going))
        step = best_step(own, projection, point)[0]
        step = np.maximum(step, (low - point.x[columns]) * (1 - 1 / SHRINK))
        point = advance(task, point, step)
        found[:, point.rows], going = point.x, point.defined
    terms = system.terms(point.entries, point.x)
    met = going & ~(np.abs(point.imbalance) > NEARLY * terms + 1e-9)[task.checked].any(axis=0)
    deviations[columns[:, None], point.rows[met]] = projection.deviations[:, met]
    return np.where(np.isnan(deviations), np.nan, found), deviations
