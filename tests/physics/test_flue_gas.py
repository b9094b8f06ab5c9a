import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from diagnosis.physics import flue_gas

NAMES = {
    "N2": "Nitrogen",
    "O2": "Oxygen",
    "CO2": "CarbonDioxide",
    "H2O": "Water",
    "Ar": "Argon",
    "SO2": "SulfurDioxide",
    "CO": "CarbonMonoxide",
    "HCl": "HydrogenChloride",
    "H2": "Hydrogen",
    "CH4": "Methane",
    "NH3": "Ammonia",
}
WOOD_GAS = {"N2": 0.64, "CO2": 0.12, "H2O": 0.2, "O2": 0.04}


@pytest.mark.parametrize("species", NAMES)
def test_heat_capacity_is_that_of_the_ideal_gas(coolprop, species):
    t = np.array([30.0, 200, 500, 900])
    expected = coolprop("Cp0mass", "T", t + 273.15, "Dmolar", 1e-6, NAMES[species]) / 1e3
    assert flue_gas.heat_capacity({species: 1}, t) == pytest.approx(expected, rel=0.012)


@pytest.mark.parametrize("species", flue_gas.SPECIES)
def test_the_two_polynomials_meet(species):
    below, above = flue_gas.heat_capacity({species: 1}, [726.8499, 726.8501])
    assert below == pytest.approx(above, rel=1e-5)


def test_air_as_a_mixture(coolprop):
    air = {"N2": 78.12, "O2": 20.96, "Ar": 0.92}
    cold, hot = coolprop("H", "T", [273.15, 1273.15], "P", 100, "Air") / 1e3
    assert flue_gas.enthalpy(air, 1000) == pytest.approx(hot - cold, rel=1e-3)


@given(st.floats(-50, 2000))
def test_enthalpy_is_the_integral_of_heat_capacity_from_zero(temperature):
    integral, _ = quad(lambda t: flue_gas.heat_capacity(WOOD_GAS, t), 0, temperature)
    assert flue_gas.enthalpy(WOOD_GAS, temperature) == pytest.approx(integral, abs=1e-3)


def test_outside_the_range_is_nan():
    assert np.isnan(flue_gas.enthalpy(WOOD_GAS, [-100, 3100, np.nan])).all()
