"""Weighted least squares on linearised equations, by a sparse factorisation of the whole system."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from diagnosis.balances.equations.channels import beside, pick
from diagnosis.balances.equations.system import System
from diagnosis.balances.solver.gauss_newton import Point, Task
from diagnosis.balances.solver.layout import MatrixLayout
from diagnosis.balances.solver.supernodal import Factorisation
from diagnosis.results import Floats

# These are our judgement, tried on the hard plants in tests/balances.
SCALING_PASSES = 500  # one for each link in a chain of unknowns
LEAST_SCALE, MOST_SCALE = 1e-5, 1e-4  # of an unknown: shares of its size, and of its span
# Levenberg's damping, beside a diagonal of one. A free column keeps its guess, unless all are tied.
# The others get only enough to keep the matrix regular.
FREE, FIRM = 1.0, 1e-13


def projection_at(task: Task, point: Point) -> Projection:
    system, layout, sigma = task.system, task.layout, pick(task.sigma, point.rows)
    if system.linear and sigma.shape[1] == 1:
        return _constant_projection(system, layout, sigma.tobytes())
    if system.linear:
        return Projection(layout, point.entries, sigma, _usual_size(system, layout))
    size = np.abs(point.x[layout.unknown]) + _usual_size(system, layout) / 100
    if task.ties is not None:
        span = task.ties[len(sigma) :, point.rows]
        return Projection(layout, point.entries, sigma, size, FIRM, span)
    damping = np.full((len(system.columns), 1), FIRM)
    damping[list(task.free)] = FREE
    span = system.span[layout.unknown, None]
    return Projection(layout, point.entries, sigma, size, damping[layout.unknown], span)


@lru_cache(maxsize=4)
def _constant_projection(system: System, layout: MatrixLayout, sigma: bytes) -> Projection:
    """A linear plant with fixed sigmas is factorised once, however many snapshots follow."""
    entries = system.evaluate(system.start[:, None])[1]
    return Projection(layout, entries, np.frombuffer(sigma)[:, None], _usual_size(system, layout))


def _usual_size(system: System, layout: MatrixLayout) -> Floats:
    return np.abs(system.start[layout.unknown, None]) + 1e-3


class Projection:
    """The smallest change of the measured columns, in sigmas, that closes the equations.

    Arrays are something × stack, over the layout's columns or equations. `entries` and `sigma`
    may have a stack of one that all rows share. The other arguments concern the unknown columns:
    `size` is their rough magnitude, and `damping` and `span` hold them back where the equations
    hardly bind them, which slows an iteration but does not move its end.
    """

    def __init__(
        self,
        layout: MatrixLayout,
        entries: Floats,
        sigma: Floats,
        size: Floats,
        damping: Floats | float = 0.0,
        span: Floats | float = np.inf,
    ) -> None:
        self.layout = layout
        self._inputs = entries, sigma, size, damping, span
        self.stack = max(entries.shape[1], sigma.shape[1])
        self._jacobian = np.zeros((len(layout.entry_rows), entries.shape[1]))
        self._jacobian[layout.targets] = entries[layout.sources]
        self.row_scale, self.scale = self._scales(sigma, LEAST_SCALE * size, MOST_SCALE * span)

        scaled = self._jacobian * self.scale[layout.entry_columns]
        scaled /= self.row_scale[layout.entry_rows]
        self._gain = scaled if layout.correlate is None else layout.correlate @ scaled
        values = layout.assemble @ (self._gain[layout.first] * scaled[layout.second])
        values[layout.border_entries] = scaled[layout.border]
        self._damping = damping + (self.scale[len(sigma) :] / span) ** 2
        values[layout.unknown_diagonal] = -self._damping
        self.factor = Factorisation(layout.supernodes, values)

    def _scales(self, sigma: Floats, least: Floats, most: Floats | float) -> tuple[Floats, Floats]:
        """Each equation's sigma, and for each unknown the change that matches it.

        An equation among unknowns alone takes its scale from theirs, pass by pass.
        """
        layout, count = self.layout, len(sigma)
        squares = self._jacobian**2
        variance = np.zeros((len(layout.columns), self.stack))
        variance[:count], unknown = sigma**2, variance[count:]

        def spread_of(variance: Floats) -> Floats:
            return layout.sum_by_row @ (squares * variance[layout.entry_columns])

        def matching(of_rows: Floats) -> Floats:
            weights = layout.sum_by_column @ (squares * _reciprocal(of_rows)[layout.entry_rows])
            found = _reciprocal(weights[count:])
            return np.where(found > 0, np.minimum(np.maximum(found, least**2), most**2), 0.0)

        of_rows = spread_of(variance)
        if unknown.size:
            for _ in range(SCALING_PASSES):
                found = matching(of_rows)
                reached = (unknown == 0) & (found > 0)
                np.copyto(unknown, found, where=reached)
                if not (reached.any() and (of_rows == 0).any()):
                    break
                of_rows = np.where(of_rows > 0, of_rows, spread_of(variance))
            np.copyto(unknown, np.minimum(1e3 * least, most) ** 2, where=unknown == 0)
            of_rows = spread_of(variance)
        return np.sqrt(np.where(of_rows > 0, of_rows, 1.0)), np.sqrt(variance)

    def of_rows(self, rows: np.ndarray) -> Projection:
        """The same problem for some rows of the stack, in their order."""
        if self.stack == 1 or np.arange(self.stack)[rows].size == self.stack:
            return self
        return Projection(self.layout, *(pick(np.atleast_2d(a), rows) for a in self._inputs))

    def step(self, errors: Floats, imbalance: Floats) -> tuple[Floats, Floats]:
        """δx and the sum of squares, given target − x of the first columns, and the system's f."""
        layout, (*_, damping, span) = self.layout, self._inputs
        step = np.zeros((len(layout.columns), errors.shape[1]))
        step[: len(errors)] = errors
        at_targets = imbalance[layout.equations] + self.imbalance_from(step)
        change, multipliers = self.close(at_targets)
        # Iterative refinement. With damping there is another Gauss-Newton step to come anyway.
        for _ in range(2 if not np.any(damping) and self.factor.is_delicate else 0):
            more = self.close(at_targets + self.imbalance_from(change))
            change, multipliers = change + more[0], multipliers + more[1]
        # A tie is no reading, so its strain has no part in the global test.
        strain = ((change[len(layout.measured) :] / span) ** 2).sum(axis=0)
        return step + change, np.maximum((multipliers * at_targets).sum(axis=0) - strain, 0.0)

    def imbalance_from(self, change: Floats) -> Floats:
        """J times a change of the layout's columns."""
        return self.layout.sum_by_row @ (self._jacobian * change[self.layout.entry_columns])

    def close(self, imbalance: Floats) -> tuple[Floats, Floats]:
        """The change of each column that removes `imbalance`, and the multipliers λ.

        The weighted sum of squares of that change is the sum of λ times the imbalance.
        """
        change, multipliers = self._solve(imbalance / self.row_scale, 0.0)
        return change * self.scale, multipliers / self.row_scale

    def spread(self, push: Floats) -> Floats:
        """The covariance of the estimates times `push`: how all move when some are forced.

        `push` may be several stacks side by side.
        """
        layout, count = self.layout, len(self.layout.measured)
        scale, gain = beside(self.scale, push), beside(self._gain, push)
        push = push * scale
        direct = np.zeros_like(push)
        direct[:count] = push[:count]
        top = layout.sum_by_row @ (gain * direct[layout.entry_columns])
        change, _ = self._solve(top, push[count:])
        own = direct if layout.correlation is None else layout.correlation @ direct
        return (change + own) * scale

    def _solve(self, top: Floats, bottom: Floats | float) -> tuple[Floats, Floats]:
        layout, count = self.layout, len(self.layout.measured)
        right = np.empty((len(layout.negative), max(top.shape[1], self.stack)))
        right[layout.equation_places], right[layout.unknown_places] = top, bottom
        solved = self.factor.solve(right)
        multipliers = solved[layout.equation_places]
        gain = beside(self._gain, multipliers)
        change = -(layout.sum_by_column @ (gain * multipliers[layout.entry_rows]))
        change[count:] -= solved[layout.unknown_places]
        return change, multipliers

    @cached_property
    def deviations(self) -> Floats:
        """The standard deviation of each column's estimate."""
        layout, count = self.layout, len(self.layout.measured)
        inverse = self.factor.inverse_entries()
        pairs = self._gain[layout.first] * self._gain[layout.second]
        variance = 1 - layout.sum_pairs @ (pairs * inverse[layout.pair_entries])
        variance[count:] = -inverse[layout.unknown_diagonal] - 1 / (1 + self._damping)
        return np.sqrt(np.maximum(variance, 0)) * self.scale


def _reciprocal(values: Floats) -> Floats:
    return np.divide(1.0, values, out=np.zeros_like(values), where=values > 1e-200)
