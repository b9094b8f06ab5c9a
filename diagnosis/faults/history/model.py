"""The linear model of a region's residuals over a window, ready for inference."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from diagnosis.faults.baseline import Tolerance
from diagnosis.faults.history.catalogue import Catalogue, worth_weighing
from diagnosis.faults.history.description import Description
from diagnosis.faults.history.glitches import without_glitches
from diagnosis.faults.history.priors import PatternPriors
from diagnosis.faults.history.pursuit import MatchingPursuit
from diagnosis.faults.history.sound import sound_columns, sound_shifts, spectrum_of, steady_basis
from diagnosis.faults.history.traces import leads, own_changes, own_moves
from diagnosis.faults.history.whitening import blocks_of
from diagnosis.faults.history.window import Window
from diagnosis.faults.hypotheses import HARMLESS, Evidence, Hypotheses
from diagnosis.faults.inference import FaultModel
from diagnosis.faults.linearised import Region, reading_limits
from diagnosis.faults.priors import Priors
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.shapes import Pattern, Shape, Timeline

_UNSEEN = 0.3  # of its peak: a technician may have passed an error that was still this small


def model_over_time(
    window: Window,
    tolerances: Mapping[str, Tolerance],
    known: Priors,
    region: Region,
) -> FaultModel:
    names = region.names
    blocks, glitches = without_glitches(window, blocks_of(window, region, tolerances), names)
    changes, steady = own_changes(window, blocks, names), steady_basis(blocks)
    pursuit = MatchingPursuit(blocks, steady, changes)
    found = [event.pattern for event in pursuit.events]
    flatlines = dict(_flatlines(window, names))
    more = [*found, *leads(pursuit, changes), *flatlines]
    patterns = worth_weighing(blocks, pursuit.events, more)
    catalogue, wander = Catalogue(blocks, patterns, pursuit.fitted()), pursuit.wander()
    evidence = _evidence(catalogue, steady, wander)

    own, tags = own_moves(blocks, patterns), names[: blocks.sensors]
    channels = [window.tags.index(tag) for tag in tags]
    bounds = catalogue.bounds(*(limit[channels] for limit in reading_limits(window.whole.system)))
    priors = PatternPriors(catalogue, own, bounds, flatlines)
    had = Counter(episode.tag for episode in window.signals.episodes if episode.kind == "wild")
    had.update(glitch.name for glitch in glitches)
    rivals = priors.shifts(sound_shifts(blocks, wander))
    rivals.append(priors.glitches(np.array([had[tag] for tag in tags], dtype=float)))
    hypotheses = Hypotheses.joined([*priors.faults(evidence), *rivals])
    if known.found_sound:
        denied = _denied(blocks.clock, patterns, names, known)[hypotheses.column]
        denied &= hypotheses.cause != HARMLESS
        hypotheses = replace(hypotheses, log_prior=np.where(denied, -np.inf, hypotheses.log_prior))
    description = Description(region, blocks, patterns, own)
    return FaultModel(
        region=region,
        evidence=evidence,
        hypotheses=hypotheses,
        directions=blocks.directions[:, : blocks.suspects],
        residual=blocks.values.mean(axis=0),
        fault=description.fault,
        proposals=(
            tuple(sorted({patterns.index(pattern) for pattern in found if pattern in patterns})),
        ),
        glitches=tuple(glitches),
        unexplained=description.unexplained,
    )


def _flatlines(window: Window, names: Sequence[str]) -> Iterator[tuple[Pattern, float]]:
    """Each sensor's two longest, of those that its own trace could not convict."""
    clock, hours, count = window.clock, window.signals.hours, defaultdict[str, int](int)
    for flat in sorted(window.signals.doubtful, key=lambda flat: flat.start - flat.stop):
        start, stop = clock.row_at(hours[flat.start]), clock.row_at(hours[flat.stop - 1] + 1e-6)
        if flat.tag in names and stop - start > 2 * clock.lengths.max() and count[flat.tag] < 2:
            count[flat.tag] += 1
            yield (names.index(flat.tag), Shape("frozen", start, stop)), max(flat.log_ratio, 0.0)


def _evidence(catalogue: Catalogue, steady: Floats, wander: Floats) -> Evidence:
    """With the errors of sound instruments integrated out, by the Schur complement."""
    blocks, patterns = catalogue.blocks, catalogue.patterns
    sound = sound_columns(blocks, steady)
    series = np.concatenate([sound, catalogue.columns, blocks.values[None]])
    series = spectrum_of(blocks, wander).whitened(series)
    products, count = series @ series.T, len(sound)
    root = np.linalg.cholesky(products[:count, :count] + np.eye(count))
    shared = np.linalg.solve(root, products[:count, count:])
    left = products[count:, count:] - shared.T @ shared
    return Evidence(left[:-1, :-1], left[:-1, -1], _families(patterns, blocks.clock))


def _families(patterns: Sequence[Pattern], clock: Timeline) -> Ints:
    """Steps of one cause at about the same row are one event, and must not count twice.

    Nor may two dampenings, or a standing bias and gain, add up to what neither could be alone.
    """
    alone: dict[tuple[int, bool], int] = {}
    families, steps = np.arange(len(patterns)), defaultdict[int, list[tuple[int, int]]](list)
    for number, (cause, shape) in enumerate(patterns):
        edges = [edge for edge in shape[1:] if 0 < edge < clock.rows]
        if shape.form == "dampened" or (shape.form in ("bias", "gain") and not edges):
            families[number] = alone.setdefault((cause, shape.form == "dampened"), number)
        elif shape.form in ("bias", "gain") and len(edges) == 1:
            close = (n for edge, n in steps[cause] if abs(edge - edges[0]) <= 2 * clock.lengths[-1])
            families[number] = next(close, number)
            steps[cause].append((edges[0], families[number]))
    return families


def _denied(
    clock: Timeline, patterns: Sequence[Pattern], names: Sequence[str], known: Priors
) -> Flags:
    """The patterns that were acting when their instrument was found sound."""
    denied = np.zeros(len(patterns), dtype=bool)
    for number, (cause, (form, start, stop)) in enumerate(patterns):
        if form == "drift":
            start, stop = start + int(_UNSEEN * (stop - start)) + 1, clock.rows
        if cause < len(names):
            denied[number] = known.denies(names[cause], *clock.span(start, stop))
    return denied
