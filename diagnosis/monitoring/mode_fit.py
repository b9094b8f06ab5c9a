"""Fit one mode, and set its limits on rows that the fit has not seen."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import fdtri, ndtri

from diagnosis.monitoring.mode import DISTANCE, SPE, T2, Mode
from diagnosis.monitoring.multivariate import Normal, covariance_of, moments_of
from diagnosis.monitoring.timing import Timing
from diagnosis.results import Flags, Floats, Ints

# T² and SPE are each tested at 1%, as is usual. The two statistics behind `alarm` share 1%.
LEVELS = np.array([0.99, 0.99, 0.995, 0.995])
ENOUGH_VALIDATION = 200  # rows: 1 / (1 - 0.995)
FOLDS = 5  # the customary count, each one stretch of time
# These are our judgement.
SHRINKAGE = 0.01  # of F, at least
NOISE_ROWS, NOISE_CELLS = 5000, 3_000_000  # the most in one of Horn's draws, and in all
RIDGES = 10.0 ** np.arange(-6, 0.1, 0.5)  # the variances tried on the diagonal of Σ


@dataclass(frozen=True)
class Sample:
    """Readings in time order, rows × tags."""

    values: Floats
    timing: Timing

    def only(self, rows: Flags) -> "Sample":
        return Sample(self.values[rows], self.timing.only(rows))

    @property
    def previous(self) -> Ints:
        return self.timing.previous(self.timing.step)


HeldOut = list[tuple[Mode, Sample]]  # stretches, each with a fit that has not seen it


def fit_mode(history: Sample, validation: Sample, resolution: Floats) -> tuple[Mode, HeldOut]:
    """No tag's scale is taken under its `resolution`."""
    centre, scale, covariance = standardising(history.values, resolution)
    points = Normal.of(covariance, RIDGES[0]).drawn((history.values - centre) / scale)
    history = Sample(centre + scale * points, history.timing)
    folds = [np.arange(len(points)) * FOLDS // len(points) == fold for fold in range(FOLDS)]
    still = scale == resolution
    choices = scale, still, _components(covariance, len(points)), _ridge(points[:, ~still], folds)
    mode = _fit(history, *choices)
    held_out = [(_fit(history.only(~fold), *choices), history.only(fold)) for fold in folds]

    checked = mode.readings.drawn(mode.standardised(validation.values))
    validation = Sample(mode.centre + scale * checked, validation.timing)
    validated = [(mode, validation)] if len(checked) else []
    floors = np.full(len(LEVELS), 1e-9)
    if len(checked) < ENOUGH_VALIDATION:
        limits = _quantiles(validated + held_out)
        floors[[T2, SPE]] += _textbook_limits(mode, covariance)
    else:  # calm validation data may not make alarms of what the history did
        limits = _quantiles(validated)
        floors[DISTANCE:] += _quantiles(held_out)[DISTANCE:]
    return replace(mode, limits=np.maximum(limits, floors)), held_out + validated


def standardising(values: Floats, resolution: Floats) -> tuple[Floats, Floats, Floats]:
    """Each tag's centre and scale, and the covariance of the standardised readings."""
    counts = np.isfinite(values).sum(axis=0)
    centre = np.nansum(values, axis=0) / np.maximum(counts, 1)
    variance = np.nansum((values - centre) ** 2, axis=0) / np.maximum(counts - 1, 1)
    scale = np.maximum(np.sqrt(variance), resolution)
    mean, covariance = moments_of((values - centre) / scale)
    return centre + mean * scale, scale, covariance


def _fit(sample: Sample, scale: Floats, still: Flags, components: int, ridge: float) -> Mode:
    """From rows without gaps. The tags that stood `still` are given their scale as noise."""
    from sklearn.linear_model import ridge_regression

    centre = sample.values.mean(axis=0)
    points, previous = (sample.values - centre) / scale, sample.previous
    count, tags = points.shape
    covariance = covariance_of(points) + np.diag(still)
    variances, directions = np.linalg.eigh(covariance)
    kept = slice(None, -components - 1, -1)

    now, before = points[previous >= 0], points[previous[previous >= 0]]
    F, Q = np.zeros((tags, tags)), covariance
    if len(now) > 2 * tags:
        # Shrunk by as much as there are tags for each row.
        F = ridge_regression(before, now, max(tags, SHRINKAGE * len(now))).reshape(tags, tags).T
        Q = covariance_of(now - before @ F) + np.diag(still)
    return Mode(
        rows=count,
        centre=centre,
        scale=scale,
        loadings=directions[:, kept],
        variances=np.maximum(variances[kept], ridge),
        readings=Normal.of(covariance, ridge),
        F=F,
        innovations=Normal.of(Q, ridge),
        limits=np.full(len(LEVELS), np.inf),
    )


def _quantiles(held_out: HeldOut) -> Floats:
    statistics = np.vstack([fit.statistics(rows.values, rows.previous) for fit, rows in held_out])
    return np.quantile(statistics, LEVELS, axis=0).diagonal()


def _ridge(points: Floats, folds: list[Flags]) -> float:
    """The variance on the diagonal of Σ under which held-out stretches are likeliest.

    The likelihood is Student's with 4 degrees of freedom, or one upset would blur every relation.
    """
    losses = []
    for fold in folds:
        mean = points[~fold].mean(axis=0)
        variances, directions = np.linalg.eigh(covariance_of(points[~fold] - mean))
        widened = np.maximum(variances, 0)[:, None] + RIDGES
        squares = ((points[fold] - mean) @ directions) ** 2
        misfit = [5 * np.log1p(squares / (4 * each)).sum(axis=1) for each in widened.T]
        losses.append(np.column_stack(misfit) + np.log(widened).sum(axis=0))
    return float(RIDGES[np.vstack(losses).mean(axis=0).argmin()])


def _components(covariance: Floats, rows: int) -> int:
    """Horn's parallel analysis: keep what stands out from the eigenvalues of pure noise."""
    variances = np.linalg.eigvalsh(covariance)[::-1]
    above = variances > _noise_eigenvalues(min(rows, NOISE_ROWS), len(variances))
    return max(1, int(np.argmin(above)))


@lru_cache(maxsize=4)
def _noise_eigenvalues(rows: int, tags: int) -> Floats:
    random = np.random.default_rng(0)
    draws = int(np.clip(NOISE_CELLS // (rows * tags), 5, 100))
    noise = (np.corrcoef(random.standard_normal((tags, rows))) for _ in range(draws))
    eigenvalues = [np.linalg.eigvalsh(np.atleast_2d(matrix))[::-1] for matrix in noise]
    return np.quantile(eigenvalues, 0.95, axis=0)


def _textbook_limits(mode: Mode, covariance: Floats) -> tuple[float, float]:
    """Luo's equations 15 and 17, which hold for independent normal rows."""
    rows, kept = mode.rows, len(mode.variances)
    t2 = kept * (rows - 1) / (rows - kept) * fdtri(kept, rows - kept, LEVELS[T2])
    rest = np.maximum(np.linalg.eigvalsh(covariance)[:-kept], 0)
    first, second, third = (float(np.sum(rest**power)) for power in (1, 2, 3))
    if first < 1e-12:
        return t2, 0.0
    h = max(1 - 2 * first * third / (3 * second**2), 1e-3)
    base = (
        ndtri(LEVELS[SPE]) * np.sqrt(2 * second) * h / first + 1 + second * h * (h - 1) / first**2
    )
    return t2, first * base ** (1 / h)
