"""Whether a blow pays: the expected utilities of all the zones that one group reaches, added up."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

import numpy as np
from scipy.special import ndtr

from diagnosis.advice.costs import NEVER, Tradeoff
from diagnosis.advice.diagram import Diagram, Posterior, Stake
from diagnosis.advice.situation import Situation
from diagnosis.fouling.results import GroupTrack
from diagnosis.plant.soot.model import BlowerGroup

_RELEASE = 0.7  # hysteresis: advice to blow stands until the ratio falls to this; our judgement


@dataclass(frozen=True, eq=False)
class Decision:
    """About one group, or about several that have the same tags and so run together."""

    groups: tuple[BlowerGroup, ...]
    zones: tuple[tuple[Diagram, str], ...]  # each surface that is reached, and by which group
    situation: Situation

    @classmethod
    def all_of(cls, situation: Situation, diagrams: Mapping[str, Diagram]) -> list["Decision"]:
        return [
            cls(
                groups,
                tuple((diagrams[name], group.name) for group in groups for name in group.cleans),
                situation,
            )
            for groups in situation.soot.running_together
        ]

    @property
    def track(self) -> GroupTrack:
        return self.situation.tracks.groups[self.groups[0].name]

    @property
    def min_interval(self) -> float:
        return max(group.min_interval for group in self.groups)

    @cached_property
    def stakes(self) -> list[Stake]:
        return self._stakes(attrgetter("now"))

    @cached_property
    def now(self) -> Tradeoff:
        return self._tradeoff(self.stakes)

    @property
    def gain(self) -> float:
        return float(self.now.gain[0])

    @property
    def interval(self) -> float | None:
        """The cheapest interval; None if it is never to blow."""
        hours = float(self.now.interval[0])
        return hours if hours < NEVER else None

    @property
    def hours_until_due(self) -> float:
        """Negative if the blow is overdue."""
        return math.inf if self.interval is None else float(self.now.hours_until_due[0])

    @property
    def probability(self) -> float:
        """That the gain is positive, with what the blow wins back taken as log-normal."""
        savings = [stake.saving[0] + 1e-12 for stake in self.stakes]
        spread = np.average([stake.spread[0] for stake in self.stakes], weights=savings)
        return float(ndtr(np.log(self.now.ratio[0]) / spread))

    @cached_property
    def pays(self) -> bool:
        """Whether a blow pays now, or did a little earlier and has not clearly ceased to.

        No state is kept, so earlier advice is replayed from what was known at each earlier row.
        """
        if not _RELEASE < (ratio := float(self.now.ratio[0])) <= 1:
            return ratio > 1
        ratios, rows = (
            self._tradeoff(self._stakes(attrgetter("replayed"))).ratio,
            self.situation.rows,
        )
        released = (ratios <= _RELEASE) | (self.track.running | ~self.situation.tracks.running)[
            rows
        ]
        return bool((ratios[np.flatnonzero(released).max(initial=-1) + 1 :] > 1).any())

    @cached_property
    def turns_on_a_suspect(self) -> bool:
        """Whether believing the instruments would change the action: checking them has value."""
        if all(diagram.track.instruments.unresolved <= 0.5 for diagram, _ in self.zones):
            return False
        believing = self._tradeoff(self._stakes(attrgetter("credulous")))
        return bool(believing.ratio[0] > 1) != bool(self.now.ratio[0] > 1)

    def _stakes(self, belief: Callable[[Diagram], Posterior]) -> list[Stake]:
        return [diagram.stake(group, belief(diagram)) for diagram, group in self.zones]

    def _tradeoff(self, stakes: Sequence[Stake]) -> Tradeoff:
        growths = np.array([stake.growth for stake in stakes])
        cost = np.full(growths.shape[1], sum(group.blow_cost for group in self.groups))
        effectiveness = np.array([stake.effectiveness for stake in stakes])
        return Tradeoff(
            cost=cost + sum(wear for stake in stakes for wear in stake.wear.values()),
            saving=np.sum([stake.saving for stake in stakes], axis=0),
            growth=growths.sum(axis=0),
            effectiveness=effectiveness @ (growths + 1e-30) / (growths + 1e-30).sum(axis=0),
            hours_left=self.situation.hours_left,
        )
