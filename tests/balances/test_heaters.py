"""Two made-up feedwater heaters with cascading drains, whose extraction steam has no meter."""

import numpy as np
import pandas as pd
import pytest
import yaml
from CoolProp.CoolProp import PropsSI

from diagnosis import reconcile
from diagnosis.plant import parse_plant

HEATERS = """
streams:
  pumped: {to: tee, fluid: water}
  spray: {from: tee, fluid: water}
  feed1: {from: tee, to: low, fluid: water}
  feed2: {from: low, to: high, fluid: water}
  feed3: {from: high, fluid: water}
  low_steam: {to: low, fluid: water, phase: steam}
  high_steam: {to: high, fluid: water, phase: steam}
  high_drain: {from: high, to: low, fluid: water, phase: saturated_liquid}
  low_drain: {from: low, fluid: water, phase: liquid}
units:
  tee: {type: splitter, energy: true}
  low: {type: exchanger, hot: [low_steam, high_drain, low_drain], cold: [feed1, feed2]}
  high: {type: exchanger, hot: [high_steam, high_drain], cold: [feed2, feed3]}
equations:
  - feed2.pressure = feed3.pressure
  - high_drain.pressure = high_steam.pressure
  - low_drain.pressure = low_steam.pressure
sensors:
  F: {measures: feed3.flow, unit: kg/s, sigma: 1%}
  FS: {measures: spray.flow, unit: kg/s, sigma: 2%}
  P0: {measures: pumped.pressure, unit: bar, sigma: 1}
  P3: {measures: feed3.pressure, unit: bar, sigma: 1}
  T0: {measures: pumped.temperature, unit: degC, sigma: 1}
  T1: {measures: feed1.temperature, unit: degC, sigma: 1}
  T2: {measures: feed2.temperature, unit: degC, sigma: 1}
  T3: {measures: feed3.temperature, unit: degC, sigma: 1}
  PL: {measures: low_steam.pressure, unit: bar, sigma: 0.1}
  TL: {measures: low_steam.temperature, unit: degC, sigma: 2}
  PH: {measures: high_steam.pressure, unit: bar, sigma: 0.2}
  TH: {measures: high_steam.temperature, unit: degC, sigma: 2}
  TD: {measures: low_drain.temperature, unit: degC, sigma: 1}
"""
FEEDWATER = {"F": 80, "FS": 2, "P0": 150, "P3": 146, "T0": 160, "T1": 160, "T2": 190, "T3": 230}
READINGS = FEEDWATER | {"PL": 14, "TL": 420, "PH": 30, "TH": 330, "TD": 166}


def enthalpy(bar, celsius):
    return PropsSI("H", "P", bar * 1e5, "T", celsius + 273.15, "Water")


DRAIN = PropsSI("H", "P", 30e5, "Q", 0, "Water")
HIGH = 80 * (enthalpy(146, 230) - enthalpy(146, 190)) / (enthalpy(30, 330) - DRAIN)
LOW = (80 * (enthalpy(146, 190) - enthalpy(150, 160)) - HIGH * (DRAIN - enthalpy(14, 166))) / (
    enthalpy(14, 420) - enthalpy(14, 166)
)


@pytest.fixture(scope="module")
def plant():
    return parse_plant(yaml.safe_load(HEATERS))


def test_extraction_steam_follows_from_the_heat_balances(plant):
    found = reconcile(plant, pd.DataFrame([READINGS]), keep_suspects=True)
    assert found.variables["high_steam.flow"].value == pytest.approx(HIGH, rel=2e-3)
    assert found.variables["low_steam.flow"].value == pytest.approx(LOW, rel=2e-3)
    # Only the two thermometers at the tee check each other. No balance can vouch for a gauge.
    assert found.global_test.dof == 1
    assert found.sensors["P0"].test is None


@pytest.mark.parametrize("tag", READINGS)
def test_any_one_sensor_may_drop_out(plant, tag):
    data = pd.DataFrame([READINGS | {tag: np.nan}])
    found = reconcile(plant, data, keep_suspects=True).variables
    for stream, flow, needs in (
        ("high_steam", HIGH, {"F", "P3", "T2", "T3", "PH", "TH"}),
        ("low_steam", LOW, READINGS.keys() - {"FS", "T0", "T1"}),
    ):
        expected = None if tag in needs else pytest.approx(flow, rel=2e-3)
        assert found[f"{stream}.flow"].value == expected
