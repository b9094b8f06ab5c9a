"""Fits all pipes' factors at once, so that junctions without gauges are no obstacle.

The method is Fisher scoring on the factors' logarithms, with a Student prior on each.
Every window of history has the same standing errors in it. The windows are therefore averaged,
not added up: together they weigh as one, and a factor is no surer than the sensors that see it.
"""

from dataclasses import dataclass, replace

import numpy as np

from diagnosis.balances.equations.channels import Channels
from diagnosis.balances.equations.system import system_of
from diagnosis.balances.learning.learned import Calibration, PipeFactor
from diagnosis.balances.solver.residuals import residuals
from diagnosis.balances.solver.signatures import whitening
from diagnosis.normal import NORMAL_MAD
from diagnosis.plant.equipment.pipe import FRICTION, HEAT_LOSS, Pipe
from diagnosis.plant.model import Plant
from diagnosis.results import Floats

# These are our judgement, tried in benchmarks/pipes.
PASSES = 10
LEAST_MODEL_ERROR = 0.02  # no correlation for friction or heat loss is better, however well fitted
SETTLED = 2e-3  # the last step of a factor's logarithm
MISFIT = 3.0  # times the usual one, at which a window has a quarter of the weight
TAILS = 3  # degrees of freedom of the Student prior: a factor can be far from the plant file's
LEAST_SHARED = 0.03  # smaller shares of another factor's error are dropped, for sparse equations
SEEN = 0.9  # a factor counts as fitted if its doubt falls below this share of the tolerance
TIED = 0.3  # or if its error has this correlation with one that does


@dataclass(frozen=True)
class _Score:
    """What each window says about a change in the factors' logarithms, in tolerances."""

    gradient: Floats  # windows × factors, of the log-likelihood
    information: Floats  # factors × factors: Fisher's, averaged over the windows
    weights: Floats  # for each window; they sum to one


def stated_factors(plant: Plant) -> dict[str, PipeFactor]:
    """The factors that history may change."""
    return {
        f"{pipe.name}.{key}": PipeFactor(*pipe.stated_factor(key))
        for pipe in plant.units.values()
        if isinstance(pipe, Pipe) and pipe.tolerance
        for key in ((FRICTION, HEAT_LOSS) if pipe.has_heat_balance(plant) else (FRICTION,))
    }


def fit_factors(windows: Channels, calibration: Calibration) -> dict[str, PipeFactor]:
    """The factors that the windows' sensors can see. `calibration` is that of their system."""
    plant = windows.system.plant
    if not (stated := stated_factors(plant)):
        return {}
    names, tolerance = list(stated), np.array([f.relative_sigma for f in stated.values()])
    values, moved = np.array([f.value for f in stated.values()]), np.zeros(len(stated))
    for _ in range(PASSES):
        trial = zip(names, (values * np.exp(moved * tolerance)).tolist(), strict=True)
        factors = {name: replace(stated[name], value=value) for name, value in trial}
        system = system_of(plant, replace(calibration, factors=factors))
        if (found := _score(replace(windows, system=system), names)) is None:
            return {}
        score = found
        stiffness = (TAILS + 1) / (TAILS + np.maximum(moved**2, 1))
        covariance = np.linalg.inv(score.information + np.diag(stiffness)).astype(float)
        step = covariance @ (score.weights @ score.gradient - stiffness * moved)
        moved += step / max(1, np.abs(step * tolerance).max())
        if np.abs(step * tolerance).max() < SETTLED:
            break

    # What one factor for all windows cannot explain is the model's own error.
    by_window = score.gradient @ covariance * tolerance
    unexplained = NORMAL_MAD * np.median(np.abs(by_window - np.median(by_window, axis=0)), axis=0)
    seen = np.sqrt(covariance.diagonal()) < SEEN
    covariance = covariance * np.outer(tolerance, tolerance)
    covariance += np.diag(np.maximum(unexplained, LEAST_MODEL_ERROR) ** 2)
    seen |= (np.abs(_correlation(covariance)[seen]) > TIED).any(axis=0)
    return _as_factors(
        [name for name, is_seen in zip(names, seen, strict=True) if is_seen],
        (values * np.exp(moved * tolerance))[seen],
        covariance[np.ix_(seen, seen)],
    )


def _score(windows: Channels, names: list[str]) -> _Score | None:
    """None if no window with a balance to spare could be solved."""
    system = windows.system
    place = {system.columns[j].name: k for k, j in enumerate(system.parameters)}
    fitted = [place[name] for name in names]
    left_in_doubt = np.ones(len(place))  # of each parameter's sigma
    left_in_doubt[fitted] = LEAST_MODEL_ERROR
    effects, imbalances, misfits = [], [], []
    for found in residuals(system, windows):
        if not (dof := found.values.shape[1]):
            continue
        for row, values, matrix, effect in zip(
            found.rows, found.values, found.dense(), found.dense(found.model_error), strict=True
        ):
            doubt, errors = effect * left_in_doubt, system.covariance(windows.sigma[row])
            whiten = whitening(matrix @ (errors @ matrix.T) + doubt @ doubt.T)
            effects.append(whiten @ effect[:, fitted])
            imbalances.append(whiten @ values)
            misfits.append(imbalances[-1] @ imbalances[-1] / dof)
    if not effects:
        return None
    # A window in which a sensor was at fault fits far worse than the usual one, and counts less.
    weights = 1 / (1 + np.array(misfits) / (MISFIT * np.median(misfits) + 0.1)) ** 2
    weights /= weights.sum()
    gradient = np.array(
        [-effect.T @ values for effect, values in zip(effects, imbalances, strict=True)]
    )
    information = np.tensordot(weights, [effect.T @ effect for effect in effects], 1)
    return _Score(gradient, information, weights)


def _correlation(covariance: Floats) -> Floats:
    sigma = np.sqrt(covariance.diagonal())
    return covariance / np.outer(sigma, sigma)


def _as_factors(names: list[str], values: Floats, covariance: Floats) -> dict[str, PipeFactor]:
    factors = {}
    for own, weights in enumerate(np.linalg.cholesky(covariance)):
        kept = np.abs(weights) >= min(LEAST_SHARED * np.linalg.norm(weights), weights[own])
        errors = {names[k]: float(weights[k]) for k in np.flatnonzero(kept)}
        factors[names[own]] = PipeFactor(float(values[own]), errors)
    return factors
