"""Random networks, their days, and the faults put into them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diagnosis.balances import system_of, window_of
from diagnosis.simulation.days import simulate_day
from diagnosis.simulation.injection import Fault, Tally, inject, leak_faults
from diagnosis.simulation.networks import random_network

NAN = np.nan


def imbalances(plant, flows):
    """Inflow less outflow of each unit, from the plant's own lists; `flows` is rows × streams."""
    flows = pd.DataFrame(np.atleast_2d(flows), columns=list(plant.streams))
    return pd.DataFrame(
        {
            name: flows[list(unit.inlets)].sum(axis=1) - flows[list(unit.outlets)].sum(axis=1)
            for name, unit in plant.units.items()
        }
    )


@given(st.integers(8, 60), st.integers(0, 10_000))
def test_a_random_network_has_its_size_and_positive_flows_that_balance(streams, seed):
    network = random_network(streams, seed)
    assert len(network.plant.streams) == len(network.plant.sensors) == streams
    assert network.flows.min() > 0
    assert np.abs(imbalances(network.plant, network.flows).to_numpy()).max() < 1e-9
    assert np.array_equal(network.flows, random_network(streams, seed).flows)


def test_a_day_moves_but_stays_balanced_and_has_the_errors_asked_for():
    network = random_network(200, 1)
    day = simulate_day(network, np.random.default_rng(1))
    assert np.abs(imbalances(network.plant, day.truth).to_numpy()).max() < 1e-9
    assert (day.truth.std() / network.sigma).median() > 2
    errors = (day.readings - day.truth) / network.sigma
    assert errors.mean().std() == pytest.approx(0.8, abs=0.1)
    assert errors.std().mean() == pytest.approx(0.5, abs=0.01)
    for stream, row in day.valve_moves:
        steps = day.truth[f"FI-{stream[1:]}"].diff().abs()
        assert steps.iloc[row] > 2 * steps.median()


def test_a_leak_opens_only_its_own_balance():
    network = random_network(20, 2)
    day = simulate_day(network, np.random.default_rng(2), leaks={"N2": (100, 1.5)})
    lost = imbalances(network.plant, day.truth)
    assert lost.pop("N2").to_numpy() == pytest.approx([0] * 100 + [1.5] * 188)
    assert np.abs(lost.to_numpy()).max() < 1e-9


def test_a_leak_put_into_readings_opens_only_its_own_balance():
    network, random = random_network(20, 2), np.random.default_rng(2)
    true = pd.DataFrame([network.flows], columns=list(network.plant.sensors))
    leaking = inject(true, leak_faults(window_of(system_of(network.plant), true), "N2", 6), random)
    lost = imbalances(network.plant, leaking).iloc[0]
    assert lost.pop("N2") > 0
    assert lost.abs().max() < 1e-9
    assert np.linalg.norm((leaking - true) / network.sigma) == pytest.approx(6)


@pytest.mark.parametrize(
    ("kind", "size", "expected"),
    [
        ("bias", 2, [5, 12, NAN, 22, 32]),
        ("drift", 8, [5, 12, NAN, 26, 38]),
        ("gain", 2, [5, 11, NAN, 22, 33]),
        ("dampened", 0.5, [5, 15, NAN, 20, 25]),
        ("frozen", 0, [5, 10, NAN, 10, 10]),
    ],
)
def test_each_kind_of_fault(kind, size, expected):
    healthy = pd.DataFrame({"F": [5, 10, NAN, 20, 30]})
    spoilt = inject(healthy, [Fault("F", kind, size, start=1)], np.random.default_rng(0))
    assert spoilt["F"].tolist() == pytest.approx(expected, nan_ok=True)
    assert healthy["F"].sum() == 65


def test_added_noise_has_its_size():
    noisy = Fault("F", "noisy", 3).spoil(np.zeros(2000), np.random.default_rng(0))
    assert noisy.std() == pytest.approx(3, rel=0.05)


def test_the_three_measures():
    tally = Tally()
    tally.add(["a", "b"], ["a", "x", "y"])
    tally.add(["c", "d"], ["c", "d"])
    assert (tally.power, tally.avti, tally.selectivity) == (0.75, 1.0, 0.6)
