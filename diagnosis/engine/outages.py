"""Which instruments not to believe, and in which rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from diagnosis import progress
from diagnosis.faults.results import Ranking, Suspect
from diagnosis.fouling.tracking.series import runs
from diagnosis.fouling.tracking.signals import Measured
from diagnosis.results import Flags, Floats

PLAUSIBLE = 0.1  # leaving out a sound sensor costs a little noise, so it is done readily
_LIVELY = 0.5
_BLOCK_HOURS = 6.0
_CONTEXT_BLOCKS = 8  # on either side of an episode, for the ranking to compare it with
_DISTURBED = 0.5  # sigmas by which a block's mean adjustment must have moved
_MOST_EPISODES = 24


@dataclass(frozen=True)
class Outage:
    """A suspect, and the rows from `begin` up to `end` in which it may be wrong."""

    suspect: Suspect
    begin: int
    end: int
    blamed: bool


def without(data: pd.DataFrame, outages: Iterable[Outage]) -> pd.DataFrame:
    values = data.to_numpy(copy=True)
    for outage in outages:
        values[outage.begin : outage.end, data.columns.get_loc(outage.suspect.name)] = np.nan
    return pd.DataFrame(values, data.index, data.columns, copy=False)


def ranked_outages(ranking: Ranking, data: pd.DataFrame, first: int = 0) -> Iterator[Outage]:
    """Those of a ranking of `data`, which begins at row `first` of the whole table."""
    for suspect in ranking.suspects:
        blamed = suspect.name in ranking.blamed
        # Of an instrument that nothing can check, the probability is only the prior.
        suspected = (
            suspect.probability or 0
        ) >= PLAUSIBLE and suspect.name not in ranking.unchecked
        if suspect.name in data.columns and (blamed or suspected):
            begin, end, _ = data.index.slice_indexer(suspect.since, suspect.ended).indices(
                len(data)
            )
            yield Outage(suspect, first + begin, first + end, blamed)


def liveliness_of(data: pd.DataFrame, tags: Iterable[str], running: Flags) -> dict[str, float]:
    """For the tags that mostly do, how often a reading differs from the one before."""
    changes = {tag: np.diff(data[tag][running].dropna()) != 0 for tag in tags}
    shares = {tag: float(changed.mean()) for tag, changed in changes.items() if changed.size}
    return {tag: round(share, 4) for tag, share in shares.items() if share >= _LIVELY}


def frozen_outages(
    data: pd.DataFrame, liveliness: Mapping[str, float], hours: Floats
) -> Iterator[Outage]:
    """Runs of one value that last an hour or more, and far longer than chance allows."""
    for tag, values in zip(data.columns, data.to_numpy().T, strict=True):
        if tag not in liveliness:
            continue
        rows = np.flatnonzero(np.isfinite(values))
        # Repeats cluster, so they are taken to be far likelier than their share.
        repeats = np.log(1e-6) / np.log(max(1 - liveliness[tag], 0.001) ** 0.5)
        starts, stops = runs((np.diff(values[rows]) == 0) & (values[rows[1:]] != 0))
        long = (stops - starts >= repeats) & (hours[rows[stops]] - hours[rows[starts]] >= 1)
        for start, stop in zip(starts[long], stops[long], strict=True):
            suspect = Suspect(
                name=tag, probability=0.99, kind="frozen", since=data.index[rows[start]]
            )
            end = rows[stop + 1] if stop + 1 < len(rows) else len(data)
            yield Outage(suspect, int(rows[start]) + 1, int(end), blamed=True)


def past_outages(
    data: pd.DataFrame,
    measured: Measured,
    hours: Floats,
    rank: Callable[[pd.DataFrame], Ranking],
    *,
    offsets_known: bool,
) -> Iterator[Outage]:
    """The faults of a long record, which may come and go many times.

    Only the episodes in which the balances were disturbed are ranked. Until the sensors' standing
    offsets are known, the first days say what is usual, and are ranked themselves.
    """
    if not measured.checked:
        return
    blocks = ((hours - hours[0]) // _BLOCK_HOURS).astype(int)
    by_block = pd.DataFrame(measured.adjustments / measured.sigma).groupby(blocks)
    means = by_block.mean().dropna(how="all")
    if means.empty:
        return
    edges = np.append(0, blocks.searchsorted([*means.index[1:], np.inf]))
    noise = (by_block.std().median() / np.sqrt(by_block.count().clip(lower=1))).loc[means.index]
    first_days = min(2 * _CONTEXT_BLOCKS, len(means))
    moved = (means - (0.0 if offsets_known else means[:first_days].median())).abs()
    starts, stops = _joined(
        *runs((moved > _DISTURBED + 3 * noise.fillna(0)).any(axis=1).to_numpy())
    )

    if not offsets_known:
        opening = data.iloc[: edges[first_days]]
        calm_until = edges[starts[starts >= first_days].min(initial=len(means))]
        for outage in ranked_outages(rank(opening), opening):
            if outage.blamed:
                yield replace(outage, end=calm_until) if outage.end == len(opening) else outage
    longest = np.argsort(starts - stops, kind="stable")[:_MOST_EPISODES]
    for episode in progress.steps(longest.tolist(), "Looking for past faults"):
        start, stop = starts[episode], stops[episode]
        first, last = edges[max(start - _CONTEXT_BLOCKS, 0)], edges[stop]
        window = data.iloc[first:last]
        for outage in ranked_outages(rank(window), window, first):
            # The episode's last block may end before the fault does.
            end = edges[min(stop + 1, len(means))] if outage.end == last else outage.end
            if outage.end > edges[start]:
                yield replace(outage, end=int(end))


def _joined(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Runs with under a day between them are one episode."""
    apart = np.flatnonzero(starts[1:] - stops[:-1] >= 24 / _BLOCK_HOURS)
    return np.append(starts[:1], starts[apart + 1]), np.append(stops[apart], stops[-1:])
