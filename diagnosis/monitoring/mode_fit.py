"""Fit one mode, and set its limits on rows that the fit has not seen."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import chdtri, fdtri, ndtri

from diagnosis.monitoring.gaussian import Gaussian, covariance_of, moments_of
from diagnosis.monitoring.mode import SMOOTHING, Mode
from diagnosis.results import Flags, Floats

# T² and SPE are each tested at 1%, as is usual. The two statistics behind `alarm` share 1%.
LEVELS = np.array([0.99, 0.99, 0.995, 0.995])
FOLDS = 5
FLOORS = 10.0 ** np.arange(-6, 0.1, 0.5)
ENOUGH_VALIDATION = 200  # rows; fewer cannot place a 1% limit by themselves


@dataclass(frozen=True)
class Stretch:
    """Rows of one mode in time order, and which of them directly follow the one before."""

    values: Floats
    follows: Flags

    def only(self, kept: Flags) -> "Stretch":
        return Stretch(self.values[kept], (self.follows & np.roll(kept, 1))[kept])


def fit_mode(history: Stretch, validation: Stretch, resolution: Floats) -> tuple[Mode, Floats]:
    """The mode, and the pulls of unseen rows. No tag's scale is taken under its `resolution`."""
    centre, scale, covariance = standardising(history.values, resolution)
    points = (history.values - centre) / scale
    points = Gaussian.of(covariance, FLOORS[0]).drawn(points)
    history = Stretch(centre + scale * points, history.follows)
    folds = [np.arange(len(points)) * FOLDS // len(points) == fold for fold in range(FOLDS)]
    recipe = _Recipe(centre, scale, _components(covariance, len(points)), _floor(points, folds))
    whole = Stretch(points, history.follows)
    mode = recipe.fit(whole)

    checked = mode.spread.drawn(mode.standardised(validation.values))
    validation = Stretch(mode.centre + mode.scale * checked, validation.follows)
    unseen = [(mode, validation)] if len(validation.values) else []
    held_out = [(recipe.fit(whole.only(~fold)), history.only(fold)) for fold in folds]
    least = np.zeros(len(LEVELS))
    # A limit under that for independent normal rows could only come from too calm a sample.
    least[2:] = chdtri(len(centre), 1 - LEVELS[2:]) * (1, SMOOTHING / (2 - SMOOTHING))
    if len(validation.values) < ENOUGH_VALIDATION:
        unseen += held_out
        least[:2] = _textbook_limits(mode, covariance)
    else:  # nor may calm validation data make alarms of what the history did
        least[2:] = np.maximum(least, _quantiles(held_out))[2:]
    limits = _quantiles(unseen)
    pulls = [fit.pulls(fit.standardised(rows.values)) for fit, rows in unseen]
    return replace(mode, limits=np.maximum(limits, least + 1e-9)), np.vstack(pulls)


def _quantiles(unseen: list[tuple[Mode, Stretch]]) -> Floats:
    statistics = np.vstack([fit.statistics(rows.values, rows.follows) for fit, rows in unseen])
    return np.quantile(statistics, LEVELS, axis=0).diagonal()


@dataclass(frozen=True)
class _Recipe:
    """The choices that a mode's folds share with it."""

    centre: Floats
    scale: Floats
    components: int
    floor: float

    def fit(self, rows: Stretch) -> Mode:
        """From standardised rows without gaps."""
        mean = rows.values.mean(axis=0)
        points = rows.values - mean
        count, tags = points.shape
        covariance = covariance_of(points)
        variances, directions = np.linalg.eigh(covariance)
        kept = slice(None, -self.components - 1, -1)

        now, before = points[rows.follows], points[np.roll(rows.follows, -1)]
        carry_over, shocks = np.zeros((tags, tags)), covariance
        if len(now) > 2 * tags:
            # Ridge regression, shrunk by as much as there are tags for each row.
            ridge = max(tags, len(now) / 100) * np.eye(tags)
            carry_over = np.linalg.solve(before.T @ before + ridge, before.T @ now)
            shocks = covariance_of(now - before @ carry_over)
        return Mode(
            rows=count,
            centre=self.centre + mean * self.scale,
            scale=self.scale,
            loadings=directions[:, kept],
            variances=np.maximum(variances[kept], self.floor),
            spread=Gaussian.of(covariance, self.floor),
            carry_over=carry_over,
            shocks=Gaussian.of(shocks, self.floor),
            limits=np.full(len(LEVELS), np.inf),
        )


def standardising(values: Floats, resolution: Floats) -> tuple[Floats, Floats, Floats]:
    """Each tag's centre and scale, and the covariance of the standardised readings."""
    counts = np.isfinite(values).sum(axis=0)
    centre = np.nansum(values, axis=0) / np.maximum(counts, 1)
    variance = np.nansum((values - centre) ** 2, axis=0) / np.maximum(counts - 1, 1)
    scale = np.maximum(np.sqrt(variance), resolution)
    mean, covariance = moments_of((values - centre) / scale)
    return centre + mean * scale, scale, covariance


def _floor(points: Floats, folds: list[Flags]) -> float:
    """The added variance under which unseen stretches are likeliest."""
    losses = []
    for fold in folds:
        mean = points[~fold].mean(axis=0)
        variances, directions = np.linalg.eigh(covariance_of(points[~fold] - mean))
        widened = np.maximum(variances, 0)[:, None] + FLOORS
        squares = ((points[fold] - mean) @ directions) ** 2
        losses.append(squares @ (1 / widened) + np.log(widened).sum(axis=0))
    # A tag that stood still would drive the floor to nothing, were the unlikeliest rows ignored.
    return float(FLOORS[np.vstack(losses).mean(axis=0).argmin()])


def _components(covariance: Floats, rows: int) -> int:
    """Horn's parallel analysis: keep what stands out from the eigenvalues of pure noise."""
    variances = np.linalg.eigvalsh(covariance)[::-1]
    above = variances > _noise_eigenvalues(min(rows, 5000), len(variances))
    return max(1, int(np.argmin(above)))


@lru_cache(maxsize=4)
def _noise_eigenvalues(rows: int, tags: int) -> Floats:
    random = np.random.default_rng(0)
    draws = int(np.clip(3_000_000 // (rows * tags), 5, 100))
    noise = (np.corrcoef(random.standard_normal((tags, rows))) for _ in range(draws))
    eigenvalues = [np.linalg.eigvalsh(np.atleast_2d(matrix))[::-1] for matrix in noise]
    return np.quantile(eigenvalues, 0.95, axis=0)


def _textbook_limits(mode: Mode, covariance: Floats) -> tuple[float, float]:
    """Luo's equations 15 and 17, which hold for independent normal rows."""
    rows, kept = mode.rows, len(mode.variances)
    t2 = kept * (rows - 1) / (rows - kept) * fdtri(kept, rows - kept, LEVELS[0])
    rest = np.maximum(np.linalg.eigvalsh(covariance)[:-kept], 0)
    first, second, third = (float(np.sum(rest**power)) for power in (1, 2, 3))
    if first < 1e-12:
        return t2, 0.0
    h = max(1 - 2 * first * third / (3 * second**2), 1e-3)
    base = ndtri(LEVELS[1]) * np.sqrt(2 * second) * h / first + 1 + second * h * (h - 1) / first**2
    return t2, first * base ** (1 / h)
