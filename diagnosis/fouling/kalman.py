"""The Kalman filter and smoother of a linear Gaussian model, as one banded least-squares problem.

The normal equations of all states are block-tridiagonal, so LAPACK does what is usually a Python
loop over the rows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from diagnosis.results import Floats


@dataclass(frozen=True)
class Gaussian:
    means: Floats  # rows × states
    covariances: Floats  # rows × states × states

    def sum_of(self, states: slice) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the sum of these states, for each row."""
        variance = self.covariances[:, states, states].sum(axis=(1, 2))
        return self.means[:, states].sum(axis=1), np.sqrt(np.maximum(variance, 0))


@dataclass(frozen=True)
class StateSpace:
    """x[t] = F[t] x[t-1] + u[t] + w[t], with w[t] ~ N(0, diag(Q[t]))
    y[t] = H x[t] + v[t], with v[t] ~ N(0, 1 / precision[t])

    A precision of 0 is no reading. u[0] and Q[0] are the prior, and F[0] is not used.
    """

    F: Floats
    u: Floats
    Q: Floats
    H: Floats
    y: Floats
    precision: Floats

    @cached_property
    def means(self) -> Floats:
        """The likeliest states, given every reading."""
        right = self.u / self.Q + np.outer(self.precision * self.y, self.H)
        right[:-1] -= _apply(_transposed(self._coupling), self.u[1:])
        found = cho_solve_banded((self._factor, True), right.ravel(), check_finite=False)
        return found.reshape(self.u.shape)

    @cached_property
    def smoothed(self) -> Gaussian:
        """Each row's state given every reading, by the Rauch-Tung-Striebel recursion."""
        return Gaussian(self.means, _backward_sums(*self._backward))

    def filtered(self) -> Gaussian:
        """Each row's state, given the readings up to that row."""
        information, vector = self._filter_information()
        covariances = _inverses(information)
        return Gaussian(_apply(covariances, vector), covariances)

    def innovations(self) -> tuple[Floats, Floats]:
        """Each reading less its prediction from those before it, and the variance of that."""
        read = self.precision > 0
        information, vector = (part[read] for part in self._filter_information())
        gain = np.linalg.solve(information, self.H[None, :, None])[..., 0]
        left = np.maximum(1 - self.precision[read] * (gain @ self.H), 1e-9)
        return (self.y[read] - (gain * vector).sum(axis=1)) / left, 1 / self.precision[read] / left

    def shocks(self, state: int) -> tuple[Floats, Floats]:
        """What the readings alone make of each w[t] of one state, and the variance of that.

        With the smoothed disturbance w and its variance V, r = w / Q and N = (Q - V) / Q². The
        estimate is r / N, and its variance 1 / N - Q: the auxiliary residual of a level shift.
        """
        (own, gain), f, Q = self._backward, self.F[1:, state], self.Q[:, state]
        w = self.means[:, state] - self.u[:, state]
        w[1:] -= (f * self.means[:-1]).sum(axis=1)
        along = np.tile(np.eye(len(self.H))[state], (len(w), 1))
        along[1:] -= _apply(gain.swapaxes(1, 2), f)
        V = (along * _apply(self.smoothed.covariances, along)).sum(axis=1)
        V[1:] += (f * _apply(own[:-1], f)).sum(axis=1)
        seen = np.clip(1 - V / Q, 1e-7, 1 - 1e-9)
        return w / seen, Q / seen - Q

    def _filter_information(self) -> tuple[Floats, Floats]:
        """The filter in information form: each row's equation, without what the next put in."""
        information, vector = self._pivots.copy(), _apply(self._pivots, self.means)
        information[:-1] -= self._feedback
        vector[:-1] -= _apply(self._coupling.swapaxes(1, 2), self.means[1:] - self.u[1:])
        return information, vector

    @cached_property
    def _backward(self) -> tuple[Floats, Floats]:
        """The covariance of x[t] given x[t+1], and the smoother's gain."""
        own = _inverses(self._pivots)
        return own, own[:-1] @ _transposed(self._coupling)

    @cached_property
    def _coupling(self) -> Floats:
        return self.F[1:] / self.Q[1:, :, None]

    @cached_property
    def _feedback(self) -> Floats:
        return _transposed(self.F[1:]) @ self._coupling

    @cached_property
    def _factor(self) -> Floats:
        """The Cholesky factor of the normal equations, in LAPACK's band form."""
        rows, size = self.u.shape
        own = np.arange(size)
        blocks = np.zeros((rows, 3 * size, size))
        blocks[:, :size] = self.precision[:, None, None] * np.outer(self.H, self.H)
        blocks[:, own, own] += 1 / self.Q
        blocks[:-1, :size] += self._feedback
        blocks[:-1, size : 2 * size] = -self._coupling
        band = np.stack([blocks[:, j : j + 2 * size, j] for j in own], axis=1)
        return cholesky_banded(band.reshape(-1, 2 * size).T, lower=True, overwrite_ab=True)

    @cached_property
    def _pivots(self) -> Floats:
        """The diagonal blocks, once all earlier rows are eliminated."""
        rows, size = self.u.shape
        lower = np.zeros((rows, size, size))
        for j in range(size):
            lower[:, j:, j] = self._factor[: size - j, j::size].T
        return lower @ _transposed(lower)


def _backward_sums(own: Floats, gain: Floats) -> Floats:
    """Solve P[t] = own[t] + gain[t] P[t+1] gain[t]', by cyclic reduction."""
    if len(own) == 1:
        return own
    even, odd, to_odd, to_even = own[::2].copy(), own[1::2].copy(), gain[::2], gain[1::2]
    even[: len(odd)] += to_odd @ odd @ _transposed(to_odd)
    even = _backward_sums(even, to_odd[: len(to_even)] @ to_even)
    odd[: len(to_even)] += to_even @ even[1:] @ _transposed(to_even)
    whole = np.empty_like(own)
    whole[::2], whole[1::2] = even, odd
    return whole


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("nij,nj->ni", matrices, vectors)


def _inverses(matrices: Floats) -> Floats:
    return np.asarray(np.linalg.inv(matrices), np.float64)


def _transposed(matrices: Floats) -> Floats:
    return np.ascontiguousarray(matrices.swapaxes(1, 2))
