"""The `suspects` verb: which instruments to check first, and why."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from diagnosis.balances import system_of
from diagnosis.checks.assumptions import review_assumptions
from diagnosis.errors import InputError, as_names, did_you_mean, listed, warn
from diagnosis.faults.baseline import Baseline
from diagnosis.faults.dead_meters import as_running, load_is_denied
from diagnosis.faults.history.window import judged_rows
from diagnosis.faults.hybrid import Hybrid
from diagnosis.faults.inference import Inference
from diagnosis.faults.linearised import leaking_units
from diagnosis.faults.priors import Priors, check_findings, since_recalibration
from diagnosis.faults.results import Ranking
from diagnosis.plant import Plant
from diagnosis.readings import as_readings
from diagnosis.signals import Signals, screen
from diagnosis.signals.screening import needs_screening

if TYPE_CHECKING:
    from diagnosis.engine.model import Model

METHODS = ("hybrid", "fuzzy", "mt", "imt", "mimt", "glr", "pseudonodes", "penalty", "milp")
_MOST_PATTERNS = 100_000  # for memory's sake


def rank_suspects(
    plant: Plant,
    data: pd.DataFrame,
    method: str = "hybrid",
    leaks: bool = False,
    seed: int = 0,
    *,
    model: Model | None = None,
    confirm: Collection[str] = (),
    clear: Collection[str] | Mapping[str, Any] = (),
    recalibrated: Mapping[str, Any] | None = None,
    patterns: int | None = None,
    penalty: float | None = None,
    margin: float | None = None,
    signals: Signals | None = None,
) -> Ranking:
    """Rank the instruments, and with `leaks` a leak at every unit, taking `data` as one window.

    `confirm` and `clear` name what a technician found faulty or sound. Where `clear` maps each
    name to a time, it speaks for that time alone. `recalibrated` gives the time at which a tag was
    set right. A `model` calibrates the evidence on the plant's history. `patterns`, `penalty` and
    `margin` are the fuzzy search's P, K and Δ. `signals` is for the product's own later stages.
    """
    check_options(method, seed, patterns, penalty, margin)
    if model is not None:
        model.check_fits(plant)
    calibration, baseline = model.calibration if model else None, baseline_of(model)
    system, confirm = system_of(plant, calibration), as_names(confirm)
    clear = clear if isinstance(clear, Mapping) else dict.fromkeys(as_names(clear))
    check_findings(system, confirm, clear, recalibrated := recalibrated or {})
    if method != "hybrid" and (confirm or clear):
        raise InputError(f"Only the hybrid method can use what a technician found, not {method}.")

    data = (
        signals.readings if signals else since_recalibration(as_readings(data, plant), recalibrated)
    )
    always = plant.known_faults or plant.assumptions or not system.linear
    if signals is None and (always or needs_screening(plant, data)):
        signals = screen(plant, data, baseline.habits)
    said: Collection[str] = ()
    if signals and plant.assumptions:  # those that the readings contradict are set aside first
        running = baseline.corrected(signals.clean[signals.running])
        review = review_assumptions(plant, running, calibration)
        system, said = system_of(review.plant, calibration), list(review.sentences.values())
    if signals and not signals.running.any():
        if not load_is_denied(system, data):
            warn("The plant was off in all of these readings, so no instrument can be judged.")
            return Ranking(method=method, unchecked=tuple(plant.sensors), signals=signals)
        signals = as_running(signals)

    if method == "hybrid":
        inference = Inference(Priors.of(plant, data.index, confirm, clear), patterns, seed)
        units, monitoring = (
            leaking_units(system, leaks, confirm),
            model.monitoring if model else None,
        )
        hybrid = Hybrid(system, inference, units, baseline, monitoring)
        ranking = hybrid.rank(data, signals := signals and hybrid.with_dead_meters(signals))
        if signals and plant.known_faults:
            from diagnosis.faults.known import with_known_faults

            again, usual = partial(hybrid.rank, data, moved=True), model.usual if model else None
            ranking = with_known_faults(ranking, again, signals, system, usual, confirm, clear)
    else:
        from diagnosis.faults import published

        data = data[judged_rows(signals)] if signals else data
        ranking = published.rank(method, system, data, leaks, seed, patterns, penalty, margin)
    return replace(ranking, unexplained=(*said, *ranking.unexplained), signals=signals)


def check_options(
    method: str,
    seed: int,
    patterns: int | None = None,
    penalty: float | None = None,
    margin: float | None = None,
) -> None:
    problems = []
    if method not in METHODS:
        hint = did_you_mean(str(method), METHODS) or f" Choose {listed(METHODS, 'or', 9)}."
        problems.append(f"There is no method {method}.{hint}")
    if not isinstance(seed, Integral) or seed < 0:
        problems.append(f"The seed must be a whole number from 0, not {seed}.")
    if patterns is not None and not int(method == "fuzzy") <= patterns <= _MOST_PATTERNS:
        problems.append(f"The number of patterns must be 1 to {_MOST_PATTERNS:,}, not {patterns}.")
    for name, value in (("penalty", penalty), ("margin", margin)):
        if value is not None and method != "fuzzy":
            problems.append(f"The {name} is an option of the method fuzzy, not of {method}.")
        elif value is not None and not 0 <= value < np.inf:
            problems.append(f"The {name} must be a number of sigmas from zero up, not {value}.")
    if problems:
        raise InputError(*problems)


def baseline_of(model: Model | None) -> Baseline:
    """A model of format 1 has none, but its fouling part knows the tags' habits."""
    if model and model.baseline:
        return model.baseline
    return Baseline(habits=model.fouling.habits if model and model.fouling else {})
