"""Yardsticks for snapshots, in bare numpy. They share no code with the product."""

from itertools import combinations

import numpy as np
from scipy.linalg import null_space
from scipy.special import ndtri

from diagnosis.results import Floats

PRIOR = 0.05  # that a meter is faulty
SPREAD = 7.0  # of a fault's normal size, in sigmas
LARGEST_SET = 4


def serial_elimination(incidence: Floats, sigma: Floats, readings: Floats) -> list[int]:
    """Leave out the meter with the largest measurement test until all pass at 95% together.

    This one is tuned: it factorises once, and then only removes a direction in each round.
    """
    balances, scaled, blamed = incidence * sigma, readings / sigma, []
    directions = np.linalg.solve(np.linalg.cholesky(balances @ balances.T), balances)
    while True:
        lengths = np.linalg.norm(directions, axis=0)
        if not (tested := lengths > 1e-7).any():
            return blamed
        tests = np.abs(directions @ scaled @ directions) / np.where(tested, lengths, np.inf)
        worst = int(tests.round(8).argmax())
        if tests[worst] <= ndtri((1 + 0.95 ** (1 / tested.sum())) / 2):
            return blamed
        blamed.append(worst)
        gone = directions[:, worst] / lengths[worst]
        directions = directions - np.outer(gone, gone @ directions)


def textbook_elimination(incidence: Floats, sigma: Floats, readings: Floats) -> list[int]:
    """The same as it is usually written: each round projects the blamed out, and solves anew."""
    blamed: list[int] = []
    while True:
        balances = null_space(incidence[:, blamed].T).T @ incidence if blamed else incidence
        weighted = balances.T @ np.linalg.pinv(balances * sigma**2 @ balances.T)
        variances = np.einsum("ij,ji->i", weighted, balances)
        if not (tested := variances * sigma**2 > 1e-12).any():
            return blamed
        tests = np.abs(weighted @ balances @ readings) / np.sqrt(
            np.where(tested, variances, np.inf)
        )
        worst = int(tests.round(8).argmax())
        if tests[worst] <= ndtri((1 + 0.95 ** (1 / tested.sum())) / 2):
            return blamed
        blamed.append(worst)


class EverySet:
    """Each meter's probability of a bias, from the exact weight of every set of up to four."""

    def __init__(self, incidence: Floats, sigma: Floats) -> None:
        balances = incidence * sigma
        self._sigma = sigma
        self._hat = balances.T @ np.linalg.solve(balances @ balances.T, balances)
        self._sets = []
        for size in range(1, LARGEST_SET + 1):
            sets = np.array(list(combinations(range(len(sigma)), size)))
            inner = np.eye(size) + SPREAD**2 * self._hat[sets[:, :, None], sets[:, None, :]]
            constant = size * np.log(PRIOR / (1 - PRIOR)) - np.linalg.slogdet(inner)[1] / 2
            self._sets.append((sets, SPREAD**2 * np.linalg.inv(inner) / 2, constant))

    def probabilities(self, readings: Floats) -> Floats:
        pull = self._hat @ (readings / self._sigma)
        logs = [
            constant + np.einsum("si,si->s", np.einsum("sij,sj->si", form, pull[sets]), pull[sets])
            for sets, form, constant in self._sets
        ]
        top = max(0.0, *(log.max() for log in logs))
        total, each = np.exp(-top), np.zeros(len(pull))
        for (sets, _, _), log in zip(self._sets, logs, strict=True):
            weights = np.exp(log - top)
            total += weights.sum()
            each += np.bincount(sets.ravel(), np.repeat(weights, sets.shape[1]), len(pull))
        return each / total
