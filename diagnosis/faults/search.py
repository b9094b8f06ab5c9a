"""A beam search over sets of faults. It adds, drops and swaps members, and keeps all it meets."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from diagnosis.faults.weighing import SetScorer, Weighed
from diagnosis.results import Flags, Floats, Ints

Set = tuple[int, ...]

# Tuned on the benchmarks suspects_snapshots and suspects_many, against their time.
_MANY = 4  # faults
_BEAM = 10  # sets improved in one round
_WORTH_IMPROVING = 7.0  # how far a set's log weight may lie below the best
_WORTH_KEEPING = 8.5
_MOST_KEPT = 800  # of the sets met in one round
_ROUNDS_AFTER_BEST = 2  # but none where the best set and the list of hypotheses are short
_SHORT = 200  # its faults times their number
_MOST_ROUNDS = 60
_SLIGHT = 0.15  # a probability, under which the sum over the sets is not trusted


@dataclass(frozen=True)
class SetPosterior:
    """The sets that were met, likeliest first."""

    scorer: SetScorer
    sets: Ints
    probabilities: Floats
    gains: Floats  # in log weight, were each hypothesis added to the best set

    @cached_property
    def faulty(self) -> Flags:
        """Sets × causes."""
        flags = np.zeros((len(self.sets), self.scorer.causes + 1), dtype=bool)
        flags[np.arange(len(flags))[:, None], self.scorer.cause[self.sets]] = True
        return flags[:, :-1]

    @cached_property
    def of_causes(self) -> Floats:
        # No search meets every combination of the faults that would hardly show, so their sums
        # fall short. Their odds beside the best set do not.
        scorer = self.scorer
        odds = np.bincount(scorer.cause[:-1], np.exp(np.minimum(self.gains, 9)), scorer.causes)
        beside = (odds / (1 + odds))[: scorer.causes]
        sums = np.minimum(self.probabilities @ self.faulty, 1.0)
        return np.where(beside < _SLIGHT, np.maximum(sums, beside * (1 - sums)), sums)


def beam_search(
    scorer: SetScorer, proposal: Set, restarts: Callable[[], list[Set]]
) -> SetPosterior:
    """Start from no fault at all, from the plainest single faults, and from the `proposal`.

    With many faults that can end at a local optimum, so the search goes on from the `restarts`.
    """
    met = _Met(scorer)
    met.improve([(), proposal, *((k,) for k in scorer.plainest(_BEAM))])
    if met.faults_in_best >= _MANY and (more := restarts()):
        met.improve(more)
    return met.posterior()


@lru_cache(maxsize=32)
def keys_for(count: int) -> Ints:
    """Random numbers, whose sum names a set whatever its order. The last is zero, for padding."""
    return np.append(np.random.default_rng(0).integers(1, 2**56, count), 0)


class _Met:
    """Every set met so far. One that was weighed itself has its exact weight.

    In the others the last member may have pushed a size out of bounds, so theirs may be too high.
    """

    def __init__(self, scorer: SetScorer) -> None:
        self.scorer, self.best = scorer, -np.inf
        self._key_of = keys_for(scorer.nothing)
        self._exact: set[Set] = set()
        self._improved: set[Set] = set()
        self._of_best: tuple[Weighed, int]
        self._sets = np.empty((0, 1), dtype=np.intp)
        self._keys, self._weights = np.empty(0, dtype=np.intp), np.empty(0)

    @property
    def faults_in_best(self) -> int:
        causes = set(self.scorer.cause[self._sets[0]].tolist())
        return len(causes - {self.scorer.causes})

    @property
    def _patience(self) -> int:
        return _ROUNDS_AFTER_BEST * (self.faults_in_best * self.scorer.nothing > _SHORT)

    def improve(self, starts: list[Set]) -> None:
        self.weigh(starts)
        self._improved.update(one for one in starts if len(one) < 2)
        stale = 0
        for _ in range(_MOST_ROUNDS):
            best = self.best
            if stale > self._patience or not (frontier := self.likeliest()):
                break
            self._improved.update(frontier)
            dropped = [one[:k] + one[k + 1 :] for one in frontier for k in range(len(one))]
            self.weigh(frontier + dropped)
            stale = 0 if max(self.best, self._weights[0]) > best + 1e-6 else stale + 1

    def weigh(self, sets: list[Set]) -> None:
        """Weigh these sets, and meet those that are one member larger."""
        if not (new := [one for one in dict.fromkeys(sets) if one not in self._exact]):
            return
        nothing, width = self.scorer.nothing, max(self._sets.shape[1], 1 + max(map(len, new)))
        table = np.array([one + (nothing,) * (width - len(one)) for one in new])
        weighed = self.scorer.weigh(table[:, : max(1, *map(len, new))])
        self._exact.update(new)
        if weighed.weights[top := int(weighed.weights.argmax())] > self.best:
            self.best, self._of_best = weighed.weights[top], (weighed, top)

        larger = weighed.with_another.ravel()
        kept = np.flatnonzero(larger > self.best - _WORTH_KEEPING)
        if len(kept) > _MOST_KEPT:
            kept = kept[larger[kept] >= np.partition(larger[kept], -_MOST_KEPT)[-_MOST_KEPT] - 1e-6]
        parents, added = np.divmod(kept, nothing + 1)
        children = table[parents]
        children[:, -1] = added
        weights = np.concatenate([weighed.weights, self.scorer.enlarged(weighed, parents, added)])
        self._add(np.concatenate([table, children]), weights, len(new))

    def _add(self, sets: Ints, weights: Floats, exact: int) -> None:
        """Keep each set once, likeliest first. The first `exact` overrule what was known."""
        old = np.full((len(self._sets), sets.shape[1]), self.scorer.nothing)
        old[:, : self._sets.shape[1]] = self._sets
        keys = self._key_of[sets].sum(axis=1)
        keys = np.concatenate([keys[:exact], self._keys, keys[exact:]])
        weights = np.concatenate([weights[:exact], self._weights, weights[exact:]])
        _, first = np.unique(keys, return_index=True)
        first = first[np.argsort(-weights[first])]
        self._sets = np.concatenate([sets[:exact], old, sets[exact:]]).take(first, axis=0)
        self._keys, self._weights = keys[first], weights[first]

    def likeliest(self) -> list[Set]:
        """The next sets to improve. Ties stay together, so that look-alikes come out equal."""
        found: list[Set] = []
        least, nothing = self.best - _WORTH_IMPROVING, self.scorer.nothing
        top = slice(len(self._improved) + 3 * _BEAM)
        for row, weight in zip(self._sets[top].tolist(), self._weights[top].tolist(), strict=True):
            if weight < least:
                break
            if (one := tuple(sorted(k for k in row if k != nothing))) not in self._improved:
                found.append(one)
                if len(found) == _BEAM:
                    least = weight - 1e-6
        return found

    def posterior(self) -> SetPosterior:
        weights, (weighed, row) = self._weights - self.best, self._of_best
        kept = (weights <= 1e-6) & (weights > -_WORTH_KEEPING)
        shares, every = np.exp(weights[kept]), np.arange(self.scorer.nothing)
        gains = self.scorer.enlarged(weighed, 0 * every + row, every) - self.best
        return SetPosterior(self.scorer, self._sets[kept], shares / shares.sum(), gains)
