"""What history showed beside the tables: the range of each tag, and how each surface was blown."""

from dataclasses import dataclass

import numpy as np

from diagnosis.advice.ages import Ages
from diagnosis.advice.network.cases import Cases
from diagnosis.advice.network.trend import autocorrelation_time
from diagnosis.fouling import Track, Tracks
from diagnosis.results import Floats

# Our judgement.
LATELY = 72.0  # running hours that show the present practice, and that conditions tend to last
_NEAR, _SAME = 0.1, 0.02  # of a tag's range, and of its value where it hardly moved
_RARE_SHARE, _RARE_HOURS = 0.02, 6.0

# The prior for the relative scatter between spans, and the spans that it counts as. Chosen
# with benchmarks/advice_forecast in view.
_INTERVAL_SCATTER, _GROWTH_SCATTER, _PRIOR_SPANS = 0.15, 0.8, 2


@dataclass(frozen=True)
class Seen:
    """How one tag was distributed while the boiler ran."""

    percentiles: tuple[float, ...]  # 0 to 100; empty if it was never read
    hours: float

    @classmethod
    def of(cls, values: Floats, elapsed: Floats) -> "Seen":
        read = np.isfinite(values) & (elapsed > 0)
        found = np.percentile(values[read], np.arange(101)) if read.any() else ()
        return cls(tuple(float(f"{value:.9g}") for value in found), float(elapsed[read].sum()))

    @property
    def ordinary(self) -> tuple[float, float]:
        """The range that holds all but the odd reading."""
        return (self.percentiles[1], self.percentiles[-2]) if self.percentiles else (0.0, 0.0)

    @property
    def varied(self) -> bool:
        return self.ordinary[1] > self.ordinary[0]

    @property
    def ends(self) -> Floats:
        """What a node's first and last states stand for."""
        low, high = self.ordinary
        margin = 0.0 if self.varied else abs(low) or 1.0
        return np.array([low - margin, high + margin])

    def shares_of(self, full: float) -> Floats:
        """The percentiles of the load, as shares of full load."""
        return np.maximum(np.array(self.percentiles or [full]) / full, 0.0)

    def is_rare(self, value: float) -> bool:
        reach = max(_NEAR * (self.ordinary[1] - self.ordinary[0]), _SAME * abs(value))
        near = np.mean(np.abs(np.array(self.percentiles) - value) <= reach)
        return bool(near * self.hours < max(_RARE_SHARE * self.hours, _RARE_HOURS))


@dataclass(frozen=True, kw_only=True)
class Habit:
    """How a surface was blown in history, and how fast its hard fouling grew as a result."""

    interval: float  # hours: twice the deposit's mean age, as long waits harden most
    interval_scatter: float  # relative, between spans of LATELY hours
    growth: float  # points of hard fouling per running hour
    growth_scatter: float  # relative, between such spans, raised for their autocorrelation
    growth_dof: float  # degrees of freedom of that scatter
    growth_error: float  # points per hour, from the noise of the measurement
    preventable: float  # the share of that growth which is soft deposit that was left to harden
    hard: float  # mean hard fouling, in points
    hours: float

    @classmethod
    def of(cls, track: Track, tracks: Tracks, cases: Cases, ages: Ages) -> "Habit":
        counted = tracks.running & (ages.known | ~ages.known.any())
        since, run = ages.since[counted], np.cumsum(tracks.elapsed)[counted]
        hours, points = max(float(cases.hours.sum()), 1.0), track.points
        gained, crusted = max(float(cases.hardened.sum()), 0.0), float(cases.crusted.sum())
        waits = _departures(since, np.ones(len(since)), run)
        growths = _departures(cases.hardened, cases.hours, np.cumsum(cases.hours))
        repeats = autocorrelation_time(growths, about_own_mean=True)
        scatter, dof = _scatter(growths, _GROWTH_SCATTER, repeats)
        return cls(
            interval=max(2 * known_mean(since), 0.1),
            interval_scatter=_scatter(waits, _INTERVAL_SCATTER)[0],
            growth=gained / hours,
            preventable=max(1 - crusted / gained, 0.0) if gained else 1.0,
            growth_scatter=scatter,
            growth_dof=dof,
            growth_error=float(points * np.sqrt(2) * known_mean(track.hard_deviation) / hours),
            hard=points * known_mean(track.hard),
            hours=hours,
        )


def known_mean(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else 0.0


def _departures(amounts: Floats, bases: Floats, hours: Floats) -> Floats:
    """How far amount over basis departs from its mean in each span, relative to that mean."""
    if amounts.sum() <= 0:
        return np.zeros(1)
    spans = np.unique(hours // LATELY, return_inverse=True)[1]
    amount, basis = np.bincount(spans, amounts), np.bincount(spans, bases)
    return (amount / basis * basis.sum() / amount.sum() - 1) * np.sqrt(basis / basis.mean())


def _scatter(departures: Floats, prior: float, repeats: float = 1.0) -> tuple[float, float]:
    """The scatter of independent spans that would add up as these do, and its degrees of freedom.

    So many `repeats` tell as much as one independent span.
    """
    dof = max(len(departures) / repeats - 1, 0.0) + _PRIOR_SPANS
    return float(np.sqrt((departures @ departures + _PRIOR_SPANS * prior**2) / dof)), dof
