"""Spot likely mistakes in a plant file from its readings: wrong units, streams drawn backwards."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from diagnosis.balances import Channels, System, solve, system_of, window_of
from diagnosis.checks.assumptions import review_assumptions
from diagnosis.checks.biases import GROSS, MOST_BIASES, explain
from diagnosis.checks.equipment import efficiency_notes, gauges_far_apart, too_little_air
from diagnosis.checks.slip_search import corrected, likeliest_slips
from diagnosis.checks.slips import Slip, backwards
from diagnosis.errors import Problem, listed
from diagnosis.plant.model import Plant
from diagnosis.plant.quantities import LEAST_HEATING_VALUE
from diagnosis.plant.units import is_gauge
from diagnosis.readings import as_readings

# Our judgement.
TYPICAL_ROWS = 25
MOST_SLIPS = 5
_MOST_SHARE = 1.1  # that a sound instrument reads of a fraction
_LEAST_GAS_PRESSURE = 0.2  # bar; ducts are near the atmosphere, and only steam is under vacuum


def find_setup_errors(plant: Plant, data: pd.DataFrame) -> tuple[str, ...]:
    """A sentence for each likely mistake; none for a healthy plant, or for ordinary biases."""
    system, data = system_of(plant), as_readings(data, plant)
    if not system.tags or data.empty:
        return ()
    channels = replace(window_of(system, _typical(system, data)), curvature=None)
    sentences = []
    for sentence, slip in [
        *_impossible_pressures(plant, channels),
        *_impossible_sizes(plant, channels),
    ]:
        sentences.append(sentence)
        channels = corrected(channels, [(slip, slip.factor < 1)])
    reversed_flows = set()
    for _ in range(MOST_SLIPS):
        if not (found := likeliest_slips(plant, channels)):
            break
        sentences.append(" Or else: ".join(dict.fromkeys(slip.sentence for slip, _ in found)))
        channels = corrected(channels, found[:1])
        if (slip := found[0][0]).factor < 0:
            reversed_flows.add(plant.sensors[slip.tags[0]].measures)
    sentences += (*_wrong_directions(plant, channels, reversed_flows), *too_little_air(channels))
    if not sentences:  # a slip would contradict assumptions that are right
        for variable, sentence in review_assumptions(plant, data).sentences.items():
            sentences.append(str(Problem(sentence, *plant.place_of("assumptions", variable))))
    solution = solve(system, channels)
    return (*sentences, *efficiency_notes(solution), *gauges_far_apart(solution))


def _typical(system: System, data: pd.DataFrame) -> pd.DataFrame:
    """Rows near the median. Means over all loads would not obey a nonlinear balance."""
    if system.dynamic or len(data) <= TYPICAL_ROWS:
        return data
    table = data[list(system.tags)]
    distance = (table.rank(pct=True) - 0.5).abs().fillna(1.0).sum(axis=1).to_numpy()
    return data.iloc[np.sort(np.argsort(distance, kind="stable")[:TYPICAL_ROWS])]


def _impossible_pressures(plant: Plant, channels: Channels) -> Iterator[tuple[str, Slip]]:
    for sensor, reading in zip(channels.system.sensors, channels.readings[0], strict=True):
        name, _, quantity = (sensor.measures or "").rpartition(".")
        stream = plant.streams.get(name)
        if quantity != "pressure" or stream is None or is_gauge(sensor.unit or ""):
            continue
        least = _LEAST_GAS_PRESSURE if stream.fluid and not stream.fluid.is_water else 0.0
        if -plant.atmosphere < reading * sensor.scale + sensor.offset < least:
            sentence = (
                f"{sensor.tag} reads {reading:.4g} {sensor.unit}, too low for an absolute "
                "pressure. Is it a gauge pressure? Then write its unit as barg, psig or kPa(g)."
            )
            yield sentence, Slip((sensor.tag,), 1.0, plant.atmosphere / sensor.scale, 0.0, sentence)


def _impossible_sizes(plant: Plant, channels: Channels) -> Iterator[tuple[str, Slip]]:
    """Shares in per cent and heating values in MJ/kg, where the sensor does not say so."""
    for sensor, reading in zip(channels.system.sensors, channels.readings[0], strict=True):
        variable, value = sensor.measures or "", reading * sensor.scale
        if plant.is_share(variable) and sensor.scale == 1 and value > _MOST_SHARE:
            factor, cause = 0.01, "a fraction of 1. Is it in per cent? Then write unit: percent."
        elif plant.is_heating_value(variable) and 0 < value < LEAST_HEATING_VALUE:
            factor, cause = 1000.0, "in kJ/kg. Is it in MJ/kg? Then write that as its unit."
        else:
            continue
        sentence = f"{sensor.tag} reads {reading:.4g}, but {variable} is {cause}"
        yield sentence, Slip((sensor.tag,), factor, 0.0, 0.0, sentence)


def _wrong_directions(plant: Plant, channels: Channels, known: set[str | None]) -> Iterator[str]:
    """What no balance objects to, but comes out far below zero."""
    system = channels.system
    # With the suspects and without, as leaving out the wrong one of two can turn a flow round.
    rest = explain(channels, MOST_BIASES).rest
    solutions = [solve(system, some, bounded=False) for some in (rest, channels)]
    below = [s.values[0] < -GROSS * s.deviations[0] - 1e-9 for s in solutions]
    values, negative = solutions[0].values[0], np.flatnonzero(below[0] & below[1])
    flows = {}
    for number in (n for n in negative if system.variables[n] not in known):
        name, _, quantity = system.variables[number].rpartition(".")
        if quantity == "flow" and name in plant.streams and not plant.streams[name].reversible:
            flows[name] = values[number]
        elif quantity == "duty" and name in plant.units:
            yield (
                f"Heat flows from the cold side of {name} to its hot side. "
                "Are hot and cold swapped, or each side's inlet and outlet?"
            )
    for name, flow in islice(flows.items(), MOST_SLIPS):
        yield f"The flow in stream {name} comes out as {flow:.4g} kg/s. {backwards(plant, name)}"
    if others := list(flows)[MOST_SLIPS:]:
        yield f"The flow is also negative in {listed(others)}."
