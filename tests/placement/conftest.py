"""Small random plants, with answers from dense ranks and from trying every choice."""

import warnings
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import null_space

from diagnosis import DataWarning
from diagnosis.plant import parse_plant


class SmallPlant:
    """Any graph at all, or any linear equations. `meters` has each sensor's variable."""

    def __init__(self, seed, network, metered=0.5):
        self.random = random = np.random.default_rng(seed)
        count = int(random.integers(4, 9))
        matrix, self.document = (self._network if network else self._equations)(count)
        self.names = [f"s{j}.flow" if network else f"x{j}" for j in range(count)]
        self.motions = null_space(matrix)
        self.meters = [j for j in range(count) for p in (metered, 0.1) if random.random() < p]
        self.tags = [f"F{i}" for i in range(len(self.meters))]
        self.sigma = random.uniform(0.2, 3, len(self.meters))
        self.costs = random.integers(1, 4, count).tolist()
        self.measurable = np.flatnonzero(random.random(count) < 0.85).tolist()
        self.document["sensors"] = {
            tag: {"measures": self.names[j], "unit": "kg/s", "sigma": float(sigma)}
            for tag, j, sigma in zip(self.tags, self.meters, self.sigma, strict=True)
        }
        self.document["placement"] = {
            "costs": {self.names[j]: self.costs[j] for j in self.measurable},
            "unmeasurable": [n for j, n in enumerate(self.names) if j not in self.measurable],
        }
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # of dead ends
            self.plant = parse_plant({"format": 1, "name": "Small"} | self.document)

    def _network(self, count):
        nodes = self.random.integers(2, 6)
        incidence, streams = np.zeros((nodes + 1, count)), {}
        for j in range(count):
            ends = self.random.choice(nodes + 1, 2, replace=False)
            incidence[ends, j] = -1, 1
            named = {key: f"N{n}" for key, n in zip(("from", "to"), ends, strict=True) if n}
            streams[f"s{j}"] = named | {"reversible": True}
        return incidence[1:], {"streams": streams}

    def _equations(self, count):
        matrix = np.zeros((self.random.integers(2, count - 1, endpoint=True), count))
        for row in matrix:
            row[self.random.choice(count, 3, replace=False)] = self.random.choice([-2, -1, 1, 3], 3)
        equations = [" + ".join(f"{a} * x{j}" for j, a in enumerate(row) if a) for row in matrix]
        variables = {f"x{j}": {"unit": "kg/s"} for j in range(count)}
        return matrix, {"variables": variables, "equations": [f"{e} = 0" for e in equations]}

    def known(self, variable, meters):
        """Whether no motion that the meters miss changes the variable."""
        seen = self.motions[list(meters)]
        both = np.vstack([seen, self.motions[variable]])
        return _rank(both) == _rank(seen)

    def survives(self, variable, meters, failures):
        """Whether the variable stays known, whichever so many of the meters fail."""
        kept = combinations(meters, max(len(meters) - failures, 0))
        return all(self.known(variable, some) for some in set(kept))


def _rank(matrix):
    return np.linalg.matrix_rank(matrix, tol=1e-9) if matrix.size else 0


@pytest.fixture(scope="session")
def small_plant():
    return SmallPlant
