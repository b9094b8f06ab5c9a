"""Learns from history what a plant file cannot say: sensors' scatter, losses and pipe factors."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from diagnosis.balances.equations.channels import Channels
from diagnosis.balances.equations.preparation import windows_of
from diagnosis.balances.equations.samples import wander_of
from diagnosis.balances.equations.system import System, system_of
from diagnosis.balances.learning.learned import Calibration, PipeFactor
from diagnosis.balances.learning.loss_fit import LEAST_WINDOWS, fit_loss
from diagnosis.balances.learning.pipe_fit import fit_factors, stated_factors
from diagnosis.balances.learning.scatter import LEAST_READINGS, scatter_of
from diagnosis.balances.solver.solve import solve
from diagnosis.errors import listed
from diagnosis.plant.model import Plant

__all__ = ["Calibration", "fit_calibration"]

# These are our judgement.
FAR = 3  # a fitted factor this many times off its stated value is more likely a mistake
MOST_WINDOWS = 200
MOST_WORK = 2e7  # windows times the square of the columns
WINDOW_ROWS = 20  # enough to quieten noise, and few enough to keep the swings of load
TANK_ROWS = 10  # the least over which a change of level means anything


def fit_calibration(plant: Plant, history: pd.DataFrame) -> Calibration:
    """What `history` does not allow is left as the plant file has it, with a note."""
    on_line = {tag: sensor for tag, sensor in plant.sensors.items() if not sensor.sampled}
    scatter = {
        tag: found
        for tag, sensor in on_line.items()
        if (found := scatter_of(sensor, history[tag].to_numpy(dtype=float)))
    }
    lacking = [tag for tag in on_line if tag not in scatter]
    notes = [f"No scatter for {listed(lacking)}: it takes {LEAST_READINGS} readings."]
    learned = _fit_balances(plant, history)
    wander = {
        tag: move
        for tag, sensor in plant.sensors.items()
        if (move := wander_of(sensor, history[tag]))
    }
    notes = [*(notes if lacking else ()), *learned.notes]
    return replace(learned, scatter=scatter, notes=tuple(notes), wander=wander)


def _fit_balances(plant: Plant, history: pd.DataFrame) -> Calibration:
    lossy = [unit for unit in plant.units.values() if unit.learn_loss]
    if history.empty or not (lossy or stated_factors(plant)):
        return Calibration()
    # Losses stay free while the pipes are fitted, so that neither is taken for the other.
    free = Calibration(losses=dict.fromkeys(unit.name for unit in lossy))
    windows = _windows(system_of(plant, free), history)
    solution = solve(windows.system, windows)
    if not solution.solved.any():
        return Calibration(notes=(f"No pipe or loss was fitted. {solution.failure(0)}",))
    windows = windows.of_rows(np.flatnonzero(solution.solved))
    if (factors := fit_factors(windows, free)) and lossy:
        system = system_of(plant, replace(free, factors=factors))
        solution = solve(system, replace(windows, system=system))
    found = {unit.name: loss for unit in lossy if (loss := fit_loss(unit, solution))}
    losses = {name: loss for name, loss in found.items() if loss.usual > -2 * loss.sigma}
    notes = *_loss_notes([unit.name for unit in lossy], found, losses), *_pipe_notes(plant, factors)
    return Calibration(losses=losses, factors=factors, notes=notes)


def _windows(system: System, history: pd.DataFrame) -> Channels:
    """Short windows spread over the history, and fewer for a large plant."""
    most = int(np.clip(MOST_WORK // len(system.columns) ** 2, 3 * LEAST_WINDOWS, MOST_WINDOWS))
    least = TANK_ROWS if system.dynamic else 1
    length = min(len(history), int(np.clip(len(history) // most, least, WINDOW_ROWS)))
    firsts = np.linspace(0, len(history) - length, min(most, len(history) // length)).astype(int)
    sample = history.iloc[(firsts[:, None] + np.arange(length)).ravel()]
    spans = [slice(at, at + length) for at in range(0, len(sample), length)]
    return windows_of(system, sample, spans)


def _loss_notes(asked: list[str], found: Collection[str], kept: Collection[str]) -> Iterator[str]:
    if units := [name for name in asked if name not in found]:
        yield (
            f"No loss learned for {listed(units)}. The meters must give each unit's own flows in "
            f"and out, in at least {LEAST_WINDOWS} stretches of the history while it runs."
        )
    if units := [name for name in found if name not in kept]:
        yield (
            f"No loss learned for {listed(units)}: more leaves than enters. A meter is wrong, or "
            "the plant file lacks a stream."
        )


def _pipe_notes(plant: Plant, factors: Mapping[str, PipeFactor]) -> Iterator[str]:
    stated = stated_factors(plant)
    if names := [name for name in stated if name not in factors]:
        yield (
            f"Left as in the plant file: {listed(names)}. The history has no fall in pressure or "
            "temperature along the pipe, at a known flow, that is well above the sensors' sigmas."
        )
    ratios = {name: factor.value / stated[name].value for name, factor in factors.items()}
    if names := [name for name, ratio in ratios.items() if max(ratio, 1 / ratio) > FAR]:
        yield (
            f"Fitted more than {FAR} times above or below the plant file: {listed(names)}. Check "
            "the pipe's sizes and the sensors at its ends before you rely on this model."
        )
