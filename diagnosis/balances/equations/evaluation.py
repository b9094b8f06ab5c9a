"""The values and derivatives of terms for many rows, by forward-mode differentiation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from diagnosis.balances.tape import ONE, Tape, Value
from diagnosis.physics.terms import Curve, Number, Term
from diagnosis.results import Floats

# Our judgement.
MANY_ROWS = 200  # hide the cost of a call, and let the steam tables use a table for one pressure


def curves_in(terms: Iterable[Term]) -> list[list[Curve]]:
    """Every curve that the terms use, in groups of one function, each after those that it uses."""
    depths: dict[Curve, int] = {}
    stack = [(part, False) for term in terms for part in term.parts if isinstance(part, Curve)]
    while stack:
        curve, ready = stack.pop()
        if curve not in depths:
            inner = [p for term in curve.arguments for p in term.parts if isinstance(p, Curve)]
            if ready:
                depths[curve] = 1 + max((depths[part] for part in inner), default=0)
            else:
                stack += [(curve, True), *((part, False) for part in inner)]
    groups = defaultdict(list)
    for curve in sorted(depths, key=depths.__getitem__):
        varying = tuple(bool(term.parts) for term in curve.arguments)
        groups[depths[curve], curve.function, varying].append(curve)
    return list(groups.values())


def columns_in_curves(terms: Iterable[Term]) -> set[int]:
    """The columns that feed into a function, and so make the terms nonlinear."""
    arguments = (term for alike in curves_in(terms) for curve in alike for term in curve.arguments)
    return {part for term in arguments for part in term.parts if isinstance(part, int)}


@dataclass(frozen=True, slots=True)
class _Group:
    """Curves of one function, which one call serves."""

    curves: list[Curve]
    varying: list[int]  # the arguments that are not constants
    arguments: sparse.csr_array  # (each argument of each curve) × the known values
    values: slice  # where the curves' values go
    slopes: slice  # and their slopes, by varying argument and then by curve


class Evaluator:
    """For terms over `count` columns. `columns` lists each term's columns, in its slopes' order."""

    def __init__(self, terms: Sequence[Term], count: int) -> None:
        groups, tape = curves_in(terms), Tape(np.inf)
        curves = [curve for alike in groups for curve in alike]
        # The known values are the columns, the curves and, last, a one.
        self._place = {curve: count + k for k, curve in enumerate(curves)}
        self._size = count + len(curves) + 1
        self._groups: list[_Group] = []
        outer: list[Value] = []
        inner: dict[Curve, dict[int, Value]] = {}

        def chain_rule(parts: Iterable[tuple[Value, Term]]) -> dict[int, Value]:
            products = defaultdict(list)
            for (factor, node), term in parts:
                for part, weight in term.parts.items():
                    for j, slope in inner[part].items() if part in inner else [(part, ONE)]:
                        products[j].append(((factor * weight, node), slope))
            return {j: tape.dot(pairs) for j, pairs in products.items()}  # type: ignore[misc]

        for alike in groups:
            varying = [k for k, term in enumerate(alike[0].arguments) if term.parts]
            own = tape.inputs(len(varying) * len(alike))
            for k, curve in enumerate(alike):
                arguments = (curve.arguments[position] for position in varying)
                inner[curve] = chain_rule(zip(own[k :: len(alike)], arguments, strict=True))
            by_argument = zip(*(curve.arguments for curve in alike), strict=True)
            matrix = self._matrix([term for same in by_argument for term in same])
            first = self._place[alike[0]]
            places = slice(first, first + len(alike)), slice(len(outer), len(outer) + len(own))
            self._groups.append(_Group(alike, varying, matrix, *places))
            outer += own
        slopes = [chain_rule([(ONE, term)]) for term in terms]
        self.columns = [list(own) for own in slopes]
        self._terms, self._outer = self._matrix(terms), len(outer)
        self._chain = tape.compile([outer], [[slope for own in slopes for slope in own.values()]])

    def _matrix(self, terms: Sequence[Term]) -> sparse.csr_array:
        places, ends = [], [0]
        weights: list[float] = []
        for term in terms:
            places += [part if isinstance(part, int) else self._place[part] for part in term.parts]
            weights += term.parts.values()
            if term.constant:
                places.append(self._size - 1)
                weights.append(term.constant)
            ends.append(len(places))
        data = (
            np.array(weights, dtype=float),
            np.array(places, dtype=np.int32),
            np.array(ends, dtype=np.int32),
        )
        return sparse.csr_array(data, shape=(len(terms), self._size))

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """At `x` (columns × rows): the terms × rows, and all their slopes × rows."""
        known, outer = self._curves_at(x)
        return self._terms @ known, self._chain(outer)[0]

    def values(self, x: Floats) -> Floats:
        return self._terms @ self._curves_at(x, slopes=False)[0]

    def _curves_at(self, x: Floats, slopes: bool = True) -> tuple[Floats, Floats]:
        rows = x.shape[1]
        known, outer = np.empty((self._size, rows)), np.empty((self._outer, rows))
        known[: len(x)], known[-1] = x, 1.0
        with np.errstate(all="ignore"):
            for group in self._groups:
                first, count = group.curves[0], len(group.curves)
                at = (group.arguments @ known).reshape(len(first.arguments), count, rows)
                values = known[group.values]
                own = outer[group.slopes].reshape(len(group.varying), count, rows)
                for some, arguments in _calls(group, at):
                    if not slopes:
                        values[some].reshape(-1)[:] = first.function(*arguments)
                        continue
                    values[some].reshape(-1)[:], found = first.evaluate(arguments, group.varying)
                    for place, slope in zip(own, found, strict=True):
                        place[some].reshape(-1)[:] = slope
        return known, outer


def _calls(group: _Group, at: Floats) -> list[tuple[slice, list[Number]]]:
    """Which of the curves each call serves, and its arguments. `at` is those × curves × rows."""
    count, rows = at.shape[1:]
    if count == rows == 1:  # scalars are quicker than arrays of one
        return [(slice(None), list(at[:, 0, 0]))]
    if rows < MANY_ROWS or len(group.varying) == len(at):
        return [(slice(None), list(at.reshape(len(at), -1)))]
    return [
        (slice(k, k + 1), [a[k] if p in group.varying else a[k, 0] for p, a in enumerate(at)])
        for k in range(count)
    ]
