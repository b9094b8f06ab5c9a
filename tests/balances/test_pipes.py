"""Pipes, headers and splitters, against CoolProp and a simulator with other equations."""

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.integrate import solve_ivp

from diagnosis import reconcile
from diagnosis.plant import parse_plant

PIPE = {"type": "pipe", "length": 500, "diameter": 0.2}
SIGMAS = {"flow": 0.05, "pressure": 0.002, "temperature": 0.5}


def solved(streams, units, **readings):
    """Readings are named STREAM_WHAT, and each gets a sensor."""
    sensors = {
        tag: {"measures": ".".join(tag.rsplit("_", 1)), "sigma": SIGMAS[tag.rsplit("_", 1)[1]]}
        for tag in readings
    }
    plant = parse_plant({"streams": streams, "units": units, "sensors": sensors})
    return reconcile(plant, pd.DataFrame([readings], dtype=float), keep_suspects=True)


def one_pipe(keys=None, phase="steam", **readings):
    streams = {"a": {"to": "P", "phase": phase}, "b": {"from": "P", "phase": phase}}
    return solved(streams, {"P": PIPE | (keys or {})}, **readings)


def marched(flow, pressure, temperature):
    """The outlet of PIPE, by integrating Luo's equations 28, 38 and 39 along it."""
    flux = flow / (np.pi * 0.1**2)
    resistance = np.log(0.416 / 0.216) / (2 * np.pi * 0.06) + 1 / (np.pi * 0.416 * 21.5)

    def slopes(_, state):
        density, viscosity, kelvin = PropsSI(["D", "V", "T"], "P", state[0], "H", state[1], "Water")
        friction = 0.11 * (0.001 + 68 * viscosity / (flux * 0.2)) ** 0.25
        return -friction / 0.2 * flux**2 / (2 * density), -(kelvin - 293.15) / resistance / flow

    start = pressure * 1e5, PropsSI("H", "P", pressure * 1e5, "T", temperature + 273.15, "Water")
    p, h = solve_ivp(slopes, (0, 500), start, rtol=1e-7).y[:, -1]
    return p / 1e5, PropsSI("T", "P", p, "H", h, "Water") - 273.15


@pytest.mark.parametrize(
    ("flow", "pressure", "temperature", "phase"),
    [
        (0.8, 10, 260, "steam"),
        (7, 10, 260, "steam"),
        (20, 40, 400, "steam"),
        (50, 10, 90, "liquid"),
    ],
)
def test_the_outlet_follows_from_the_inlet(flow, pressure, temperature, phase):
    found = one_pipe(None, phase, a_flow=flow, a_pressure=pressure, a_temperature=temperature)
    p, t = marched(flow, pressure, temperature)
    assert pressure - found.variables["b.pressure"].value == pytest.approx(pressure - p, rel=5e-3)
    assert found.variables["b.temperature"].value == pytest.approx(t, abs=0.5)


@pytest.mark.parametrize("tolerance", [0.3, 0.1])
def test_a_rebuilt_flow_carries_the_pipes_tolerance(tolerance):
    p, t = marched(5, 10, 260)
    keys = {"tolerance": tolerance, "energy": False}
    found = one_pipe(keys, a_pressure=10, a_temperature=260, b_pressure=p, b_temperature=t)
    flow = found.variables["a.flow"]
    assert flow.value == pytest.approx(5, rel=3e-3)
    # Flow goes with the root of the pressure drop, so it is half as uncertain as the factor.
    assert flow.half_width_95 == pytest.approx(1.96 * 5 * tolerance / 2, rel=0.02)


def test_a_stopped_pipe_may_be_at_any_temperature():
    found = one_pipe(a_flow=0, a_pressure=10, b_pressure=10, a_temperature=250, b_temperature=185)
    assert found.global_test.statistic == pytest.approx(0, abs=1e-6)
    assert found.variables["b.flow"].value == pytest.approx(0, abs=1e-6)


def test_saturated_steam_needs_only_its_pressures():
    flow = one_pipe(None, "saturated_steam", a_pressure=10, b_pressure=9).variables["a.flow"]
    density, viscosity = PropsSI(["D", "V"], "P", 9.5e5, "Q", 1, "Water")
    flux = flow.value / (np.pi * 0.1**2)
    friction = 0.11 * (0.001 + 68 * viscosity / (flux * 0.2)) ** 0.25
    assert friction * 2500 * flux**2 / (2 * density) == pytest.approx(1e5, rel=2e-3)


def ring(left, right):
    streams = {"feed": {"to": "A"}, "left": {"from": "B"}, "right": {"from": "C"}}
    units = {name: {"type": "header"} for name in "ABC"}
    for pipe in ("AB", "AC", "BC"):
        units[pipe] = PIPE
        streams[f"{pipe}1"] = {"from": pipe[0], "to": pipe, "reversible": pipe == "BC"}
        streams[f"{pipe}2"] = {"from": pipe, "to": pipe[1], "reversible": pipe == "BC"}
    readings = {"feed_pressure": 10, "feed_temperature": 250}
    return solved(streams, units, left_flow=left, right_flow=right, **readings).variables


def test_the_flow_across_a_ring_main_turns_with_the_demand():
    # With equal pipes, (2 + x)² + x² = (6 - x)² but for the change of density.
    assert ring(2, 6)["BC1.flow"].value == pytest.approx(np.sqrt(96) - 8, rel=0.01)
    assert ring(6, 2)["BC1.flow"].value == pytest.approx(8 - np.sqrt(96), rel=0.01)
    assert ring(4, 4)["BC1.flow"].value == pytest.approx(0, abs=1e-3)


def test_a_header_mixes_its_inlets_at_one_pressure():
    streams = {"a": {"to": "H"}, "b": {"to": "H"}, "c": {"from": "H"}, "d": {"from": "H"}}
    readings = {"a_flow": 3, "b_flow": 1, "c_flow": 2, "a_temperature": 200, "b_temperature": 400}
    found = solved(streams, {"H": {"type": "header"}}, c_pressure=10, **readings).variables
    cool, hot = PropsSI("H", "P", 1e6, "T", [473.15, 673.15], "Water")
    mixed = PropsSI("T", "P", 1e6, "H", (3 * cool + hot) / 4, "Water") - 273.15
    assert found["a.pressure"].value == pytest.approx(10)
    assert [found[f"{s}.temperature"].value for s in "cd"] == pytest.approx([mixed] * 2, abs=0.1)


def test_a_splitters_outlet_with_its_own_pressure_is_throttled():
    streams = {
        "a": {"to": "S", "fluid": "water", "pressure": 60},
        "b": {"from": "S", "fluid": "water"},
        "c": {"from": "S", "fluid": "water", "pressure": 5},
    }
    units = {"S": {"type": "splitter", "energy": True}}
    found = solved(streams, units, a_flow=5, b_flow=2, a_temperature=450).variables
    enthalpy = PropsSI("H", "P", 60e5, "T", 723.15, "Water")
    throttled = PropsSI("T", "P", 5e5, "H", enthalpy, "Water") - 273.15
    assert (found["b.pressure"].value, found["b.temperature"].value) == pytest.approx((60, 450))
    assert found["c.temperature"].value == pytest.approx(throttled, abs=0.1)
