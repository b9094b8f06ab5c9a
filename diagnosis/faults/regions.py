"""Divides a plant into regions that can be searched one at a time.

A small plant falls into the parts that share no sensor. In a large one, each cluster of failing
balances is a region, with some of the sound balances around it. Leaving balances out loses a
little evidence, but never misleads.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from diagnosis.balances import Structure
from diagnosis.faults.hypotheses import USUAL_SPREAD
from diagnosis.faults.linearised import Linearised
from diagnosis.results import Flags, Floats, Ints

# Our judgement, held against the large networks of `suspects_speed`.
SMALL = 40  # redundancy equations
_SURROUNDINGS = 16  # sound equations around a cluster, besides one for each that fails
_FAILING, _DOUBTFUL, _PLAIN = 3.0, 2.7, 4.0  # deviations
_RATE_WEIGHT = 5.0  # the plant file's fault rate counts for as much as so many faults seen


@dataclass(frozen=True)
class Part:
    """`equations` of None is all. Only the causes that enter the `core` are judged here."""

    equations: Ints | None
    core: Ints | None = None


@dataclass(frozen=True)
class Division:
    """`quiet` holds the log likelihood ratio, and the size, of a bias in each other channel."""

    parts: list[Part]
    plain_faults: int | None = None  # None: too small a plant to show its fault rate
    quiet: dict[int, tuple[float, float]] = field(default_factory=dict)

    def rarity(self, chances: Iterable[float]) -> float:
        """How much rarer faults are than the plant file says.

        Among thousands of sensors, a rate of one in twenty would have chance blame dozens.
        """
        if self.plain_faults is None:
            return 1.0
        return min(1.0, (self.plain_faults + _RATE_WEIGHT) / (sum(chances) + _RATE_WEIGHT))


def divide(whole: Linearised, changes: Callable[[], Floats] | None = None) -> Division:
    """`changes` gives the largest change in time of each residual, in its deviations."""
    structure = whole.residuals.structure
    if structure.dof <= SMALL:
        return Division(list(_separate_parts(structure)) if structure.dof else [])
    effects, residual = _in_deviations(whole)
    tests = np.maximum(np.abs(residual), changes() if changes else 0)
    failing, enters = tests > _FAILING, _pattern(structure)
    # Two balances that each just pass may yet convict the sensor between them.
    scores, precision = effects.T @ residual, (effects**2).sum(axis=0)
    doubtful = (scores**2 > _DOUBTFUL**2 * precision) & (enters.T @ failing == 0)
    failing |= enters @ doubtful > 0

    cores = _clusters(enters, np.flatnonzero(failing))
    neighbours = (enters @ enters.T).tocsr()
    parts = [Part(_surrounded(core, neighbours, failing), core) for core in cores]
    quiet = np.flatnonzero((enters.T @ failing == 0) & structure.redundant)
    shrunk = precision[quiet] + USUAL_SPREAD**-2
    ratios = (scores[quiet] ** 2 / shrunk - np.log(shrunk * USUAL_SPREAD**2)) / 2
    findings = zip(ratios.tolist(), (scores[quiet] / shrunk).tolist(), strict=True)
    plain = sum(int(np.ceil((tests[core] > _PLAIN).sum() / 2)) for core in cores)
    return Division(parts, plain, dict(zip(quiet.tolist(), findings, strict=True)))


@lru_cache(maxsize=16)
def _pattern(structure: Structure) -> sparse.csr_array:
    """Redundancy equations × channels: one where the channel enters."""
    return (structure.occurrence[:, structure.system.measured] != 0).astype(float)


@lru_cache(maxsize=64)
def _separate_parts(structure: Structure) -> tuple[Part, ...]:
    system, enters = structure.system, (structure.occurrence != 0).astype(float)
    # A level and its change are one instrument, and correlated errors are in effect one too.
    same = np.unique(system.tags, return_inverse=True)[1]
    by_tag = _pattern(structure) @ abs(system.correlation)
    by_tag = by_tag @ sparse.csr_array((np.ones(len(same)), (np.arange(len(same)), same)))
    parts = _clusters(sparse.hstack([enters, by_tag], format="csr"), np.arange(structure.dof))
    return (Part(None),) if len(parts) == 1 else tuple(map(Part, parts))


def _clusters(enters: sparse.csr_array, equations: Ints) -> list[Ints]:
    own = enters[equations]
    count, labels = connected_components(own @ own.T, directed=False)
    order = np.argsort(labels, kind="stable")
    return np.split(equations[order], np.flatnonzero(np.diff(labels[order])) + 1) if count else []


def _in_deviations(whole: Linearised) -> tuple[sparse.csr_array, Floats]:
    """The mean effect of one sigma, and the mean residuals, over the residuals' deviations."""
    found, matrix = whole.residuals, whole.residuals.matrix
    mean = matrix if sparse.issparse(matrix) else sparse.csr_array(matrix.mean(axis=0))
    effects = mean @ sparse.diags_array(whole.sigma.mean(axis=0))
    variances = (effects**2).sum(axis=1)
    if whole.system.parameters.size:
        variances += (found.dense(found.model_error) ** 2).sum(axis=2).mean(axis=0)
    weights = np.where(variances > 0, variances, np.inf) ** -0.5
    return sparse.diags_array(weights) @ effects, found.values.mean(axis=0) * weights


def _surrounded(core: Ints, neighbours: sparse.csr_array, failing: Flags) -> Ints:
    chosen = dict.fromkeys(core.tolist())
    most = 2 * len(core) + _SURROUNDINGS
    for equation in _outwards(core, neighbours, failing):
        if len(chosen) >= most:
            break
        chosen[equation] = None
    return np.sort(list(chosen))


def _outwards(core: Ints, neighbours: sparse.csr_array, failing: Flags) -> Iterator[int]:
    queue = core.tolist()
    seen = set(queue)
    for equation in queue:
        for other in neighbours.indices[
            slice(*neighbours.indptr[equation : equation + 2])
        ].tolist():
            if other not in seen and not failing[other]:
                seen.add(other)
                queue.append(other)
                yield other
