"""History as the build-up part of the network sees it: one case for each stretch between blows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from diagnosis.fouling import Track, Tracks
from diagnosis.plant.soot.network import BUILD_UP
from diagnosis.results import Floats
from diagnosis.signals.series import span_means


@dataclass(frozen=True, kw_only=True)
class Cases:
    readings: Mapping[str, Floats]  # each tag's mean; NaN where it was not read
    load: Floats  # share of full load
    middle: Floats  # hours since the history began
    hours: Floats  # running hours
    rate: Floats  # points an hour, as tracked
    slope: Floats  # the same by the stretch's own readings alone, which wander tilts
    exposure: Floats  # point-hours of soft fouling
    hardened: Floats  # points of hard fouling gained
    crusted: Floats  # those of them that no blow would have prevented
    hardening: float  # the share that hardens in an hour, by tracking of the whole history

    def __len__(self) -> int:
        return len(self.hours)

    def __getitem__(self, chosen: slice) -> "Cases":
        arrays: dict = {n: x[chosen] for n, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, readings={t: x[chosen] for t, x in self.readings.items()}, **arrays)

    def usual(self, rate: str) -> float:
        """The mean of one of the two rates."""
        if rate != BUILD_UP:
            return self.hardening
        return abs(float(self.rate @ self.hours / (self.hours.sum() or 1.0)))

    def relative(self, rate: str) -> tuple[Floats, Floats]:
        """Each case's rate over the usual one, and its weight. The weights average 1.

        Wandering instruments shift the hardening of all cases alike, so only its departures count.
        """
        basis = self.hours if rate == BUILD_UP else self.exposure
        weights = basis * len(self) / basis.sum()
        if rate == BUILD_UP:
            return self.rate / self.usual(rate), weights
        seen = (self.hardened - self.crusted) / self.exposure
        return 1 + (seen - np.average(seen, weights=weights)) / self.hardening, weights


def cases_of(track: Track, tracks: Tracks, readings: Mapping[str, Floats]) -> Cases:
    stretches = [s for s in track.stretches if s.usable and np.isfinite(s.rate) and s.hours > 0]
    first = np.array([s.first for s in stretches], dtype=int)
    after = np.array([s.last + 1 for s in stretches], dtype=int)

    def means(values: Floats) -> Floats:
        return span_means(np.where(tracks.running, values, np.nan), first, after)

    points = track.points
    hours = np.array([s.hours for s in stretches])
    exposure = points * np.nan_to_num(means(track.soft)) * hours
    return Cases(
        readings={tag: means(values) for tag, values in readings.items()},
        load=means(tracks.load),
        middle=means(tracks.hours),
        hours=hours,
        rate=points * means(track.rate),
        slope=points * np.array([s.rate for s in stretches]),
        exposure=np.maximum(exposure, 1e-6 * exposure.max(initial=0.0) or 1e-12),
        hardened=points * np.nan_to_num([s.hardened for s in stretches]),
        crusted=points * track.crust * np.nan_to_num(means(tracks.load)) * hours,
        hardening=max(float(np.nan_to_num(track.hardening)), 0.0) if stretches else 0.0,
    )
