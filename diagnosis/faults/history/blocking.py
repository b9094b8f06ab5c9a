"""From a record's rows to blocks: whitened, rid of spikes, and blind to unknown readings."""

import numpy as np

from diagnosis.faults.history.blocks import Blocks
from diagnosis.faults.history.record import Record, despiked
from diagnosis.faults.history.shapes import Clock
from diagnosis.faults.linearised import Region
from diagnosis.faults.snapshot import least_leak
from diagnosis.results import Flags, Floats

_MOST_CELLS, _MOST_BLOCKS, _TANK_BLOCKS = 3200, 450, 72
_LEAST_SIGMA = 0.3  # of its mean; a percentage of a reading near zero is no meter's real error
_LARGEST_RESIDUAL = 1e3


def blocks_of(record: Record, region: Region) -> Blocks:
    whole, own = record.whole, region.channels
    is_change = whole.system.is_change[own]
    most = min(max(_MOST_CELLS // len(region.equations), 48), _MOST_BLOCKS)
    clock = Clock.of(record.index, _TANK_BLOCKS if is_change.any() else most)
    tags = list(dict.fromkeys(region.tags))
    owner = np.array([[tag == other for other in tags] for tag in region.tags], dtype=float)
    first = [record.tags.index(tag) for tag in tags]  # the channels of the readings themselves
    usual = whole.sigma[:, first].mean(axis=0)

    # A block's change is the sum of its rows', and its residual is their mean.
    effects = clock.means(region.effects) / np.where(is_change, clock.lengths[:, None, None], 1)
    sigma, leaks = clock.means(whole.sigma[:, own]), clock.means(region.leaks)
    healthy = effects * np.maximum(sigma, _LEAST_SIGMA * sigma.mean(axis=0))[:, None]
    whitening = region.whitening(healthy, clock.means(region.model_error))
    leak_sigma = least_leak((whitening @ leaks).mean(axis=0))
    seen = np.eye(len(region.equations))[None]
    if (unknown := clock.means(record.unknown[:, own].astype(float)) > 0).any():
        seen = _ignoring(whitening @ effects, unknown)
        whitening = seen @ whitening

    rows = (np.repeat(whitening, clock.lengths, axis=0) @ region.values[:, :, None])[:, :, 0]
    rows = np.where(_jumped(record.readings[:, own[is_change]]), rows, despiked(rows))
    dulled = min(1.0, _LARGEST_RESIDUAL / max(np.abs(rows).max(), 1.0))
    whitening, rows = whitening * dulled, rows * dulled
    effects, leaks = whitening @ effects, whitening @ leaks * leak_sigma
    plain = (effects * ~is_change) @ (owner * usual)
    changes = np.concatenate([(effects * is_change) @ (owner * usual), 0 * leaks], axis=2)
    correlated = np.eye(len(own)) if region.correlated is None else region.correlated
    load = () if record.load is None else (clock.means(record.load),)
    return Blocks(
        clock=clock,
        values=clock.means(rows),
        effects=np.concatenate([plain, leaks], axis=2),
        change_effects=changes if is_change.any() else None,
        model_error=whitening @ clock.means(region.model_error),
        sigma=np.append(usual, leak_sigma),
        readings=record.readings[:, first],
        levels=clock.course(record.readings[:, first] / usual),
        noise=_noise(record.readings[:, first] / usual, record.unknown[:, first]),
        seen=seen.mean(axis=0),
        relative=whole.sigma[:, first].std(axis=0) / usual,
        standing=record.standing * correlated.T * ~is_change @ owner,
        steady=(np.ones(len(clock.lengths)), *load),
    )


def _ignoring(effects: Floats, unknown: Flags) -> Floats:
    """For each block, the projection that removes whatever its unknown readings could cause."""
    lost = (effects * unknown[:, None])[:, :, unknown.any(axis=0)]
    lost /= np.maximum(np.linalg.norm(lost, axis=1, keepdims=True), 1e-300)
    inverse = np.linalg.inv(lost.mT @ lost + 1e-11 * np.eye(lost.shape[2]))
    return np.eye(effects.shape[1]) - lost @ inverse @ lost.mT


def _jumped(levels: Floats) -> Flags:
    """The rows in which a tank's level stepped: in the residuals, that is a single spike."""
    if not levels.size:
        return np.zeros((len(levels), 1), dtype=bool)
    steps = np.diff(levels, axis=0, prepend=levels[:1])
    return (despiked(steps) != steps).any(axis=1, keepdims=True)


def _noise(readings: Floats, unknown: Flags) -> Floats:
    """Each sensor's scatter in sigmas, or more where the process is rough."""
    bends = np.abs(np.diff(readings, 2, axis=0)) * ~unknown[1:-1]
    usual = np.minimum(bends, 5).sum(axis=0) / np.maximum((~unknown[1:-1]).sum(axis=0), 1)
    return np.clip(usual / 1.95, 0.02, 1)
