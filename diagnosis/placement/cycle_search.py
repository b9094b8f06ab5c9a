"""Cycles of any linearised model: sets of variables that can move together unnoticed.

A variable is lost once the sensors of such a set have failed. Every way of working the variable
out must then use one of them, so the search takes one way and lets each of its sensors fail in
turn. That is exponential in the degree, but not in the size of the plant.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from math import inf

from diagnosis.balances.solver.elimination import CANCELLED, Elimination, Row
from diagnosis.placement.flow_graph import Cycle


class OutOfEffort(Exception):
    """The search was stopped before it had an answer."""


class CycleSearch:
    """The equations with the unmetered columns eliminated, for one choice of meters."""

    def __init__(
        self, rows: Mapping[int, Row], linear: Sequence[bool], meters: Sequence[int]
    ) -> None:
        self._meters = meters
        self._reduction = Elimination({k: dict(row) for k, row in rows.items()}, linear)
        self._reduction.eliminate({j for row in rows.values() for j in row if not meters[j]})
        self._turns = {column: turn for turn, (column, _, _) in enumerate(self._reduction.pivots)}
        self._holders: dict[int, list[int]] = defaultdict(list)
        for number, row in self._reduction.rows.items():
            for column in row:
                self._holders[column].append(number)
        self.effort = inf  # entries that searches may still work through

    def cycle_under(self, column: int, under: int) -> Cycle | None:
        """Some cycle through `column` with fewer than `under` meters."""
        self._spend(1)
        estimate = self._estimate(column)
        free = next((j for j in estimate if not self._meters[j]), None)
        motion = self._unnoticed(estimate, {}, under - 1, set()) if free is None else {free: 1.0}
        return None if motion is None else tuple(sorted(self._reduction.null_vector(motion)))

    def _estimate(self, column: int) -> Row:
        """The column in terms of metered ones, and of free ones if it is unobservable."""
        estimate, waiting = {column: 1.0}, [self._turns[column]] if column in self._turns else []
        while waiting:
            pivot_column, _, pivot = self._reduction.pivots[heappop(waiting)]
            if pivot_column in estimate:
                self._cancel(estimate, pivot, pivot_column)
                for j in pivot:
                    if j in estimate and j in self._turns:
                        heappush(waiting, self._turns[j])
        return estimate

    def _unnoticed(
        self, estimate: Row, changed: dict[int, Row], spare: int, sound: set[int]
    ) -> Row | None:
        """Errors of at most `spare` meters, none of them `sound`, that move the estimate unseen.

        `changed` holds the redundancy equations from which earlier failures were eliminated.
        """
        suspects = [j for j in estimate if j not in sound and self._meters[j] <= spare]
        checks = {}
        for j in suspects:
            checks[j] = self._checks_of(j, changed)
            if not checks[j]:
                return {j: 1.0}
        sound = set(sound)
        for j in suspects:
            if self._meters[j] < spare:
                number = min(checks[j], key=lambda k: len(checks[j][k]))
                pivot = checks[j].pop(number)
                after = changed | {
                    k: self._cancel(dict(row), pivot, j) for k, row in checks[j].items()
                }
                other_way = self._cancel(dict(estimate), pivot, j)
                motion = self._unnoticed(
                    other_way, after | {number: {}}, spare - self._meters[j], sound
                )
                if motion is not None:
                    parts = [pivot[i] * size for i, size in motion.items() if i in pivot]
                    if abs(sum(parts)) > CANCELLED * max(map(abs, parts), default=0.0):
                        motion[j] = -sum(parts) / pivot[j]
                    return motion
            sound.add(j)  # every set with this one in it has now been tried
        return None

    def _checks_of(self, column: int, changed: dict[int, Row]) -> dict[int, Row]:
        self._spend(1 + len(changed) + len(self._holders[column]))
        untouched = {k: self._reduction.rows[k] for k in self._holders[column] if k not in changed}
        return untouched | {k: row for k, row in changed.items() if column in row}

    def _cancel(self, row: Row, pivot: Row, column: int) -> Row:
        """Take `column` out of `row`, in place."""
        self._spend(len(pivot) + len(row) // 16)
        ratio = row[column] / pivot[column]
        for j, value in pivot.items():
            old = row.pop(j, 0.0)
            if abs(new := old - ratio * value) > CANCELLED * abs(old):
                row[j] = new
        return row

    def _spend(self, entries: int) -> None:
        self.effort -= entries
        if self.effort < 0:
            raise OutOfEffort
