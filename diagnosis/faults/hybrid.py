"""The hybrid method from end to end: each trace by itself, the balances, and monitoring."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from diagnosis.balances import System, window_of
from diagnosis.faults import own_signal, watched
from diagnosis.faults.baseline import Baseline
from diagnosis.faults.dead_meters import with_dead_meters
from diagnosis.faults.history.glitches import gather_glitches
from diagnosis.faults.history.model import model_over_time
from diagnosis.faults.history.window import Window, judged_rows, windows_of
from diagnosis.faults.inference import Inference
from diagnosis.faults.linearised import Linearised, linearise
from diagnosis.faults.posterior import PlantPosterior
from diagnosis.faults.regions import divide
from diagnosis.faults.results import Ranking, Suspect
from diagnosis.faults.snapshot import SnapshotEvidence, model_of_snapshot
from diagnosis.signals import Signals

if TYPE_CHECKING:
    from diagnosis.monitoring import MonitoringModel

# A fault of so many sigmas never quite fits its shape, and bends a nonlinear plant.
_GROSS = 12.0  # tuned on `suspects_real`
_MOST_SET_ASIDE = 4  # our judgement; each costs a ranking


@dataclass(frozen=True)
class Hybrid:
    system: System
    inference: Inference
    leaks: tuple[str, ...]  # the units where one may be suspected
    baseline: Baseline
    monitoring: MonitoringModel | None

    def with_dead_meters(self, signals: Signals) -> Signals:
        """The signals, once the balances have had their say on readings of nothing."""
        return with_dead_meters(self.system, signals, self.baseline.habits, self._gross_in_mean)

    def rank(self, data: pd.DataFrame, signals: Signals | None, moved: bool = False) -> Ranking:
        """All the evidence is from the clean `signals`, unless the rows were too few to screen.

        If a known fault has `moved` the process, what monitoring sees is no news.
        """
        judged, windows = data, list[Window]()
        if signals:
            judged = signals.clean[judged_rows(signals)]
            windows = windows_of(self.system, signals, self.baseline, self.leaks)
        mean = SnapshotEvidence.of_blocks(windows) or SnapshotEvidence.of_rows(
            self.system, self.baseline.corrected(judged), self.leaks
        )
        monitored = watched.evidence_of(self.system.plant, judged, self.monitoring)
        inference = self.inference.given(log_ratios=watched.log_ratios(monitored, mean.unchecked))

        found = PlantPosterior(inference.priors) if windows else _of_mean(inference, mean.whole)
        if signals:
            self._add_history(found, inference, signals, windows)
        watched.join(found, monitored, mean.unchecked)
        ranking = found.ranking()
        changes = () if moved else watched.unexplained(monitored, ranking.blamed)
        vouched = {*monitored.vouched, *ranking.blamed}
        return replace(
            ranking,
            unchecked=tuple(tag for tag in mean.unchecked if tag not in vouched),
            global_test=mean.global_test,
            unexplained=(*ranking.unexplained, *changes),
            signals=signals,
        )

    def _add_history(
        self, found: PlantPosterior, inference: Inference, signals: Signals, windows: list[Window]
    ) -> None:
        noisy = [list(own_signal.noisy_signals(window)) for window in windows]
        for window, own in zip(windows, noisy, strict=True):
            found.join(self._over_time(inference, window, [suspect for suspect, _ in own]))
        gather_glitches(found, signals)
        for suspect, log_ratio in chain(*noisy, own_signal.dead_signals(signals, windows)):
            if not found.priors.denies(suspect.name, suspect.since, suspect.ended):
                found.add_lone(suspect, log_ratio)
        found.unexplained += own_signal.logger_gaps(signals)

    def _over_time(
        self, inference: Inference, window: Window, left_out: list[Suspect]
    ) -> PlantPosterior:
        """Serial elimination of gross faults, for whose misfit others would be blamed."""
        aside, without = PlantPosterior(inference.priors), window.without
        window = (left_out and without(left_out)) or window
        for _ in range(_MOST_SET_ASIDE):
            build = partial(model_over_time, window, self.baseline.tolerances, inference.priors)
            found = inference.posterior(window.whole, divide(window.whole, window.changes), build)
            likeliest = found.likeliest()
            gross = _gross(likeliest, window.whole)
            if not gross or len(likeliest) + len(found.unexplained) == 1:
                break
            if (again := without(left_out := [*left_out, gross[0]])) is None:
                break
            aside.take(found, gross[0])
            window = again
        return found.join(aside)

    def _gross_in_mean(self, rows: pd.DataFrame) -> list[Suspect]:
        whole = linearise(window_of(self.system, rows), self.leaks)
        return _gross(_of_mean(self.inference, whole).likeliest(), whole) if whole else []


def _of_mean(inference: Inference, whole: Linearised | None) -> PlantPosterior:
    """From one row, or from the mean of a window too short to show changes."""
    if (priors := inference.priors).found_sound:
        inference = inference.given(cleared={*priors.cleared, *priors.found_sound})
    if whole is None:
        return PlantPosterior(inference.priors)
    return inference.posterior(whole, divide(whole), model_of_snapshot)


def _gross(suspects: Sequence[Suspect], whole: Linearised) -> list[Suspect]:
    """The surest and then the largest first."""
    sigma = dict(zip(whole.system.tags[::-1], whole.sigma.mean(axis=0)[::-1], strict=True))
    sizes = {s.name: abs(s.size or 0) / sigma.get(s.name, np.inf) for s in suspects}
    gross = (s for s in suspects if sizes[s.name] > _GROSS)
    return sorted(gross, key=lambda s: (s.probability, sizes[s.name]), reverse=True)
