"""Random flow networks against dense textbook algebra."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space
from scipy.optimize import minimize

from diagnosis import reconcile
from diagnosis.balances import system_of
from diagnosis.plant import parse_plant

seeds = st.integers(0, 10**6)


class Network:
    """Any graph at all: rings, parallel streams, islands and dead ends."""

    def __init__(self, seed, metered=0.7, reversible=True):
        self.random = random = np.random.default_rng(seed)
        nodes, count = random.integers(2, 7), random.integers(4, 14)
        ends = [random.choice(nodes + 1, 2, replace=False) for _ in range(count)]
        self.incidence = np.zeros((nodes + 1, count))
        self.streams = {}
        for j, (source, target) in enumerate(ends):
            self.incidence[[source, target], j] = -1, 1
            named = {key: f"N{n}" for key, n in (("from", source), ("to", target)) if n}
            self.streams[f"s{j}"] = named | {"reversible": reversible}
        self.motions = null_space(self.incidence[1:])
        self.meters = [
            0,
            *(j for j in range(count) for p in (metered, 0.15) if random.random() < p),
        ]
        self.sigma = random.uniform(0.2, 3, len(self.meters))
        self.tags = [f"F{i}" for i in range(len(self.meters))]
        self.sensors = {
            tag: {"measures": f"s{j}.flow", "unit": "kg/s", "sigma": float(sigma)}
            for tag, j, sigma in zip(self.tags, self.meters, self.sigma, strict=True)
        }

    def plant(self, **more):
        document = {"format": 1, "name": "Random", "streams": self.streams, "sensors": self.sensors}
        return parse_plant(document | more)

    def readings(self, rows=1):
        return pd.DataFrame(self.random.normal(5, 6, (rows, len(self.tags))), columns=self.tags)

    def textbook(self, readings, covariance):
        whiten = np.linalg.inv(np.linalg.cholesky(covariance))
        seen = whiten @ np.round(self.motions[self.meters], 13)
        gain = self.motions @ np.linalg.pinv(seen, 1e-9)
        flows = gain @ whiten @ readings
        hidden = np.abs(self.motions @ null_space(seen, 1e-9)).sum(axis=1) > 1e-8
        statistic = np.sum((whiten @ (readings - flows[self.meters])) ** 2)
        dof = len(readings) - (np.linalg.matrix_rank(seen, 1e-9) if seen.size else 0)
        deviations = np.sqrt((gain**2).sum(axis=1))
        return np.where(hidden, np.nan, flows), np.where(hidden, np.nan, deviations), statistic, dof


def column(result, field):
    return np.array([getattr(v, field) for v in result.variables.values()], dtype=float)


pytestmark = pytest.mark.filterwarnings("ignore::diagnosis.errors.DataWarning")


@settings(max_examples=80)
@given(seeds, st.booleans())
def test_values_intervals_and_test_are_the_textbook_ones(seed, correlated):
    network = Network(seed)
    covariance, correlations = np.diag(network.sigma**2), []
    for i in range(len(network.tags) - 1) if correlated else ():
        covariance[i, i + 1] = covariance[i + 1, i] = 0.4 * network.sigma[i] * network.sigma[i + 1]
        correlations.append([*network.tags[i : i + 2], 0.4])
    data = network.readings()

    result = reconcile(network.plant(correlations=correlations), data, keep_suspects=True)

    flows, deviations, statistic, dof = network.textbook(data.to_numpy()[0], covariance)
    np.testing.assert_allclose(column(result, "value"), flows, atol=1e-7)
    np.testing.assert_allclose(column(result, "half_width_95"), 1.96 * deviations, atol=1e-5)
    assert result.global_test.statistic == pytest.approx(statistic, abs=1e-7)
    assert result.global_test.dof == dof


@settings(max_examples=40)
@given(seeds)
def test_bounds_give_the_optimum_of_the_quadratic_program(seed):
    network = Network(seed, metered=1, reversible=False)
    data = network.readings()

    result = reconcile(network.plant(), data, keep_suspects=True)

    def cost(flows):
        return np.sum(((flows[network.meters] - data.to_numpy()[0]) / network.sigma) ** 2)

    flows = column(result, "value")
    assert flows.min() >= 0
    np.testing.assert_allclose(network.incidence[1:] @ flows, 0, atol=1e-5)
    assert result.global_test.statistic == pytest.approx(cost(flows), abs=1e-4)
    if (motions := np.round(network.motions, 13)).size:
        best = minimize(
            lambda z: cost(motions @ z),
            np.zeros(motions.shape[1]),
            constraints={"type": "ineq", "fun": lambda z: motions @ z + 1e-9},
            tol=1e-10,
        )
        assert cost(flows) <= best.fun + 1e-3


@given(seeds)
def test_order_and_units_do_not_matter(seed):
    network = Network(seed, reversible=False)
    data = network.readings()
    first = reconcile(network.plant(), data, keep_suspects=True)

    network.streams = dict(reversed(network.streams.items()))
    network.sensors = {
        tag: sensor | {"unit": "t/h", "sigma": 3.6 * sensor["sigma"]}
        for tag, sensor in reversed(network.sensors.items())
    }
    second = reconcile(network.plant(), 3.6 * data.iloc[:, ::-1], keep_suspects=True)

    np.testing.assert_allclose(column(first, "value"), column(second, "value")[::-1], atol=1e-5)
    for tag, sensor in first.sensors.items():
        assert second.sensors[tag].reconciled == pytest.approx(3.6 * sensor.reconciled, abs=1e-4)


@settings(max_examples=8)
@given(seeds, st.booleans())
def test_a_long_table_gives_each_row_what_it_would_get_alone(seed, reversible):
    network = Network(seed, reversible=reversible)
    data = network.readings(2600)
    data.iloc[1100:2300, 0] = np.nan
    data = data.mask(network.random.random(data.shape) < 0.003).dropna(how="all")
    plant = network.plant()

    table = reconcile(plant, data, each_row=True, keep_suspects=True).to_frame()

    incomplete = data.index[data.iloc[:, 1:].isna().any(axis=1)][:3]
    for row in data.index.intersection([0, 7, 1500, 1501, 2599, *incomplete]):
        alone = reconcile(plant, data.loc[[row]], keep_suspects=True)
        names = list(alone.variables)
        found = table.loc[row, names].to_numpy(float)
        np.testing.assert_allclose(found, column(alone, "value"), atol=1e-5)
        widths = table.loc[row, [f"{name}.half_width_95" for name in names]].to_numpy(float)
        np.testing.assert_allclose(widths, column(alone, "half_width_95"), atol=1e-5)
        statistic = table.loc[row, "global_test.statistic"]
        assert statistic == pytest.approx(alone.global_test.statistic, abs=1e-5)


def test_work_on_one_covariance_leaves_the_next_alone(plant_from):
    system = system_of(
        plant_from("""
        streams: {a: {to: U}, b: {from: U}}
        sensors:
          A: {measures: a.flow, unit: kg/s, sigma: 1}
          B: {measures: b.flow, unit: kg/s, sigma: 2}
        correlations: [[A, B, 0.25]]
    """)
    )
    sigma = np.array([1.0, 2.0])

    system.covariance(sigma).sort_indices()  # as many of scipy's operations do

    assert system.covariance(sigma).toarray().tolist() == [[1.0, 0.5], [0.5, 4.0]]
