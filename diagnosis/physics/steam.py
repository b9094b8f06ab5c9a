"""Water and steam by IAPWS-IF97, the industrial formulation of 1997, through seuif97.

Pressures are in bar absolute and temperatures in °C. The range is 0.00612 to 1000 bar from 0 to
800 °C, and up to 500 bar from 800 to 2000 °C. Outside it every function gives NaN. Close to the
critical point (220.64 bar, 373.946 °C) seuif97's enthalpy may be off by several kJ/kg.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import repeat
from typing import Any

import numpy as np
import seuif97
from numpy.typing import ArrayLike

from diagnosis.physics.arrays import Array
from diagnosis.physics.isobar import Isobar

KELVIN = 273.15

_MPA, _KILOPASCALS = 0.1, 100.0  # in a bar
_SENTINEL = -999.0  # seuif97 reports errors as values such as -2100 and -9999
_MARGIN = 1e-6  # K from saturation, so that rounding cannot put a state in the other phase
# seuif97's codes
_TEMPERATURE, _DENSITY, _VOLUME, _ENTHALPY, _ENTROPY = 1, 2, 3, 4, 5
_HEAT_CAPACITY, _VISCOSITY = 8, 24
_SIDE = {"liquid": -1.0, "steam": 1.0}
_LONG = 200  # temperatures at one pressure, from which a table of the isobar pays; our judgement
# The slopes at saturation grow without bound towards the critical point. Past saturation they are
# held to those of saturated steam a little above 160 bar, so that lower pressures are not affected.
_STEEPEST = 16.0  # kJ/kg/K
_MOST_EXPANSION = 0.022  # 1/K


def enthalpy(pressure: ArrayLike, temperature: ArrayLike, phase: str | None = None) -> Array:
    """Specific enthalpy in kJ/kg, zero for the liquid at the triple point.

    Without a `phase` it jumps by the latent heat at saturation. With "liquid" or "steam" it goes on
    past saturation along its tangent, h = h_sat + cp_sat (t − t_sat), so that a thermometer that
    reads a degree wrong does not boil or condense the stream. That slope is at most 16 kJ/kg/K.
    """
    if (single := _single(_ENTHALPY, pressure, temperature, phase)) is not None:
        return single
    if isobar := _isobar_for(pressure, temperature, phase):
        return isobar.enthalpy(np.asarray(temperature, dtype=float))
    return _enthalpy(pressure, temperature, phase)


def heat_capacity(pressure: ArrayLike, temperature: ArrayLike, phase: str | None = None) -> Array:
    """Isobaric heat capacity in kJ/kg/K: the slope of `enthalpy` with the same `phase`."""
    if (single := _single(_HEAT_CAPACITY, pressure, temperature, phase)) is not None:
        return single
    if isobar := _isobar_for(pressure, temperature, phase):
        return isobar.heat_capacity(np.asarray(temperature, dtype=float))
    return _heat_capacity(pressure, temperature, phase)


def density(pressure: ArrayLike, temperature: ArrayLike, phase: str | None = None) -> Array:
    """Density in kg/m³. With a `phase`, its logarithm goes on past saturation along its tangent."""
    if (single := _single(_DENSITY, pressure, temperature, phase)) is not None:
        return single
    p, t = _arrays(pressure, temperature)
    edge = _within_phase(p, t, phase)
    values = _property(_DENSITY, p, edge)
    if phase and edge is not t:
        past, step = edge != t, 0.01 * _SIDE[phase]
        inside = _property(_DENSITY, p[past], edge[past] + step)
        slope = np.maximum(np.log(inside / values[past]) / step, -_MOST_EXPANSION)
        values[past] *= np.exp(slope * (t[past] - edge[past]))
    return values


def viscosity(pressure: ArrayLike, temperature: ArrayLike, phase: str | None = None) -> Array:
    """Dynamic viscosity in Pa·s. With a `phase`, it keeps its saturated value past saturation."""
    if (single := _single(_VISCOSITY, pressure, temperature, phase)) is not None:
        return single
    p, t = _arrays(pressure, temperature)
    return _property(_VISCOSITY, p, _within_phase(p, t, phase))


def entropy(pressure: ArrayLike, temperature: ArrayLike, phase: str | None = None) -> Array:
    """Specific entropy in kJ/kg/K, zero for the liquid at the triple point.

    With a `phase` it follows `enthalpy` past saturation, s = s_sat + (h − h_sat) / T_sat, which is
    the entropy of the wet steam that has this enthalpy.
    """
    p, t = _arrays(pressure, temperature)
    edge = _within_phase(p, t, phase)
    values = _property(_ENTROPY, p, edge)
    if edge is not t:
        past = edge != t
        values[past] += _beyond(p[past], edge[past], t[past]) / (edge[past] + KELVIN)
    return values


def temperature_at(pressure: ArrayLike, enthalpy: ArrayLike) -> Array:
    """The temperature in °C in either phase or wet, by IF97's backward equations: within 25 mK."""
    return _each(seuif97.ph, *_arrays(np.multiply(pressure, _MPA), enthalpy), _TEMPERATURE)


def isentropic_enthalpy(pressure: ArrayLike, entropy: ArrayLike) -> Array:
    """Enthalpy in kJ/kg at a pressure and an entropy, in either phase or wet.

    It comes from IF97's backward equations, which agree with `enthalpy` within 0.1 kJ/kg.
    """
    return _each(seuif97.ps, *_arrays(np.multiply(pressure, _MPA), entropy), _ENTHALPY)


def isentropic_enthalpy_with_slopes(
    pressure: ArrayLike, entropy: ArrayLike
) -> tuple[Array, list[Array]]:
    """The slopes follow from dh = v dp + T ds."""
    state = _arrays(np.multiply(pressure, _MPA), entropy)
    h, volume, t = (_each(seuif97.ps, *state, code) for code in (_ENTHALPY, _VOLUME, _TEMPERATURE))
    return h, [_KILOPASCALS * volume, t + KELVIN]


def saturation_temperature(pressure: ArrayLike) -> Array:
    """The boiling point in °C, from 0.00612 bar to the critical pressure (IF97 equation 31)."""
    return _each(seuif97.px, *_arrays(np.multiply(pressure, _MPA), 0.0), _TEMPERATURE)


def saturation_pressure(temperature: ArrayLike) -> Array:
    """The vapour pressure in bar, from 0 °C to the critical temperature (IF97 equation 30)."""
    return _each(seuif97.tx, *_arrays(temperature, 0.0), 0) / _MPA


def wet_enthalpy(pressure: ArrayLike, quality: ArrayLike) -> Array:
    """Enthalpy in kJ/kg at saturation, h = h′ + x (h″ − h′), for a vapour mass fraction x.

    The line is not cut off at 0 and 1, so that a solver may step across them.
    """
    return _wet(_ENTHALPY, pressure, quality)


def wet_entropy(pressure: ArrayLike, quality: ArrayLike) -> Array:
    """Entropy in kJ/kg/K at saturation, s = s′ + x (s″ − s′)."""
    return _wet(_ENTROPY, pressure, quality)


def _wet(code: int, pressure: ArrayLike, quality: ArrayLike) -> Array:
    p = np.multiply(pressure, _MPA)
    if isinstance(quality, float) and quality in (0.0, 1.0):
        return _each(seuif97.px, *_arrays(p, quality), code)
    liquid, vapour = (_each(seuif97.px, *_arrays(p, x), code) for x in (0.0, 1.0))
    return liquid + np.asarray(quality, dtype=float) * (vapour - liquid)


def _enthalpy(pressure: ArrayLike, temperature: ArrayLike, phase: str | None) -> Array:
    p, t = _arrays(pressure, temperature)
    edge = _within_phase(p, t, phase)
    values = _property(_ENTHALPY, p, edge)
    if edge is not t:
        past = edge != t
        values[past] += _beyond(p[past], edge[past], t[past])
    return values


def _beyond(p: Array, edge: Array, t: Array) -> Array:
    """The enthalpy gained along the tangent, from the `edge` of the phase to `t`."""
    return np.minimum(_property(_HEAT_CAPACITY, p, edge), _STEEPEST) * (t - edge)


def _heat_capacity(pressure: ArrayLike, temperature: ArrayLike, phase: str | None) -> Array:
    p, t = _arrays(pressure, temperature)
    edge = _within_phase(p, t, phase)
    values = _property(_HEAT_CAPACITY, p, edge)
    return values if edge is t else np.where(edge != t, np.minimum(values, _STEEPEST), values)


def _single(code: int, pressure: ArrayLike, temperature: ArrayLike, phase: str | None) -> Any:
    """One state within its phase, without the cost of arrays. None for anything else."""
    if not (isinstance(pressure, float) and isinstance(temperature, float)):
        return None
    p, t = pressure * _MPA, temperature
    if phase and not _SIDE[phase] * (t - seuif97.px(p, 0.0, _TEMPERATURE)) > _MARGIN:
        return None
    value = seuif97.pt(p, t, code)
    return np.float64(value) if value > _SENTINEL else None


def _isobar_for(pressure: ArrayLike, temperature: ArrayLike, phase: str | None) -> Isobar | None:
    if np.size(temperature) < _LONG or np.ndim(pressure):
        return None
    return _isobar(np.asarray(pressure, dtype=float).item(), phase)


@lru_cache(maxsize=512)
def _isobar(pressure: float, phase: str | None) -> Isobar:
    return Isobar(*(partial(exact, pressure, phase=phase) for exact in (_enthalpy, _heat_capacity)))


def _within_phase(p: Array, t: Array, phase: str | None) -> Array:
    """The temperatures nearest to `t` at which water is in this phase: `t` itself if it all is."""
    if phase is None or not t.size:
        return t
    side = _SIDE[phase]
    # One boiling point, at the worst pressure, usually clears all the states at once.
    pressure, nearest = (p.max(), t.min()) if side > 0 else (p.min(), t.max())
    boiling = seuif97.px(pressure * _MPA, 0.0, _TEMPERATURE)
    if boiling > _SENTINEL and side * (nearest - boiling) > _MARGIN:
        return t
    edge = saturation_temperature(p) + side * _MARGIN
    return np.where((side * (t - edge) < 0) & (t >= 0) & (t <= 2000), edge, t)


def _property(code: int, p: Array, t: Array) -> Array:
    return _each(seuif97.pt, p * _MPA, t, code)


def _arrays(first: ArrayLike, second: ArrayLike) -> tuple[Array, Array]:
    a, b = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
    if a.shape == b.shape:
        return a, b
    shape = np.broadcast(a, b).shape  # on short arrays, copies are quicker than broadcast views
    return np.full(shape, a), np.full(shape, b)


def _each(function: Callable[[float, float, int], float], a: Array, b: Array, code: int) -> Array:
    """One of seuif97's scalar functions over two arrays of one shape, with NaN for its errors."""
    results = map(function, a.ravel().tolist(), b.ravel().tolist(), repeat(code))
    values = np.fromiter(results, float, a.size)
    values[values < _SENTINEL] = np.nan
    return values.reshape(a.shape)
