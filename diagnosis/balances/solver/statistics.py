"""The statistical tests of a reconciliation, all at 95%."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import chdtri

from diagnosis.normal import Z_95
from diagnosis.results import Flags, Floats

# In sigmas. Our judgement: an operator would see a larger fault without any balance.
LARGEST_FAULT = 30.0
GROSS = 10.0  # times the global test's limit, which no handful of ordinary faults gives. Ours too
Z_90 = 1.2816  # one-sided


@dataclass(frozen=True)
class GlobalTest:
    """The chi-square test of all balances at once."""

    statistic: float
    limit: float
    dof: int
    passed: bool


@cache
def chi_square_limit(dof: int) -> float:
    return float(chdtri(dof, 0.05)) if dof else 0.0


def gross_limit(dof: int) -> float:
    return GROSS * chi_square_limit(max(dof, 1))


def global_test(statistic: float, dof: int) -> GlobalTest:
    """With no redundancy, only a bound that the readings break can fail the test."""
    statistic, limit = float(statistic), chi_square_limit(max(int(dof), 1))
    if not dof and not statistic > limit:
        return GlobalTest(0.0, 0.0, 0, True)
    return GlobalTest(statistic, limit, int(dof), statistic <= limit)


def measurement_test(
    adjustment: Floats, sigma: Floats, left: Floats, floor: float = 1e-12
) -> Floats:
    """|adjustment| over its standard deviation, given the deviation `left` after reconciling.

    VDI 2048's local test sets `floor`, the least share of sigma² in that variance, to a tenth.
    """
    return np.abs(adjustment) / np.sqrt(np.maximum(sigma**2 - left**2, floor * sigma**2))


def checked(sigma: Floats, left: Floats) -> Flags:
    """Whether the balances would show a fault of a useful size in each reading.

    The least bias that the measurement test finds nine times in ten is Baarda's (1968)
    (1.96 + 1.28) σ / √r, where r = 1 − left²/σ² is the reading's redundancy number.
    """
    return (Z_95 + Z_90) ** 2 * sigma**2 <= LARGEST_FAULT**2 * (sigma**2 - left**2)
