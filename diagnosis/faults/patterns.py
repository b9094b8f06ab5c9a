"""The fuzzy hypothesis-pattern search of Hadjiski et al. (1999), section 5, steps 1 to 5."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from diagnosis.faults.cmeans import upper_membership
from diagnosis.results import Flags, Floats

NORMAL_ERROR = 2.0  # sigmas that are in no degree faulty
LEAST_FAULT = 3.0  # C-means finds two clusters even among healthy meters, so a floor is needed
_LEAST_WEIGHT = 1e-3


@dataclass(frozen=True)
class Patterns:
    """Patterns × instruments."""

    degrees: Floats  # H: how faulty each instrument is assumed to be
    errors: Floats  # x: its correction under that assumption, in sigmas
    faultiness: Floats  # S: the errors, fuzzified
    assumed: Flags  # C_H
    found: Flags  # C_S

    @property
    def feasible(self) -> Flags:
        """The patterns that found only faults which they had assumed."""
        return (self.found & ~self.assumed).sum(axis=1) == 0


def try_patterns(directions: Floats, residual: Floats, count: int, seed: int) -> Patterns:
    """`directions` holds the effect on `residual` of one sigma in each instrument."""
    degrees, assumed, freedom = _drawn(count, directions.shape[1], seed)
    freed = directions * freedom[:, None, :]
    multipliers = np.linalg.solve(
        freed @ directions.T + 1e-9 * np.eye(len(residual)), residual[:, None]
    )
    errors = (multipliers.transpose(0, 2, 1) @ freed)[:, 0]
    sizes = np.abs(errors)
    largest = np.maximum(sizes.max(axis=1, keepdims=True), LEAST_FAULT)
    faultiness = np.maximum(sizes - NORMAL_ERROR, 0) / (largest - NORMAL_ERROR)
    found = (upper_membership(faultiness, rounds=2) > 0.5) & (sizes > LEAST_FAULT)
    return Patterns(degrees, errors, faultiness, assumed, found)


@lru_cache(maxsize=64)
def _drawn(count: int, instruments: int, seed: int) -> tuple[Floats, Flags, Floats]:
    """Random patterns, their crisp form, and how freely each instrument may then move.

    The paper prints h as the weight. A suspect must move freely, so its weight falls as h rises.
    """
    degrees = np.random.default_rng(seed).random((count, instruments))
    return degrees, upper_membership(degrees) >= 0.5, 1 / ((1 - degrees) ** 2 + _LEAST_WEIGHT)
