"""Flow networks with a meter on every stream and known true flows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from diagnosis.plant import Plant, parse_plant
from diagnosis.results import Floats, Ints

OUTSIDE = -1
STREAMS_A_UNIT = 2.5
REACH = 8  # a stream joins units at most this far apart in the flowsheet
RECYCLES = 0.1  # share of the spare streams that run backwards


@dataclass(frozen=True, eq=False)
class FlowNetwork:
    """Arrays run over the streams. The k-th sensor measures the k-th stream, in kg/s."""

    plant: Plant
    flows: Floats

    @cached_property
    def sigma(self) -> Floats:
        return np.array([sensor.sigma for sensor in self.plant.sensors.values()])

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """The number of each stream's source and target unit, or `OUTSIDE`."""
        numbers = {name: k for k, name in enumerate(self.plant.units)} | {None: OUTSIDE}
        pairs = [(numbers[s.source], numbers[s.target]) for s in self.plant.streams.values()]
        sources, targets = np.array(pairs).T
        return sources, targets

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """Units × streams: 1 for an inlet and -1 for an outlet."""
        sources, targets = self.ends
        units = len(self.plant.units)
        return (_touching(targets, units) - _touching(sources, units)).tocsr()

    def snapshot(self, random: np.random.Generator) -> pd.DataFrame:
        """One row from healthy meters, each with a normal error of its sigma."""
        readings = self.flows + self.sigma * random.standard_normal(len(self.flows))
        return pd.DataFrame([readings], columns=list(self.plant.sensors))


def random_network(streams: int, seed: int = 0, accuracy: float = 0.025) -> FlowNetwork:
    """Junctions with feeds, products and recycles. A sigma is `accuracy` times the true flow."""
    document, flows = network_document(streams, seed, accuracy)
    return FlowNetwork(parse_plant(document), flows)


def network_document(
    streams: int, seed: int = 0, accuracy: float = 0.025
) -> tuple[dict[str, Any], Floats]:
    """What the plant file of `random_network` would hold, and the true flows."""
    random = np.random.default_rng(seed)
    sources, targets = np.array(_joins(streams, random)).T
    openings = random.lognormal(0.0, 0.7, streams)
    openings *= np.where(sources == OUTSIDE, 50.0, np.where(targets < sources, 0.5, 1.0))
    flows = routed(sources, targets, openings[None])[0]
    joins, meters = {}, {}
    for k, (source, target) in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
        ends = {"from": source, "to": target}
        joins[f"s{k + 1}"] = {key: f"N{at + 1}" for key, at in ends.items() if at != OUTSIDE}
        sigma = float(f"{accuracy * flows[k]:.4g}")
        meters[f"FI-{k + 1}"] = {"measures": f"s{k + 1}.flow", "unit": "kg/s", "sigma": sigma}
    name = f"Random network of {streams} streams"
    return {"format": 1, "name": name, "streams": joins, "sensors": meters}, flows


def routed(sources: Ints, targets: Ints, openings: Floats, losses: Floats | float = 0.0) -> Floats:
    """Flows (rows × streams) that close every balance, less the `losses` (rows × units).

    A feed's opening is its flow. A unit shares what it gets in proportion to its outlets' openings.
    """
    units, rows = max(sources.max(), targets.max()) + 1, sparse.eye_array(len(openings))
    # All rows are solved at once, as copies of the network side by side.
    leaving, entering = (
        sparse.kron(rows, _touching(ends, units), "csr") for ends in (sources, targets)
    )
    feeds, opened = np.where(sources == OUTSIDE, openings, 0.0).ravel(), openings.ravel()
    shares = sparse.diags_array(opened) @ leaving.T @ sparse.diags_array(1 / (leaving @ opened))
    passing = sparse.eye_array(leaving.shape[0]) - entering @ shares
    through = spsolve(passing.tocsc(), entering @ feeds - np.ravel(losses))
    return (feeds + shares @ through).reshape(openings.shape)


def _touching(ends: Ints, units: int) -> sparse.csr_array:
    inside = np.flatnonzero(ends != OUTSIDE)
    return sparse.csr_array((np.ones(len(inside)), (ends[inside], inside)), (units, len(ends)))


def _joins(streams: int, random: np.random.Generator) -> list[tuple[int, int]]:
    """One connected flowsheet. No two streams join the same units, or one unit to the outside."""
    if streams < 8:
        raise ValueError("A random network needs at least 8 streams.")
    units = max(4, round(streams / STREAMS_A_UNIT))
    joins = {frozenset((OUTSIDE, 0)): (OUTSIDE, 0)}
    for unit, back in enumerate(random.integers(1, REACH // 2, units - 1).tolist(), 1):
        joins[frozenset((max(unit - back, 0), unit))] = (max(unit - back, 0), unit)
    for end in sorted(set(range(units)) - {source for source, _ in joins.values()}):
        joins[frozenset((end, OUTSIDE))] = (end, OUTSIDE)
    while len(joins) < streams:
        unit, kind = int(random.integers(units)), random.random()
        other = unit + int(random.integers(1, REACH + 1))
        if kind < 0.4:
            join = (OUTSIDE, unit) if kind < 0.3 else (unit, OUTSIDE)
        elif other < units:
            join = (other, unit) if random.random() < RECYCLES else (unit, other)
        else:
            continue
        joins.setdefault(frozenset(join), join)
    return list(joins.values())
