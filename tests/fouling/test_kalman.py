"""Each result is held against the joint Gaussian of all states, conditioned by brute force."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

from diagnosis.fouling.kalman import StateSpace

SIZE = 3


def random_model(rows, seed):
    random = np.random.default_rng(seed)
    read = (random.random(rows) < 0.7) | (np.arange(rows) == rows - 1)
    return StateSpace(
        F=random.uniform(-0.6, 0.6, (rows, SIZE, SIZE)),
        u=random.normal(size=(rows, SIZE)),
        Q=random.uniform(0.1, 2, (rows, SIZE)),
        H=random.uniform(0.5, 2, SIZE),
        y=random.normal(size=rows),
        precision=random.uniform(0.5, 3, rows) * read,
    )


def conditioned(model, up_to=None):
    """Each state's mean and covariance given the first readings, and their log density."""
    rows = len(model.y)
    links = np.eye(rows * SIZE)
    for i in range(1, rows):
        links[i * SIZE : (i + 1) * SIZE, (i - 1) * SIZE : i * SIZE] = -model.F[i]
    spread = np.linalg.inv(links)
    mean, covariance = spread @ model.u.ravel(), spread * model.Q.ravel() @ spread.T
    read, density = np.flatnonzero(model.precision[:up_to]), 0.0
    if read.size:
        H = np.kron(np.eye(rows), model.H)[read]
        total = H @ covariance @ H.T + np.diag(1 / model.precision[read])
        gain = covariance @ H.T @ np.linalg.inv(total)
        density = multivariate_normal(H @ mean, total).logpdf(model.y[read])
        mean, covariance = (
            mean + gain @ (model.y[read] - H @ mean),
            covariance - gain @ H @ covariance,
        )
    blocks = np.einsum("iaib->iab", covariance.reshape(rows, SIZE, rows, SIZE))
    return mean.reshape(rows, SIZE), blocks, density


@given(st.integers(1, 11), st.integers(0, 1000))
def test_smoother_and_likelihood_match_the_joint_gaussian(rows, seed):
    model = random_model(rows, seed)
    means, covariances, density = conditioned(model)
    np.testing.assert_allclose(model.smoothed.means, means, atol=1e-8)
    np.testing.assert_allclose(model.smoothed.covariances, covariances, atol=1e-8)
    innovations, variances = model.innovations()
    assert norm.logpdf(innovations, scale=np.sqrt(variances)).sum() == pytest.approx(density)


@given(st.integers(1, 6), st.integers(0, 1000))
def test_filter_uses_no_later_reading(rows, seed):
    model = random_model(rows, seed)
    filtered = model.filtered()
    for row in range(rows):
        means, covariances, _ = conditioned(model, row + 1)
        np.testing.assert_allclose(filtered.means[row], means[row], atol=1e-8)
        np.testing.assert_allclose(filtered.covariances[row], covariances[row], atol=1e-8)


@pytest.mark.parametrize("row", [0, 3, 5])
def test_a_shock_is_the_push_that_makes_the_readings_likeliest(row):
    model, pushes = random_model(6, seed=1), np.array([-1.0, 0.0, 1.0])
    here = np.outer(np.arange(6) == row, np.arange(SIZE) == 1)
    certain = replace(model, Q=np.where(here, 1e-12, model.Q))
    densities = [conditioned(replace(certain, u=model.u + push * here))[2] for push in pushes]
    bend, slope, _ = np.polyfit(pushes, densities, 2)
    sizes, variances = model.shocks(1)
    assert (sizes[row], variances[row]) == pytest.approx((-slope / 2 / bend, -1 / 2 / bend))
