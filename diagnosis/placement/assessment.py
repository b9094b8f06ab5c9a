"""Which sensor faults the balances can detect, and which they can tell apart (Luong, 5 and 6)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from diagnosis.balances import System, structure_of
from diagnosis.placement.cycles import Cycles
from diagnosis.placement.detectability import detectability_of


@dataclass(frozen=True, kw_only=True)
class SensorAssessment:
    measures: str | None
    unit: str | None
    detectable: bool = False
    isolable: bool = False
    confused_with: tuple[str, ...] = ()
    smallest_detectable_bias: float | None = None  # in the sensor's unit
    weak: bool = False  # it is in a balance, but too weakly to be `detectable`


@dataclass(frozen=True, kw_only=True)
class RedundancyEquation:
    """A relation among readings alone. A nonlinear one has no `coefficients`."""

    balances: tuple[str, ...]  # that it combines
    tags: tuple[str, ...]  # its row of the occurrence matrix
    coefficients: tuple[float, ...] | None  # of the tags' variables, in the variables' units
    constant: float | None  # what the terms add up to


@dataclass(frozen=True, kw_only=True)
class Assessment:
    degrees: Mapping[str, int | None]  # -1 if unobservable; None if the equations alone fix it
    at_least: tuple[str, ...]  # variables whose degree may be higher than the search could show
    sensors: Mapping[str, SensorAssessment]
    equations: tuple[RedundancyEquation, ...]


def assess_sensors(system: System, readings: pd.DataFrame | None = None) -> Assessment:
    """`readings` give the operating point, which says how strongly each sensor is checked."""
    occurrence = structure_of(system).occurrence[:, system.measured]
    biases, weak, nearly_alike = detectability_of(system, readings)
    sensors = {
        tag: SensorAssessment(measures=sensor.measures, unit=sensor.unit)
        for tag, sensor in system.plant.sensors.items()
    }
    group_of = {channel: group for group in _look_alikes(occurrence.tocsc()) for channel in group}
    for channel, group in sorted(group_of.items()):
        tag, bias = system.tags[channel], float(biases[channel])
        sensor = sensors[tag]
        if weak[channel]:
            sensors[tag] = replace(sensor, weak=not sensor.detectable)
            continue
        alike = (system.tags[i] for i in sorted({*group, *nearly_alike[channel]}) if not weak[i])
        others = tuple(dict.fromkeys(other for other in alike if other != tag))
        if sensor.detectable:  # a tank's sensor also gives a change, which may tell more apart
            others = tuple(other for other in sensor.confused_with if other in others)
        elif np.isfinite(bias):
            sensor = replace(sensor, smallest_detectable_bias=bias)
        sensors[tag] = replace(
            sensor, detectable=True, weak=False, isolable=not others, confused_with=others
        )
    degrees, at_least = Cycles(system).degrees()
    equations = tuple(_equations(system, occurrence))
    return Assessment(
        degrees=degrees, at_least=tuple(at_least), sensors=sensors, equations=equations
    )


def _look_alikes(occurrence: sparse.csc_array) -> Iterator[list[int]]:
    """Groups of channels whose faults move the residuals in the same direction."""
    occurrence.sort_indices()
    by_pattern: dict[bytes, list[tuple[np.ndarray, list[int]]]] = defaultdict(list)
    for channel in np.flatnonzero(np.diff(occurrence.indptr)).tolist():
        entries = slice(*occurrence.indptr[channel : channel + 2])
        direction = occurrence.data[entries] / occurrence.data[entries.start]
        groups = by_pattern[occurrence.indices[entries].tobytes()]
        for known, group in groups:
            if (np.abs(known - direction) <= 1e-8 * np.abs(known)).all():
                group.append(channel)
                break
        else:
            groups.append((direction, [channel]))
    return (group for groups in by_pattern.values() for _, group in groups)


def _equations(system: System, occurrence: sparse.csr_array) -> Iterator[RedundancyEquation]:
    structure = structure_of(system)
    curved = abs(structure.combination) @ (~system.is_linear).astype(float) > 0
    # A linear equation's imbalance at zero is its constant, and parameters stand at their means.
    origin = np.zeros(len(system.columns))
    origin[system.parameters] = system.parameter_means
    imbalances = np.where(system.is_linear, system.evaluate(origin[:, None])[0][:, 0], 0.0)
    constants = (-(structure.combination @ imbalances)).tolist()
    occurrence.sort_indices()
    for k, balances in enumerate(structure.balances):
        entries = slice(*occurrence.indptr[k : k + 2])
        channels = occurrence.indices[entries]
        tags = tuple(dict.fromkeys(system.tags[i] for i in channels.tolist()))
        plain = not curved[k] and not system.is_change[channels].any()
        coefficients = tuple(occurrence.data[entries].tolist()) if plain else None
        constant = constants[k] if plain else None
        yield RedundancyEquation(
            balances=balances, tags=tags, coefficients=coefficients, constant=constant
        )
