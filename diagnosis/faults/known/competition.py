"""Known faults, instruments and leaks in one ranking.

The rules give a posterior over sets K of known faults. Under each K the balances no longer hold for
the tags that show those faults, so the instruments are ranked again without them. The result is
the mixture, P(K, S) = P(K) P(S | K), over sets S of instruments and leaks.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from math import prod

import numpy as np

from diagnosis.balances import System
from diagnosis.errors import listed, warn
from diagnosis.faults.known.mixture import Scenario, mixed
from diagnosis.faults.known.signs import SteadyBlocks, twins
from diagnosis.faults.known.testimony import OF_LEVEL, Hearing, Testimony
from diagnosis.faults.known.usual import Usual
from diagnosis.faults.posterior import LISTED
from diagnosis.faults.results import Ranking, Suspect
from diagnosis.faults.wording import WORTH_WORDS
from diagnosis.plant import Plant
from diagnosis.plant.known_faults import FAULT
from diagnosis.signals import Signals

Faults = tuple[Testimony, ...]

# All are our judgement.
_MOST_RULES = 8  # that compete at once; every set of them is weighed
_MOST_RANKINGS = 3
_LEAD_HOURS = 2.0  # for which a fault may grow before all its signs show


def with_known_faults(
    ranking: Ranking,
    rerank: Callable[[Signals], Ranking],
    signals: Signals,
    system: System,
    usual: Usual | None,
    confirmed: Collection[str] = (),
    cleared: Collection[str] = (),
) -> Ranking:
    """`ranking` knows of no known fault, and `rerank` makes another such from other signals."""
    plant = signals.plant
    _warn_of_unlearnt(plant, usual)
    hearing = Hearing(SteadyBlocks.of(signals, system, usual), ranking, cleared)
    faults = [fault for name, fault in plant.known_faults.items() if FAULT + name not in cleared]
    heard = [t for fault in faults if (t := hearing.testimony(fault, confirmed))]
    rankings = _Rankings(ranking, rerank, system, hearing)
    sets = _posterior(heard, confirmed)
    if likeliest := max(sets, key=sets.__getitem__):
        # What is still blamed beside the fault was faulty before it, and is no witness of it.
        faulty = {*confirmed, *rankings.given(likeliest).blamed}
        if any(faulty & set(one.chances) for one in heard):
            heard = [t for one in heard if (t := hearing.testimony(one.fault, faulty))]
            sets = _posterior(heard, confirmed)
    unseen = [f for f in faults if FAULT + f.name in confirmed and all(t.fault != f for t in heard)]
    if not heard and not unseen:
        return ranking
    parts = [
        Scenario(own, chance, rankings.given(own) if chance >= WORTH_WORDS / 3 else ranking)
        for own, chance in sorted(sets.items(), key=lambda item: -item[1])
    ]
    return mixed(parts, unseen, confirmed)


def _warn_of_unlearnt(plant: Plant, usual: Usual | None) -> None:
    signs = (sign for fault in plant.known_faults.values() for sign in fault.signs if sign.word)
    if names := list(
        dict.fromkeys(s.name for s in signs if not usual or s.name not in usual.names)
    ):
        warn(
            f"No model says what is usual for {listed(names)}, so such signs as high and low count "
            "as unknown there. Train a model with the known faults in the plant file, and give it."
        )


def _posterior(heard: Sequence[Testimony], confirmed: Collection[str]) -> dict[Faults, float]:
    """Averaged over α-cuts: at each level of belief, the patterns above it are there."""
    sure = tuple(one for one in heard if one.name in confirmed)
    doubtful = [one for one in heard if one not in sure]
    doubtful = sorted(doubtful, key=lambda one: -one.belief)[:_MOST_RULES]
    levels = [1.0, *(one.belief for one in doubtful), 0.0]
    posterior: dict[Faults, float] = defaultdict(float)
    for count, share in enumerate(-np.diff(levels)):
        sets = [sure + own for n in range(count + 1) for own in combinations(doubtful[:count], n)]
        weights = np.array([_weight(faults) for faults in sets])
        for faults, weight in zip(sets, weights / weights.sum(), strict=True):
            posterior[faults] += float(share * weight)
    return {faults: chance for faults, chance in posterior.items() if chance > LISTED / 100}


def _weight(faults: Faults) -> float:
    """Prior odds times likelihood ratio. What a witness says at one time counts once."""
    weight = prod(one.fault.probability / (1 - one.fault.probability) for one in faults)
    for place, one in enumerate(faults):
        for witness, chance in one.chances.items():
            earlier = (o.chances.get(witness, 1.0) for o in faults[:place] if one.overlaps(o))
            weight *= max(1.0, min(earlier, default=1.0) / chance)
    return weight


class _Rankings:
    """Of the instruments and leaks, given each set of known faults."""

    def __init__(
        self, plain: Ranking, rerank: Callable[[Signals], Ranking], system: System, hearing: Hearing
    ) -> None:
        self._plain, self._rerank, self._system, self._hearing = plain, rerank, system, hearing
        self._made: dict[Hashable, Ranking] = {frozenset(): plain}

    def given(self, faults: Faults) -> Ranking:
        upset = frozenset(part for one in faults for part in self._upset(one))
        if upset not in self._made and len(self._made) <= _MOST_RANKINGS:
            signals = faults[0].firing.blocks.signals
            clean = signals.clean.copy()
            for tag, start, stop in upset:
                clean.iloc[start:stop, clean.columns.get_loc(tag)] = np.nan
            self._made[upset] = self._beside(faults, self._rerank(replace(signals, clean=clean)))
        return self._made.get(upset, self._plain)

    def _upset(self, one: Testimony) -> Iterator[tuple[str, int, int]]:
        """The tags that show the fault, and the rows in which they do."""
        signals, rows = one.firing.blocks.signals, _rows_of(one)
        needed = signals.plant.operating_point  # without which no other tag could be judged
        for name in (sign.name for sign in one.firing.known):
            shown = [
                tag
                for tag, sensor in signals.plant.sensors.items()
                if name in (tag, sensor.measures)
            ]
            for tag in shown:
                # A sensor that its twin contradicts is faulty, whatever the process does.
                blamed = set(self._plain.blamed)
                lying = tag in blamed and set(twins(self._system, tag)) - blamed
                if not lying and (tag not in needed or tag in blamed):
                    yield tag, rows.start, rows.stop

    def _beside(self, faults: Faults, ranking: Ranking) -> Ranking:
        """A fault may clear a sensor, but is no ground to suspect another.

        Monitoring knows how tags move together in a sound plant, and that no longer holds. So a
        tag that no balance checks is cleared of what came with the fault.
        """
        before, kept = {suspect.name: suspect for suspect in self._plain.suspects}, {}
        for now in ranking.suspects:
            imitated = now.kind in OF_LEVEL and now.name not in self._hearing.checked
            if (was := before.get(now.name)) and not (imitated and _came_with(now, faults)):
                chance = min(was.probability or 0, now.probability or 0)
                kept[now.name] = replace(was, probability=chance, alternatives=now.alternatives)
        cleared = {
            s.name
            for s in ranking.suspects
            if s.name not in kept or (kept[s.name].probability or 0) < (s.probability or 0) / 2
        }
        candidates = (
            replace(one, faults=tuple(name for name in one.faults if name not in cleared))
            for one in ranking.candidates
        )
        return replace(ranking, suspects=tuple(kept.values()), candidates=tuple(candidates))


def _rows_of(one: Testimony) -> slice:
    hours, rows = one.firing.blocks.signals.hours, one.firing.rows
    start, stop = np.searchsorted(
        hours, (hours[rows.start] - _LEAD_HOURS, hours[rows.stop - 1] + _LEAD_HOURS)
    )
    return slice(int(start), len(hours) if one.firing.ongoing else max(int(stop), rows.stop))


def _came_with(suspect: Suspect, faults: Faults) -> bool:
    index = faults[0].firing.blocks.signals.clean.index
    began = 0 if suspect.since is None else index.searchsorted(suspect.since)
    return any(rows.start <= began < rows.stop for rows in map(_rows_of, faults))
