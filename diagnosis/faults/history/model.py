"""The linear model of a region's residuals over a window, ready for inference.

    r(t) = Σ a_j(t) e_j(t) + Σ a_k(t) f_k c_k(t) + n(t)

Here a is the effect of one sigma, e a sound error, and n noise. Fault k has size f and course c.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from diagnosis.faults.baseline import Tolerance
from diagnosis.faults.history.catalogue import Catalogue
from diagnosis.faults.history.description import Description
from diagnosis.faults.history.glitches import without_glitches
from diagnosis.faults.history.priors import PatternPriors
from diagnosis.faults.history.pursuit import MatchingPursuit
from diagnosis.faults.history.sound import SoundErrors, steady_basis
from diagnosis.faults.history.traces import own_changes, own_moves
from diagnosis.faults.history.whitening import blocks_of
from diagnosis.faults.history.window import Window
from diagnosis.faults.hypotheses import HARMLESS, Evidence
from diagnosis.faults.inference import FaultModel
from diagnosis.faults.linearised import Region
from diagnosis.faults.priors import Priors
from diagnosis.results import Flags
from diagnosis.signals.shapes import Pattern, Shape

_UNSEEN = 0.3  # of its peak: a technician may have passed so small a drift. Our judgement.


def model_over_time(
    window: Window, tolerances: Mapping[str, Tolerance], known: Priors, region: Region
) -> FaultModel:
    names = region.names
    blocks, glitches = without_glitches(window, blocks_of(window, region, tolerances), names)
    steady, flatlines = steady_basis(blocks), _flatlines(window, names)
    pursuit = MatchingPursuit(blocks, steady, own_changes(window, blocks, names))
    catalogue = Catalogue(blocks, pursuit.atoms, [*pursuit.patterns, *pursuit.leads(), *flatlines])

    sound = SoundErrors(blocks, steady, pursuit.wander(), blocks.courses(pursuit.certain()))
    products = sound.products(np.concatenate([catalogue.columns, blocks.values[None]]))
    evidence = Evidence(products[:-1, :-1], products[:-1, -1])
    own = own_moves(blocks, catalogue.patterns)
    hypotheses = PatternPriors(catalogue, own, flatlines).hypotheses(evidence, sound)
    if known.found_sound:
        denied = _denied(catalogue, names, known)[hypotheses.column] & (
            hypotheses.cause != HARMLESS
        )
        hypotheses = replace(hypotheses, log_prior=np.where(denied, -np.inf, hypotheses.log_prior))

    description = Description(region, catalogue, own)
    return FaultModel(
        region=region,
        evidence=evidence,
        hypotheses=hypotheses,
        directions=blocks.directions[:, : blocks.suspects],
        residual=blocks.values.mean(axis=0),
        fault=description.fault,
        proposal=tuple(sorted(set(map(catalogue.patterns.index, pursuit.patterns)))),
        glitches=tuple(glitches),
        unexplained=description.unexplained,
    )


def _flatlines(window: Window, names: Sequence[str]) -> dict[Pattern, float]:
    """Each sensor's longest that its trace could not convict, with its log likelihood ratio."""
    clock, hours, longest = window.clock, window.signals.hours, {}
    for flat in sorted(window.signals.doubtful, key=lambda flat: flat.stop - flat.start):
        start, stop = clock.row_at(hours[flat.start]), clock.row_at(hours[flat.stop - 1] + 1e-6)
        if flat.tag in names and stop - start > 2 * clock.lengths.max():
            pattern = names.index(flat.tag), Shape("frozen", start, stop)
            longest[flat.tag] = pattern, max(flat.log_ratio, 0.0)
    return dict(longest.values())


def _denied(catalogue: Catalogue, names: Sequence[str], known: Priors) -> Flags:
    """The patterns that were acting when their instrument was found sound."""
    clock, denied = catalogue.blocks.clock, np.zeros(len(catalogue.patterns), dtype=bool)
    for number, (cause, (form, start, stop)) in enumerate(catalogue.patterns):
        if form == "drift":
            start, stop = start + int(_UNSEEN * (stop - start)) + 1, clock.rows
        if cause < len(names):
            denied[number] = known.denies(names[cause], *clock.span(start, stop))
    return denied
