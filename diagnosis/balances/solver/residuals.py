"""The redundancy equations: what the readings must satisfy once the unknowns are eliminated."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from diagnosis.balances.equations.channels import Channels, pick, stacked
from diagnosis.balances.equations.system import System
from diagnosis.balances.solver.reduced import reduced_of
from diagnosis.balances.solver.solve import BATCH_ROWS, Solution, solve
from diagnosis.balances.solver.structure import Structure, structures_of
from diagnosis.results import Flags, Floats, Ints

DENSE_UNKNOWNS = 150  # up to which a dense solve is quicker than a sparse one; our judgement

Effects: TypeAlias = sparse.csr_array | Floats  # dof × causes, or rows × those where it varies


@dataclass(frozen=True)
class Residuals:
    """For rows with the same sensors: values ≈ matrix @ (reading - truth) + leaks @ lost flows."""

    rows: Ints
    values: Floats  # rows × dof
    matrix: Effects  # of each channel's error, in its sensor's unit
    leaks: Effects  # of 1 kg/s lost at each of the system's leak units
    model_error: Effects  # of one sigma in each uncertain parameter
    structure: Structure

    @property
    def balances(self) -> tuple[tuple[str, ...], ...]:
        return self.structure.balances

    def dense(self, which: Effects | None = None) -> Floats:
        """`matrix`, or the effects given, as (1 or rows) × dof × causes."""
        effects = self.matrix if which is None else which
        return effects if isinstance(effects, np.ndarray) else effects.toarray()[None]

    def covariance(self, system: System, sigma: Floats) -> sparse.csr_array:
        """Of one row's `values`, where the matrix is sparse."""
        covariance = self.matrix @ system.covariance(sigma) @ self.matrix.T
        if system.parameters.size:
            covariance = covariance + self.model_error @ self.model_error.T
        return covariance


def residuals(
    system: System, channels: Channels, solution: Solution | None = None
) -> list[Residuals]:
    """One item for each set of missing sensors. Rows that cannot be solved are in none.

    A nonlinear plant is linearised at `solution`, which is found unless given. It may be one that
    was found without some of the readings.
    """
    if system.linear:
        return [_linear(structure, channels, rows) for structure, rows in structures_of(channels)]
    solution = solution or solve(system, channels, intervals=False)
    found = []
    for structure, rows in structures_of(channels):
        if (rows := rows[solution.solved[rows]]).size:
            found.append(_linearised(structure, channels, rows, solution.x))
    return found


@lru_cache(maxsize=256)
def _constant_parts(structure: Structure) -> tuple:
    system, origin = structure.system, np.zeros((len(structure.system.columns), 1))
    occurrence, shape = structure.occurrence, (len(system.equations), len(system.leak_units))
    equations, units, sizes = np.array(list(system.leak_effects(origin))).reshape(-1, 3).T
    leaks = sparse.csr_array((sizes, (equations.astype(int), units.astype(int))), shape=shape)
    return (
        occurrence[:, structure.measured],
        structure.combination @ system.evaluate(origin)[0],
        # Copies share its indices, and scipy would sort those in place.
        occurrence[:, system.measured].sorted_indices(),
        structure.combination @ leaks,
        occurrence[:, system.parameters] @ sparse.diags_array(system.parameter_sigmas),
    )


def _linear(structure: Structure, channels: Channels, rows: Ints) -> Residuals:
    of_measured, constant, matrix, leaks, model_error = _constant_parts(structure)
    values = of_measured @ channels.measurements(structure.present, rows)[0] + constant
    scale = _finite(pick(stacked(channels.scale), rows))
    if (scale == scale[:, :1]).all():
        data = matrix.data * scale[matrix.indices, 0]
        matrix = sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)
    else:
        matrix = matrix.toarray() * scale.T[:, None, :]
    return Residuals(rows, values.T, matrix, leaks, model_error, structure)


def _linearised(structure: Structure, channels: Channels, rows: Ints, x: Floats) -> Residuals:
    system, x = structure.system, x[:, rows]
    imbalance, entries = map(_finite, system.evaluate(x))
    weights = _weights(structure, entries)  # equations × dof × rows
    slopes = np.zeros((len(system.columns), structure.dof, len(rows)))
    for entry, row, column in _places(structure).measured:
        slopes[column] += weights[row] * entries[entry]
    leaks = np.zeros((len(system.leak_units), structure.dof, len(rows)))
    for equation, unit, size in system.leak_effects(x):
        leaks[unit] += weights[equation] * _finite(size)

    errors = channels.measurements(structure.present, rows)[0] - x[structure.measured]
    values = np.einsum("jdr,jr->rd", slopes[structure.measured], errors)
    # A solution found without some readings need not meet the equations that only they determine.
    if channels.curvature is not None:
        imbalance += channels.curvature[rows].T
    values += np.einsum("kdr,kr->rd", weights, imbalance)
    scale = _finite(pick(stacked(channels.scale), rows))
    effects = (
        slopes[system.measured] * scale[:, None, :],
        leaks,
        slopes[system.parameters] * system.parameter_sigmas[:, None, None],
    )
    matrix, leak_effects, model_error = (
        _as_sparse(e[:, :, 0].T) if len(channels.readings) == 1 else e.T for e in effects
    )
    return Residuals(rows, values, matrix, leak_effects, model_error, structure)


def _finite(values: Floats | float) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _as_sparse(dense: Floats) -> sparse.csr_array:
    """In a third of the time that scipy takes, by way of another format."""
    rows, columns = dense.nonzero()
    ends = rows.searchsorted(np.arange(len(dense) + 1))
    return sparse.csr_array((dense[rows, columns], columns, ends), shape=dense.shape)


class _Places(NamedTuple):
    """Where the Jacobian's entries belong, for one structure."""

    measured: list[list[int]]  # entry, equation and column
    unknown: tuple[Ints, Ints, Ints]  # entries, their unknowns among the pivots, their equations
    needed: Flags  # pivot equations × dof × 1


@lru_cache(maxsize=256)
def _places(structure: Structure) -> _Places:
    system, (unknown, pivots) = structure.system, structure.pivots
    rows, columns = system.entry_rows, system.entry_columns
    measured = np.flatnonzero(np.isin(columns, structure.measured))
    place = np.full(len(system.columns), -1)
    place[unknown] = np.arange(len(unknown))
    own = np.flatnonzero(place[columns] >= 0)
    return _Places(
        np.column_stack([measured, rows[measured], columns[measured]]).tolist(),
        (own, place[columns[own]], rows[own]),
        structure.combination[:, pivots].toarray().T[:, :, None] != 0,
    )


def _weights(structure: Structure, entries: Floats) -> Floats:
    """Each row's combination of the equations in which the unknown columns cancel."""
    system, (unknown, pivots), left = structure.system, structure.pivots, structure.redundancy_rows
    weights = np.zeros((len(system.equations), structure.dof, entries.shape[1]))
    weights[left, np.arange(structure.dof)] = 1.0
    if not (unknown.size and structure.dof):
        return weights
    rest = np.arange(entries.shape[1])
    if len(rest) >= BATCH_ROWS and (reduced := reduced_of(structure)):
        program, places = reduced.combination
        (found,), (dofs, equations) = program(entries), np.transpose(places)
        weights[equations, dofs] = found
        rest = rest[~np.isfinite(found).all(axis=0)]  # a stopped stream makes a pivot zero
    if rest.size:
        shares = _dense_shares if len(unknown) < DENSE_UNKNOWNS else _sparse_shares
        found = -shares(structure, entries[:, rest]).transpose(1, 2, 0)
        # Where the generic weights are zero, these are only rounding error.
        weights[np.ix_(pivots, np.arange(structure.dof), rest)] = found * _places(structure).needed
    return weights


def _dense_shares(structure: Structure, entries: Floats) -> Floats:
    """Rows × pivot equations × dof: the sums of them with the redundancy rows' unknowns."""
    (own, unknowns, equations), pivots = _places(structure).unknown, structure.pivots[1]
    slopes = np.zeros((entries.shape[1], len(pivots), len(structure.system.equations)))
    slopes[:, unknowns, equations] = entries[own].T
    square, sides = slopes[:, :, pivots], slopes[:, :, structure.redundancy_rows]
    try:
        return np.asarray(np.linalg.solve(square, sides), dtype=float)
    except np.linalg.LinAlgError:  # a stopped stream takes its unknowns out of the balances
        return np.linalg.pinv(square) @ sides


def _sparse_shares(structure: Structure, entries: Floats) -> Floats:
    from scipy.sparse.linalg import splu

    (own, *places), pivots = _places(structure).unknown, structure.pivots[1]
    shape, found = (len(pivots), len(structure.system.equations)), []
    for row in entries.T:
        slopes = sparse.csc_array((row[own], tuple(places)), shape=shape)
        try:
            factor = splu(slopes[:, pivots])
        except RuntimeError:  # singular
            found.append(_dense_shares(structure, row[:, None])[0])
        else:
            found.append(factor.solve(slopes[:, structure.redundancy_rows].toarray()))
    return np.array(found)
