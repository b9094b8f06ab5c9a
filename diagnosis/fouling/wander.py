"""How far sound instruments wander, as the balances show it."""

import numpy as np

from diagnosis.fouling.deposit import WANDER_HOURS
from diagnosis.results import Floats
from diagnosis.signals.noise import white_noise
from diagnosis.signals.series import Bins, spread

_WANDER_DAYS = (
    3  # far longer than a load cycle, and short enough that few spans hold a fault's step
)


def wander_of(adjustments: Floats, hours: Floats) -> Floats:
    """The standard deviation of each column's slow part, from its variogram at a few days.

    For an Ornstein-Uhlenbeck process, var(x[t + lag] - x[t]) = 2 wander² (1 - exp(-lag / memory)).
    """
    days = Bins(hours, 24.0, np.zeros(len(hours), bool))
    means, rows = days.mean(adjustments), len(hours) / len(days.starts)
    changes = np.array([spread(own[_WANDER_DAYS:] - own[:-_WANDER_DAYS]) for own in means.T])
    slow = np.maximum(changes**2 / 2 - white_noise(adjustments) ** 2 / rows, 0)
    return np.sqrt(slow / (1 - np.exp(-24 * _WANDER_DAYS / WANDER_HOURS)))


def wander_over_noise(adjustments: Floats, hours: Floats) -> float:
    """For the typical instrument, and so for whatever is worked out from several of them."""
    noise = white_noise(adjustments)
    checked = noise > 1e-9
    ratios = wander_of(adjustments[:, checked], hours) / noise[checked]
    return float(np.median(ratios)) if checked.any() else 0.0
