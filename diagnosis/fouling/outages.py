"""Which instruments not to believe, and in which rows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from diagnosis import progress
from diagnosis.faults.priors import Priors
from diagnosis.faults.results import Ranking, Suspect
from diagnosis.fouling.wander import wander_of
from diagnosis.plant import Plant
from diagnosis.results import Floats
from diagnosis.signals import Signals
from diagnosis.signals.noise import white_noise
from diagnosis.signals.series import Bins, quantile, runs, spread

# All are our judgement.
_PLAUSIBLE = 0.1  # leaving out a sound sensor costs only a little noise, so it is done readily
_RAISED = 3.0  # times the odds of a fault before the readings were looked at
_FLATLINE_PROBABILITY = 0.99
_BLOCK_HOURS = 6.0
_CONTEXT_BLOCKS = 8  # before an episode, for the ranking to compare it with
_LULL_BLOCKS = 4  # disturbances that are closer than this are one episode
_DISTURBED = 0.5  # sigmas by which a block's mean adjustment must move, beyond noise and wander
_MOST_EPISODES = 24

Rank = Callable[[pd.DataFrame], Ranking]


@dataclass(frozen=True)
class Outage:
    """A suspect, and the rows from `start` up to `stop` in which it may be wrong."""

    suspect: Suspect
    start: int
    stop: int
    blamed: bool


def ranked_outages(
    plant: Plant, ranking: Ranking, data: pd.DataFrame, first: int = 0
) -> Iterator[Outage]:
    """Those of a ranking of `data`, which begins at row `first` of the whole table."""

    def outage(suspect: Suspect, blamed: bool) -> Outage:
        rows = range(len(data))[data.index.slice_indexer(suspect.since, suspect.ended)]
        return Outage(suspect, first + rows.start, first + rows.stop, blamed)

    priors = Priors(plant, data.index[-1].date())
    for suspect in ranking.suspects:
        if (name := suspect.name) not in data.columns or suspect.kind == "missing":
            continue
        # Age or a poor record is no ground to leave an instrument out: the readings must tell.
        chance, prior = suspect.probability or 0.0, priors.probability(name)
        raised = chance * (1 - prior) >= _RAISED * prior * (1 - chance)
        suspected = chance >= _PLAUSIBLE and raised and name not in ranking.unchecked
        if suspected or name in ranking.blamed:
            yield outage(suspect, name in ranking.blamed)
    for glitch in ranking.glitches:
        yield outage(
            Suspect(name=glitch.name, probability=None, since=glitch.since, ended=glitch.ended),
            True,
        )


def flatline_outages(signals: Signals) -> Iterator[Outage]:
    """A logger that has stalled freezes every instrument."""
    sensors = [s for s in signals.plant.sensors.values() if not (s.set_point or s.sampled)]
    frozen = [
        (episode.tag, episode.rows) for episode in signals.episodes if episode.kind == "frozen"
    ]
    frozen += [
        (s.tag, rows)
        for rows in signals.stalled
        if rows.stop == len(signals.hours)
        for s in sensors
    ]
    for tag, rows in frozen:
        since = signals.readings.index[rows.start] if rows.start else None
        suspect = Suspect(name=tag, probability=_FLATLINE_PROBABILITY, kind="frozen", since=since)
        yield Outage(suspect, rows.start, rows.stop, blamed=True)


def past_outages(signals: Signals, adjustments: Floats, rank: Rank) -> Iterator[Outage]:
    """The faults of a long record, which may come and go many times.

    Only the episodes in which the balances' `adjustments`, in sigmas, were unusual are ranked.
    """
    hours = signals.hours
    blocks = Bins(hours, _BLOCK_HOURS, np.zeros(len(hours), bool))
    means, counts = blocks.mean(adjustments), np.maximum(blocks.sum(np.isfinite(adjustments)), 1)
    # Many short faults swell the first estimate of the wander, and a long one the second.
    wander = np.minimum(wander_of(adjustments, hours), [spread(own) for own in means.T])
    chance = np.hypot(white_noise(adjustments) / np.sqrt(counts), wander)
    starts, stops = runs(
        np.any(np.abs(means - quantile(means, 0.5)) > _DISTURBED + 3 * chance, axis=1)
    )
    apart = np.flatnonzero(starts[1:] - stops[:-1] >= _LULL_BLOCKS)
    starts, stops = np.append(starts[:1], starts[apart + 1]), np.append(stops[apart], stops[-1:])

    edges = np.append(blocks.starts, [len(hours)] * 2)
    longest = np.argsort(starts - stops, kind="stable")[:_MOST_EPISODES]
    for episode in progress.steps(longest.tolist(), "Looking for past faults"):
        start, stop = starts[episode], stops[episode]
        first, last = edges[max(start - _CONTEXT_BLOCKS, 0)], edges[stop]
        window = signals.readings.iloc[first:last]
        for outage in ranked_outages(signals.plant, rank(window), window, first):
            if outage.stop == last:  # the episode's last block may end before the fault does
                yield replace(outage, stop=int(edges[stop + 1]))
            elif outage.stop > edges[start]:
                yield outage
