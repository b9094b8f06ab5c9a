"""Regression of each chosen unit's imbalance on how it runs (Luo, section 4.1.2).

loss = constant + Σ slope × driver, in kg/s, with the drivers chosen by Schwarz's criterion.
"""

import math
import warnings
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from diagnosis.balances.learning.learned import Loss
from diagnosis.balances.solver.solution import Solution
from diagnosis.normal import NORMAL_MAD
from diagnosis.plant.equipment import Exchanger, Pipe, Unit
from diagnosis.plant.model import Plant
from diagnosis.results import Flags, Floats

# These are our judgement.
LEAST_WINDOWS = 8
WINDOWS_A_SLOPE = 10  # the usual rule of thumb for a regression
MOST_SLOPES = 3
STOPPED = 0.1  # share of a unit's high throughput
LEAST_SWING = 0.03  # of a driver's size, between its 10% and 90% quantiles
OUTLIER = 3.0  # robust standard deviations

Driver = dict[str, float]  # a weighted sum of variables


def fit_loss(unit: Unit, solution: Solution) -> Loss | None:
    """`solution` is of windows of history, with UNIT.loss free. None if too few determine it."""
    system = solution.channels.system
    values = dict(zip(system.variables, solution.values.T, strict=True))
    lost = values[f"{unit.name}.loss"]
    doubt = solution.deviations[:, system.variables.index(f"{unit.name}.loss")]
    throughput, *others = _drivers(system.plant, unit)
    rows = np.isfinite(lost)
    if rows.any() and np.isfinite(flow := _series(throughput, values))[rows].all():
        rows &= flow >= STOPPED * np.quantile(flow[rows], 0.9)
    if np.count_nonzero(rows) < LEAST_WINDOWS:
        return None

    seen = ((driver, _series(driver, values)[rows]) for driver in (throughput, *others))
    drivers = [(driver, series) for driver, series in seen if _varies(series)]
    chosen, coefficients, spread = _best_regression(lost[rows], [series for _, series in drivers])
    slopes: Driver = {}
    for number, slope in zip(chosen, coefficients[1:].tolist(), strict=True):
        for name, weight in drivers[number][0].items():
            slopes[name] = slopes.get(name, 0.0) + slope * weight
    # The meters' standing errors are in every window alike, so no length of history removes them.
    sigma = math.hypot(spread, np.median(doubt[rows]))
    return Loss(float(coefficients[0]), slopes, sigma, float(np.median(lost[rows])))


def _drivers(plant: Plant, unit: Unit) -> Iterator[Driver]:
    """Throughput first, then the inlets' measured states and what the plant file adds."""
    inlets, outlets = unit.inlets, unit.outlets
    if isinstance(unit, Exchanger):
        inlets, outlets = unit.cold[:-1], unit.cold[-1:]
    # The mean of in and out, as the noise of either alone is also in their difference.
    yield {f"{stream}.flow": 0.5 for stream in (*inlets, *outlets)}
    measured = {sensor.measures for sensor in plant.sensors.values()}
    states = (f"{stream}.{what}" for stream in inlets for what in ("temperature", "pressure"))
    names = [*unit.loss_drivers, *(name for name in states if name in measured)]
    if isinstance(unit, Pipe) and isinstance(unit.ambient, str):
        names.append(unit.ambient)
    yield from ({name: 1.0} for name in dict.fromkeys(names))


def _series(driver: Driver, values: dict[str, Floats]) -> Floats:
    unknown = np.full(len(next(iter(values.values()))), np.nan)
    return np.sum([weight * values.get(name, unknown) for name, weight in driver.items()], axis=0)


def _varies(series: Floats) -> bool:
    """A slope from what hardly moved would be wild as soon as it did move."""
    if not np.isfinite(series).all():
        return False
    low, high = np.quantile(series, [0.1, 0.9])
    return high - low > LEAST_SWING * max(abs(low), abs(high))


def _best_regression(lost: Floats, drivers: list[Floats]) -> tuple[tuple[int, ...], Floats, float]:
    """The drivers that pay their way by Schwarz's criterion, their coefficients, and the spread."""
    count, fits = len(lost), []
    for size in range(min(MOST_SLOPES, count // WINDOWS_A_SLOPE) + 1):
        for chosen in combinations(range(len(drivers)), size):
            series = np.array([drivers[k] for k in chosen]).reshape(size, count).T
            coefficients = _robust_fit(series, lost)
            errors = np.abs(lost - coefficients[0] - series @ coefficients[1:])
            spread = NORMAL_MAD * float(np.median(errors))
            typical = np.sqrt(np.mean(np.minimum(errors, OUTLIER * spread) ** 2)) + 1e-12
            # Twice the usual price for a slope, since neighbouring windows are not independent.
            score = 2 * count * math.log(typical) + 2 * size * math.log(count)
            fits.append((score, chosen, coefficients, spread))
    return min(fits, key=lambda fit: fit[0])[1:]


def _robust_fit(drivers: Floats, lost: Floats) -> Floats:
    """The constant and the slopes. A spell of faults in up to a quarter of the rows does no harm.

    Huber's regression finds the outliers, and least squares is then fitted twice without them.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import HuberRegressor, LinearRegression

    if not drivers.size or not lost.std():
        kept = _inliers(lost - np.median(lost))
        return np.array([lost[kept].mean(), *np.zeros(drivers.shape[1])])
    scaled, target = ((a - a.mean(axis=0)) / a.std(axis=0) for a in (drivers, lost))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # a start will do
        errors = target - HuberRegressor(alpha=0.0).fit(scaled, target).predict(scaled)
    for _ in range(2):
        kept = _inliers(errors)
        line = LinearRegression().fit(drivers[kept], lost[kept])
        errors = lost - line.predict(drivers)
    return np.array([line.intercept_, *line.coef_])


def _inliers(errors: Floats) -> Flags:
    return np.abs(errors) <= OUTLIER * NORMAL_MAD * np.median(np.abs(errors))
