"""How old a surface's soft deposit is, from the blowers' log alone. Ages are in running hours."""

from dataclasses import dataclass

import numpy as np

from diagnosis.fouling import Track, Tracks
from diagnosis.fouling.results import GroupTrack
from diagnosis.results import Flags, Floats
from diagnosis.signals.series import latest


@dataclass(frozen=True)
class Ages:
    """Where they are not `known`, ages count from the start of the readings."""

    since: Floats  # the last blow or wash, as a mean over the zones
    held: Floats  # hours of build-up on the surface: `since`, and what earlier blows left
    known: Flags

    @classmethod
    def of(cls, track: Track, tracks: Tracks) -> "Ages":
        """In each zone the age grows by the hour, and a blow multiplies it by 1 − effectiveness."""
        run = np.cumsum(tracks.elapsed)
        washed = np.isin(np.arange(len(run)), track.washes)
        (since, held), known = np.zeros((2, len(run))), np.ones(len(run), bool)
        for name, zone in track.zones.items():
            blown = blows_of(tracks.groups[name])
            left, before = np.zeros(len(run)), 0
            for row in np.flatnonzero(blown | washed).tolist():
                if blown[row] and not washed[row]:
                    left[row] = (1 - zone.effectiveness) * (left[before] + run[row] - run[before])
                before = row
            last = np.maximum(latest(blown | washed), 0)
            since += zone.share * (run - run[last])
            held += zone.share * (run - run[last] + left[last])
            known &= (blown | washed)[last]
        return cls(since, held, known)


def blows_of(group: GroupTrack) -> Flags:
    """The row in which each of the group's blows began."""
    return group.running & (np.diff(group.running.astype(int), prepend=0) > 0)
