import subprocess
import sys

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diagnosis import InputError
from diagnosis.plant.units import conversion, is_unit, kind_of

# Ours, then pint's name for the same unit, then an SI unit that both know.
AS_IN_PINT = """
t/h tonne/hour kg/s; T/H tonne/hour kg/s; KLB/HR kilopound/hour kg/s; kpph kilopound/hour kg/s
lb/h pound/hour kg/s; KG/S kg/s kg/s; kg s-1 kg/s kg/s; tonnes per day tonne/day kg/s
short ton/h short_ton/hour kg/s; long ton/h long_ton/hour kg/s; Mg/h tonne/hour kg/s
mg/s mg/s kg/s; MMlb/d megapound/day kg/s; PSIA psi Pa; MPA MPa Pa; mPa mPa Pa; MBAR mbar Pa
IN HG inHg Pa; in. Hg inHg Pa; mmHg mmHg Pa; torr torr Pa; IN H2O inch_H2O Pa; mmH₂O mmH2O Pa
kg/cm² kgf/cm**2 Pa; bar(a) bar Pa; bar abs bar Pa; atm atm Pa; hPa hPa Pa; ft foot m; in inch m
µm micrometer m; m³/h m**3/hour m**3/s; GPM gallon/minute m**3/s; cfm foot**3/minute m**3/s
l/min liter/minute m**3/s; bbl oil_barrel m**3; ft2 foot**2 m**2; lb/ft^3 pound/foot**3 kg/m**3
MW MW W; mW mW W; MWth MW W; MMBtu/h megaBtu_it/hour W; Gcal/h gigacal_it/hour W; GJ/h GJ/hour W
kWh kWh J; BTU/LB Btu_it/pound J/kg; kJ/(kg·K) kJ/kg/K J/kg/K; kJ/kgK kJ/kg/K J/kg/K
kJ/kg°C kJ/kg/K J/kg/K; Btu/lb/°F Btu_it/pound/degR J/kg/K; Btu/lb-F Btu_it/pound/degR J/kg/K
W/mK W/m/K W/m/K; W/m2K W/m**2/K W/m**2/K; KV kV V; AMPS A A; week week s; mS/cm mS/cm uS/cm
cP cP Pa*s; hp hp W; horsepower hp W; kilogallon kilogallon m**3
"""


def test_sizes_agree_with_pint():
    registry = pint.UnitRegistry()
    for row in AS_IN_PINT.strip().replace("\n", ";").split(";"):
        ours, theirs, si = row.strip().rsplit(" ", 2)
        expected = registry.Quantity(1.0, theirs).to(si).magnitude
        assert conversion(ours, si) == pytest.approx((expected, 0), rel=1e-6), ours


@pytest.mark.parametrize(
    ("value", "spellings", "unit", "expected"),
    [
        (212, ["degF", "DEG F", "°F", "ºF", "F", "℉", "degrees Fahrenheit"], "degC", 100),
        (100, ["degC", "DEG C", "° C", "C", "℃", "deg_C", "Deg. C"], "K", 373.15),
        (671.67, ["degR"], "degC", 100),
        (10, ["barg", "bar g", "bar(g)", "BAR (G)", "bar gauge"], "bar", 11.01325),
        (0, ["psig", "PSIG", "kPag", "kg/cm2g", "inHg(g)"], "bar", 1.01325),
        (1, ["barg"], "kPa(g)", 100),
        (22.414, ["Nm3/h", "Nm³/h", "NM3/HR"], "kmol/h", 1),
        (379.48, ["scf"], "mol", 453.59),  # a pound mole at 60 °F
        (50, ["%", "percent", "PCT"], "kg/kg", 0.5),
    ],
)
def test_spellings(value, spellings, unit, expected):
    for spelling in spellings:
        scale, offset = conversion(spelling, unit)
        assert value * scale + offset == pytest.approx(expected, rel=1e-4), spelling


def test_gauge_pressure_uses_the_plants_atmosphere():
    assert conversion("barg", "bar", 0.8) == pytest.approx((1, 0.8))


@pytest.mark.parametrize("unit", ["ton/h", "TPH", "MLB/HR", "MBtu/h", "Sm3/h", "kph", "MT/h"])
def test_ambiguous_units_are_refused_with_the_cure(unit):
    assert is_unit(unit)
    with pytest.raises(InputError, match=r"ambiguous\. Write"):
        conversion(unit, "kg/s")


def test_wrong_dimension_names_both():
    with pytest.raises(InputError, match="degC is a unit of temperature, not of mass flow"):
        conversion("degC", "kg/s")
    assert kind_of("Nm3/h") != kind_of("m3/h")


def test_unknown_units_convert_only_to_themselves():
    assert conversion("Kappa no", "KAPPA NO") == (1, 0)
    assert not is_unit("I/O Timeout")
    assert not is_unit("")
    with pytest.raises(InputError, match="Did you mean kg/s"):
        conversion("kgg/s", "t/h")


@settings(max_examples=200)
@given(st.text("kgmsthCF°/()^*-23. %µ²", max_size=12) | st.text(max_size=12))
def test_any_text_converts_back_or_is_refused(text):
    for unit in ("kg/s", "degC", "bar", "m"):
        try:
            scale, offset = conversion(text, unit)
        except InputError:
            continue
        assert conversion(unit, text) == pytest.approx((1 / scale, -offset / scale))


def test_an_ordinary_plant_does_not_wait_for_pint(cases):
    code = "import sys, diagnosis; diagnosis.load_plant(sys.argv[1]); exit('pint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, cases / "boiler/plant.yaml"]).returncode == 0


@pytest.mark.parametrize(
    ("unit", "si", "size"),
    [
        ("km3/h", "m3/h", 1000),
        ("KM³/H", "m3/h", 1000),
        ("kft3/h", "m3/h", 28.316847),
        ("kbbl/d", "m3/d", 158.987295),  # of 42 US gallons
        ("barrels per day", "m3/d", 0.158987295),
        ("kgal/h", "m3/h", 3.785412),
        ("kt/d", "t/d", 1000),
        ("кг/ч", "t/h", 0.001),
        ("吨/小时", "t/h", 1),
        ("кгс/см²", "bar", 0.980665),
    ],
)
def test_prefixes_and_symbols_mean_what_plants_mean(unit, si, size):
    assert conversion(unit, si) == pytest.approx((size, 0))


@pytest.mark.parametrize(
    "unit",
    ["mton/h", "kton/h", "Mton/h", "Gton/h", "Mm3/h", "Mft3/h", "Mgal/d", "mgal/d", "Mbbl/d"],
)
def test_a_prefix_that_plants_use_in_two_ways_is_refused(unit):
    with pytest.raises(InputError, match="ambiguous"):
        conversion(unit, "kg/s" if "ton" in unit else "m3/s")


@pytest.mark.parametrize("word", ["pt", "gr", "fm", "degree_Reaumur", "decibel", "lumen", "1 min"])
def test_what_pint_would_read_into_a_word_is_no_unit(word):
    assert not is_unit(word)
