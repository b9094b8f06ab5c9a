"""Follows every surface and blower group through the observations."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from diagnosis import progress
from diagnosis.fouling.blowers import BlowerLog, log_of
from diagnosis.fouling.deposit import Inputs, state_space
from diagnosis.fouling.events import BlowKey, BlowOutcome, Events, failures, find_events
from diagnosis.fouling.kalman import Gaussian
from diagnosis.fouling.model import SurfaceModel
from diagnosis.fouling.observations import Observations
from diagnosis.results import Floats
from diagnosis.signals.series import Bins

BIN_HOURS = 1 / 12  # no deposit changes much in five minutes, so faster rows are averaged
_OWN_RATE = 0.1  # share by which any surface's rate goes its own way (our judgement)


class Estimate(NamedTuple):
    """One surface, in bins."""

    inputs: Inputs
    outcomes: list[BlowOutcome]
    smoothed: Gaussian
    filtered: Gaussian
    memory: tuple[float, float]  # the hard fouling expected in the first row, and its spread


@dataclass(frozen=True)
class Tracker:
    rows: Observations
    models: Mapping[str, SurfaceModel]

    @cached_property
    def bins(self) -> Bins:
        return self.rows.bins(BIN_HOURS)

    @cached_property
    def observed(self) -> Observations:
        return self.rows.binned(self.bins)

    @cached_property
    def logs(self) -> dict[str, BlowerLog]:
        return {name: log_of(g, self.observed) for name, g in self.rows.soot.groups.items()}

    @cached_property
    def events(self) -> dict[str, Events]:
        found, observed = {}, self.observed
        for name, model in progress.steps(list(self.models.items()), "Finding the blows"):
            logs = [self.logs[group] for group in model.groups]
            found[name] = find_events(observed, name, logs, model)
        return found

    @cached_property
    def failures(self) -> dict[BlowKey, float]:
        return failures(self.events.values())

    @cached_property
    def failed(self) -> set[BlowKey]:
        return {key for key, probability in self.failures.items() if probability > 0.5}

    def elsewhere(self, name: str) -> Floats:
        """One fuel fouls all surfaces, so those that are measured well tell the others' rate."""
        others = [events.jumps.rates for other, events in self.events.items() if other != name]
        if not others:
            return np.zeros(len(self.observed.hours))
        rates, variances = np.swapaxes(others, 0, 1)
        mean = np.average(rates, axis=0, weights=1 / (variances + _OWN_RATE**2))
        return np.log(np.maximum(mean, _OWN_RATE))

    def inputs(self, name: str, failed: Collection[BlowKey]) -> tuple[Inputs, list[BlowOutcome]]:
        inputs, outcomes = self.events[name].judge(failed)
        return replace(inputs, elsewhere=self.elsewhere(name)), outcomes

    def estimate(self, name: str) -> Estimate:
        model, events = self.models[name], self.events[name]
        inputs, outcomes = self.inputs(name, self.failed)
        memory = model.hard_on(self.observed.hours[0] / 24)
        inputs = events.settle_hard(inputs, memory)
        space = state_space(inputs, model.dynamics)
        return Estimate(inputs, outcomes, space.smoothed, space.filtered(), memory)
