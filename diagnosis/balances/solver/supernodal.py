"""LDLᵀ factors of a stack of sparse symmetric matrices that share one pattern.

The method is supernodal and multifrontal: many columns are eliminated at a time, in dense blocks
that LAPACK takes. A small plant is a single block. There is no pivoting, so the caller orders the
matrix such that each pivot's sign is known.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from diagnosis.results import Flags, Floats, Ints

# Both follow from the 16 digits of a float.
LOST = 1e-14  # in a matrix with a unit diagonal, a pivot under this is rounding error
DELICATE = 1e5  # the reciprocal of a pivot that has lost digits enough to matter
# Our judgement, tried in benchmarks/reconcile_speed.
WIDTH = 48  # columns of a supernode, or a third of the front before it if that is more


@dataclass(frozen=True, slots=True)
class Supernode:
    """A run of columns that are eliminated together. Its front is `own` and then `below`."""

    own: Ints  # those with positive pivots first
    signs: Floats  # of the pivots, as a column
    below: Ints
    entries: slice  # the matrix's own entries in these columns
    places: tuple[Ints, Ints]  # where they lie in the front
    children: list[tuple[int, Ints]]  # earlier ones, and where their `below` lies in the front


def partition(rows: Ints, columns: Ints, negative: Flags) -> list[Supernode]:
    """For a lower triangle with its whole diagonal, sorted by column and then by row."""
    nodes: list[Supernode] = []
    waiting: dict[int, list[int]] = defaultdict(list)  # nodes, by the first row of their `below`
    place, start, width = np.empty(len(negative), dtype=np.intp), 0, WIDTH
    while start < len(negative):
        stop = min(start + width, len(negative))
        entries = slice(*columns.searchsorted([start, stop]).tolist())
        children = [child for j in range(start, stop) for child in waiting.pop(j, ())]
        touched = np.unique(np.concatenate([rows[entries], *(nodes[c].below for c in children)]))
        own, below = start + negative[start:stop].argsort(kind="stable"), touched[stop - start :]
        place[own], place[below] = np.split(np.arange(len(touched)), [len(own)])
        if below.size:
            waiting[int(below[0])].append(len(nodes))
        signs = np.where(negative[own], -1.0, 1.0)[:, None]
        places = place[rows[entries]], place[columns[entries]]
        handed = [(child, place[nodes[child].below]) for child in children]
        nodes.append(Supernode(own, signs, below, entries, places, handed))
        start, width = stop, max(WIDTH, len(below) // 3)
    return nodes


class Factorisation:
    """For each supernode, R with R P Rᵀ = diag(signs) for its pivots P, and R times their border.

    `values` is entries × stack. A positive pivot that is lost in rounding marks a row that repeats
    others at this point, which is then left out. A negative pivot is kept under −`LOST`.
    """

    def __init__(self, nodes: list[Supernode], values: Floats) -> None:
        self._entries, self._stack = values.shape
        self._steps: list[tuple[Supernode, Floats, Floats]] = []
        updates: dict[int, Floats] = {}
        for number, node in enumerate(nodes):
            count, (rows, columns) = len(node.own), node.places
            front = np.zeros((self._stack, *[count + len(node.below)] * 2))
            front[:, rows, columns] = front[:, columns, rows] = values[node.entries].T
            for child, places in node.children:
                front[:, places[:, None], places] += updates.pop(child)
            root = _root(front[:, :count, :count], node.signs[:, 0])
            border = root @ front[:, :count, count:]
            if node.below.size:
                updates[number] = front[:, count:, count:] - border.mT @ (node.signs * border)
            self._steps.append((node, root, border))

    @cached_property
    def is_delicate(self) -> bool:
        """Whether so many digits cancelled that a solution is worth refining."""
        reciprocals = (root.diagonal(0, 1, 2) ** 2 for _, root, _ in self._steps)
        return any(sizes.max() > DELICATE or not sizes.all() for sizes in reciprocals)

    def solve(self, right: Floats) -> Floats:
        """Solve for `right`, size × one or more stacks side by side, which is overwritten."""
        sides = right.reshape(len(right), right.shape[1] // self._stack, self._stack)
        each = sides.transpose(2, 0, 1)
        for node, root, border in self._steps:
            each[:, node.own] = part = root @ each[:, node.own]
            each[:, node.below] -= border.mT @ (node.signs * part)
        for node, root, border in reversed(self._steps):
            part = each[:, node.own] - border @ each[:, node.below]
            each[:, node.own] = root.mT @ (node.signs * part)
        return sides.reshape(right.shape)

    def inverse_entries(self) -> Floats:
        """The inverse at the matrix's own entries, by Takahashi's recursion."""
        found = np.empty((self._entries, self._stack))
        known: dict[int, Floats] = {}  # the inverse among each supernode's `below`
        for number, (node, root, border) in reversed(list(enumerate(self._steps))):
            signed = root.mT * node.signs.T
            inverse = signed @ root
            if node.below.size:
                gain, rest = signed @ border, known.pop(number)
                side = -gain @ rest
                inverse = np.block([[inverse - side @ gain.mT, side], [side.mT, rest]])
            found[node.entries] = inverse[:, *node.places].T
            known |= {child: inverse[:, at[:, None], at] for child, at in node.children}
        return found


def _root(matrices: Floats, signs: Floats) -> Floats:
    """The inverse of Cholesky's factor, by halves where signs differ or a pivot is lost."""
    sign = signs[0]
    if len(signs) == 1:
        pivots = sign * matrices
        return np.where(pivots >= LOST, pivots, np.inf if sign > 0 else LOST) ** -0.5
    root = np.zeros(matrices.shape)
    if sign == signs[-1]:
        for own, matrix in zip(root, sign * matrices, strict=True):
            lower, failed = lapack.dpotrf(matrix, lower=True)
            if failed or lower.diagonal().min() ** 2 < LOST:
                break
            own[:] = lapack.dtrtri(lower, lower=True)[0]
        else:
            return root
    half = len(signs) // 2 if sign == signs[-1] else np.count_nonzero(signs > 0)
    root[:, :half, :half] = first = _root(matrices[:, :half, :half], signs[:half])
    link = first @ matrices[:, :half, half:]
    rest = matrices[:, half:, half:] - sign * link.mT @ link
    root[:, half:, half:] = second = _root(rest, signs[half:])
    root[:, half:, :half] = -sign * second @ link.mT @ first
    return root
