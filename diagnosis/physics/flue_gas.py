"""Flue gas and air as mixtures of ideal gases, from −73 to 3000 °C.

A composition maps names in `SPECIES` to mole fractions, and is scaled to sum to one. Water stays
vapour and nothing reacts. Each species has cp/R = a1 + a2 T + a3 T² + a4 T³ + a5 T⁴, with the
coefficients of McBride, Gordon and Reno (1993), NASA TM-4513, as Cantera's nasa_gas.yaml lists
them. Those of SO2 and HCl are extrapolated below 27 °C.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from diagnosis.physics.arrays import Array
from diagnosis.physics.steam import KELVIN

GAS_CONSTANT = 8.314462618  # kJ/kmol/K

_COLDEST, _JOIN, _HOTTEST = 200.0, 1000.0, 3273.15  # K


@dataclass(frozen=True)
class Species:
    molar_mass: float  # kg/kmol
    cool: tuple[float, ...]  # a1 to a5, up to 1000 K
    hot: tuple[float, ...]


SPECIES = {
    "N2": Species(
        28.0134,
        (3.53100528, -1.23660987e-04, -5.02999437e-07, 2.43530612e-09, -1.40881235e-12),
        (2.95257626, 1.39690057e-03, -4.92631691e-07, 7.86010367e-11, -4.60755321e-15),
    ),
    "O2": Species(
        31.9988,
        (3.78245636, -2.99673415e-03, 9.847302e-06, -9.68129508e-09, 3.24372836e-12),
        (3.66096083, 6.56365523e-04, -1.41149485e-07, 2.05797658e-11, -1.29913248e-15),
    ),
    "CO2": Species(
        44.0095,
        (2.35677352, 8.98459677e-03, -7.12356269e-06, 2.45919022e-09, -1.43699548e-13),
        (4.63659493, 2.74131991e-03, -9.95828531e-07, 1.60373011e-10, -9.16103468e-15),
    ),
    "H2O": Species(
        18.01528,
        (4.19864056, -2.0364341e-03, 6.52040211e-06, -5.48797062e-09, 1.77197817e-12),
        (2.67703787, 2.97318329e-03, -7.7376969e-07, 9.44336689e-11, -4.26900959e-15),
    ),
    "Ar": Species(39.948, (2.5, 0.0, 0.0, 0.0, 0.0), (2.5, 0.0, 0.0, 0.0, 0.0)),
    "SO2": Species(
        64.0638,
        (3.2665338, 5.3237902e-03, 6.8437552e-07, -5.2810047e-09, 2.5590454e-12),
        (5.2451364, 1.9704204e-03, -8.0375769e-07, 1.5149969e-10, -1.0558004e-14),
    ),
    "CO": Species(
        28.0101,
        (3.57953347, -6.1035368e-04, 1.01681433e-06, 9.07005884e-10, -9.04424499e-13),
        (3.04848583, 1.35172818e-03, -4.85794075e-07, 7.88536486e-11, -4.69807489e-15),
    ),
    "NO": Species(
        30.0061,
        (4.21859896, -4.63988124e-03, 1.10443049e-05, -9.34055507e-09, 2.80554874e-12),
        (3.26071234, 1.19101135e-03, -4.29122646e-07, 6.94481463e-11, -4.03295681e-15),
    ),
    "HCl": Species(
        36.4609,
        (3.5248171, 2.9984862e-05, -8.6221891e-07, 2.0979721e-09, -9.8658191e-13),
        (2.7665884, 1.4381883e-03, -4.6993e-07, 7.3499408e-11, -4.3731106e-15),
    ),
    "H2": Species(
        2.01588,
        (2.34433112, 7.98052075e-03, -1.9478151e-05, 2.01572094e-08, -7.37611761e-12),
        (2.93286579, 8.26607967e-04, -1.46402335e-07, 1.54100359e-11, -6.88804432e-16),
    ),
    "CH4": Species(
        16.0425,
        (5.14987613, -0.0136709788, 4.91800599e-05, -4.84743026e-08, 1.66693956e-11),
        (1.63552643, 0.0100842795, -3.36916254e-06, 5.34958667e-10, -3.15518833e-14),
    ),
    "NH3": Species(
        17.0305,
        (4.30177808, -4.7712733e-03, 2.19341619e-05, -2.29856489e-08, 8.28992268e-12),
        (2.71709692, 5.56856338e-03, -1.76886396e-06, 2.6741726e-10, -1.52731419e-14),
    ),
}

_Pieces = tuple[Array, Array]  # polynomials in kelvin below and above _JOIN, highest power first


def enthalpy(composition: Mapping[str, float], temperature: ArrayLike) -> Array:
    """Sensible enthalpy in kJ/kg, h = ∫ cp dT from 0 °C. It holds no latent or chemical heat."""
    return _evaluate(_polynomials(tuple(composition.items()))[1], temperature)


def heat_capacity(composition: Mapping[str, float], temperature: ArrayLike) -> Array:
    """Isobaric heat capacity in kJ/kg/K, cp = Σ y cp_molar / Σ y M."""
    return _evaluate(_polynomials(tuple(composition.items()))[0], temperature)


@lru_cache(maxsize=256)
def _polynomials(fractions: tuple[tuple[str, float], ...]) -> tuple[_Pieces, _Pieces]:
    """The mixture's heat capacity and its enthalpy."""
    species = [SPECIES[name] for name, _ in fractions]
    moles = np.array([fraction for _, fraction in fractions])
    weights = GAS_CONSTANT * moles / (moles @ [one.molar_mass for one in species])
    cool = (weights @ [one.cool for one in species])[::-1]
    hot = (weights @ [one.hot for one in species])[::-1]
    cool_heat, hot_heat = np.polyint(cool), np.polyint(hot)
    cool_heat[-1] -= np.polyval(cool_heat, KELVIN)
    hot_heat[-1] += np.polyval(cool_heat, _JOIN) - np.polyval(hot_heat, _JOIN)
    return (cool, hot), (cool_heat, hot_heat)


def _evaluate(pieces: _Pieces, temperature: ArrayLike) -> Array:
    kelvin = np.asarray(temperature, dtype=float) + KELVIN
    kelvin = np.where((kelvin >= _COLDEST) & (kelvin <= _HOTTEST), kelvin, np.nan)
    values = np.asarray(np.polyval(pieces[0], kelvin))
    if (hot := kelvin > _JOIN).any():
        values[hot] = np.polyval(pieces[1], kelvin[hot])
    return values
