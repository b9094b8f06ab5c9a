"""Finds the wild readings that keep a row from being solved.

Least squares follows a wild reading out of the steam tables, or stops every flow to meet a dead
meter. Cauchy's estimator, which minimises Σ log(1 + (e / cσ)²), lets such a reading go. It is found
by iteratively reweighted least squares. To keep clear of false minima, all sigmas begin very wide
and are halved at each step, which is known as graduated non-convexity.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from diagnosis.balances.equations.channels import Channels
from diagnosis.balances.equations.system import System
from diagnosis.balances.solver.gauss_newton import Point, Task, advance, best_step
from diagnosis.balances.solver.projection import projection_at
from diagnosis.balances.solver.retries import tethered
from diagnosis.balances.solver.starts import start_from
from diagnosis.balances.solver.structure import Structure, stacks_of, structures_of, task_of
from diagnosis.physics.isobar import HOTTEST
from diagnosis.results import Flags, Floats, Ints

CAUCHY = 2.385  # c, with which the estimator is 95% efficient on normal errors
# These are our judgement, tried in benchmarks/whole_boiler_speed.
WILD = 15.0  # sigmas from the fit
WIDEST = 0.3  # the first sigmas, as a share of each reading's size
NO_FLOW = 0.002  # of the row's upper quartile of flows
ZERO_NOISE = 0.02  # of a usual value: how far a sound instrument may read beyond a limit
SURE = 4.0  # deviations by which the other readings must deny a meter that reads no flow
NEARLY = 0.01  # an imbalance, as a share of its terms
PLAIN_STEPS, HALVINGS, STEPS = 3, 12, 28
SHRINK = 3.0  # the most that a step divides a column's distance from its bound by
MOST_KELVINS = 200.0  # in a step
# The highest for any water, and at saturation: the steam tables' limits and the critical point.
WATER = {"pressure": (1000.0, 220.64), "temperature": (HOTTEST, 373.946)}
GAS = (-73.0, 3000.0)  # °C, the range of `physics.flue_gas`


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
    silent = np.abs(values) < NO_FLOW * _usual_flow(system, np.where(wild, 0.0, values))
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


def _usual_flow(system: System, values: Floats) -> Floats:
    """Rows × channels: for a flow meter the row's upper quartile of flows, and otherwise zero."""
    if not (meters := system.is_flow[system.measured]).any():
        return np.zeros(values.shape)
    return meters * np.quantile(np.nan_to_num(np.abs(values[:, meters])), 0.75, axis=1)[:, None]


def impossible_readings(channels: Channels) -> Flags:
    """Rows × channels: readings that lie far beyond what their variable can be."""
    low, high, never_zero = _ranges(channels.system)
    values = channels.readings * channels.scale + channels.offset
    margin = WILD / 2 * channels.sigma * np.abs(channels.scale)
    # A percentage is no measure of the noise about zero, and would excuse a huge reading.
    system = channels.system
    usual = np.maximum(_usual_flow(system, values), np.abs(system.start[system.measured]))
    margin = np.maximum(margin, ZERO_NOISE * usual)
    margin = np.minimum(margin, np.where(never_zero, np.abs(values) / 20, np.inf))
    return (values < low - margin) | (values > high + margin) | never_zero & (values <= 0)


@lru_cache(maxsize=8)
def _ranges(system: System) -> tuple[Floats, Floats, Flags]:
    """For each channel: its variable's limits, and whether only a dead instrument reads zero."""
    plant, place = system.plant, dict(zip(system.variables, system.shown.tolist(), strict=True))
    curved = set(system.entry_columns[~system.is_linear[system.entry_rows]].tolist())
    ranges = []
    for name in system.channel_variables:
        owner, _, what = name.rpartition(".")
        low, high, never_zero = system.low[place[name]], system.high[place[name]], False
        stream = None if system.linear or name in plant.variables else plant.streams.get(owner)
        if plant.is_share(name):  # it has no bounds in the solver, so that errors may show
            low, high = 0.0, 1.0
        elif stream and stream.is_water and what in WATER:
            high = WATER[what][stream.is_saturated]
            never_zero = what == "pressure" or stream.phase == "steam" or stream.is_saturated
        elif stream and stream.is_gas and what == "temperature" and place[name] in curved:
            low, high = GAS
        ranges.append((low, high, never_zero))
    lows, highs, flags = np.array(ranges, dtype=float).reshape(-1, 3).T
    return lows, highs, flags > 0


def _sizes(system: System, measured: Ints, target: Floats) -> Floats:
    """Of each reading, or of its kind if that is larger: a wild zero must not seem the surest."""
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
    longest = np.where(system.is_temperature[columns, None], MOST_KELVINS, np.inf)
    found = start_from(structure, task.target)
    task = tethered(task, found)
    assert task.guesses is not None
    moving = ~system.is_pressure[task.layout.unknown, None]
    wide = WIDEST * _sizes(system, measured, task.target)
    wide[len(wide) - len(system.parameters) :] = 0.0
    deviations = np.full(found.shape, np.nan)
    point = Point.at(task, np.arange(found.shape[1]), found.copy())
    going = point.defined
    for taken in range(STEPS):
        if not going.any():
            break
        # Until the unknowns have left their starts, the errors say nothing of the readings.
        errors = (task.target - found[measured]) * (taken >= PLAIN_STEPS)
        halved = wide * 0.5 ** max(taken - PLAIN_STEPS, 0)
        own = replace(task, sigma=np.sqrt(task.sigma**2 + (errors / CAUCHY) ** 2 + halved**2))
        # Only a pressure stays tied to its start. Other ties move along, and merely damp the steps.
        np.copyto(task.guesses, found[task.layout.unknown], where=moving)
        projection = projection_at(own, point := point.only(going))
        step = best_step(own, projection, point)[0]
        short = (np.abs(step) < projection.scale) | task.loose[:, None]
        step = np.maximum(step, (low - point.x[columns]) * (1 - 1 / SHRINK))
        point = advance(task, point, np.clip(step, -longest, longest))
        rows, found[:, point.rows], imbalance, entries, going = point
        settled = short.all(axis=0) & (taken >= PLAIN_STEPS + HALVINGS)
        if (last := going & (settled | (taken == STEPS - 1))).any():
            terms = system.terms(entries, point.x)
            met = last & ~(np.abs(imbalance) > NEARLY * terms + 1e-9)[task.checked].any(axis=0)
            deviations[columns[:, None], rows[met]] = projection.deviations[:, met]
            going = going & ~met
    return np.where(np.isnan(deviations), np.nan, found), deviations
