"""The statistical tests of a reconciliation."""

from dataclasses import dataclass
from functools import cache

from scipy.special import chdtri


@dataclass(frozen=True)
class GlobalTest:
    """The chi-square test of all balances at once, at 95%."""

    statistic: float
    limit: float
    dof: int
    passed: bool


@cache
def chi_square_limit(dof: int) -> float:
    return float(chdtri(dof, 0.05)) if dof else 0.0


def global_test(statistic: float, dof: int) -> GlobalTest:
    limit = chi_square_limit(dof)
    return GlobalTest(float(statistic), limit, dof, bool(dof == 0 or statistic <= limit))
