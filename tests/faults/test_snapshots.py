"""The hybrid method on single rows."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from diagnosis import rank_suspects
from diagnosis.errors import InputError
from diagnosis.plant import parse_plant
from diagnosis.simulation.networks import network_document, random_network

# B and C carry the same flow between two units, so only their sum is checked.
PAIR = """
streams: {in: {to: U}, b: {from: U, to: V}, c: {from: U, to: V}, out: {from: V}, spare: {to: W},
          gone: {from: W}}
sensors:
  IN: {measures: in.flow, unit: kg/s, sigma: 1}
  B: {measures: b.flow, unit: kg/s, sigma: 1 %s}
  C: {measures: c.flow, unit: kg/s, sigma: 1}
  OUT: {measures: out.flow, unit: kg/s, sigma: 1}
  SPARE: {measures: spare.flow, unit: kg/s, sigma: 1}
"""
LINE = """
streams: {a: {to: U}, b: {from: U, to: V}, c: {from: V, to: W}, d: {from: W}}
sensors:
  A: {measures: a.flow, unit: kg/s, sigma: 1}
  B: {measures: b.flow, unit: kg/s, sigma: 1}
  C: {measures: c.flow, unit: kg/s, sigma: 1}
  D: {measures: d.flow, unit: kg/s, sigma: 1}
"""
B_OR_C = pd.DataFrame([{"IN": 100.0, "B": 62.0, "C": 50.0, "OUT": 100.0, "SPARE": 7.0}])


def chances(ranking):
    return {suspect.name: suspect.probability for suspect in ranking.suspects}


def with_biases(network, count, random):
    readings = network.snapshot(random)
    faulty = random.choice(len(network.flows), count, replace=False)
    readings.iloc[0, faulty] += network.sigma[faulty] * random.uniform(5, 9, count)
    return readings


def by_every_set(network, readings):
    """Bayes' rule over all sets, each with the normal density of the imbalances."""
    balances = network.incidence.toarray() * network.sigma
    imbalances = network.incidence @ readings.to_numpy()[0]
    sets = np.array(list(product((0, 1), repeat=len(network.flows))))
    weights = [
        multivariate_normal.pdf(imbalances, cov=balances * (1 + 49 * one) @ balances.T)
        * (0.05 / 0.95) ** one.sum()
        for one in sets
    ]
    return weights @ sets / np.sum(weights)


@pytest.mark.parametrize("seed", range(8))
def test_probabilities_are_those_of_weighing_every_set(seed):
    network = random_network(9, seed)
    readings = with_biases(network, 1 + seed % 2, np.random.default_rng(seed))

    found = chances(rank_suspects(network.plant, readings))

    found = [found.get(tag, 0.0) for tag in network.plant.sensors]
    assert found == pytest.approx(by_every_set(network, readings), abs=0.06)


@given(st.integers(0, 10_000))
def test_order_and_units_do_not_matter(seed):
    random = np.random.default_rng(seed)
    network = random_network(12, seed)
    readings = with_biases(network, 2, random)
    document, _ = network_document(12, seed)
    for key in ("streams", "sensors"):
        names = random.permutation(list(document[key])).tolist()
        document[key] = {name: document[key][name] for name in names}
    for sensor in document["sensors"].values():
        sensor.update(unit="t/h", sigma=3.6 * sensor["sigma"])

    first = chances(rank_suspects(network.plant, readings))
    second = chances(rank_suspects(parse_plant(document), 3.6 * readings))

    for tag in network.plant.sensors:
        assert first.get(tag, 0) == pytest.approx(second.get(tag, 0), abs=0.03)


@pytest.mark.parametrize("method", ["hybrid", "fuzzy"])
def test_the_same_seed_gives_the_same_answer(metering, random, method):
    readings = with_biases(metering, 3, random)
    first, second = (rank_suspects(metering.plant, readings, method, seed=7) for _ in range(2))
    assert first.suspects
    assert first.to_dict() == second.to_dict()


def test_look_alikes_share_a_group_and_neither_is_blamed(plant_from):
    ranking = rank_suspects(plant_from(PAIR % ""), B_OR_C)

    first, second = ranking.candidates[:2]
    assert (first.faults, second.faults) == (("B",), ("C",))
    assert first.group == second.group == 1
    assert first.probability == second.probability
    assert ranking.blamed == ()
    assert ranking.suspects[0].alternatives == ("C",)
    assert ranking.suspects[0].size == pytest.approx(12, abs=0.7)
    assert ranking.next_check == "B"
    assert ranking.unchecked == ("SPARE",)


def test_the_odds_between_look_alikes_are_those_of_the_plant_file(plant_from):
    ranking = rank_suspects(plant_from(PAIR % ", fault_probability: 0.2"), B_OR_C)

    sets = {one.faults: one.probability for one in ranking.candidates}
    assert sets["B",] / sets["C",] == pytest.approx((0.2 / 0.8) / (0.05 / 0.95), rel=0.01)
    assert ranking.blamed == ("B",)


@pytest.mark.parametrize(("calibrated", "blamed"), [("2020-01-01", "B"), ("2025-12-01", "C")])
def test_an_old_calibration_counts_against_a_meter(plant_from, calibrated, blamed):
    readings = B_OR_C.set_axis(pd.to_datetime(["2026-01-01"]))
    plant = plant_from(PAIR % f", last_calibrated: {calibrated}")
    assert rank_suspects(plant, readings).blamed == (blamed,)


def test_a_fault_that_needs_a_negative_flow_is_ruled_out(plant_from):
    readings = B_OR_C.assign(B=2.0, C=110.0)
    assert rank_suspects(plant_from(PAIR % ""), readings).blamed == ("C",)


def test_what_the_technician_found_ranks_the_rest(plant_from):
    plant = plant_from(PAIR % "")

    cleared = rank_suspects(plant, B_OR_C, clear=["B"])
    confirmed = rank_suspects(plant, B_OR_C, confirm=["B"])

    assert cleared.blamed == ("C",)
    assert "B" not in chances(cleared)
    assert confirmed.blamed == ("B",)
    assert chances(confirmed).get("C", 0) < 0.1
    assert confirmed.next_check != "B"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"confirm": ["OUTT"]}, "Did you mean OUT"),
        ({"confirm": ["B"], "clear": ["B"]}, "both confirmed and cleared"),
        ({"method": "imt", "clear": ["B"]}, "Only the hybrid"),
        ({"method": "hybird"}, "Did you mean hybrid"),
        ({"penalty": 3}, "option of the method fuzzy"),
        ({"method": "fuzzy", "patterns": 0}, "number of patterns"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_refused(plant_from, options, words):
    with pytest.raises(InputError, match=words):
        rank_suspects(plant_from(PAIR % ""), B_OR_C, **options)


def test_a_leak_is_a_suspect_only_when_asked_for(plant_from):
    plant = plant_from(LINE)
    readings = pd.DataFrame([{"A": 100.0, "B": 100.0, "C": 88.0, "D": 88.0}])

    leak = rank_suspects(plant, readings, leaks=True).suspects[0]

    assert (leak.name, leak.kind, leak.unit) == ("leak:V", "leak", "kg/s")
    assert leak.size == pytest.approx(12, abs=0.7)
    assert "leak:V" not in chances(rank_suspects(plant, readings))


@pytest.mark.parametrize(("prior", "blamed"), [(0.001, "D"), (0.4, "leak:W")])
def test_a_units_own_prior_decides_between_its_leak_and_a_meter(plant_from, prior, blamed):
    plant = plant_from(LINE + f"units: {{W: {{leak: true, leak_probability: {prior}}}}}")
    readings = pd.DataFrame([{"A": 100.0, "B": 100.0, "C": 100.0, "D": 88.0}])
    assert rank_suspects(plant, readings).blamed == (blamed,)


def test_a_gain_of_flow_is_no_leak(plant_from):
    readings = pd.DataFrame([{"A": 88.0, "B": 88.0, "C": 100.0, "D": 100.0}])
    assert chances(rank_suspects(plant_from(LINE), readings, leaks=True)).get("leak:V", 0) < 0.02


@pytest.mark.parametrize("reading", [0.0, 1e4, 1e9])
def test_a_wild_reading_does_not_take_others_with_it(plant_from, reading):
    readings = pd.DataFrame([{"A": 500.4, "B": reading, "C": 499.2, "D": 500.9}])
    ranking = rank_suspects(plant_from(LINE), readings)
    assert ranking.blamed == ("B",)
    assert ranking.suspects[0].size == pytest.approx(reading - 500, rel=0.01)


def test_a_missing_reading_is_unchecked_and_the_rest_are_judged(plant_from):
    readings = pd.DataFrame([{"A": 100.0, "B": np.nan, "C": 110.0, "D": 100.0}])
    ranking = rank_suspects(plant_from(LINE), readings)
    assert (ranking.blamed, ranking.unchecked) == (("C",), ("B",))


def test_a_large_plant_is_searched_around_its_failing_balances(random):
    network = random_network(600, 3)
    readings = network.snapshot(random)
    inner = np.flatnonzero(np.min(network.ends, axis=0) >= 0)
    faulty = inner[np.argsort(-network.flows[inner])[[0, 20, 40]]]
    readings.iloc[0, faulty] += 15 * network.sigma[faulty]

    assert set(rank_suspects(network.plant, readings).blamed) == set(readings.columns[faulty])
