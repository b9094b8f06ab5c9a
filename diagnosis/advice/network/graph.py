"""A discrete Bayesian network. pgmpy holds it, estimates its tables and answers queries."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from diagnosis.results import Floats

Evidence = Mapping[str, Floats]  # virtual evidence: for each node, cases × states of likelihoods

_MOST_CELLS = 10**8  # in one step of a contraction: 800 MB


@cache
def library() -> Any:
    """pgmpy, which takes two seconds to import and warns of its own deprecations."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import pgmpy.factors.discrete
        import pgmpy.inference
        import pgmpy.models
        import pgmpy.parameter_estimator
        import pgmpy.readwrite
    return pgmpy


@dataclass(frozen=True, eq=False, kw_only=True)
class Node:
    name: str
    states: tuple[str, ...]
    parents: tuple[str, ...] = ()
    table: Floats  # an axis for each parent, then one for the node's own states
    values: Floats = field(default_factory=lambda: np.empty(0))  # what each state stands for
    tag: str | None = None

    def memberships(self, readings: Floats) -> Floats:
        return memberships(readings, self.values)

    def as_root(self) -> Node:
        """The node cut from its parents, with equal chances: the intervention do(node)."""
        return replace(self, parents=(), table=np.full(len(self.states), 1 / len(self.states)))


def memberships(readings: Floats, values: Floats) -> Floats:
    """Soft discretisation: each reading split between the two values around it, keeping its mean.

    Readings beyond the ends go to the last value; missing ones give NaN.
    """
    position = np.interp(readings, values, np.arange(len(values)))
    return np.maximum(0, 1 - np.abs(position[..., None] - np.arange(len(values))))


def normal_chances(levels: Floats, means: Floats, deviations: Floats) -> Floats:
    """The chance of each level, given estimates with normal errors. What is below zero is zero.

    It is the mean of `memberships` over the error: the second difference of
    E[(x − level)⁺] = σ (z Φ(z) + φ(z)), with z = (mean − level) / σ.
    """
    deviations = np.maximum(deviations, 1e-3 * levels[1])[:, None]
    z = (np.clip(means, 0, levels[-1])[:, None] - levels) / deviations
    excess = deviations * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    above = -np.diff(excess, axis=1) / np.diff(levels)
    return np.maximum(-np.diff(above, axis=1, prepend=1.0, append=0.0), 1e-12)


def normalised(table: Floats) -> Floats:
    return table / table.sum(axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Network:
    nodes: Mapping[str, Node]  # parents come before their children
    _plans: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)
    _priors: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, nodes: Iterable[Node]) -> Network:
        return cls({node.name: node for node in nodes})

    @property
    def edges(self) -> tuple[tuple[str, str], ...]:
        return tuple((p, node.name) for node in self.nodes.values() for p in node.parents)

    def ancestry(self, names: Iterable[str]) -> list[str]:
        """These nodes and all that they depend on, parents first."""
        needed = set(names)
        for node in reversed(list(self.nodes.values())):
            if node.name in needed:
                needed.update(node.parents)
        return [name for name in self.nodes if name in needed]

    def to_pgmpy(self) -> Any:
        """A new DiscreteBayesianNetwork. A node's attribute `values` gives its states' numbers."""
        model = library().models.DiscreteBayesianNetwork()
        for node in self.nodes.values():
            model.add_node(node.name)
            model.nodes[node.name]["values"] = tuple(node.values.tolist())
        model.add_edges_from(self.edges)
        model.add_cpds(*(self._cpd(n.name, n.parents, n.table) for n in self.nodes.values()))
        return model

    def query(self, asked: Sequence[str], evidence: Evidence) -> Floats:
        """The joint posterior of these nodes in one case, by pgmpy's variable elimination."""
        virtual = [self._cpd(name, (), x[0] / x.max()) for name, x in evidence.items()]
        engine = library().inference.VariableElimination(self._model)
        return engine.query(list(asked), virtual_evidence=virtual, show_progress=False).values

    def query_many(self, asked: Sequence[str], evidence: Evidence) -> Floats:
        """As `query`, with a first axis for the cases, by one tensor contraction.

        pgmpy takes 6 ms for each case. This takes 0.4 ms for one, and little more for dozens.
        """
        needed = self.ancestry([*asked, *evidence])
        axis = {name: n + 1 for n, name in enumerate(needed)}
        cases = max(map(len, evidence.values()), default=1)
        operands: list[Any] = [np.ones(cases), [0]]
        for name in needed:
            node = self.nodes[name]
            operands += [node.table, [axis[member] for member in (*node.parents, name)]]
            if name in evidence:
                likelihood = np.broadcast_to(evidence[name], (cases, len(node.states)))
                operands += [likelihood, [0, axis[name]]]
        operands.append([0, *(axis[name] for name in asked)])
        query = (tuple(asked), frozenset(evidence), cases > 1)
        if query not in self._plans:
            self._plans[query] = np.einsum_path(*operands, optimize=("greedy", _MOST_CELLS))[0]
        joint = np.einsum(*operands, optimize=self._plans[query])
        return joint / joint.sum(axis=tuple(range(1, joint.ndim)), keepdims=True)

    def finding(self, name: str, chances: Floats, trust: float = 1.0) -> Floats:
        """The likelihood that, taken alone, gives a node these chances (Jeffrey's rule).

        Missing chances, and the share of them that is not trusted, leave the node at its prior.
        """
        if name not in self._priors:
            self._priors[name] = self.query_many([name], {})[0]
        return 1 - trust + trust * np.nan_to_num(chances / self._priors[name], nan=1.0)

    def fitted(self, counts: Floats, pseudo_counts: Mapping[str, Floats]) -> Network:
        """The network with each table at its Dirichlet posterior mean, by pgmpy's estimator.

        `counts` has an axis for each node, and `pseudo_counts` have the shapes of the tables.
        """
        cells = np.nonzero(counts)
        # pgmpy orders a node's parents by name.
        order = {n: [*np.argsort(x.parents), len(x.parents)] for n, x in self.nodes.items()}
        estimator = library().parameter_estimator.DiscreteBayesianEstimator(
            state_names={name: list(range(len(x.states))) for name, x in self.nodes.items()},
            prior_type="dirichlet",
            pseudo_counts={n: _columns(pseudo_counts[n].transpose(order[n])) for n in self.nodes},
        )
        cases = pd.DataFrame(dict(zip(self.nodes, cells, strict=True)))
        estimator.fit(self.to_pgmpy(), cases, sample_weight=counts[cells])
        tables = {cpd.variable: np.moveaxis(cpd.values, 0, -1) for cpd in estimator.parameters_}
        return Network.of(
            replace(node, table=tables[name].transpose(np.argsort(order[name])))
            for name, node in self.nodes.items()
        )

    @cached_property
    def _model(self) -> Any:
        return self.to_pgmpy()

    def _cpd(self, name: str, parents: tuple[str, ...], table: Floats) -> Any:
        return library().factors.discrete.TabularCPD(
            name,
            table.shape[-1],
            _columns(table),
            evidence=list(parents),
            evidence_card=table.shape[:-1],
            state_names={member: list(self.nodes[member].states) for member in (name, *parents)},
        )


def _columns(table: Floats) -> Floats:
    return table.reshape(-1, table.shape[-1]).T
