"""Readings that do not fit the equipment, such as too little air for the fuel."""

from collections.abc import Iterator

import numpy as np

from diagnosis.balances import Channels, Solution, solve
from diagnosis.errors import Problem
from diagnosis.plant.equipment import Combustor
from diagnosis.plant.equipment.machine import Machine
from diagnosis.plant.pressures import far_apart, pressure_sources
from diagnosis.plant.quantities import ANALYSERS

# Our judgement.
_SHORT_OF_AIR = 1.001  # an air ratio that the bound on oxygen is holding up
_SURELY = 3.0  # standard deviations


def air_notes(solution: Solution) -> tuple[str, ...]:
    """For a reconciled window, whose flows were moved until the fuel could burn."""
    return tuple(
        f"The readings give {name} too little air to burn its fuel, so they were moved until it "
        "has just enough. Check the air and fuel meters, and the fuel's analysis."
        for name, ratio in _air_ratios(solution)
        if ratio < _SHORT_OF_AIR
    )


def efficiency_notes(solution: Solution) -> tuple[str, ...]:
    """Machines whose efficiency in the first row is surely above 100%, or below zero."""
    system, notes = solution.channels.system, []
    for number, variable in enumerate(system.variables):
        name, _, what = variable.rpartition(".")
        if what == "efficiency" and isinstance(system.plant.units.get(name), Machine):
            value, deviation = solution.values[0, number], solution.deviations[0, number]
            if abs(value - 0.5) > 0.5 + _SURELY * deviation:
                notes.append(
                    f"The efficiency of {name} comes out as {value:.0%}, which is impossible. Is "
                    "a gauge wrong, or does it sit away from the machine, beyond a pressure drop?"
                )
    return tuple(notes)


def too_little_air(channels: Channels) -> Iterator[str]:
    """By the flows alone, as an oxygen probe cannot read below zero."""
    system = channels.system
    if not any(isinstance(unit, Combustor) for unit in system.plant.units.values()):
        return
    probes = [s.tag for s in system.sensors if (s.measures or "").rpartition(".")[2] in ANALYSERS]
    for name, ratio in _air_ratios(solve(system, channels.without(probes), bounded=False)):
        if ratio < 1:
            cause = (
                f"combustor {name} gets too little air to burn its fuel: {max(ratio, 0):.0%} of "
                "what that needs. Is an air stream missing, or is a flow's unit or the fuel's "
                "analysis wrong?"
            )
            yield str(Problem(cause, *system.plant.place_of("units", name)))


def gauges_far_apart(solution: Solution) -> Iterator[str]:
    """Where a pressure is taken from between two that the readings put far from each other."""
    system, plant = solution.channels.system, solution.channels.system.plant
    values = dict(zip(system.variables, solution.values[0].tolist(), strict=True))
    # Two fixed pressures were asked about when the file was read.
    measured = {
        name: source
        for name, source in pressure_sources(plant).items()
        if f"{name}.pressure" in values
        and any(plant.streams[gauge].pressure is None for gauge in source)
    }
    for _, question in far_apart(plant, measured, values):
        yield question[0].upper() + question[1:]


def _air_ratios(solution: Solution) -> Iterator[tuple[str, float]]:
    """Of each combustor that is firing in the first row."""
    system = solution.channels.system
    for name, unit in system.plant.units.items():
        if isinstance(unit, Combustor):
            heat, ratio = (
                system.variables.index(f"{name}.{v}") for v in ("heat_input", "air_ratio")
            )
            firing = solution.values[0, heat] > _SURELY * solution.deviations[0, heat]
            if firing and np.isfinite(solution.values[0, ratio]):
                yield name, float(solution.values[0, ratio])
