"""A Gauss-Newton step by the reduced balances, recorded on a tape for one structure.

The linearised equations are A δm + B δu + f = 0, in measured columns m and unknown ones u.
Gaussian elimination of B leaves the redundancy equations G δm + r = 0: the matrix projection of
Crowe, Garcia Campos and Hrymak (1983). With Σ the covariance of the readings and e = reading − m,

    S = G Σ Gᵀ = L D Lᵀ,    λ = S⁻¹ (r + G e),    δm = e − Σ Gᵀ λ,    Cov(m) = Σ − Σ Gᵀ S⁻¹ G Σ.

Back substitution gives δu and its covariance. The pivots are chosen once, at the generic point.
"""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from diagnosis.balances.solver import symbolic
from diagnosis.balances.solver.elimination import CANCELLED
from diagnosis.balances.solver.structure import Structure
from diagnosis.balances.solver.symbolic import Coefficient, Pair, Vector, combine, substitute
from diagnosis.balances.tape import ONE, ZERO, NotRecordedError, Program, Tape, Value, negated
from diagnosis.results import Flags, Floats

# For each of the Jacobian's entries. A whole boiler takes about 5, and a meshed network so many
# that recording would cost more than it saves.
MOST_PRODUCTS = 100


@lru_cache(maxsize=32)
def reduced_of(structure: Structure) -> Reduced | None:
    """None if the elimination fills in too much."""
    try:
        return Reduced(structure)
    except NotRecordedError:
        return None


class Reduced:
    """Columns are numbered as in the layout: `count` measured ones, and then the unknown."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.count = structure, len(structure.measured)
        self.columns, self._left = structure.layout.columns, structure.redundancy_rows.tolist()
        self._tape = tape = Tape(MOST_PRODUCTS * len(structure.system.entry_rows))
        self._sizes = np.abs(structure.generic_point[self.columns]) + 1e-3
        self._entries, rows, unknown = self._read_jacobian()
        self._covariance, self._sigma = self._read_covariance()
        pivot_rows = set(structure.pivots[1].tolist())
        self._pivots = symbolic.eliminate(tape, rows, unknown, pivot_rows, self._sizes.tolist())
        self._g = [{j: tape.dot(e.products) for j, e in rows[k].items()} for k in self._left]
        self._generic_g = [{j: e.generic for j, e in rows[k].items()} for k in self._left]
        self._g_sigma = [combine(tape, row, self._sigma) for row in self._g]
        self._factors = symbolic.factorise(tape, self._g_sigma, self._g)
        tape.room = np.inf

    def _read_jacobian(self) -> tuple[list[Value], dict[int, dict[int, Coefficient]], list[int]]:
        """All its entries, the rows that count, and the unknown columns. Guessed ones stay put."""
        structure, system = self.structure, self.structure.system
        generic, fixed = structure.generic_entries.tolist(), system.is_linear[system.entry_rows]
        inputs = zip(generic, fixed, self._tape.inputs(len(generic)), strict=True)
        entries = [(value, 0) if is_fixed else node for value, is_fixed, node in inputs]
        guessed = set(structure.guessed)
        place = {j: k for k, j in enumerate(self.columns.tolist()) if j not in guessed}
        rows: dict[int, dict[int, Coefficient]] = {
            k: {} for k in structure.layout.equations.tolist()
        }
        where = zip(system.entry_rows.tolist(), system.entry_columns.tolist(), strict=True)
        for (k, j), value, node in zip(where, generic, entries, strict=True):
            if value and k in rows and j in place:
                rows[k][place[j]] = Coefficient(value, [(node, ONE)])
        return entries, rows, [k for k in place.values() if k >= self.count]

    def _read_covariance(self) -> tuple[list[Value], list[Vector]]:
        """Σ is given as its diagonal, and then the entries of the correlated pairs."""
        present = self.structure.present
        among = sparse.triu(self.structure.system.correlation[present][:, present], 1)
        self._correlated = np.array([among.row, among.col], dtype=np.intp)
        self._correlations = among.data[:, None]
        inputs = self._tape.inputs(self.count + among.nnz)
        rows = [{j: inputs[j]} for j in range(self.count)]
        for one, other, value in zip(*self._correlated.tolist(), inputs[self.count :], strict=True):
            rows[one][other] = rows[other][one] = value
        return inputs, rows

    def covariance(self, sigma: Floats, missing: Flags) -> Floats:
        """Σ, as the programs take it. A `missing` reading is correlated with no other."""
        if not self._correlations.size:
            return sigma**2
        one, other = np.where(missing, 0.0, sigma)[self._correlated]
        return np.vstack([sigma**2 + 0 * missing, self._correlations * one * other])

    def _whitened(self, right: Vector) -> Vector:
        """L⁻¹ times a vector over the redundancy equations."""
        return substitute(self._tape, right, ((f.row, f.lower) for f in self._factors))

    def _project(self, errors: list[Value], imbalances: Vector) -> tuple[list[Value], Value]:
        """The change of every column, and the sum of squares."""
        tape, dot = self._tape, self._tape.dot
        reduced = substitute(tape, imbalances, ((p.row, p.multiples) for p in self._pivots))
        right = {
            d: dot([(reduced.get(k, ZERO), ONE), *((g, errors[j]) for j, g in self._g[d].items())])
            for d, k in enumerate(self._left)
        }
        white, squares = self._whitened(right), []
        multipliers: Vector = {}
        for d, inverse, lower, _ in reversed(self._factors):
            scaled = tape.times(white[d], inverse)
            later = ((negated(value), multipliers[e]) for e, value in lower.items())
            multipliers[d] = dot([(scaled, ONE), *later])
            squares.append((scaled, white[d]))
        pulls = combine(tape, multipliers, self._g_sigma)
        change = [ZERO] * len(self.columns)
        for j, error in enumerate(errors):
            change[j] = dot([(error, ONE), (negated(pulls.get(j, ZERO)), ONE)])
        for pivot in reversed(self._pivots):
            own = negated(pivot.inverse), reduced.get(pivot.row, ZERO)
            change[pivot.column] = dot([own, *((w, change[j]) for j, w in pivot.weights.items())])
        return change, dot(squares)

    @cached_property
    def step(self) -> Program:
        """(Jacobian's entries, Σ, e, f) → (δ of each column, sum of squares, pivots' growth)."""
        errors = self._tape.inputs(self.count)
        imbalances = self._tape.inputs(len(self.structure.system.equations))
        change, squares = self._project(errors, dict(enumerate(imbalances)))
        inputs = self._entries, self._covariance, errors, imbalances
        return self._tape.compile(inputs, [change, [squares], [f.growth for f in self._factors]])

    @cached_property
    def covariance_times(self) -> Program:
        """(Jacobian's entries, Σ, a vector) → the covariance of the estimates times it."""
        tape, push = self._tape, self._tape.inputs(len(self.columns))
        steps = ((p.column, {j: negated(w) for j, w in p.weights.items()}) for p in self._pivots)
        on_measured = substitute(tape, dict(enumerate(push)), steps)
        moved = combine(tape, {j: on_measured[j] for j in range(self.count)}, self._sigma)
        change, _ = self._project([moved[j] for j in range(self.count)], {})
        return tape.compile([self._entries, self._covariance, push], [change])

    @cached_property
    def variances(self) -> Program:
        """(Jacobian's entries, Σ) → the variance of each column's estimate.

        An unknown is a weighted sum of columns that were eliminated later, and so are its
        covariances. As in Takahashi's recursion, only those that a variance needs are found.
        """
        tape, columns = self._tape, symbolic.transposed(dict(enumerate(self._g_sigma)))
        white = {j: self._whitened(column) for j, column in columns.items()}
        inverses = {factor.row: negated(factor.inverse) for factor in self._factors}
        scaled = {j: {d: tape.times(v, inverses[d]) for d, v in white[j].items()} for j in white}
        weights = {pivot.column: pivot.weights for pivot in self._pivots}
        turn = {j: k for k, j in enumerate([*weights, *range(self.count)])}

        def parts(one: int, other: int) -> list[Pair]:
            return [
                (j, other) if turn[j] < turn[other] else (other, j) for j in weights.get(one, ())
            ]

        def covariance(one: int, other: int, known: list[Value]) -> Value:
            if one in weights:
                return tape.dot(zip(weights[one].values(), known, strict=True))
            mine, theirs = scaled.get(one, {}), white.get(other, {})
            shared = [(value, theirs[d]) for d, value in mine.items() if d in theirs]
            return tape.dot([(self._sigma[one].get(other, ZERO), ONE), *shared])

        found = symbolic.recurse([(j, j) for j in turn], parts, covariance)
        of_column = dict(zip(turn, found, strict=True))
        variances = [of_column.get(j, ZERO) for j in range(len(self.columns))]
        return tape.compile([self._entries, self._covariance], [variances])

    @cached_property
    def combination(self) -> tuple[Program, list[Pair]]:
        """(Jacobian's entries) → the weights of the equations in each redundancy equation.

        With the redundancy equation and the equation of each weight.
        """
        weights: dict[int, Vector] = {k: {d: ONE} for d, k in enumerate(self._left)}
        for pivot in reversed(self._pivots):
            taken = {k: negated(multiple) for k, multiple in pivot.multiples.items()}
            weights[pivot.row] = combine(self._tape, taken, weights)
        places = [(d, k) for k, own in weights.items() for d in own]
        return self._tape.compile([self._entries], [[weights[k][d] for d, k in places]]), places

    @cached_property
    def generic_effects(self) -> tuple[Floats, Floats]:
        """At the generic point: G, and how each column moves with each measured one."""
        g, moves = np.zeros((len(self._left), self.count)), np.eye(len(self.columns), self.count)
        for d, row in enumerate(self._generic_g):
            g[d, list(row)] = list(row.values())
        for pivot in reversed(self._pivots):
            weights = pivot.generic_weights
            parts = np.array(list(weights.values()))[:, None] * moves[list(weights)]
            total = parts.sum(axis=0)
            moves[pivot.column] = total * (np.abs(total) > CANCELLED * np.abs(parts).sum(axis=0))
        # Its rows are equilibrated, so that a rank does not depend on the units.
        return g / np.linalg.norm(g * self._sizes[: self.count], axis=1, keepdims=True), moves
