"""One window as the classical methods see it: r = A·y with covariance V, and what may move it."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from diagnosis.balances import Channels, GlobalTest, global_test, residuals, solve
from diagnosis.errors import InputError
from diagnosis.plant.model import LEAK
from diagnosis.results import Flags, Floats

ALPHA = 0.05  # the chance of any false alarm in a family of tests, by convention
MOST_CELLS = 6_000_000  # balances times sensors, as the matrices are dense: about 50 MB each
TINY = 1e-9


def critical(tests: int) -> float:
    """The limit for the largest of several standard normal statistics (Luo 62)."""
    return float(ndtri(1 - (1 - (1 - ALPHA) ** (1 / max(tests, 1))) / 2))


class Imbalances:
    """The redundancy equations, each in its own sigmas, and a column for each possible fault.

    A column is a channel that the balances can check, `among` those given, or a leak at one of
    `leak_units`.
    """

    def __init__(
        self, channels: Channels, leak_units: Collection[str] = (), among: Flags | bool = True
    ) -> None:
        self.channels, self.system = channels, (system := channels.system)
        if not (groups := residuals(system, channels)):
            raise solve(system, channels).failure(0)
        found = groups[0]
        self.structure = found.structure
        if self.structure.dof * len(system.tags) > MOST_CELLS:
            raise InputError(
                f"{system.plant.name} is too large for the classical methods, with "
                f"{self.structure.dof} balances and {len(system.tags)} sensors. Use hybrid."
            )
        covariance = found.covariance(system, channels.sigma[0]).toarray()
        spread = np.sqrt(np.diag(covariance))
        weights = np.divide(1.0, spread, out=np.zeros_like(spread), where=spread > 0)[:, None]
        self.imbalance: Floats = found.values[0] * weights[:, 0]
        self.correlation: Floats = covariance * weights * weights.T
        self.model_error: Floats = found.dense(found.model_error)[0] * weights

        errors, leaks = found.dense()[0] * weights, found.dense(found.leaks)[0] * weights
        felt = np.abs(errors * np.nan_to_num(channels.sigma[0])).max(axis=0, initial=0) > TINY
        self._is_checked = self.structure.redundant & felt & among
        self.checked = np.flatnonzero(self._is_checked)
        leaky = [
            k
            for k, unit in enumerate(system.leak_units)
            if unit in leak_units and np.abs(leaks[:, k]).max(initial=0) > TINY
        ]
        self.effects: Floats = np.hstack([errors[:, self.checked], leaks[:, leaky]])
        self.names = [system.tags[i] for i in self.checked]
        self.names += [LEAK + system.leak_units[k] for k in leaky]
        self.is_leak: Flags = np.arange(len(self.names)) >= len(self.checked)
        self.sigma: Floats = channels.sigma[0, self.checked]

    def without(self, tags: Collection[str]) -> Imbalances:
        """With these sensors unmeasured, which merges their nodes, and linearised afresh."""
        return Imbalances(self.channels.without(tags), among=self._is_checked)

    @cached_property
    def _whitening(self) -> Floats:
        # A stopped stream can make equations dependent, which a Cholesky factor would not survive.
        variances, axes = np.linalg.eigh(self.correlation)
        kept = variances > 1e-12
        return (axes[:, kept] / np.sqrt(variances[kept])).T

    @cached_property
    def white(self) -> Floats:
        """The imbalances as independent standard normal numbers."""
        return self._whitening @ self.imbalance

    @cached_property
    def lengths(self) -> Floats:
        """How far one unit of each fault moves `white`."""
        return np.linalg.norm(self._whitening @ self.effects, axis=0)

    @cached_property
    def directions(self) -> Floats:
        """Which way each fault moves `white`, as columns of length one."""
        return self._whitening @ self.effects / self.lengths

    @cached_property
    def tests(self) -> Floats:
        """Each column's adjustment over its standard deviation (Luo 60), unsigned."""
        return np.abs(self.white @ self.directions)

    @property
    def global_test(self) -> GlobalTest:
        return global_test(float(self.white @ self.white), len(self.white))

    def balance(self, row: int) -> str:
        first, *merged = self.structure.balances[row]
        return f"{first} (merged with {len(merged)} more)" if merged else first


def descending(values: Floats) -> list[int]:
    """Largest first. Values equal but for rounding keep the plant file's order."""
    return np.argsort(
        -np.round(values / (np.abs(values).max(initial=0) or 1.0), 9), kind="stable"
    ).tolist()
