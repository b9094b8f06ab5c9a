"""The cheapest sensors, by an integer program whose cycle constraints are added as they fail."""

import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby, pairwise
from math import inf

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from diagnosis.faults.classical.silence import silenced
from diagnosis.placement.requirements import Cut, Offer, Requirements

Choice = frozenset[Offer]
# Our judgement.
EQUAL = 1e-6  # prices this close, as a share of the cheapest sensor's, are the same


class OutOfTime(Exception):
    pass


class Search:
    """Taking every offer must meet the goals. `found` always holds the best choices so far."""

    def __init__(self, wanted: Requirements, prices: Mapping[Offer, float], seconds: float) -> None:
        self._wanted, self._deadline = wanted, time.monotonic() + seconds
        least = min(prices.values(), default=1.0)
        self._prices = {offer: price / least for offer, price in prices.items()}
        self._numbers = {offer: number for number, offer in enumerate(prices)}
        self._on: dict[int, list[Offer]] = defaultdict(list)
        for offer in sorted(prices):
            for column in offer.columns:
                self._on[column].append(offer)
        self._cuts: dict[Cut, None] = dict.fromkeys(self._rank_cuts())
        self.found: list[Choice] = []
        self.is_cheapest = self.is_complete = False

    def run(self, wanted: int) -> None:
        self.found = [frozenset(self._prices)]
        try:
            self.found = [self._mended(frozenset())]
            self.found = [self._pruned(self.found[0])]
            self._find_cheapest()
            self.is_cheapest = True
            self._find_equals(wanted)
        except OutOfTime:
            pass

    def _find_cheapest(self) -> None:
        """The program's optimum is a lower bound, and mending it gives an upper one."""
        while (choice := self._solve()) is not None:
            if self._price(choice) > self._price(self.found[0]) - EQUAL:
                return
            mended = self._pruned(self._mended(choice))
            if self._price(mended) < self._price(self.found[0]) - EQUAL:
                self.found = [mended]

    def _find_equals(self, wanted: int) -> None:
        """Swaps find most ties at once. Only the program can show that there are no others."""
        price, swapped = self._price(self.found[0]), 0
        while len(self.found) < wanted:
            if swapped < len(self.found):
                for choice in self._swaps(self.found[swapped]):
                    self.found.append(choice)
                    if len(self.found) == wanted:
                        return
                swapped += 1
                continue
            other = self._solve(excluded=self.found)
            if other is None or self._price(other) > price + EQUAL:
                self.is_complete = True
                return
            mended = self._pruned(self._mended(other))
            if self._price(mended) < price + EQUAL and mended not in self.found:
                self.found.append(mended)

    def _price(self, choice: Iterable[Offer]) -> float:
        return sum(self._prices[offer] for offer in choice)

    def _mended(self, choice: Choice) -> Choice:
        """With the cheapest sensors added to each cycle that is short, which becomes a cut."""
        chosen = set(choice)
        while cuts := list(self._wanted.unmet(self._wanted.meters_with(chosen))):
            self._check_time()
            self._cuts |= dict.fromkeys(cuts)
            meters = self._wanted.meters_with(chosen)
            for cut in cuts:
                if sum(meters[j] for j in cut.columns) < cut.need:
                    chosen.add(
                        offer := min(self._next_offers(cut, chosen), key=self._prices.__getitem__)
                    )
                    for column in offer.columns:
                        meters[column] += 1
        return frozenset(chosen)

    def _pruned(self, choice: Iterable[Offer]) -> Choice:
        """Without the sensors that it can spare, the dearest first. Each one kept gives a cut."""
        kept, meters = [], self._wanted.meters_with(choice)
        for offer in sorted(choice, key=lambda o: (self._prices[o], o.nth, o.column), reverse=True):
            self._check_time()
            for column in offer.columns:
                meters[column] -= 1
            if cut := self._wanted.missed(meters, offer):
                self._cuts[cut] = None
                kept.append(offer)
                for column in offer.columns:
                    meters[column] += 1
        return frozenset(kept)

    def _swaps(self, choice: Choice) -> Iterator[Choice]:
        """New choices that differ from this one in a single sensor."""
        wanted = self._wanted
        for out in sorted(choice, reverse=True):
            rest = choice - {out}
            if any(other.column == out.column and other.nth > out.nth for other in rest):
                continue
            cut = wanted.missed(wanted.meters_with(rest), out)
            for offer in self._next_offers(cut, rest) if cut else ():
                self._check_time()
                swapped = rest | {offer}
                if (
                    abs(self._prices[offer] - self._prices[out]) < EQUAL
                    and swapped not in self.found
                ):
                    if unmet := wanted.missed(wanted.meters_with(swapped), out):
                        self._cuts[unmet] = None
                    else:
                        yield swapped

    def _next_offers(self, cut: Cut, chosen: Choice | set[Offer]) -> list[Offer]:
        """For each variable that could add a meter to the cut, its first offer not yet taken."""
        left = sorted({o for j in cut.columns for o in self._on[j] if o not in chosen})
        return [next(own) for _, own in groupby(left, key=lambda offer: offer.column)]

    def _rank_cuts(self) -> Iterator[Cut]:
        """Variables that must all be observable need a sensor for each independent cycle.

        Taken from the dearest down, these cuts are exact when all variables are to be observable,
        where single cycles would take very many rounds to show as much.
        """

        def price(column: int) -> float:
            return min((self._prices[offer] for offer in self._on[column]), default=inf)

        bare = [j for j in self._wanted.needs if not self._wanted.cycles.meters[j]]
        groups = [list(group) for _, group in groupby(sorted(bare, key=price, reverse=True), price)]
        columns: frozenset[int] = frozenset()
        for group, freedoms in zip(groups, self._wanted.cycles.freedoms(groups), strict=True):
            columns = columns.union(group)
            if freedoms:
                yield Cut(columns, freedoms)

    def _solve(self, excluded: Iterable[Choice] = ()) -> Choice | None:
        """The cheapest choice that meets the cuts so far; None if there is none."""
        meters = self._wanted.cycles.meters
        rows = [
            (
                [(o, 1) for j in cut.columns for o in self._on[j]],
                cut.need - sum(meters[j] for j in cut.columns),
            )
            for cut in self._cuts
        ]
        rows += [([(offer, -1) for offer in choice], 1 - len(choice)) for choice in excluded]
        rows += [
            ([(first, 1), (second, -1)], 0)
            for own in self._on.values()
            for first, second in pairwise(own)
            if first.column == second.column
        ]
        entries = [
            (k, self._numbers[o], sign) for k, (terms, _) in enumerate(rows) for o, sign in terms
        ]
        k, j, signs = np.array(entries, dtype=np.int32).reshape(-1, 3).T
        matrix = sparse.csr_array((signs.astype(float), (k, j)), (len(rows), len(self._prices)))
        with silenced():
            answer = milp(
                list(self._prices.values()),
                constraints=LinearConstraint(matrix, [least for _, least in rows]),
                integrality=np.ones(len(self._prices)),
                bounds=(0, 1),
                options={"time_limit": self._check_time(), "mip_rel_gap": 0},
            )
        if answer.status == 2:
            return None
        if not answer.success:
            raise OutOfTime
        return frozenset(offer for offer, x in zip(self._prices, answer.x, strict=True) if x > 0.5)

    def _check_time(self) -> float:
        if (left := self._deadline - time.monotonic()) <= 0:
            raise OutOfTime
        return left
