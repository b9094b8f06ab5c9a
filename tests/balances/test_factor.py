import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diagnosis.balances.solver.supernodal import Factorisation, partition


@given(st.integers(1, 150), st.integers(0, 10**6))
def test_a_stack_is_solved_and_inverted_as_numpy_does(size, seed):
    random = np.random.default_rng(seed)
    pattern = np.tril(random.random((size, size)) < 3 / size) | np.eye(size, dtype=bool)
    negative = random.random(size) < 0.3
    lower = random.normal(size=(3, size, size)) * pattern
    matrices = lower + lower.mT + np.diag(np.where(negative, -30.0, 30.0))
    columns, rows = np.nonzero(pattern.T)

    factor = Factorisation(partition(rows, columns, negative), matrices[:, rows, columns].T)

    right = random.normal(size=(size, 3))
    expected = np.linalg.solve(matrices, right.T[:, :, None])[:, :, 0].T
    np.testing.assert_allclose(factor.solve(np.tile(right, 2)), np.tile(expected, 2), atol=1e-12)
    inverse = np.linalg.inv(matrices)[:, rows, columns].T
    np.testing.assert_allclose(factor.inverse_entries(), inverse, atol=1e-12)


def test_a_row_that_repeats_another_is_left_out():
    matrix = np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 2]])
    columns, rows = np.triu_indices(3)
    factor = Factorisation(partition(rows, columns, np.zeros(3, bool)), matrix[rows, columns, None])
    assert factor.is_delicate
    assert factor.solve(np.array([[3.0], [3], [4]]))[:, 0] == pytest.approx([3, 0, 2])
