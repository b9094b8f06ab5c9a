"""Sparse linear algebra on a tape's values. A vector is a dict of its nonzero entries."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from diagnosis.balances.solver.elimination import CANCELLED, Row
from diagnosis.balances.tape import ONE, ZERO, NotRecordedError, Tape, Value, negated

# Threshold pivoting: a pivot is at least this share of the largest entry in its column, with each
# row scaled by its terms. It is the usual value for sparse elimination.
PIVOT_THRESHOLD = 0.01

T = TypeVar("T")
Vector = dict[int, Value]
Sum = list[tuple[Value, Value]]  # of products, not yet recorded
Pair = tuple[int, int]


@dataclass(slots=True)
class Coefficient:
    """Of a matrix under elimination. Its value at the generic point shows when it cancels."""

    generic: float
    products: Sum


class Pivot(NamedTuple):
    """One step of Gaussian elimination: x[column] = Σ weights × x − inverse × right[row]."""

    column: int
    row: int
    inverse: Value
    weights: Vector  # by the columns that are eliminated later, or never
    generic_weights: Row
    multiples: Vector  # of this row, that were taken from each other row


class LdlColumn(NamedTuple):
    """One column of L D Lᵀ."""

    row: int
    inverse: Value  # 1 / D
    lower: Vector
    growth: Value  # the matrix's diagonal over D: ten to the number of digits that cancelled


def eliminate(
    tape: Tape,
    rows: dict[int, dict[int, Coefficient]],
    columns: Iterable[int],
    pivot_rows: set[int],
    sizes: Sequence[float],
) -> list[Pivot]:
    """Eliminate `columns` in Markowitz's order. The `rows` that are left are changed in place."""
    scale = {k: sum(abs(e.generic) * sizes[j] for j, e in row.items()) for k, row in rows.items()}
    holders = defaultdict(set, {j: set(column) for j, column in transposed(rows).items()})

    def best(column: int) -> tuple[int, int]:
        """The most fill-in that this column's best pivot could cause, and its row."""
        own = {k: abs(rows[k][column].generic) / scale[k] for k in holders[column] & pivot_rows}
        if not own:
            raise NotRecordedError  # the rank is so marginal that it depends on the order
        enough = PIVOT_THRESHOLD * max(own.values())
        length, k = min((len(rows[k]), k) for k, size in own.items() if size >= enough)
        return (length - 1) * (len(holders[column]) - 1), k

    pivots, waiting = [], sorted((best(j)[0], j) for j in columns)
    while waiting:
        column = heapq.heappop(waiting)[1]
        fill, k = best(column)
        if waiting and fill > waiting[0][0]:
            heapq.heappush(waiting, (fill, column))
        else:
            pivots.append(_pivot(tape, rows, holders, column, k))
    return pivots


def _pivot(
    tape: Tape,
    rows: dict[int, dict[int, Coefficient]],
    holders: dict[int, set[int]],
    column: int,
    k: int,
) -> Pivot:
    row = rows.pop(k)
    for j in row:
        holders[j].discard(k)
    pivot = row.pop(column)
    inverse, multiples = tape.reciprocal(tape.dot(pivot.products)), {}
    rest = {j: tape.dot(entry.products) for j, entry in row.items()}
    generic = {j: -entry.generic / pivot.generic for j, entry in row.items()}
    for other in sorted(holders.pop(column)):
        below = rows[other].pop(column)
        multiples[other] = tape.times(tape.dot(below.products), inverse)
        for j, value in rest.items():
            entry, change = (
                rows[other].setdefault(j, Coefficient(0.0, [])),
                below.generic * generic[j],
            )
            entry.generic += change
            entry.products.append((negated(multiples[other]), value))
            if abs(entry.generic) > CANCELLED * abs(change):
                holders[j].add(other)
            else:
                del rows[other][j]
                holders[j].discard(other)
    weights = {j: tape.times(value, negated(inverse)) for j, value in rest.items()}
    return Pivot(column, k, inverse, weights, generic, multiples)


def factorise(tape: Tape, left: list[Vector], right: list[Vector]) -> list[LdlColumn]:
    """L D Lᵀ of the symmetric matrix left × rightᵀ, in minimum degree order."""
    matrix: dict[int, dict[int, Sum]] = {d: {} for d in range(len(left))}

    def add(row: int, column: int, one: Value, other: Value) -> None:
        if column <= row:  # both halves share one list
            matrix[row][column] = matrix[column].setdefault(row, [])
            matrix[row][column].append((one, other))

    holders = transposed(dict(enumerate(right)))
    for d, row in enumerate(left):
        for j, value in row.items():
            for e, other in holders.get(j, {}).items():
                add(d, e, value, other)
    diagonal = {d: tape.dot(row.get(d, ())) for d, row in matrix.items()}
    for d, row_of_matrix in matrix.items():
        row_of_matrix[d] = [(diagonal[d], ONE)]
    factors = []
    while matrix:
        d = min(matrix, key=lambda d: len(matrix[d]))
        column = {e: tape.dot(products) for e, products in matrix.pop(d).items()}
        if (pivot := column.pop(d)) == ZERO:
            raise NotRecordedError
        inverse = tape.reciprocal(pivot)
        lower = {e: tape.times(value, inverse) for e, value in column.items()}
        tape.spend(len(lower) ** 2 // 2)  # now, so that a dense matrix is given up early
        for e, multiple in lower.items():
            del matrix[e][d]
            for f, value in column.items():
                add(e, f, negated(multiple), value)
        factors.append(LdlColumn(d, inverse, lower, tape.times(diagonal[d], inverse)))
    return factors


def combine(tape: Tape, weights: Vector, rows: Mapping[int, Vector] | list[Vector]) -> Vector:
    """The weighted sum of some rows."""
    products = defaultdict(list)
    for k, weight in weights.items():
        for j, value in rows[k].items():
            products[j].append((weight, value))
    return {j: tape.dot(pairs) for j, pairs in products.items()}


def substitute(tape: Tape, right: Vector, steps: Iterable[tuple[int, Vector]]) -> Vector:
    """Forward substitution: each step takes multiples of one entry from later ones."""
    products = defaultdict(list, {k: [(value, ONE)] for k, value in right.items()})
    found = {}
    for k, multiples in steps:
        if k in products:
            found[k] = tape.dot(products.pop(k))
            for other, multiple in multiples.items():
                products[other].append((negated(multiple), found[k]))
    return found | {k: tape.dot(pairs) for k, pairs in products.items()}


def transposed(rows: Mapping[int, Mapping[int, T]]) -> dict[int, dict[int, T]]:
    columns: dict[int, dict[int, T]] = {}
    for k, row in rows.items():
        for j, value in row.items():
            columns.setdefault(j, {})[k] = value
    return columns


def recurse(
    wanted: list[Pair],
    parts: Callable[[int, int], list[Pair]],
    work_out: Callable[[int, int, list[Value]], Value],
) -> list[Value]:
    """A recursion with memory, on a stack of its own: a long chain would overflow Python's."""
    known: dict[Pair, Value] = {}
    stack = wanted.copy()
    while stack:
        if (top := stack[-1]) not in known:
            needed = parts(*top)
            if lacking := [part for part in needed if part not in known]:
                stack += lacking
                continue
            known[top] = work_out(*top, [known[part] for part in needed])
        stack.pop()
    return [known[top] for top in wanted]
