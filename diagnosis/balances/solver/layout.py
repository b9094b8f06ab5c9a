"""Where each number goes in the least-squares matrix, for one choice of equations and sensors.

With J the Jacobian, split into A over measured columns and B over unknown ones, and Σ the
covariance of the measurements, the matrix is

    K = | AΣAᵀ + BBᵀ   B |
        | Bᵀ           0 |

BBᵀ leaves the solution as it is, and makes the upper block positive definite. K then needs no
pivoting, provided that each unknown is eliminated after its equations.
"""

from functools import cached_property

import numpy as np
import qdldl
from scipy import sparse

from diagnosis.balances.equations.system import System
from diagnosis.balances.solver.supernodal import Supernode, partition
from diagnosis.results import Ints

# Our judgement, tried in benchmarks/whole_boiler_speed.
WORKING_CELLS = 1_500_000  # numbers in one stack: enough to hide Python, few enough for the cache


class MatrixLayout:
    """`columns` lists the `measured` columns and then the `unknown` ones. Others stay fixed."""

    def __init__(
        self,
        system: System,
        equations: Ints,
        measured: Ints,
        unknown: Ints,
        correlation: sparse.csr_array | None = None,
    ) -> None:
        self.equations, self.measured, self.unknown = equations, measured, unknown
        self.columns = np.concatenate([measured, unknown])
        self.correlation = correlation  # over `columns`; None if there is none
        self._pick_entries(system)
        self.sum_by_row = _summing(self.entry_rows, len(equations))
        self.sum_by_column = _summing(self.entry_columns, len(self.columns))
        self.border = slice(int(np.searchsorted(self.entry_columns, len(measured))), None)
        self._pair_entries()
        self._place_entries()

    def _pick_entries(self, system: System) -> None:
        """The Jacobian's entries that count, by column, with room for those of J times Σ."""
        m, n = len(self.equations), len(self.columns)
        rows = _positions(self.equations, len(system.equations))[system.entry_rows]
        columns = _positions(self.columns, len(system.columns))[system.entry_columns]
        self.sources = np.flatnonzero((rows >= 0) & (columns >= 0))
        rows, columns = rows[self.sources], columns[self.sources]
        keys = all_keys = columns * m + rows
        if self.correlation is not None:
            spread = self.correlation[columns].tocoo()
            all_keys = spread.col.astype(np.intp) * m + rows[spread.row]
        unique = np.unique(all_keys)
        self.targets = unique.searchsorted(keys)
        self.entry_columns, self.entry_rows = np.divmod(unique, max(m, 1))
        self.correlate = None
        if self.correlation is not None:
            places = unique.searchsorted(all_keys), self.targets[spread.row]
            self.correlate = sparse.csr_array((spread.data, places), shape=(len(unique),) * 2)
        self._column_starts = self.entry_columns.searchsorted(np.arange(n))

    def _pair_entries(self) -> None:
        """Each pair of entries in one column adds to one entry of the upper block."""
        starts = self._column_starts[self.entry_columns]
        counts = np.arange(len(starts)) - starts + 1
        self.first = np.repeat(np.arange(len(starts)), counts)
        self.second = self.first - (counts.cumsum()[self.first] - 1 - np.arange(len(self.first)))
        twice = np.where(self.first == self.second, 1.0, 2.0)
        self.sum_pairs = _summing(self.entry_columns[self.first], len(self.columns), twice)

    def _place_entries(self) -> None:
        m, size = len(self.equations), len(self.equations) + len(self.unknown)
        one, other = self.entry_rows[self.first], self.entry_rows[self.second]
        border_rows = self.entry_rows[self.border]
        border_unknowns = self.entry_columns[self.border] - len(self.measured)

        turn = np.concatenate([_fill_reducing_turns(m, one, other), np.zeros(len(self.unknown))])
        np.maximum.at(turn, m + border_unknowns, turn[border_rows] + 0.5)
        order = np.argsort(turn, kind="stable")
        place = _positions(order, size)
        self.equation_places, self.unknown_places = place[:m], place[m:]
        self.negative = order >= m

        def keys(rows: Ints, columns: Ints) -> Ints:
            return np.minimum(rows, columns) * size + np.maximum(rows, columns)

        pairs = keys(place[one], place[other])
        border = keys(place[border_rows], self.unknown_places[border_unknowns])
        unique = np.unique(np.concatenate([pairs, border, keys(place, place)]))
        self.pair_entries = unique.searchsorted(pairs)
        self.border_entries = unique.searchsorted(border)
        self.unknown_diagonal = unique.searchsorted(keys(place[m:], place[m:]))
        self.assemble = _summing(self.pair_entries, len(unique))
        self._pattern = np.divmod(unique, max(size, 1))[::-1]

    @cached_property
    def supernodes(self) -> list[Supernode]:
        return partition(*self._pattern, self.negative)

    @cached_property
    def batch(self) -> int:
        """How many rows to solve at a time."""
        fronts = sum((len(node.own) + len(node.below)) ** 2 for node in self.supernodes)
        return 1 + WORKING_CELLS // (fronts + len(self.first) + len(self.columns) + 1)


def _positions(chosen: Ints, size: int) -> Ints:
    """Each index's position among those `chosen`, or -1."""
    positions = np.full(size, -1)
    positions[chosen] = np.arange(len(chosen))
    return positions


def _summing(groups: Ints, size: int, weights: np.ndarray | None = None) -> sparse.csc_array:
    """The matrix that adds up the rows of an array by their group."""
    count = len(groups)
    weights = np.ones(count) if weights is None else weights
    return sparse.csc_array((weights, groups, np.arange(count + 1)), shape=(size, count))


def _fill_reducing_turns(size: int, one: Ints, other: Ints) -> Ints:
    """When to eliminate each row, by the approximate minimum degree order that qdldl finds."""
    if size < 3:
        return np.arange(size)
    diagonal = np.arange(size)
    values = np.concatenate([np.ones(len(one)), np.full(size, len(one) + 1.0)])
    places = np.concatenate([other, diagonal]), np.concatenate([one, diagonal])
    upper = sparse.csc_matrix((values, places), shape=(size, size))
    return _positions(qdldl.Solver(upper, upper=True).factors()[2], size)
