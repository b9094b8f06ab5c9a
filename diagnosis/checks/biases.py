"""The cheapest way to explain a plant's imbalances by biased instruments: serial elimination."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from diagnosis.balances import Channels, solve
from diagnosis.balances.solver.robust import wild_readings
from diagnosis.balances.solver.signatures import Signatures, whitening
from diagnosis.balances.solver.statistics import measurement_test
from diagnosis.results import Floats

# Our judgement; benchmarks/setup_checks.py measures the result.
MOST_BIASES = 6  # instruments that one explanation may blame
BIASED, BIAS_SCALE = 0.05, 10.0  # the share of instruments, and their Cauchy scale in deviations
GROSS = 5.0  # standard deviations
WILD = 1000.0  # standard deviations, for a bias so large that nothing solves
UNSOLVED = 4  # such biases, which a row costs if it has no solution even without them


@dataclass(frozen=True)
class BiasFit:
    """For each row, the biases that best explain its imbalances."""

    cost: Floats  # chi-square, plus -2 ln of the biases' prior density; infinite if unsolved
    tests: Floats  # each channel's largest measurement test on the way
    spread: Floats  # how closely the balances check each channel, before any is left out
    rest: Channels  # without the biased instruments


def explain(channels: Channels, most_biases: int, budget: Floats | None = None) -> BiasFit:
    """Serial elimination, on all rows at once. A row is given up when it passes its `budget`."""
    tags = np.array(channels.system.tags)
    rest = replace(channels, readings=channels.readings.copy())
    cost, largest = np.zeros(len(rest.readings)), np.zeros(rest.readings.shape)
    rows = np.arange(len(cost))
    for biases in range(most_biases + 1):
        some = rest.of_rows(rows)
        solution = solve(channels.system, some, bounded=False)
        adjustment = solution.reconciled - some.readings
        tests = measurement_test(adjustment, some.sigma, solution.reconciled_deviations, 1e-9)
        tests = np.nan_to_num(tests, posinf=0.0)
        if not biases:
            checked = some.sigma**2 - solution.reconciled_deviations**2
            spread = some.sigma**2 / np.sqrt(np.where(checked > 0, checked, np.nan))
        largest[rows] = np.maximum(largest[rows], tests)
        worst = tests.max(axis=1)
        goes_on = (worst**2 > bias_cost(worst)) & (biases < most_biases)
        misfit = np.where(solution.solved, solution.statistic, np.inf)
        cost[rows] += np.where(goes_on, bias_cost(worst), misfit)
        if budget is not None:
            goes_on &= cost[rows] < budget[rows]
        for row, channel in zip(rows[goes_on], tests.argmax(axis=1)[goes_on], strict=True):
            rest.readings[row, tags == tags[channel]] = np.nan
        if not (rows := rows[goes_on]).size:
            break
    return BiasFit(cost, largest, spread, rest)


def bias_cost(test: ArrayLike) -> Floats:
    """−2 ln of a bias's prior density at this measurement test, to add to a chi-square."""
    density = BIAS_SCALE / (np.pi * (BIAS_SCALE**2 + np.square(test)))
    return -2 * np.log(BIASED * density * np.sqrt(2 * np.pi))


def biases_alone(channels: Channels) -> BiasFit:
    """The rival of every slip. Where a wild reading has misled a nonlinear solve, it goes first."""
    plain = explain(channels, MOST_BIASES)
    if channels.system.linear or plain.cost[0] < bias_cost(WILD):
        return plain
    wild = wild_readings(channels)
    tame = replace(channels, readings=np.where(wild, np.nan, channels.readings))
    found = explain(tame, MOST_BIASES)
    others = solve(channels.system, found.rest, bounded=False)
    spread = np.where(wild, np.hypot(channels.sigma, others.reconciled_deviations), found.spread)
    sizes = np.nan_to_num(np.abs(channels.readings - others.reconciled) / spread, nan=WILD)
    cost = found.cost + bias_cost(sizes[wild]).sum()
    if np.isfinite(plain.cost[0]) and plain.cost[0] <= cost[0]:
        return plain
    # The wild one may only look like the one at fault, so every sensor is a suspect.
    tests = np.where(wild, WILD, GROSS) * np.isfinite(channels.readings)
    cost = cost if np.isfinite(cost[0]) else UNSOLVED * bias_cost([WILD])
    return BiasFit(cost, tests, spread, found.rest)


def linear_cost(linear: Signatures, errors: Floats, widths: Floats) -> float:
    """The cost of `explain`, with readings moved by `errors` and sigmas scaled by `widths`."""
    columns = linear.sensors * widths
    covariance = np.eye(len(columns)) + columns @ columns.T - linear.sensors @ linear.sensors.T
    whiten = whitening(covariance)
    left, columns = whiten @ (linear.residuals + linear.sensors @ errors), whiten @ columns
    cost = 0.0
    for _ in range(MOST_BIASES - 1):
        directions = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-6)
        tests = left @ directions
        if tests[worst := np.abs(tests).argmax()] ** 2 <= bias_cost(tests[worst]):
            break
        cost, direction = cost + float(bias_cost(tests[worst])), directions[:, worst]
        left, columns = (
            left - direction * tests[worst],
            columns - np.outer(direction, direction @ columns),
        )
    return cost + float(left @ left)
