"""Update the engineer's tables of build-up and hardening, and of their causes, from history.

Each table is a Dirichlet prior. A case counts towards the situations on either side of its
readings, carried to each along the trend, and lends a little to all other situations. Where a
reading is missing or a node is never measured, expectation-maximisation shares the case out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from diagnosis.advice.network.cases import Cases
from diagnosis.advice.network.expert import expert_table
from diagnosis.advice.network.graph import Network, Node, memberships
from diagnosis.advice.network.trend import directions, fit_trend, least_telling, scaled
from diagnosis.plant.soot.network import BUILD_UP, HARDENING, RATES, ExpertNetwork, ExpertNode
from diagnosis.results import Floats
from diagnosis.signals.series import span_means

# Our judgement.
MOST_LENT = 10.0  # stretches' worth that the whole history lends to any one situation
_UNFORESEEN = 0.15  # of that, spread widely: a new fuel may do what history never showed
_UNFORESEEN_SPREAD = 0.8  # standard deviation of the log of such a rate
_POOLED_HOURS = {BUILD_UP: 0.0, HARDENING: 36.0}  # one stretch hardens too little to measure
_GUESSED_RATE = 0.1  # points an hour: a scale for the states where history shows no build-up
_EM_ROUNDS = 4


@dataclass(frozen=True)
class Learnt:
    network: Network  # the two rates and their causes
    usual_rate: float  # points an hour
    left_out: tuple[str, ...]  # conditions that told least
    directions: Mapping[str, int]  # by tag, where the sign of its effect on hard fouling is known


def learn(expert: ExpertNetwork, cases: Cases, ranges: Mapping[str, Floats]) -> Learnt:
    """`ranges` holds the lowest and highest ordinary reading of each tag."""
    left_out = least_telling(expert, cases, ranges)
    kept = {
        name: replace(node, parents=tuple(p for p in node.parents if p not in left_out))
        for name, node in expert.nodes.items()
        if name not in left_out
    }
    states = {name: node.states for name, node in kept.items()}
    network = Network.of(
        prior_node(node, states, ranges[node.tag] if node.tag else None) for node in kept.values()
    )
    if len(cases):
        network = _updated(network, kept, cases)
    usual = {BUILD_UP: cases.usual(BUILD_UP) or _GUESSED_RATE, HARDENING: cases.usual(HARDENING)}
    nodes = (replace(n, values=n.values * usual.get(n.name, 1.0)) for n in network.nodes.values())
    tags = {name: node.tag for name, node in kept.items() if node.tag}
    known = directions(expert, tags, cases, ranges)
    return Learnt(Network.of(nodes), usual[BUILD_UP], left_out, known)


def prior_node(node: ExpertNode, states: Mapping[str, Sequence[str]], ends: Floats | None) -> Node:
    """The node as the file gives it. States without numbers are spread between `ends`."""
    spread = () if ends is None else np.linspace(ends[0], ends[1], len(node.states))
    return Node(
        name=node.name,
        states=node.states,
        parents=node.parents,
        table=expert_table(node, states),
        values=np.array(node.values or spread, dtype=float),
        tag=node.tag,
    )


def completed(network: Network, name: str, seen: Mapping[str, Floats]) -> Floats:
    """The expectation step: each case's chances for a node, as read or as the rest implies."""
    read = seen.get(name, np.array(np.nan))
    if not np.isnan(read).any():
        return read
    evidence = {node: network.finding(node, chances) for node, chances in seen.items()}
    return np.where(np.isnan(read), network.query_many([name], evidence), read)


def combinations(chances: Sequence[Floats], cases: int) -> Floats:
    """Cases × every combination of the states of independent nodes."""
    joint = np.ones((cases, 1))
    for one in chances:
        joint = (joint[:, :, None] * one[:, None, :]).reshape(cases, -1)
    return joint


def _updated(prior: Network, expert: Mapping[str, ExpertNode], cases: Cases) -> Network:
    rates = {name: cases.relative(name)[0] for name in RATES if cases.usual(name) > 0}
    readings = {name: cases.readings[n.tag] for name, n in prior.nodes.items() if n.tag} | rates
    seen = {name: prior.nodes[name].memberships(values) for name, values in readings.items()}
    complete = all(np.isfinite(seen.get(n, np.nan)).all() for n in prior.nodes if n not in RATES)
    weights = cases.hours / cases.hours.mean()
    axis = {name: n + 1 for n, name in enumerate(prior.nodes)}  # 0 is for the cases
    network = prior
    for _ in range(1 if complete else _EM_ROUNDS):
        chances = {name: completed(network, name, seen) for name in prior.nodes}
        pseudo_counts = {name: expert[name].worth * n.table for name, n in prior.nodes.items()}
        factors: list = [weights, [0]]
        for name, node in prior.nodes.items():
            if name in rates:
                situations = combinations([chances[p] for p in node.parents], len(cases))
                carried, lent = _carried(node, prior, situations, cases)
                pseudo_counts[name] = pseudo_counts[name] + lent
                factors += [carried, [0, *(axis[member] for member in (*node.parents, name))]]
            else:
                factors += [chances[name], [0, axis[name]]]
        counts = np.einsum(*factors, list(axis.values()), optimize=("greedy", 10**8))
        network = prior.fitted(counts, pseudo_counts)
    return network


def _carried(node: Node, prior: Network, situations: Floats, cases: Cases) -> tuple[Floats, Floats]:
    """Each case's rate as it would be in each situation, and the pseudo-counts that all lend.

    In situation s, case i has the rate trend(s) · rateᵢ / trend(sᵢ).
    """
    rates, weights = cases.relative(node.name)
    trend = _trend(node, prior, situations, rates, weights)
    reach = _POOLED_HOURS[node.name]
    first = np.searchsorted(cases.middle, cases.middle - reach, "left")
    after = np.searchsorted(cases.middle, cases.middle + reach, "right")
    ratios = span_means(weights * rates, first, after)
    ratios = np.maximum(ratios / span_means(weights * (situations @ trend), first, after), 0)
    ratios /= np.average(ratios, weights=cases.hours) or 1.0  # cutting at zero raised the mean
    carried = memberships(np.outer(ratios, trend), node.values)
    factors = np.exp(_UNFORESEEN_SPREAD * ndtri(np.linspace(0.002, 0.998, 100)))
    wide = memberships(np.outer(trend, factors / factors.mean()), node.values).mean(axis=1)
    lent = (1 - _UNFORESEEN) * np.average(carried, 0, cases.hours) + _UNFORESEEN * wide
    shape = node.table.shape
    return carried.reshape(-1, *shape), min(len(cases), MOST_LENT) * lent.reshape(shape)


def _trend(
    node: Node, prior: Network, situations: Floats, rates: Floats, weights: Floats
) -> Floats:
    """The mean rate in each situation: the engineer's, bent smoothly towards the cases."""
    expected = np.maximum(node.table @ node.values, 0.01).ravel()
    parents = [prior.nodes[name] for name in node.parents]
    axes = [scaled(p.values, p.values) if p.tag else np.zeros(len(p.states)) for p in parents]
    drivers = np.reshape(np.meshgrid(*axes, indexing="ij"), (len(parents), len(expected))).T
    trend, _ = fit_trend(
        situations @ drivers, rates, weights, np.exp(situations @ np.log(expected))
    )
    return expected * np.exp(trend[0] + drivers @ trend[1:])
