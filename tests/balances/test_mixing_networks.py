"""Random networks with component balances, a third of their sensors absent and one stream shut."""

import numpy as np
import pandas as pd
import pytest

from diagnosis import reconcile
from diagnosis.plant import parse_plant


def mixing_network(seed):
    """A plant, its true values by variable, and the sigmas of those that are measured."""
    random = np.random.default_rng(seed)
    streams, truth, equations, arriving = {}, {}, [], {unit: [] for unit in range(6)}

    def add(source, target, flow, share):
        name = f"s{len(streams)}"
        ends = {"from": source, "to": target}
        streams[name] = {key: f"N{end}" for key, end in ends.items() if end is not None}
        truth.update({f"{name}.flow": flow, f"{name}.A": share})
        arriving.get(target, []).append((flow, share))
        return name

    add(None, 3, 0.0, 0.9)
    for unit, inlets in arriving.items():
        if not any(flow for flow, _ in inlets) or random.random() < 0.5:
            add(None, unit, random.lognormal(2, 1), random.uniform(0.05, 0.6))
        flows, shares = np.transpose(inlets)
        targets = random.permutation([None, *range(unit + 1, 6)])[: random.integers(1, 4)]
        parts = random.dirichlet(np.full(len(targets), 3)) * flows.sum()
        mixed = flows @ shares / flows.sum()
        names = [add(unit, *outlet, mixed) for outlet in zip(targets, parts, strict=True)]
        equations += [f"{name}.A = {names[0]}.A" for name in names[1:]]
    sigmas = {
        name: 0.003 if name.endswith("A") else 0.02 * value + 0.01
        for name, value in truth.items()
        if random.random() < 0.65
    }
    document = {
        "streams": streams,
        "units": {f"N{unit}": {"components": ["A"]} for unit in arriving},
        "equations": equations,
        "sensors": {f"of {n}": {"measures": n, "sigma": float(s)} for n, s in sigmas.items()},
    }
    return parse_plant(document), pd.Series(truth), pd.Series(sigmas)


@pytest.mark.parametrize("seed", range(20))
def test_exact_readings_give_the_truth_wherever_they_give_a_value(seed):
    plant, truth, sigmas = mixing_network(seed)
    readings = truth[sigmas.index].add_prefix("of ").to_frame().T
    result = reconcile(plant, readings, keep_suspects=True)
    assert result.global_test.statistic < 0.01
    for name, found in result.variables.items():
        if found.value is not None:
            assert abs(found.value - truth[name]) <= 0.1 * found.half_width_95 + 1e-6, name


def test_noisy_readings_are_solved_and_their_intervals_hold():
    held = []
    for seed in range(12):
        plant, truth, sigmas = mixing_network(seed)
        noise = np.random.default_rng(seed).normal(size=(20, len(sigmas))) * sigmas.to_numpy()
        readings = (pd.DataFrame(noise, columns=sigmas.index) + truth[sigmas.index]).add_prefix(
            "of "
        )
        table = reconcile(plant, readings, each_row=True, keep_suspects=True).to_frame()
        assert table["global_test.statistic"].notna().all(), seed
        widths = table[truth.index + ".half_width_95"].to_numpy()
        errors = (table[truth.index] - truth).abs().to_numpy()
        held += list((errors <= widths)[np.isfinite(widths)])
    assert 0.93 < np.mean(held) < 0.98
