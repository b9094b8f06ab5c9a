"""The `suspects` verb: which instruments to check first, and why."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from diagnosis.balances import System, system_of
from diagnosis.checks.assumptions import review_assumptions
from diagnosis.errors import InputError
from diagnosis.faults.baseline import Baseline
from diagnosis.faults.inspections import Findings
from diagnosis.faults.methods import Ranker, RankOptions
from diagnosis.faults.results import Ranking
from diagnosis.plant import Plant
from diagnosis.readings import as_readings
from diagnosis.signals import Signals, screen

if TYPE_CHECKING:
    from diagnosis.engine.model import Model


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
    options = RankOptions(method, leaks, seed, patterns, penalty, margin)
    if model is not None:
        model.check_fits(plant)
    system = system_of(plant, model.calibration if model else None)
    findings = Findings.of(system, confirm, clear, recalibrated or {})
    if method != "hybrid" and (confirm or clear):
        raise InputError(f"Only the hybrid method can use what a technician found, not {method}.")
    data = signals.readings if signals else findings.applied_to(as_readings(data, plant))
    baseline, said = baseline_of(model), list[str]()
    if plant.assumptions:
        signals = signals or screen(plant, data, baseline.habits)
        system, said = reviewed(plant, baseline.corrected(signals.clean[signals.running]), model)
    learned = (model.monitoring, model.usual) if model else ()
    ranking = Ranker(system, options, findings, baseline, *learned).rank(data, signals)
    return replace(ranking, unexplained=(*said, *ranking.unexplained)) if said else ranking


def reviewed(plant: Plant, running: pd.DataFrame, model: Model | None) -> tuple[System, list[str]]:
    """The system without the assumptions that the readings contradict, and a sentence for each."""
    calibration = model.calibration if model else None
    review = review_assumptions(plant, running, calibration)
    return system_of(review.plant, calibration), [*review.sentences.values()]


def baseline_of(model: Model | None) -> Baseline:
    """A model of format 1 has none, but its fouling part knows the tags' habits."""
    if model and model.baseline:
        return model.baseline
    return Baseline(habits=model.fouling.habits if model and model.fouling else {})
