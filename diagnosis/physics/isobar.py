"""A fast stand-in for enthalpy along one pressure, for long arrays of temperatures."""

from collections.abc import Callable

import numpy as np

from diagnosis.physics.arrays import Array

HOTTEST = 800.0  # °C, where region 2 of IF97 ends
# Our judgement.
STEP = 0.25  # K between the knots
TOLERANCE = 1e-7  # kJ/kg; a piece that misses the tables by more is not used

Exact = Callable[[Array], Array]


class Isobar:
    """Cubic Hermite pieces through an exact `enthalpy` and its slope, the `heat_capacity`.

    A piece that misses the exact value inside it, as at saturation or near the critical point,
    is not used: temperatures there go to the exact functions. So short and long arrays agree.
    """

    def __init__(self, enthalpy: Exact, heat_capacity: Exact) -> None:
        self._enthalpy, self._heat_capacity = enthalpy, heat_capacity
        knots = np.arange(0, HOTTEST + STEP / 2, STEP)
        values, slopes = enthalpy(knots), heat_capacity(knots)
        chord, left, right = np.diff(values) / STEP, slopes[:-1], slopes[1:]
        square, cube = (3 * chord - 2 * left - right) / STEP, (left + right - 2 * chord) / STEP**2
        pieces = np.array([values[:-1], left, square, cube])
        for x in (STEP / 4, 3 * STEP / 4):
            missed = x ** np.arange(4) @ pieces - enthalpy(knots[:-1] + x)
            pieces[:, ~(np.abs(missed) < TOLERANCE)] = np.nan
        self._pieces = np.column_stack([pieces, np.full(4, np.nan)])  # the last is for the rest

    def enthalpy(self, temperature: Array) -> Array:
        (a, b, c, d), x = self._locate(temperature)
        return _completed(a + x * (b + x * (c + x * d)), self._enthalpy, temperature)

    def heat_capacity(self, temperature: Array) -> Array:
        (_, b, c, d), x = self._locate(temperature)
        return _completed(b + x * (2 * c + 3 * x * d), self._heat_capacity, temperature)

    def _locate(self, temperature: Array) -> tuple[Array, Array]:
        """Each temperature's piece, and how far into it the temperature lies."""
        inside = np.where((temperature >= 0) & (temperature < HOTTEST), temperature, HOTTEST)
        piece = (inside / STEP).astype(np.intp)
        return self._pieces.take(piece, axis=1), inside - piece * STEP


def _completed(values: Array, exact: Exact, temperature: Array) -> Array:
    if (lacking := np.isnan(values)).any():
        values[lacking] = exact(temperature[lacking])
    return values
