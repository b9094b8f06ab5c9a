"""Takes brief episodes out of the residuals with a Hampel filter, and names their sensors."""

from dataclasses import replace

import numpy as np

from diagnosis.faults.history.blocks import Blocks
from diagnosis.faults.history.window import Window
from diagnosis.faults.posterior import PlantPosterior, is_blamed
from diagnosis.faults.results import Glitch
from diagnosis.normal import NORMAL_MAD
from diagnosis.results import Flags, Floats
from diagnosis.signals import Signals
from diagnosis.signals.episodes import LASTING
from diagnosis.signals.series import running_median, runs
from diagnosis.signals.shapes import label

# All are our judgement. An outlier exceeds so many stated deviations, and so many usual ones.
_STATED, _USUAL = 3.0, 5.0
_PLAIN = 4.5  # stated deviations, from which it is worth a line in the list
_ONE_GLITCH = 0.1  # hours; two of one tag that lie closer are one
_MOST_NAMED = 200  # in one region, the latest


def gather_glitches(found: PlantPosterior, signals: Signals) -> None:
    """List all that lasted under an hour and is over, and blame no instrument for it.

    Such are the spikes of a trace, the outliers of the residuals, and the briefest faults.
    """
    index = signals.readings.index
    spans = [(e.tag, e.start, e.stop) for e in signals.episodes if e.kind == "wild"]
    for glitch in found.glitches:
        start, stop = index.slice_locs(glitch.since, glitch.ended)
        spans.append((glitch.name, start, stop))
    for suspect in [s for s in found.suspects.values() if s.ended is not None]:
        start, stop = index.slice_locs(suspect.since, suspect.ended)
        stalled = sum(len(range(max(start, s.start), min(stop, s.stop))) for s in signals.stalled)
        if (stop - start - stalled) * signals.step < LASTING - 1e-6:
            found.drop(suspect.name)
            spans += [(suspect.name, start, stop)] if is_blamed(suspect) else []
    merged: list[tuple[str, int, int]] = []
    for tag, start, stop in sorted(spans):
        name, first, end = merged[-1] if merged else ("", 0, 0)
        if name == tag and signals.hours[start] - signals.hours[end - 1] <= _ONE_GLITCH:
            merged[-1] = tag, first, max(end, stop)
        else:
            merged.append((tag, start, stop))
    found.glitches = [
        Glitch(name=tag, since=label(index[start]), ended=label(index[stop - 1]))
        for tag, start, stop in merged
    ]


def without_glitches(
    window: Window, blocks: Blocks, names: tuple[str, ...]
) -> tuple[Blocks, list[Glitch]]:
    """What lasts under an hour and is over gives way to the running median."""
    count = len(blocks.values)
    reach = int(np.clip(np.ceil(LASTING / blocks.clock.width - 1e-6) - 1, 1, count // 4))
    medians, own = running_median(blocks.unweighted, reach), blocks.effects[:, :, : blocks.sensors]
    sizes = np.linalg.norm(own, axis=1) + 1e-12
    tests = np.vecmat(np.matvec(blocks.weights, blocks.unweighted - medians), own) / sizes
    usual = NORMAL_MAD * np.median(np.abs(np.diff(tests, axis=0)), axis=0) / np.sqrt(2)
    outlying = (np.abs(tests) > np.maximum(_STATED, _USUAL * usual)).any(axis=1)
    # Beside a transient the median may be the wrong one, but a glitch is the further from usual.
    centre = np.median(medians, axis=0)
    away = (np.linalg.norm(x - centre, axis=1) for x in (blocks.unweighted, medians))
    outlying &= np.greater(*away) & ~_level_stepped(window, blocks, names)
    if not outlying.any():
        return blocks, []

    levels = running_median(blocks.traces, reach)
    traces, glitches = blocks.traces.copy(), []
    for start, stop in list(zip(*runs(outlying), strict=True))[-_MOST_NAMED:]:
        own_move = (traces - levels)[start:stop] * sizes[start:stop]
        sensor = _culprit(tests[start:stop], own_move)
        if sensor is not None:
            traces[start:stop, sensor] = levels[start:stop, sensor]
            if np.abs(tests[start:stop, sensor]).max() > _PLAIN:
                level = levels[start:stop, sensor].mean() * blocks.sigma[sensor]
                glitches.append(_dated(window, names[sensor], start, stop, level))
    values, reconciled = (
        np.where(outlying[:, None], running_median(x, reach), x)
        for x in (blocks.unweighted, blocks.reconciled)
    )
    return replace(blocks, traces=traces, unweighted=values, reconciled=reconciled), glitches


def _level_stepped(window: Window, blocks: Blocks, names: tuple[str, ...]) -> Flags:
    """A step in a tank's level is a lasting fault, but only a spike in the residuals."""
    near = np.zeros(len(blocks.values), dtype=bool)
    if blocks.change_effects is not None:
        levels = {names[k] for k in np.flatnonzero(blocks.change_effects.any(axis=(0, 1)))}
        for step in (step for step in window.signals.steps if step.tag in levels):
            apart = np.abs(blocks.clock.block_hours - window.signals.hours[step.start])
            near |= apart < 2 * blocks.clock.width
    return near


def _culprit(tests: Floats, own_move: Floats) -> int | None:
    """The sensor whose own leap explains most of the residuals' leap, if that is most of it."""
    explained = (2 * tests * own_move - own_move**2).sum(axis=0)
    best = int(explained.argmax())
    return best if explained[best] > (tests**2).sum(axis=0).max() / 2 else None


def _dated(window: Window, tag: str, start: int, stop: int, level: float) -> Glitch:
    """From the first to the last row that is over half as far from `level` as the worst."""
    clock = window.clock
    first, last = clock.edges[[max(start - 1, 0), min(stop + 1, len(clock.lengths))]]
    away = np.abs(window.signals.clean[tag].reindex(clock.index[first:last]).to_numpy() - level)
    rows = first + np.flatnonzero(np.nan_to_num(away) >= np.nan_to_num(away).max() / 2)
    return Glitch(name=tag, since=clock.label(rows[0]), ended=clock.label(rows[-1]))
