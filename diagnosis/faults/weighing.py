"""The probability of a set of hypotheses, in closed form, and of each set one member larger."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from diagnosis.faults.hypotheses import HARMLESS, Evidence, Hypotheses
from diagnosis.results import Floats, Ints


@dataclass(frozen=True)
class Weighed:
    """For each set, and sets × hypotheses for what could be added. Weights are logarithms."""

    weights: Floats
    with_another: Floats  # as if the new member's size were possible, and the others' stayed so
    pulls: Floats
    precisions: Floats


class SetScorer:
    """Weighs many sets at once. A set is a row of hypothesis numbers, padded with `nothing`."""

    def __init__(self, evidence: Evidence, hypotheses: Hypotheses, log_odds: Floats) -> None:
        """`log_odds` are those of each cause being faulty, before the data."""
        self.nothing, self.causes, columns = len(hypotheses), len(log_odds), len(evidence.scores)
        self._gram = np.zeros((columns + 1, columns + 1))
        self._gram[:-1, :-1] = evidence.gram
        self._scores = np.concatenate([evidence.scores, [0.0]])
        self._column = np.concatenate([hypotheses.column, [columns]])
        self.cause = np.concatenate([hypotheses.cause, [HARMLESS]]) % (self.causes + 1)
        self._log_odds = np.concatenate([log_odds, [0.0]])

        # Sizes are in units of their own spread, which keeps the matrices well conditioned.
        table = np.zeros((5, self.nothing + 1))
        table[3:, -1] = -np.inf, np.inf
        table[:, :-1] = hypotheses.log_prior, hypotheses.spread, *_in_spreads(hypotheses)
        log_prior, self._spread, self._mean, self._low, self._high = table
        self._constant = log_prior - self._mean**2 / 2
        self._variance = self._spread**2
        self._pull = self._spread * self._scores[self._column] + self._mean

    def plainest(self, count: int) -> list[int]:
        """The hypotheses that explain most by themselves, with any that tie with the last."""
        precisions = 1 + self._gram.diagonal()[self._column] * self._variance
        gains = (self._constant + self._pull**2 / precisions / 2)[:-1]
        least = np.sort(gains)[-count:][:1] - 1e-6
        return np.flatnonzero(gains > least).tolist()

    def sizes(self, sets: Ints) -> Floats:
        """The likeliest size of each member."""
        scaled = np.linalg.solve(self._precision(sets), self._pull[sets][:, :, None])[:, :, 0]
        return scaled * self._spread[sets]

    def _precision(self, sets: Ints) -> Floats:
        columns, spread = self._column[sets], self._spread[sets]
        inner = self._gram[columns[:, :, None], columns[:, None]]
        inner *= spread[:, :, None] * spread[:, None]
        inner.reshape(len(sets), -1)[:, :: sets.shape[1] + 1] += 1
        return inner

    def weigh(self, sets: Ints) -> Weighed:
        each, pull = np.arange(len(sets))[:, None], self._pull[sets]
        crossed = self._gram.take(self._column[sets], axis=0) * self._spread[sets][:, :, None]
        inverse = np.linalg.inv(inner := self._precision(sets))
        sizes = (inverse @ pull[:, :, None])[:, :, 0]

        odds = np.repeat(self._log_odds[None], len(sets), axis=0)
        faulty = np.zeros(odds.shape, dtype=bool)
        faulty[each, self.cause[sets]] = True
        weights = (self._constant[sets] + pull * sizes / 2).sum(axis=1)
        weights += faulty @ self._log_odds - np.linalg.slogdet(inner)[1] / 2
        deviations = np.sqrt(np.maximum(inverse.diagonal(axis1=1, axis2=2), 1e-300))
        weights += self._possible(sets, sizes, deviations).sum(axis=1)
        odds[faulty] = 0.0  # a second pattern of one faulty instrument is no second fault

        # What each column still has to say once the members have had their share.
        left = self._gram.diagonal() - np.einsum("smc,smc->sc", crossed, inverse @ crossed)
        scores = self._scores - (sizes[:, None] @ crossed)[:, 0]
        precisions = 1 + np.maximum(left, 0).take(self._column, axis=1) * self._variance
        pulls = scores.take(self._column, axis=1) * self._spread + self._mean
        larger = (pulls**2 / precisions - np.log(precisions)) / 2
        larger += weights[:, None] + self._constant + odds.take(self.cause, axis=1)
        taken = np.zeros(left.shape, dtype=bool)
        taken[each, self._column[sets]] = taken[:, -1] = True
        larger[taken.take(self._column, axis=1)] = -np.inf

        return Weighed(weights, larger, pulls, precisions)

    def enlarged(self, weighed: Weighed, sets: Ints, added: Ints) -> Floats:
        """The weights of some larger sets, allowing for the new member's bounds."""
        precision = weighed.precisions[sets, added]
        sizes = weighed.pulls[sets, added] / precision
        return weighed.with_another[sets, added] + self._possible(added, sizes, precision**-0.5)

    def _possible(self, which: Ints, sizes: Floats, deviations: Floats) -> Floats:
        """The log of the chance that each size lies where its hypothesis allows."""
        room = np.minimum(sizes - self._low[which], self._high[which] - sizes) / deviations
        chances, near = np.zeros(room.shape), room < 4
        chances[near] = log_ndtr(room[near])  # its `where` argument corrupts memory
        return chances


def _in_spreads(hypotheses: Hypotheses) -> tuple[Floats, ...]:
    return tuple(x / hypotheses.spread for x in (hypotheses.mean, hypotheses.low, hypotheses.high))
