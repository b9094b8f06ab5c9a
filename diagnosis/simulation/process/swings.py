"""Smooth random movement, for loads, levels and weather."""

from collections.abc import Callable

import numpy as np

from diagnosis.results import Floats

Swing = Callable[[Floats], Floats]


def swing(random: np.random.Generator, middle: float, reach: float, hours: float) -> Swing:
    """A function of time in seconds that stays within `reach` of `middle`, in waves of `hours`."""
    periods = 3600 * hours * random.uniform(0.6, 1.6, 3)
    phases = random.uniform(0, 2 * np.pi, 3)

    def at(seconds: Floats) -> Floats:
        return middle + reach * np.sin(2 * np.pi * seconds[:, None] / periods + phases).mean(axis=1)

    return at
