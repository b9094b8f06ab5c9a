"""Tries each slip on typical readings, against the rival view that instruments are simply biased.

A slip is reported if it explains the imbalances more cheaply than biases do.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from diagnosis.balances import Channels, System, solve
from diagnosis.balances.equations.channels import sigma_of
from diagnosis.balances.equations.limits import impossible_readings
from diagnosis.balances.solver.signatures import signatures
from diagnosis.checks.biases import (
    MOST_BIASES,
    BiasFit,
    biases_alone,
    explain,
    linear_cost,
)
from diagnosis.checks.slips import GAUGE, Slip, slips_about
from diagnosis.plant.model import Plant
from diagnosis.results import Floats

# Our judgement; benchmarks/setup_checks.py measures the result.
MOST_SOLVED = 12  # slips of a few sensors that a nonlinear plant tries in full
MOST_REPORTED = 3
AS_GOOD = 3.0  # explanations whose costs are this close are both reported
CLEARLY = 2 * math.log(3)  # a slip must be three times as likely as biases
_FREE_WIDENING = 4.0  # so that a factor of 3.6 pays nothing
_WORK = 400_000  # slips tried in a round, times the plant's variables

Trial = tuple[Slip, bool]  # and whether the sigmas were written in the readings' true unit


def likeliest_slips(plant: Plant, channels: Channels) -> list[Trial]:
    """The slip that beats biases by most, and those about as good; or none."""
    system = channels.system
    rival = biases_alone(channels)
    rival_cost, tests = rival.cost[0], rival.tests[0]
    if rival_cost <= GAUGE:
        return []
    order = np.argsort(-tests.round(3), kind="stable")
    suspects = [system.tags[i] for i in order if tests[i] ** 2 > GAUGE]
    most = max(_WORK // len(system.columns), 10)
    trials = list(islice(_trials(plant, suspects), most))
    if trials and not system.linear:
        trials = _promising(channels, trials, rival)
    if not trials:
        return []
    rarities = np.array([slip.rarity for slip, _ in trials])
    rest = explain(corrected(channels, trials), MOST_BIASES - 1, rival_cost - rarities)
    costs = rarities + rest.cost
    for row in np.flatnonzero(costs < rival_cost):
        costs[row] += _vagueness(trials[row], system, rival.spread[0], rest.spread[row])
    best = np.argsort(costs, kind="stable")[:MOST_REPORTED]
    if costs[best[0]] > rival_cost - CLEARLY:
        return []
    return [trials[i] for i in best if costs[i] < min(rival_cost, costs[best[0]] + AS_GOOD)]


def _promising(channels: Channels, trials: list[Trial], rival: BiasFit) -> list[Trial]:
    """Most trials give absurd readings, which take a nonlinear solver long to give up on.

    So each is first tried on the balances as linearised where the rival puts the plant. A slip in
    many sensors at once may have misled the rival, and is kept if its readings are possible.
    """
    system, rows = channels.system, corrected(channels, trials)
    rest = solve(system, rival.rest, bounded=False).reconciled
    filled = np.where(
        np.isnan(rival.rest.readings) & np.isfinite(channels.readings), rest, rival.rest.readings
    )
    sound = replace(channels, readings=filled, sigma=sigma_of(system, filled))
    linear = next(signatures(sound), None) if np.isfinite(rest).any() else None
    possible = ~(impossible_readings(rows) & (rows.readings != channels.readings)).any(axis=1)
    costs, groups = {}, []
    for row in np.flatnonzero(possible).tolist():
        slip = trials[row][0]
        if linear is None or len(slip.tags) > MOST_BIASES // 2:
            groups.append(row)
        else:
            errors = np.nan_to_num((rows.readings[row] - filled[0]) / sound.sigma[0])
            widths = np.nan_to_num(rows.sigma[row] / sound.sigma[0], nan=1.0)
            costs[row] = slip.rarity + linear_cost(linear, errors, widths)
    best = sorted(costs, key=costs.__getitem__)[:MOST_SOLVED]
    return [trials[row] for row in sorted(groups + best)]


def _trials(plant: Plant, suspects: list[str]) -> Iterator[Trial]:
    """A sigma that is a share of the reading follows it. A fixed one may be in either unit."""
    for slip in slips_about(plant, suspects):
        yield slip, True
        alone_or_thermometers = len(slip.tags) == 1 or slip.shift
        if abs(slip.factor) != 1 and alone_or_thermometers and plant.sensors[slip.tags[0]].sigma:
            yield slip, False


def _vagueness(trial: Trial, system: System, before: Floats, after: Floats) -> float:
    """The cost of fitting by being vague, from the balances' spread before and after the trial.

    A reading divided by 1,000 fits any flow near zero, and one whose sigma is widened fits more.
    """
    slip, sigma_follows = trial
    size = abs(slip.factor)
    if size >= 1:
        fixed_sigmas = sum(bool(system.plant.sensors[tag].sigma) for tag in slip.tags)
        return 2 * sigma_follows * fixed_sigmas * math.log(size)
    channel = system.tags.index(slip.tags[0])
    widening = after[channel] / (size * before[channel]) / _FREE_WIDENING
    return 2 * math.log(widening) if 1 < widening < math.inf else 0.0


def corrected(channels: Channels, trials: list[Trial]) -> Channels:
    """A row for each trial."""
    system = channels.system
    rows = channels.of_rows(np.zeros(len(trials), dtype=np.intp))
    readings, sigma = rows.readings.copy(), rows.sigma.copy()
    for row, (slip, sigma_follows) in enumerate(trials):
        own = np.isin(system.tags, slip.tags)
        readings[row, own] *= slip.factor
        readings[row, own & ~system.is_change] += slip.shift
        if sigma_follows:
            sigma[row, own] *= abs(slip.factor)
    return replace(rows, readings=readings, sigma=sigma)
