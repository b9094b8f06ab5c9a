"""The published methods, against the papers' numbers and against faults of known size."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import diagnosis
from diagnosis.balances import rows_of, system_of, window_of
from diagnosis.faults import classical
from diagnosis.faults.classical import penalty, pseudonodes
from diagnosis.faults.classical.problem import Imbalances, critical
from diagnosis.simulation.days import simulate_day
from diagnosis.simulation.injection import Fault, inject
from diagnosis.simulation.networks import FlowNetwork, random_network

ISOLATING = [method for method in classical.METHODS if method != "mt"]
LINE = """
streams: {a: {to: A}, b: {from: A, to: B}, c: {from: B, to: C}, d: {from: C}}
sensors:
  FA: {measures: a.flow, unit: kg/s, sigma: 1}
  FB: {measures: b.flow, unit: kg/s, sigma: 1}
  FC: {measures: c.flow, unit: kg/s, sigma: 1}
  FD: {measures: d.flow, unit: kg/s, sigma: 1}
"""


def rank(method, plant, data, leaks=False):
    if not isinstance(data, pd.DataFrame):
        data = pd.DataFrame([data], columns=list(plant.sensors), dtype=float)
    system = system_of(plant)
    return classical.rank(method, window_of(system, data), leaks, rows=rows_of(system, data))


@pytest.fixture
def case(cases):
    def load(name, file="data.csv"):
        plant = diagnosis.load_plant(cases / name / "plant.yaml")
        return plant, diagnosis.read_data(cases / name / file, plant)

    return load


def test_the_limit_is_that_of_luos_equation_62():
    assert [critical(1), critical(18)] == pytest.approx([1.960, 2.984], abs=0.001)


def test_penalty_reproduces_karlssons_table_2(case):
    plant, data = case("three_junctions")
    problem = Imbalances(window_of(system := system_of(plant), data))
    fits = penalty.fit(problem, penalty.swings_of(problem, rows_of(system, data)))
    assert fits.bias == pytest.approx([0.018, 0.018, 1.484, 2.987, -2.967, -2.948, 2.948], abs=1e-3)
    mu, variance = 10, 3 * 0.1**2  # the thesis does not divide a balance by its sigma
    assert mu * variance * fits.penalty == pytest.approx(
        [1765, 1765, 1324, 873, 4, 896, 896], abs=1
    )


@pytest.mark.parametrize("seed", range(8))
def test_mt_blames_what_luos_equations_59_to_62_do(seed):
    network, random = random_network(20, seed), np.random.default_rng(seed)
    y = network.snapshot(random).to_numpy()[0] + 9 * network.sigma * (random.random(20) < 0.2)
    a, q = network.incidence.toarray(), np.diag(network.sigma**2)
    gain = q @ a.T @ np.linalg.inv(a @ q @ a.T) @ a
    z = np.abs(gain @ y) / np.sqrt(np.diag(gain @ q))
    expected = {f"FI-{k + 1}" for k in np.flatnonzero(z > 3.016)}
    assert set(rank("mt", network.plant, y).blamed) == expected


@pytest.mark.parametrize("method", classical.METHODS)
@pytest.mark.parametrize("name", ["bypass", "closed_loop", "nonlinear", "stopped_stream", "tanks"])
def test_healthy_readings_blame_nothing(method, name, case):
    verdict = rank(method, *case(name))
    assert (verdict.blamed, verdict.suspects) == ((), ())


@pytest.mark.parametrize("method", ISOLATING)
def test_a_bias_among_tanks_is_sized_in_its_sensors_unit(method, case):
    verdict = rank(method, *case("tanks", "biased.csv"))
    first = verdict.suspects[0]
    assert verdict.blamed == ("FI-2",)
    assert (first.size, first.unit) == (pytest.approx(10, abs=0.2), "t/h")
    assert first.probability is None
    assert all(sentence.endswith(".") for sentence in first.evidence)


@pytest.mark.parametrize("method", ISOLATING)
def test_a_bias_is_found_through_nonlinear_equations(method, plant_from):
    plant = plant_from("""
        variables: {x: {start: 3}, square: {start: 9}, cube: {start: 27}}
        equations: [square = x ** 2, cube = x ** 3]
        sensors:
          X: {measures: x, sigma: 0.02}
          S: {measures: square, sigma: 0.1}
          C: {measures: cube, sigma: 0.5}
        """)
    verdict = rank(method, plant, [3, 10.5, 27])
    assert verdict.blamed == ("S",)
    assert verdict.suspects[0].size == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize("method", ISOLATING)
def test_a_missing_sensor_merges_its_nodes(method, plant_from):
    assert rank(method, plant_from(LINE), [50, np.nan, 62, 50]).blamed == ("FC",)


@pytest.mark.parametrize("method", classical.METHODS)
def test_with_no_redundancy_nothing_is_blamed(method, plant_from):
    assert rank(method, plant_from(LINE), [50, np.nan, np.nan, np.nan]).blamed == ()


@pytest.mark.parametrize("method", ISOLATING)
def test_twins_share_a_group_and_the_first_in_the_file_is_blamed(method, case):
    verdict = rank(method, *case("equivalent_faults"))
    assert [(c.faults, c.group) for c in verdict.candidates[:2]] == [(("FI-1",), 1), (("FI-2",), 1)]
    assert verdict.blamed == ("FI-1",)
    assert verdict.suspects[0].alternatives == ("FI-2",)


def test_any_two_streams_of_a_loop_are_one_group(plant_from):
    plant = plant_from("""
        streams: {a: {to: A}, b: {from: A, to: B}, c: {from: B}}
        sensors:
          FA: {measures: a.flow, unit: kg/s, sigma: 1}
          FB: {measures: b.flow, unit: kg/s, sigma: 1}
          FC: {measures: c.flow, unit: kg/s, sigma: 1}
        """)
    found = {(c.faults, c.group) for c in rank("imt", plant, [70, 50, 38]).candidates}
    assert found == {(("FA", "FB"), 1), (("FA", "FC"), 1), (("FB", "FC"), 1)}


@pytest.mark.parametrize("method", ["imt", "mimt", "glr", "pseudonodes", "milp"])
def test_two_biases_far_apart_are_both_found(method, case):
    plant, truth = case("steam_metering", "true.csv")
    verdict = rank(method, plant, truth.assign(**{"FI-3": 111.82 + 40, "FI-21": 87.32 - 30}))
    sizes = {s.name: s.size for s in verdict.suspects if s.name in verdict.blamed}
    assert sizes == pytest.approx({"FI-3": 40, "FI-21": -30}, abs=3)


def test_mimt_passes_over_a_sensor_whose_flow_would_be_negative(plant_from):
    plant = plant_from("""
        streams: {small: {to: A}, large: {to: A}, out: {from: A}}
        sensors:
          SMALL: {measures: small.flow, unit: kg/s, sigma: 1}
          LARGE: {measures: large.flow, unit: kg/s, sigma: 1}
          OUT: {measures: out.flow, unit: kg/s, sigma: 1}
        """)
    assert rank("imt", plant, [5, 120, 105]).blamed == ("SMALL",)
    assert rank("mimt", plant, [5, 120, 105]).blamed == ("LARGE",)


@pytest.mark.parametrize("method", classical.FIND_LEAKS)
def test_a_leak_is_told_from_a_bias(method, plant_from):
    first = rank(method, plant_from(LINE), [50, 50, 40, 40], leaks=True).suspects[0]
    assert (first.name, first.kind, first.size) == ("leak:B", "leak", pytest.approx(10))
    marked = plant_from(LINE + "units: {B: {leak: true}}")
    assert rank(method, marked, [50, 50, 40, 40]).blamed == ("leak:B",)


@pytest.mark.parametrize("method", classical.FIND_LEAKS)
def test_a_gain_of_mass_is_no_leak(method, plant_from):
    verdict = rank(method, plant_from(LINE), [40, 40, 50, 50], leaks=True)
    assert verdict.blamed
    assert "leak:B" not in [suspect.name for suspect in verdict.suspects]


def test_a_method_blind_to_leaks_says_so(plant_from):
    with pytest.warns(diagnosis.DataWarning, match="imt does not look for leaks"):
        rank("imt", plant_from(LINE), [50, 50, 40, 40], leaks=True)


def test_a_pseudonode_clears_the_meters_around_two_bad_nodes(plant_from):
    plant = plant_from(LINE)
    data = pd.DataFrame([[50.0, 60, 50, 50]], columns=list(plant.sensors))
    problem = Imbalances(window_of(system_of(plant), data))
    assert pseudonodes.uncleared(problem).tolist() == [False, True, False, False]


def test_penalty_finds_a_dampened_signal_whose_mean_is_right(case):
    plant, truth = case("bypass", "true.csv")
    random = np.random.default_rng(3)
    day = simulate_day(FlowNetwork(plant, truth.to_numpy()[0]), random, standing=0, noise=0.2)
    data = inject(day.readings, [Fault("FI-2", "dampened", 0.5)], random)
    first = rank("penalty", plant, data).suspects[0]
    assert (first.name, first.kind) == ("FI-2", "dampened")
    assert any(f"only {share}%" in " ".join(first.evidence) for share in range(48, 54))
    assert rank("imt", plant, data).blamed == rank("penalty", plant, day.readings).blamed == ()


def test_a_plant_too_large_for_dense_matrices_is_refused():
    network = random_network(4000)
    with pytest.raises(diagnosis.InputError, match="Use hybrid"):
        rank("mt", network.plant, network.flows)


@pytest.mark.skipif(sys.platform == "win32", reason="calls the C library by its POSIX name")
def test_what_c_prints_during_a_solve_stays_out_of_the_output():
    program = """
import ctypes
from diagnosis.faults.classical.silence import silenced
print("before")
with silenced():
    ctypes.CDLL(None).printf(b"noise")
print("after")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert done.stdout.split() == [b"before", b"after"]
