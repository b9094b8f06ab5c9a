"""A history's deposits, laid down again under any schedule of blows. Fouling is in points.

In each step a zone's soft deposit s becomes (s · (1 − e · blown) + laid) · exp(−(k + λ) Δt), where
k hardens and λ is shed. What is laid is the tracked build-up, with what was shed put back.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from diagnosis.advice.ages import blows_of
from diagnosis.advice.costs import WAIT, Holding, Tradeoff, steady_rate
from diagnosis.advice.habit import known_mean
from diagnosis.fouling import Track, Tracks
from diagnosis.plant.soot.model import BlowerGroup, SootBlowing
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.series import span_means


@dataclass(frozen=True, kw_only=True)
class Replay:
    """Steps last about WAIT hours, or a row if that is longer. A step's blows come at its start."""

    groups: list[tuple[BlowerGroup, ...]]  # those with the same tags count as one
    group: Ints  # each zone's place in `groups`
    surface: Ints  # and among the surfaces
    clock: Floats  # by step: hours since the first row
    elapsed: Floats  # running hours
    soft_cost: Floats  # steps × zones: of a point for an hour
    washed: Flags
    laid: Floats
    believed_rate: Floats  # as it was known then, in an hour
    hard_cost: Floats  # of a point that hardens, until the next wash, or the season's end
    effectiveness: Floats  # by zone
    hardening: Floats
    shedding: Floats
    error: Floats  # relative, of the soft deposit as it is known before a blow
    permitted: Flags  # steps × groups
    blown: Floats  # the number of blows that history shows

    @classmethod
    def of(cls, soot: SootBlowing, tracks: Tracks, holdings: list[Holding]) -> "Replay":
        """`holdings` are the surfaces', as they stand when the history ends."""
        starts = np.flatnonzero(np.diff((tracks.hours + 1e-9) // WAIT, prepend=-1))
        groups, names = soot.running_together, list(soot.surfaces)
        places = [(n, g.name, s) for n, of in enumerate(groups) for g in of for s in g.cleans]
        zones = [(tracks.surfaces[s], tracks.surfaces[s].zones[name]) for _, name, s in places]
        load = np.nan_to_num(tracks.load, nan=known_mean(tracks.load[tracks.running]))

        def by_step(series: list[Floats] | list[Flags]) -> Floats:
            return np.add.reduceat(np.column_stack(series).astype(float), starts)

        def mean(series: Floats) -> Floats:
            return np.nan_to_num(span_means(series, starts, np.r_[starts[1:], len(series)]))

        elapsed = np.add.reduceat(tracks.elapsed, starts)
        washed = by_step([np.isin(np.arange(len(load)), t.washes) for t, _ in zones]) > 0
        priced = [holdings[names.index(name)] for _, _, name in places]
        lasting = by_step([one.hard(load) * tracks.elapsed for one in priced])
        after = np.array([one.hard() * (one.hours_left or 0.0) for one in priced])
        rates = [z.share * _gross(t, t.rate_so_far, load) for t, z in zones]
        allowed = [_permitted(soot, of, tracks) for of in groups]
        return cls(
            groups=groups,
            group=np.array([place for place, _, _ in places]),
            surface=np.array([names.index(name) for _, _, name in places]),
            clock=tracks.hours[starts],
            elapsed=elapsed,
            soft_cost=np.column_stack([mean(one.soft(load)) for one in priced]),
            washed=washed,
            laid=by_step([z.share * _gross(t, t.rate, load) * tracks.elapsed for t, z in zones]),
            believed_rate=np.column_stack([mean(rate) for rate in rates]),
            hard_cost=_until_washed(lasting, washed, after),
            effectiveness=np.array([zone.effectiveness for _, zone in zones]),
            hardening=np.nan_to_num([track.hardening for track, _ in zones]),
            shedding=np.array([track.shedding for track, _ in zones]),
            error=np.array([_relative_error(z.soft, z.soft_so_far_deviation) for _, z in zones]),
            permitted=np.column_stack(allowed)[starts],
            blown=by_step([blows_of(tracks.groups[of[0].name]) for of in groups]),
        )

    @property
    def blow_cost(self) -> Floats:
        return np.array([sum(group.blow_cost for group in of) for of in self.groups])

    def soft(self, blown: Floats, effectiveness: Floats, shedding: Floats) -> Iterator[Floats]:
        """Each step's mean soft deposit by zone. The last two may have a first axis of draws."""
        soft = np.zeros_like(effectiveness)
        for step, counts in enumerate(blown[:, self.group]):
            before = soft * (1 - effectiveness) ** counts * ~self.washed[step]
            soft = self._grown(before, step, shedding)
            yield (before + soft) / 2

    def advised(
        self, with_hardening: bool, one_at_a_time: bool, random: np.random.Generator
    ) -> Floats:
        """Steps × groups: the blows of the advice's rule.

        The rule misjudges each cycle's deposit by about as much as the tracking may have.
        """
        e, count = self.effectiveness, len(self.groups)
        least = np.array([max(g.min_interval for g in of) for of in self.groups])
        most = np.array([min(g.max_interval or np.inf for g in of) for of in self.groups])
        blown, soft, last = np.zeros_like(self.blown), np.zeros(len(e)), np.zeros(count)
        misjudged = np.exp(self.error * random.standard_normal((len(self.clock), len(e))))
        seen, cost, sums = misjudged[0], self.blow_cost, np.eye(count)[self.group]
        for step, (now, rate) in enumerate(zip(self.clock, self.believed_rate, strict=True)):
            w = self.soft_cost[step] + with_hardening * self.hardening * self.hard_cost[step]
            shed = np.minimum(self.shedding * soft, rate)
            growth = w * e * steady_rate(rate - shed, shed) + 1e-30
            gain = Tradeoff(
                cost=cost,
                saving=w * e * (seen * soft + rate * WAIT / 2) @ sums,
                growth=growth @ sums,
                effectiveness=(growth * e) @ sums / (growth @ sums),
                hours_left=None,
            ).gain
            overdue = now - last >= most
            due = self.permitted[step] & (overdue | ((gain > 0) & (now - last >= least)))
            if one_at_a_time:
                due &= np.arange(count) == np.lexsort((gain, overdue, due))[-1]
            blown[step], last = due, np.where(due, now, last)
            seen = np.where(due[self.group], misjudged[step], seen)
            soft = soft * (1 - e * due[self.group]) * ~self.washed[step]
            soft = self._grown(soft, step, self.shedding)
        return blown

    def _grown(self, soft: Floats, step: int, shedding: Floats) -> Floats:
        kept = np.exp(-(self.hardening + shedding) * self.elapsed[step])
        return soft * kept + self.laid[step] * np.sqrt(kept)


def _gross(track: Track, rate: Floats, load: Floats) -> Floats:
    """Points of soft deposit laid in an hour. Where it was not tracked, it is the usual."""
    laid = rate + track.shedding * track.soft - track.crust * load
    usual = np.nan_to_num(track.usual_rate) * load
    return track.points * np.maximum(np.where(np.isnan(laid), usual, laid), 0.0)


def _relative_error(soft: Floats, deviation: Floats) -> float:
    """A blow finds about twice the mean deposit."""
    return float(np.clip(known_mean(deviation) / max(2 * known_mean(soft), 1e-12), 0.0, 1.0))


def _until_washed(costs: Floats, washed: Flags, after: Floats) -> Floats:
    left, following = np.empty(washed.shape), after
    for step in reversed(range(len(costs))):
        left[step] = following
        following = (following + costs[step]) * ~washed[step]
    return left


def _permitted(soot: SootBlowing, groups: tuple[BlowerGroup, ...], tracks: Tracks) -> Flags:
    allowed = tracks.running.copy()
    for group in groups:
        allowed &= ~(tracks.load < soot.least_load_of(group))
        for permissive in group.permissives:
            read = tracks.values[permissive.tag]
            allowed &= (permissive.above <= read) & (read <= permissive.below)
    return allowed
