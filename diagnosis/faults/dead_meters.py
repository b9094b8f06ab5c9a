"""Dead instruments that a trace alone cannot convict, but the plant's equations can.

They are readings that no state of the plant could give, meters at zero on a live stream, and a load
tag that says "off" while the boiler runs.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from diagnosis.balances import System, rows_of, solve, window_of
from diagnosis.balances.equations.limits import impossible_readings
from diagnosis.faults.posterior import is_blamed
from diagnosis.faults.results import Suspect
from diagnosis.signals import Episode, Holds, Signals, State, screen
from diagnosis.signals.episodes import SUREST
from diagnosis.signals.state import is_rate
from diagnosis.signals.wild import wild_episodes


def with_dead_meters(
    system: System,
    signals: Signals,
    habits: Mapping[str, Holds],
    gross_faults: Callable[[pd.DataFrame], list[Suspect]],
) -> Signals:
    """The signals, screened again if an instrument is dead. `gross_faults` judges some rows.

    A meter at rest leaves its stream's thermometers unjudged, so here they get their say.
    """
    dead = list(_impossible(system, signals))
    possible = signals.readings.copy() if dead else signals.readings
    for episode in dead:
        possible.loc[possible.index[episode.rows], episode.tag] = np.nan
    for tag, own in groupby(signals.rests, key=lambda rest: rest.tag):
        spells = list(own)
        rows = possible.iloc[spells[-1].rows][signals.running[spells[-1].rows]]
        if not system.dynamic:  # one row, since rows with a dead meter are slow to solve
            rows = rows.median().to_frame().T
        # A flow meter rests for many reasons, so it must be blamed, and only for its last spell.
        is_flow = is_rate(signals.plant.sensors[tag])
        if any(s.name == tag and (is_blamed(s) or not is_flow) for s in gross_faults(rows)):
            dead += [replace(s, log_ratio=SUREST) for s in (spells[-1:] if is_flow else spells)]
    return as_running(screen(signals.plant, signals.readings, habits, dead)) if dead else signals


def load_is_denied(system: System, data: pd.DataFrame) -> bool:
    """Whether the other sensors say that the boiler ran, though its load tag does not."""
    soot = system.plant.soot_blowing
    if soot is None or soot.load_tag not in system.tags:
        return False
    others = window_of(system, data).without([soot.load_tag])
    possible = np.where(impossible_readings(others), np.nan, others.readings)
    rebuilt = solve(system, replace(others, readings=possible), intervals=False).reconciled
    return bool(rebuilt[0, system.tags.index(soot.load_tag)] > soot.off_below * soot.full_load)


def as_running(signals: Signals) -> Signals:
    """For a plant that is known to have run, whatever its load tag says."""
    if signals.running.any():
        return signals
    return replace(signals, state=np.full(len(signals.state), State.STEADY))


def _impossible(system: System, signals: Signals) -> Iterator[Episode]:
    """Beyond a variable's bounds or the steam tables, or steam hotter than any steel holds.

    The balances need not agree: they may hardly feel that tag, and blame another for its error.
    """
    if system.linear:  # there the balances weigh a reading of any size exactly
        return
    channels = rows_of(system, signals.clean)
    found = impossible_readings(channels) & signals.running[:, None] & ~system.is_change
    yield from wild_episodes(system.tags, channels.readings, found, signals.step)
