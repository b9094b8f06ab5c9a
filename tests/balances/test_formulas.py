"""Equations as an engineer writes them, with no help for the solver."""

import numpy as np
import pandas as pd
import pytest

from diagnosis import reconcile
from diagnosis.errors import SolveError


def solved(plant, **readings):
    return reconcile(plant, pd.DataFrame([readings], dtype=float), keep_suspects=True)


@pytest.mark.parametrize("kelvin", [250, 400, 1500])
def test_a_free_variable_far_from_one_needs_no_start(plant_from, kelvin):
    plant = plant_from("""
        variables: {k: , T: , z: }
        equations: ["k = 1e12 * exp(-12000 / T)", "z = log(T - 200)"]
        sensors: {K: {measures: k, sigma: 5%}}
    """)
    found = solved(plant, K=1e12 * np.exp(-12000 / kelvin)).variables
    assert found["T"].value == pytest.approx(kelvin)
    assert found["T"].half_width_95 == pytest.approx(1.96 * 0.05 * kelvin**2 / 12000, rel=0.01)
    assert found["z"].value == pytest.approx(np.log(kelvin - 200))


def test_twin_sensors_do_not_hide_that_a_start_is_too_flat(plant_from):
    plant = plant_from("""
        variables: {k: , T: }
        equations: ["k = 1e12 * exp(-12000 / T)"]
        sensors: {K1: {measures: k, sigma: 20%}, K2: {measures: k, sigma: 20%}}
    """)
    k = 1e12 * np.exp(-12000 / 400)
    assert solved(plant, K1=k, K2=k).variables["T"].value == pytest.approx(400)


def test_either_side_of_a_maximum_may_count(plant_from):
    plant = plant_from("""
        variables: {a: , b: , y: }
        equations: ["y = max(a, b - 100)"]
        sensors: {A: {measures: a, sigma: 1}, Y: {measures: y, sigma: 1}}
    """)
    assert solved(plant, A=10, Y=60).variables["b"].value == pytest.approx(160)


def test_an_orifice_may_read_below_zero_when_stopped(plant_from):
    plant = plant_from("""
        streams: {a: }
        variables: {dp: }
        equations: [a.flow = 2 * sqrt(dp)]
        sensors: {DP: {measures: dp, sigma: 0.5}, F: {measures: a.flow, sigma: 0.3}}
    """)
    flows = np.linspace(0, 0.2, 20001)
    squares = ((flows**2 / 4 + 0.3) / 0.5) ** 2 + ((flows - 0.1) / 0.3) ** 2
    result = solved(plant, DP=-0.3, F=0.1)
    assert result.variables["a.flow"].value == pytest.approx(flows[squares.argmin()], abs=1e-3)


def test_a_contradiction_names_both_equations(plant_from):
    plant = plant_from("""
        streams: {a: {to: N}, b: {from: N}}
        equations: [a.flow = b.flow + 1]
        sensors: {A: {measures: a.flow, sigma: 1}, B: {measures: b.flow, sigma: 1}}
    """)
    with pytest.raises(SolveError) as error:
        solved(plant, A=10, B=9)
    assert "mass balance of N" in str(error.value)
    assert "a.flow = b.flow + 1" in str(error.value)


def test_a_broken_bound_fails_the_test_with_no_redundancy(plant_from):
    plant = plant_from("""
        streams: {a: {to: N}, b: {from: N}, c: {from: N}}
        sensors: {A: {measures: a.flow, sigma: 1}, B: {measures: b.flow, sigma: 1}}
    """)
    result = solved(plant, A=10, B=20)
    assert (result.global_test.statistic, result.global_test.passed) == (pytest.approx(50), False)
    assert "c.flow" in result.notes[0]
    assert not solved(plant, A=10, B=10).notes
    rows = pd.DataFrame({"A": [10.0, 10, 10], "B": [20.0, 11, 5]})
    table = reconcile(plant, rows, each_row=True, keep_suspects=True).to_frame()
    assert table["global_test.passed"].tolist() == [False, True, True]


def test_many_alike_curves_give_what_each_gives_alone(plant_from):
    count = 160  # also enough unknowns for the sparse nodal tests
    plant = plant_from(
        "variables: {" + ", ".join(f"x{n}: , u{n}: , y{n}: " for n in range(count)) + "}\n"
        "equations:\n"
        + "".join(f"  - u{n} = x{n} ** 2\n  - y{n} = u{n} * 3\n" for n in range(count))
        + "sensors:\n"
        + "".join(
            f"  X{n}: {{measures: x{n}, sigma: 1e-6}}\n  Y{n}: {{measures: y{n}, sigma: 1}}\n"
            for n in range(count)
        )
    )
    readings = {f"X{n}": n + 1 for n in range(count)}
    readings |= {f"Y{n}": 3 * (n + 1) ** 2 + (n == 7) for n in range(count)}
    result = solved(plant, **readings)
    assert result.variables["u100"].value == pytest.approx(101**2)
    assert [nodal.test for nodal in result.nodal_tests[:2]] == pytest.approx([1, 0], abs=1e-4)


def test_a_known_value_is_not_lost_to_an_equation_of_unobservable_ones(plant_from):
    plant = plant_from("""
        variables: {a: , m: , n: , k: , t: {unit: degC}, u: {unit: degC}}
        equations: [a = t + u, a = m + n + k]
        sensors:
          M: {measures: m, sigma: 1}
          N: {measures: n, sigma: 1}
          K: {measures: k, sigma: 1}
    """)
    found = solved(plant, M=10, N=20, K=30).variables
    assert (found["a"].value, found["t"].value) == (pytest.approx(60), None)
