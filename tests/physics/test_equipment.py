import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from diagnosis.physics import pipes, tanks
from diagnosis.physics.heat_transfer import log_mean_difference

LINE = {"length": 500, "diameter": 0.2, "roughness": 2e-4}


def test_log_mean_difference():
    means = log_mean_difference([100, 30, 30 + 1e-12, -100, 0, 20], [50, 30, 30, -50, 10, -5])
    expected = [50 / np.log(2), 30, 30, -50 / np.log(2), 0, np.nan]
    np.testing.assert_allclose(means, expected, rtol=1e-12)


@given(st.floats(0.01, 1e3), st.floats(0.01, 1e3))
def test_log_mean_lies_between_the_geometric_and_the_plain_mean(a, b):
    assert np.sqrt(a * b) - 1e-9 <= log_mean_difference(a, b) <= (a + b) / 2 + 1e-9


def test_volume_follows_the_table_and_its_end_lines():
    volumes = tanks.volume([-0.1, 0, 0.5, 1, 2, 3.1, np.nan], [(0, 0), (1, 2), (3, 12)])
    np.testing.assert_allclose(volumes, [-0.2, 0, 1, 2, 7, 12.5, np.nan])


@pytest.mark.parametrize("flow", [0.2, 1, 5])
def test_pressure_drop_is_close_to_colebrooks(flow):
    density, viscosity = 5.0, 1.8e-5
    speed = flow / density / (np.pi * 0.1**2)
    reynolds = density * speed * 0.2 / viscosity
    root = brentq(lambda x: x + 2 * np.log10(1e-3 / 3.7 + 2.51 * x / reynolds), 1, 20)
    expected = (500 / 0.2 / root**2 + 4) * density * speed**2 / 2 / 1e5
    drop = pipes.pressure_drop([flow, -flow, 0], density, viscosity, fittings=4, **LINE)
    assert drop == pytest.approx([expected, -expected, 0], rel=0.02)


def test_conductance_of_luos_first_pipe():
    # Through the insulation ln(0.94 / 0.72) / (2π 0.035) = 1.21243 m·K/W, and from its surface
    # 1 / (π 0.94 (11.6 + 7 √2)) = 0.01575.
    ua = pipes.conductance(
        length=600, outer_diameter=0.72, insulation=0.11, conductivity=0.035, wind=2
    )
    assert ua == pytest.approx(0.6 / (1.21243 + 0.01575), rel=1e-4)


@pytest.mark.parametrize("rate", [0.3, 5, 400])
def test_heat_loss_is_that_of_steam_cooling_along_the_pipe(rate):
    left = solve_ivp(lambda _, excess: -1.5 * excess / rate, (0, 1), [250.0], rtol=1e-9).y[0, -1]
    assert pipes.heat_loss(rate, 250, 1.5) == pytest.approx(rate * (250 - left), rel=1e-6)


def test_a_stopped_pipe_takes_no_heat():
    assert pipes.heat_loss(0.0, 250, 1.5) == 0
