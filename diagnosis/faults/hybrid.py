"""The hybrid method from end to end: the signals by themselves, and then the balances."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd

from diagnosis.balances import System, window_of
from diagnosis.faults import own_signal
from diagnosis.faults.baseline import Baseline
from diagnosis.faults.history.model import model_over_time
from diagnosis.faults.history.window import Window, judged_rows, windowed
from diagnosis.faults.impossible import impossible_episodes
from diagnosis.faults.inference import Inference
from diagnosis.faults.linearised import Linearised, linearise
from diagnosis.faults.posterior import PlantPosterior, is_blamed
from diagnosis.faults.regions import divide
from diagnosis.faults.results import Glitch, Suspect
from diagnosis.faults.snapshot import model_of_snapshot
from diagnosis.readings.judged import switched_off
from diagnosis.results import Flags, Moment
from diagnosis.signals import Episode, Signals, screen
from diagnosis.signals.episodes import LASTING
from diagnosis.signals.flatlines import SUREST
from diagnosis.signals.shapes import label
from diagnosis.signals.state import is_rate

# A fault of so many sigmas never quite fits its shape, and bends a nonlinear plant. Where pipe
# factors or losses give way to a fault, a far smaller one does. Tuned on `suspects_real`.
_GROSS, _BENDING = 12.0, 3.0
_MOST_SET_ASIDE = 4
_MOST_STATES = 3  # of equipment in and out of service, each judged by itself


@dataclass(frozen=True)
class Hybrid:
    system: System
    inference: Inference
    leaks: tuple[str, ...] = ()
    baseline: Baseline = field(default_factory=Baseline)
    found_sound: Mapping[str, Moment] = field(default_factory=dict)  # by a technician, and when

    def of_snapshot(self, whole: Linearised | None) -> PlantPosterior:
        """From one row, or from the mean of a window too short to show changes."""
        inference = self.inference
        if self.found_sound:
            cleared = {*inference.priors.cleared, *self.found_sound}
            inference = replace(inference, priors=replace(inference.priors, cleared=cleared))
        if whole is None:
            return PlantPosterior(inference.priors)
        found = inference.posterior(whole, divide(whole), model_of_snapshot)
        if not self.system.linear and (gross := _gross(found.likeliest(), whole)):
            distrusted = np.isin(self.system.tags, [suspect.name for suspect in gross])[None]
            if again := linearise(whole.channels, self.leaks, distrusted):
                return inference.posterior(again, divide(again), model_of_snapshot)
        return found

    def dead_meters(self, signals: Signals) -> Signals:
        """The signals, without impossible readings, and without meters at zero on a live stream.

        A meter at rest leaves its stream's thermometers unjudged, so they first get their say.
        """
        dead = list(impossible_episodes(self.system, signals))
        possible = signals.readings.copy() if dead else signals.readings
        for episode in dead:
            possible.loc[possible.index[episode.rows], episode.tag] = np.nan
        for tag, own in groupby(signals.rests, key=lambda rest: rest.tag):
            spells = list(own)
            # A flow meter rests for many reasons, so each spell stands alone, and the last matters.
            is_flow = is_rate(signals.plant.sensors[tag])
            if self._is_false(spells[-1], possible, signals.running, surely=is_flow):
                dead += [replace(s, log_ratio=SUREST) for s in (spells[-1:] if is_flow else spells)]
        return (
            screen(signals.plant, signals.readings, self.baseline.habits, dead) if dead else signals
        )

    def _is_false(
        self, rest: Episode, readings: pd.DataFrame, running: Flags, surely: bool
    ) -> bool:
        """Whether its own rows show the reading to be grossly wrong, at least as the likeliest."""
        rows = readings.iloc[rest.rows][running[rest.rows]]
        if not self.system.dynamic:  # one row, since rows with a dead meter are slow to solve
            rows = rows.median().to_frame().T
        if (whole := linearise(window_of(self.system, rows), self.leaks)) is None:
            return False
        found = _gross(self.of_snapshot(whole).likeliest(), whole)
        return any(s.name == rest.tag and (is_blamed(s) or not surely) for s in found)

    def windows(self, signals: Signals) -> list[Window]:
        """One for each line-up of the equipment that ran long enough, the present one last."""
        readings, states = self.baseline.corrected(signals.clean), _states(signals)
        found = (windowed(self.system, signals, readings, rows, self.leaks) for rows in states)
        return [window for window in found if window] if self.system.tags else []

    def of_window(
        self, signals: Signals, windows: Sequence[Window], mean: Linearised | None
    ) -> PlantPosterior:
        """`mean` is all there is to go on where the running rows are too few for a window."""
        found = PlantPosterior(self.inference.priors) if windows else self.of_snapshot(mean)
        lone: list[tuple[Suspect, float]] = []
        for window in windows:
            noisy = list(own_signal.noisy_signals(window))
            found.join(self._over_time(window, [suspect for suspect, _ in noisy]))
            lone += noisy
        _excuse_glitches(found, signals)
        dead = dict(own_signal.dead_signals(signals))
        lone += zip(own_signal.with_errors(dead, windows), dead.values(), strict=True)
        for suspect, log_ratio in lone:
            if not self._was_found_sound(suspect):
                found.add_lone(suspect, log_ratio)
        found.glitches = own_signal.merged(
            [*found.glitches, *own_signal.wild_rows(signals)], signals
        )
        found.unexplained += own_signal.logger_gaps(signals)
        return found

    def _over_time(self, window: Window, left_out: list[Suspect]) -> PlantPosterior:
        """Serial elimination of gross faults, for whose misfit others would be blamed."""
        aside, without = PlantPosterior(self.inference.priors), window.without
        window = (left_out and without(left_out)) or window
        least = _BENDING if self.system.parameters.size else _GROSS
        for _ in range(_MOST_SET_ASIDE):
            build = partial(model_over_time, window, self.baseline.tolerances, self.found_sound)
            division = divide(window.whole, window.changes)
            found = self.inference.posterior(window.whole, division, build)
            likeliest = found.likeliest()
            gross = _gross(likeliest, window.whole, least)
            if not gross or len(likeliest) + len(found.unexplained) == 1:
                break
            worst = max(gross, key=lambda suspect: found.strengths.get(suspect.name, 0.0))
            if (again := without(left_out := [*left_out, worst])) is None:
                break
            aside.take(found, worst)
            window = again
        return found.join(aside)

    def _was_found_sound(self, suspect: Suspect) -> bool:
        if (time := self.found_sound.get(suspect.name)) is None:
            return False
        began = suspect.since is None or suspect.since <= time
        return began and (suspect.ended is None or suspect.ended >= time)


def _excuse_glitches(found: PlantPosterior, signals: Signals) -> None:
    """An episode that lasted under an hour and is over is worth no visit."""
    index = signals.readings.index
    for suspect in [s for s in found.suspects.values() if s.ended is not None]:
        first, stop = index.slice_locs(suspect.since, suspect.ended)
        seen = (
            stop
            - first
            - sum(len(range(max(first, s.start), min(stop, s.stop))) for s in signals.stalled)
        )
        if seen * signals.step < LASTING - 1e-6:
            found.drop(suspect.name)
            if is_blamed(suspect):
                since, ended = label(index[first]), label(index[stop - 1])
                found.glitches.append(Glitch(name=suspect.name, since=since, ended=ended))


def _states(signals: Signals) -> Iterator[Flags]:
    """The rows of each of the commonest line-ups of equipment, since each has its own balances."""
    rows = judged_rows(signals)
    if not signals.plant.service_tags:
        yield rows
        return
    _, kinds = np.unique(switched_off(signals.readings, signals.plant), axis=0, return_inverse=True)
    counts = np.bincount(kinds, rows)
    counts[kinds[-1]] += len(rows)  # the present matters most
    yield from (rows & (kinds == kind) for kind in np.argsort(-counts)[:_MOST_STATES][::-1])


def _gross(suspects: Sequence[Suspect], whole: Linearised, least: float = _GROSS) -> list[Suspect]:
    sigma = dict(zip(whole.system.tags[::-1], whole.sigma.mean(axis=0)[::-1], strict=True))
    return [s for s in suspects if abs(s.size or 0) > least * sigma.get(s.name, np.inf)]
