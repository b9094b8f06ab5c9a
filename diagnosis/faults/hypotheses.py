"""Hypotheses as the search sees them: each adds a known pattern, of unknown size, to the data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from diagnosis.results import Flags, Floats, Ints

HARMLESS = -1  # the cause of a hypothesis that explains something without being a fault

# A fault's size is normal, but for a share that is far larger. Spreads are in sigmas. The usual
# one suits the 5 to 9 sigma of published trials, and the widest was tuned on suspects_many.
USUAL_SPREAD, _WIDEST_SPREAD = 7.0, 20.0
# The rest is our judgement.
_LARGE_TIMES, _LARGE_SHARE = 5.0, 0.04
_WILD_SPREAD, _WILD_SHARE = 200.0, 0.01
_EXACTLY_ZERO = 300.0  # how much likelier a gross fault is to read that than a sound instrument
_SHOWING = 2.5  # a measurement test from which a fault that would be large is weighed as one
_GROSS = 60.0  # a measurement test from which any fault may be wild, as two can hide each other


@dataclass(frozen=True)
class Hypotheses:
    """One entry each, and several to a `column` of the evidence.

    `log_prior` is given that the `cause` is faulty. The size is normal, with `mean` and `spread`,
    and can only lie between `low` and `high`.
    """

    column: Ints
    cause: Ints
    log_prior: Floats
    mean: Floats
    spread: Floats
    low: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.column)

    @classmethod
    def joined(cls, parts: Sequence[Hypotheses]) -> Hypotheses:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def picked(self, which: np.ndarray) -> Hypotheses:
        return Hypotheses(*(getattr(self, field.name)[which] for field in fields(self)))


@dataclass(frozen=True)
class Evidence:
    """All that the data says. With the noise whitened, data = columns @ sizes + noise."""

    gram: Floats  # columnsᵀ columns
    scores: Floats  # columnsᵀ data

    @property
    def lone_sizes(self) -> Floats:
        """Each column's size, were it the only one."""
        return self.scores / np.maximum(self.gram.diagonal(), 1e-300)


def of_any_size(
    evidence: Evidence,
    cause: Ints,
    log_prior: Floats,
    low: Floats,
    high: Floats,
    reads_zero: Flags | None = None,
) -> Hypotheses:
    """A fault on each column, whose unit is one sigma, and then larger ones where they may fit.

    Where the plainest fault is large, others are taken to be so too (empirical Bayes). A narrow
    prior would explain one large fault as several small ones.
    """
    count, lone = len(cause), np.abs(evidence.lone_sizes)
    tests = np.sqrt(lone * np.abs(evidence.scores))  # the measurement test of each by itself
    usual = min(max(np.minimum(tests, lone).max(initial=0), USUAL_SPREAD), _WIDEST_SPREAD)
    gross = tests.max(initial=0) > _GROSS
    large = np.flatnonzero(((lone > 2 * usual) & (tests > _SHOWING)) | gross)
    wild = large[(lone[large] > 2 * _LARGE_TIMES * usual) | gross]
    column = np.concatenate([np.arange(count), large, wild])
    share = np.repeat([1.0, _LARGE_SHARE, _WILD_SHARE], [count, len(large), len(wild)])
    spread = np.repeat([usual, _LARGE_TIMES * usual], [count, len(large)])
    # A meter that drops to zero is a million of its own sigmas out, so the tail follows the data.
    spread = np.append(spread, np.clip(lone[wild], _WILD_SPREAD, 1e9))
    if reads_zero is not None:
        share[count:] *= np.where(reads_zero[column[count:]], _EXACTLY_ZERO, 1.0)
    log_prior, mean = log_prior[column] + np.log(share), np.zeros(len(column))
    return Hypotheses(column, cause[column], log_prior, mean, spread, low[column], high[column])


def size_density(size: Floats, variance: Floats) -> Floats:
    """Of a fault's size as measured with this variance."""
    shares = 1 - _LARGE_SHARE - _WILD_SHARE, _LARGE_SHARE, _WILD_SHARE
    spreads = np.broadcast_arrays(
        USUAL_SPREAD, _LARGE_TIMES * USUAL_SPREAD, np.abs(size).clip(_WILD_SPREAD)
    )
    parts = zip(shares, spreads, strict=True)
    return np.sum([share * normal(size, variance + spread**2) for share, spread in parts], axis=0)


def normal(value: Floats, variance: Floats) -> Floats:
    return np.exp(-(value**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
