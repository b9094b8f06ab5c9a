"""How old a surface's soft deposit is, from the blowers' log alone. Ages are in running hours."""

from dataclasses import dataclass

import numpy as np

from diagnosis.fouling import Track, Tracks
from diagnosis.fouling.results import GroupTrack
from diagnosis.results import Flags, Floats
from diagnosis.signals.series import latest, usual_step

_BREAK_HOURS, _BREAK_ROWS = 1.5, 2.5  # a longer gap in the readings may hide a blow; our judgement


@dataclass(frozen=True)
class Ages:
    """Where they are not `known`, ages count from the start of the readings or from a break."""

    since: Floats  # the last blow or wash that worked, as a mean over the zones
    held: Floats  # hours of build-up on the surface: `since`, and what earlier blows left
    known: Flags

    @classmethod
    def of(cls, track: Track, tracks: Tracks) -> "Ages":
        """In each zone the age grows by the hour, and a blow multiplies it by 1 − effectiveness."""
        elapsed = tracks.elapsed
        run, step = np.cumsum(elapsed), usual_step(np.diff(tracks.hours)) or 0.0
        washed = np.isin(np.arange(len(run)), track.washes)
        broken_off = elapsed > max(_BREAK_HOURS, _BREAK_ROWS * step)
        (since, held), known = np.zeros((2, len(run))), np.ones(len(run), bool)
        for name, zone in track.zones.items():
            blown = working_blows(tracks.groups[name], tracks)
            left, before = np.zeros(len(run)), 0
            for row in np.flatnonzero(blown | washed | broken_off).tolist():
                if blown[row] and not washed[row]:
                    left[row] = (1 - zone.effectiveness) * (left[before] + run[row] - run[before])
                before = row
            last = np.maximum(latest(blown | washed | broken_off), 0)
            since += zone.share * (run - run[last])
            held += zone.share * (run - run[last] + left[last])
            known &= (blown | washed)[last]
        return cls(since, held, known)


def blows_of(group: GroupTrack) -> Flags:
    """The row in which each of the group's blows began."""
    return group.running & (np.diff(group.running.astype(int), prepend=0) > 0)


def working_blows(group: GroupTrack, tracks: Tracks) -> Flags:
    if group.failed_since is None:
        return blows_of(group)
    failing = np.arange(len(tracks.hours)) >= tracks.index.searchsorted(group.failed_since)
    return blows_of(group) & ~(failing | (np.roll(failing, -1) & group.running))
