"""Learns from history what a plant file cannot say: sensors' scatter, losses and pipe factors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from diagnosis.balances.channels import Channels
from diagnosis.balances.learned import Calibration
from diagnosis.balances.loss_fit import LEAST_WINDOWS, fit_loss
from diagnosis.balances.pipe_fit import fit_factors, stated_factors
from diagnosis.balances.preparation import windows_of
from diagnosis.balances.scatter import LEAST_READINGS, scatter_of
from diagnosis.balances.solver import solve
from diagnosis.balances.system import System, system_of
from diagnosis.errors import listed
from diagnosis.plant.model import Plant

__all__ = ["Calibration", "fit_calibration"]

MOST_WINDOWS = 200
WINDOW_ROWS = 20  # enough to quieten noise, and few enough to keep the swings of load
TANK_ROWS = 10  # the least over which a change of level means anything


def fit_calibration(plant: Plant, history: pd.DataFrame) -> Calibration:
    """What `history` does not allow is left as the plant file has it, with a note."""
    scatter = {
        tag: found
        for tag, sensor in plant.sensors.items()
        if (found := scatter_of(sensor, history[tag].to_numpy(dtype=float)))
    }
    lossy = [unit for unit in plant.units.values() if unit.learn_loss]
    learned = Calibration(scatter)
    if (lossy or stated_factors(plant)) and len(history):
        # Losses stay free while the pipes are fitted, so that neither is taken for the other.
        free = Calibration(losses=dict.fromkeys(unit.name for unit in lossy))
        windows = _windows(system_of(plant, free), history)
        learned = replace(learned, factors=fit_factors(windows, free))
        if lossy:
            system = system_of(plant, replace(free, factors=learned.factors))
            solution = solve(system, replace(windows, system=system))
            losses = {unit.name: loss for unit in lossy if (loss := fit_loss(unit, solution))}
            learned = replace(learned, losses=losses)
    return replace(learned, notes=tuple(_notes(plant, learned)))


def _windows(system: System, history: pd.DataFrame) -> Channels:
    """Short windows spread over the history, and fewer for a large plant."""
    most = int(np.clip(2e7 // len(system.columns) ** 2, 3 * LEAST_WINDOWS, MOST_WINDOWS))
    least = TANK_ROWS if system.dynamic else 1
    length = min(len(history), int(np.clip(len(history) // most, least, WINDOW_ROWS)))
    firsts = np.linspace(0, len(history) - length, min(most, len(history) // length)).astype(int)
    sample = history.iloc[(firsts[:, None] + np.arange(length)).ravel()]
    spans = [slice(at, at + length) for at in range(0, len(sample), length)]
    return windows_of(system, sample, spans)


def _notes(plant: Plant, learned: Calibration) -> Iterator[str]:
    if tags := [tag for tag in plant.sensors if tag not in learned.scatter]:
        yield f"No scatter for {listed(tags)}: it takes {LEAST_READINGS} readings."
    lossy = (name for name, unit in plant.units.items() if unit.learn_loss)
    if units := [name for name in lossy if name not in learned.losses]:
        yield (
            f"No loss learned for {listed(units)}. The meters must give each unit's own flows in "
            f"and out, in at least {LEAST_WINDOWS} stretches of the history while it runs."
        )
    if names := [name for name in stated_factors(plant) if name not in learned.factors]:
        yield (
            f"Left as in the plant file: {listed(names)}. The history has no fall in pressure or "
            "temperature along the pipe, at a known flow, that is well above the sensors' sigmas."
        )
