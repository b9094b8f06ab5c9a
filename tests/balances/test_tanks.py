import numpy as np
import pandas as pd
import pytest

from diagnosis import reconcile

TANK = """
fluids: {{brine: {{cp: 4 kJ/kg/K}}}}
streams: {{feed: {{to: T, fluid: brine}}, draw: {{from: T, fluid: brine}}}}
units: {{T: {{type: tank, density: 1000 kg/m3, {shape}}}}}
sensors:
  F: {{measures: feed.flow, unit: kg/s, sigma: 0.1}}
  L: {{measures: T.level, unit: cm, sigma: 1}}
"""
SECONDS = np.arange(61) * 60.0
TIMES = pd.Timestamp("2026-01-01") + pd.to_timedelta(SECONDS, "s")


@pytest.fixture
def plant(plant_from):
    return plant_from(TANK.format(shape="area: 10 m2"))


@pytest.fixture
def filling():
    """10 kg/s in and 6 out, so 10 m² rise by 0.04 cm a second."""
    return pd.DataFrame({"F": 10.0, "L": 100 + 0.04 * SECONDS}, index=TIMES)


def draw(plant, data):
    return reconcile(plant, data, keep_suspects=True).variables["draw.flow"]


def test_the_outflow_is_the_inflow_less_what_stays(plant, filling):
    found = draw(plant, filling)
    assert found.value == pytest.approx(6)
    assert found.half_width_95 == pytest.approx(1.96 * np.hypot(0.1, 2**0.5 * 100 / 3600))


def test_a_splash_on_the_last_reading_does_not_count(plant, filling):
    filling.iloc[-1, 1] += 50
    assert draw(plant, filling).value == pytest.approx(6)


def test_nothing_is_integrated_over_a_gap(plant, filling):
    filling.iloc[40:, 1] -= 80  # drained while nobody looked
    assert draw(plant, filling.drop(TIMES[20:40])).value == pytest.approx(6)


@pytest.mark.parametrize("first", [0, 240])
def test_a_slow_level_and_a_fast_flow_share_a_clock(plant, filling, first):
    filling.loc[first != SECONDS % 600, "L"] = np.nan
    assert draw(plant, filling).value == pytest.approx(6)
    assert draw(plant, filling[:25]).value == pytest.approx(6)
    assert draw(plant, filling[:9]).value is None  # one level shows no change


def test_one_reading_cannot_tell_what_stays(plant, filling):
    result = reconcile(plant, filling[:1], keep_suspects=True)
    assert result.variables["draw.flow"].value is None
    assert "two times" in result.variables["T.accumulation"].reason


@pytest.mark.parametrize("division", [{"each_row": True}, {"window": "15min"}, {"smooth": "10min"}])
def test_rows_and_windows_see_the_same_outflow(plant, filling, division):
    table = reconcile(plant, filling, keep_suspects=True, **division).to_frame()
    np.testing.assert_allclose(table["draw.flow"].iloc[1:-1], 6)


def test_a_volume_table_is_followed_past_its_bends(plant_from, filling):
    plant = plant_from(TANK.format(shape="volumes: [[0, 0], [1.5, 3], [5, 73]]"))
    volume = 2 + 0.004 * SECONDS
    filling["L"] = 100 * np.interp(volume, [0, 3, 73], [0, 1.5, 5])
    assert draw(plant, filling).value == pytest.approx(6, abs=0.02)


def test_stored_heat_gives_the_heater_power(plant_from):
    text = TANK.format(shape="area: 10 m2, energy: true, heat: unknown")
    plant = plant_from(f"""{text}
  TI: {{measures: feed.temperature, unit: degC, sigma: 0.5}}
  TT: {{measures: draw.temperature, unit: degC, sigma: 0.5}}
""")
    # 10 t, 10 kg/s through at 20 °C, 2000 kW: the exact step response, towards 70 °C.
    warm = 70 - 50 * np.exp(-SECONDS / 1000)
    data = pd.DataFrame({"F": 10.0, "L": 100.0, "TI": 20.0, "TT": warm}, index=TIMES)
    heat = reconcile(plant, data, keep_suspects=True).variables["T.heat"]
    assert heat.value == pytest.approx(2000, rel=0.005)
