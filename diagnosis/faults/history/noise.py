"""The scatter of the residuals, band by band of frequency: slow wander averages out slowly."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.fft import dct

from diagnosis.results import Floats

LEAST_NOISE = 0.08  # of what healthy instruments may leave; no model is truer than that
_LEAST_WANDER = 0.02  # the same for changes that last for much of the window
_BAND_EDGES = (0, 2, 5, 12, 30, 77)
_STEEPEST = 3.0


@dataclass(frozen=True)
class Spectrum:
    bands: tuple[slice, ...]
    whitenings: tuple[Floats, ...]

    def whitened(self, series: Floats) -> Floats:
        """From ... × blocks × dof to ... × independent standard normal numbers."""
        waves = dct(series, axis=-2, norm="ortho")
        for band, whitening in zip(self.bands, self.whitenings, strict=True):
            waves[..., band, :] = waves[..., band, :] @ whitening
        return waves.reshape(*series.shape[:-2], -1)


def spectrum_of(wander: Floats, coarse: Floats, hold: Floats, tanks: bool) -> Spectrum:
    """Each band's covariance is drawn towards that of the next faster band, and is no smaller.

    The slow bands have few waves, and fitted events have taken some of them, so they must also
    keep up half of the trend. With `tanks` a band may be smaller: errors in a level cancel from one
    block to the next. Sensors that report in steps add errors with effects `coarse` (dof ×
    sensors), which last for `hold` blocks.
    """
    blocks, dof = wander.shape
    waves = dct(wander, axis=0, norm="ortho")
    edges = [edge for edge in _BAND_EDGES if 2 * edge < blocks] + [blocks]
    bands = [slice(*pair) for pair in pairwise(edges)][::-1]
    covariance, least, whitenings = np.eye(dof), 0.0, []
    for number, band in enumerate(bands):
        root = np.linalg.cholesky(covariance)
        own = waves[max(band.start, 1) : band.stop] @ np.linalg.inv(root).T
        growth = _at_least(shrunk_covariance(own), least)
        trend = np.exp(np.linalg.slogdet(growth)[1] / dof / 2) if number else 1.0
        least = min(trend, _STEEPEST) if trend > 1.2 else 0.3 if tanks else 1.0
        floor = max(LEAST_NOISE**2, _LEAST_WANDER**2 * blocks * (band.start == 0))
        covariance = _at_least(root @ growth @ root.T, floor)
        lasting = np.minimum(hold, blocks / max(band.start, 1))
        whitenings.append(whitening_of(covariance + coarse * lasting @ coarse.T))
    return Spectrum(tuple(bands), tuple(whitenings))


def quick_noise(values: Floats, seen: Floats) -> Floats:
    """The covariance from block to block, which a few steps do not disturb."""
    steps = np.diff(undiluted(values, seen), axis=0) / np.sqrt(2)
    sizes = np.linalg.norm(steps, axis=1)
    usual = steps[sizes <= 4 * np.quantile(sizes, 0.75)]
    return _at_least(shrunk_covariance(usual), LEAST_NOISE**2)


def undiluted(series: Floats, seen: Floats) -> Floats:
    """Scaled up in the directions that were zero for lack of readings in part of the window."""
    shares, directions = np.linalg.eigh(seen)
    return series @ (directions / np.sqrt(np.maximum(shares, 0.05)) @ directions.T)


def whitening_of(covariance: Floats) -> Floats:
    """To multiply rows by."""
    return np.linalg.inv(np.linalg.cholesky(covariance)).T


def shrunk_covariance(samples: Floats) -> Floats:
    """Oracle approximating shrinkage (Chen et al., 2010), about a mean of zero."""
    count, size = samples.shape
    sample = samples.T @ samples / count
    trace, squares = np.trace(sample), (sample**2).sum()
    spread = (count + 1) * (squares - trace**2 / size)
    share = min(1.0, (squares + trace**2) / spread) if spread > 0 else 1.0
    return (1 - share) * sample + share * trace / size * np.eye(size)


def _at_least(covariance: Floats, least: float) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.maximum(values, least) @ vectors.T
