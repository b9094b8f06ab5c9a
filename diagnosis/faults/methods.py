"""Ranks one window of readings by the chosen method, and says what it could not check."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from diagnosis import balances
from diagnosis.balances import Channels, GlobalTest, System
from diagnosis.balances.solver.robust import impossible_readings
from diagnosis.balances.solver.statistics import checked
from diagnosis.errors import InputError, did_you_mean, listed, warn
from diagnosis.faults import fuzzy, watched
from diagnosis.faults.baseline import Baseline
from diagnosis.faults.history.window import judged_rows
from diagnosis.faults.hybrid import Hybrid
from diagnosis.faults.inference import PATTERNS, Inference
from diagnosis.faults.inspections import Findings
from diagnosis.faults.linearised import Linearised, linearise
from diagnosis.faults.regions import SMALL
from diagnosis.faults.results import NOTHING_TO_TEST, Ranking
from diagnosis.plant.model import LEAK
from diagnosis.signals import Signals, State, screen
from diagnosis.signals.screening import needs_screening

if TYPE_CHECKING:
    from diagnosis.faults.known import Usual
    from diagnosis.monitoring import MonitoringModel

METHODS = ("hybrid", "fuzzy", "mt", "imt", "mimt", "glr", "pseudonodes", "penalty", "milp")
_MOST_PATTERNS = 100_000


@dataclass(frozen=True)
class RankOptions:
    method: str = "hybrid"
    leaks: bool = False
    seed: int = 0
    patterns: int | None = None
    penalty: float | None = None
    margin: float | None = None

    def __post_init__(self) -> None:
        problems, method, patterns = [], self.method, self.patterns
        if method not in METHODS:
            hint = did_you_mean(str(method), METHODS) or f" Choose {listed(METHODS, 'or', 9)}."
            problems.append(f"There is no method {method}.{hint}")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            problems.append(f"The seed must be a whole number from 0, not {self.seed}.")
        if patterns is not None and not int(method == "fuzzy") <= patterns <= _MOST_PATTERNS:
            problems.append(
                f"The number of patterns must be 1 to {_MOST_PATTERNS:,}, not {patterns}."
            )
        for name, value in (("penalty", self.penalty), ("margin", self.margin)):
            if value is not None and method != "fuzzy":
                problems.append(f"The {name} is an option of the method fuzzy, not of {method}.")
            elif value is not None and not 0 <= value < np.inf:
                problems.append(f"The {name} must be a number of sigmas from zero up, not {value}.")
        if problems:
            raise InputError(*problems)


@dataclass(frozen=True)
class Ranker:
    system: System
    options: RankOptions
    findings: Findings
    baseline: Baseline
    monitoring: MonitoringModel | None = None
    usual: Usual | None = None

    def rank(self, data: pd.DataFrame, signals: Signals | None = None) -> Ranking:
        plant, method = self.system.plant, self.options.method
        always = plant.known_faults or not self.system.linear
        if signals is None and (always or needs_screening(plant, data)):
            signals = screen(plant, data, self.baseline.habits)
        if signals and not signals.running.any() and not self._load_is_denied(data):
            warn("The plant was off in all of these readings, so no instrument can be judged.")
            return Ranking(method=method, unchecked=tuple(plant.sensors), signals=signals)
        signals = signals and _running(signals)
        if method == "hybrid":
            signals = signals and _running(self._hybrid(data, {}).dead_meters(signals))
            return self._with_known_faults(self.hybrid(data, signals))
        data = data[judged_rows(signals)] if signals else data
        channels, mean = self._mean(data)
        found = (
            self._published(channels, mean, data)
            if mean and mean.residuals.structure.dof
            else Ranking()
        )
        return Ranking(
            method=method,
            suspects=found.suspects,
            blamed=found.blamed,
            candidates=found.candidates,
            next_check=next(iter(found.blamed), None),
            unchecked=tuple(t for t in _unchecked(self.system, mean) if t not in found.blamed),
            global_test=_global_test(channels, mean),
            signals=signals,
        )

    def hybrid(self, data: pd.DataFrame, signals: Signals | None, moved: bool = False) -> Ranking:
        """All the evidence is from the clean `signals`. A known fault has `moved` the process."""
        judged = signals.clean[judged_rows(signals)] if signals else data
        windows = self._hybrid(data, {}).windows(signals) if signals else []
        mean: Linearised | None
        if len(windows) == 1 and _can_be_averaged(windows[0].whole):
            mean, lacking = windows[0].mean()
            test = _linear_test(mean, len(lacking))
        else:
            (channels, mean), lacking = self._mean(self.baseline.corrected(judged)), []
            test = _global_test(channels, mean)
        unchecked = _unchecked(self.system, mean, lacking)
        monitored = watched.evidence_of(self.system.plant, judged, self.monitoring)
        hybrid = self._hybrid(data, watched.log_ratios(monitored, unchecked))
        posterior = (
            hybrid.of_window(signals, windows, mean) if signals else hybrid.of_snapshot(mean)
        )
        watched.join(posterior, monitored, unchecked)
        found = posterior.ranking()
        changes = watched.unexplained(monitored, found.blamed)
        vouched = {*monitored.vouched, *found.blamed}
        return replace(
            found,
            unchecked=tuple(tag for tag in unchecked if tag not in vouched),
            global_test=test,
            unexplained=(*found.unexplained, *(() if moved else changes)),
            signals=signals,
        )

    def _with_known_faults(self, ranking: Ranking) -> Ranking:
        if not (self.system.plant.known_faults and (signals := ranking.signals)):
            return ranking
        from diagnosis.faults.known import with_known_faults

        again, found = partial(self.hybrid, signals.readings, moved=True), self.findings
        joined = with_known_faults(
            ranking, again, signals, self.system, self.usual, found.confirmed, found.cleared
        )
        return replace(joined, signals=signals)

    def _hybrid(self, data: pd.DataFrame, log_ratios: dict[str, float]) -> Hybrid:
        patterns = PATTERNS if self.options.patterns is None else self.options.patterns
        inference = Inference(self.findings.priors(data, log_ratios), patterns, self.options.seed)
        found_sound = self.findings.found_sound(data.index)
        return Hybrid(self.system, inference, self._leaky(), self.baseline, found_sound)

    def _published(self, channels: Channels, mean: Linearised, data: pd.DataFrame) -> Any:
        options = self.options
        if options.method == "fuzzy":
            count = options.patterns or fuzzy.PATTERNS
            return fuzzy.rank(
                mean, fuzzy.Settings(count, options.penalty, options.margin), options.seed
            )
        from diagnosis.faults import classical

        rows = balances.rows_of(self.system, data) if options.method == "penalty" else None
        return classical.rank(options.method, channels, options.leaks, rows=rows)

    def _mean(self, data: pd.DataFrame) -> tuple[Channels, Linearised | None]:
        channels = balances.window_of(self.system, data)
        return channels, linearise(channels, self._leaky()) if self.system.tags else None

    def _leaky(self) -> tuple[str, ...]:
        units, confirmed = self.system.plant.units, self.findings.confirmed
        return tuple(
            name
            for name in self.system.leak_units
            if self.options.leaks or units[name].leak or LEAK + name in confirmed
        )

    def _load_is_denied(self, data: pd.DataFrame) -> bool:
        """Whether the other sensors say that the boiler ran, though its load tag does not."""
        system, soot = self.system, self.system.plant.soot_blowing
        if soot is None or soot.load_tag not in system.tags:
            return False
        others = balances.window_of(system, data).without([soot.load_tag])
        possible = np.where(impossible_readings(others), np.nan, others.readings)
        rebuilt = balances.solve(
            system, replace(others, readings=possible), intervals=False
        ).reconciled
        return bool(rebuilt[0, system.tags.index(soot.load_tag)] > soot.off_below * soot.full_load)


def _running(signals: Signals) -> Signals:
    """For a plant that is known to have run, whatever its load tag says."""
    if signals.running.any():
        return signals
    return replace(signals, state=np.full(len(signals.state), State.STEADY))


def _unchecked(system: System, mean: Linearised | None, lacking: Collection[str] = ()) -> list[str]:
    """The sensors in which the balances would show no fault of a useful size."""
    tags: Collection[str] = ()
    if mean and 0 < mean.residuals.structure.dof <= SMALL:
        region = mean.everything
        left = np.sqrt(np.maximum(1 - (region.white[2] ** 2).sum(axis=0), 0))
        tags = set(compress(region.tags, checked(np.ones(len(left)), left)))
    elif mean:
        tags = set(compress(system.tags, mean.residuals.structure.redundant))
    return [tag for tag in system.plant.sensors if tag not in tags or tag in lacking]


def _can_be_averaged(whole: Linearised) -> bool:
    """Whether a mean over the blocks is as good as solving the window's mean, and far quicker."""
    steady = not (whole.system.linear or whole.system.dynamic)
    return steady and 0 < whole.residuals.structure.dof <= SMALL


def _linear_test(mean: Linearised, lacking: int = 0) -> GlobalTest:
    """Each of the channels that are `lacking`, and so have no weight, costs a degree of freedom."""
    _, residuals, _ = mean.everything.white
    return balances.global_test(float(residuals @ residuals), max(len(residuals) - lacking, 0))


def _global_test(channels: Channels, mean: Linearised | None) -> GlobalTest:
    system, dof = channels.system, mean.residuals.structure.dof if mean else 0
    if not system.tags:
        return NOTHING_TO_TEST
    if mean and system.linear and 0 < dof <= SMALL:
        return _linear_test(mean)
    solution = balances.solve(system, channels, intervals=False, bounded=not system.linear)
    if solution.solved[0]:
        return balances.global_test(solution.statistic[0], solution.dof[0])
    outcome = "without the reading that stops the solve" if mean else "by their own traces alone"
    warn(f"{solution.failure(0)} The instruments are judged {outcome}.")
    return balances.global_test(np.inf, max(dof, 1))
