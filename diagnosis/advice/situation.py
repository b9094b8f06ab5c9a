"""The boiler as all its surfaces find it: load, conditions and season, over the last few rows."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from diagnosis.advice.habit import Seen
from diagnosis.faults.results import Suspect
from diagnosis.fouling import Tracks
from diagnosis.plant.model import Plant
from diagnosis.plant.soot.model import SootBlowing
from diagnosis.results import Flags, Floats, Ints
from diagnosis.signals.series import latest, span_means

# Our judgement.
_RECENT_HOURS, _RECENT_ROWS = 6.0, 180  # how far back earlier advice is replayed
_SMOOTHING = 1.0  # hours over which a reading is averaged
_STILL_GOOD = 24.0  # hours for which a last reading stands, as a fuel analysis does
_SETTLING = 0.5  # hours for which a permissive must have allowed a blow


def steadied(values: Floats, hours: Floats, void: Flags | None = None) -> Floats:
    """Each row's mean over the hour before it, or else the last such mean within a day.

    A row marked in `void`, such as a blow, voids its own reading and all earlier ones.
    """
    rows = np.arange(len(values))
    since = np.zeros_like(rows) if void is None else latest(void) + 1
    first = np.maximum(np.searchsorted(hours, hours - _SMOOTHING, "right"), since)
    means = span_means(values, first, rows + 1)
    last = latest(np.isfinite(means))
    return np.where((last >= since) & (hours - hours[last] <= _STILL_GOOD), means[last], np.nan)


def running_values(soot: SootBlowing, tags: Iterable[str], tracks: Tracks) -> dict[str, Floats]:
    """The load and these tags or variables, with NaN while the boiler is off."""
    values = {tag: tracks.values.get(tag, np.nan) for tag in (soot.load_tag, *tags)}
    values[soot.load_tag] = tracks.load * soot.full_load
    return {tag: np.where(tracks.running, series, np.nan) for tag, series in values.items()}


def hours_left(plant: Plant, time: object) -> float | None:
    """Until the day of `season_end` begins; None if that is past, or either time is unknown."""
    assert plant.soot_blowing is not None
    end = plant.soot_blowing.season_end
    if end is None or not isinstance(time, pd.Timestamp):
        return None
    now = time.tz_convert(plant.timezone or time.tz).tz_localize(None) if time.tz else time
    hours = 24 * (end - now.date()).days - (now - now.normalize()) / pd.Timedelta(hours=1)
    return hours if hours > 0 else None


@dataclass(frozen=True, kw_only=True)
class Situation:
    plant: Plant
    soot: SootBlowing
    tracks: Tracks
    rows: Ints  # the recent ones, ending with the last
    readings: Mapping[str, Floats]  # the load and conditions, steadied, on `rows`
    trust: Mapping[str, float]  # the chance that a suspect tag reads true
    assumed: Mapping[str, float]
    seen: Mapping[str, Seen]
    hours_left: float | None

    @classmethod
    def of(
        cls,
        plant: Plant,
        tracks: Tracks,
        seen: Mapping[str, Seen],
        suspects: Iterable[Suspect],
        assumed: Mapping[str, float],
    ) -> "Situation":
        soot = plant.soot_blowing
        assert soot is not None
        rows = np.flatnonzero(tracks.hours >= tracks.hours[-1] - _RECENT_HOURS)[-_RECENT_ROWS:]
        readings = running_values(soot, seen, tracks)
        doubted = (s for s in suspects if s.ended is None and s.name != soot.load_tag)
        return cls(
            plant=plant,
            soot=soot,
            tracks=tracks,
            rows=rows,
            readings={tag: steadied(x, tracks.hours)[rows] for tag, x in readings.items()},
            trust={suspect.name: 1 - (suspect.probability or 0.0) for suspect in doubted},
            assumed=assumed,
            seen=seen,
            hours_left=hours_left(plant, tracks.index[-1]),
        )

    def now(self, tag: str) -> float:
        """A condition's present or assumed value; NaN if it is missing or probably wrong."""
        read = float(self.readings[tag][-1]) if self.trust.get(tag, 1.0) > 0.5 else math.nan
        return self.assumed.get(tag, read)

    @property
    def load(self) -> float:
        """Share of full load."""
        return self.now(self.soot.load_tag) / self.soot.full_load

    def range_lately(self, tag: str) -> tuple[float, float]:
        """A tag's lowest and highest values of late, so that noise cannot switch a permissive."""
        if tag in self.assumed:
            return self.assumed[tag], self.assumed[tag]
        hours, values = self.tracks.hours, running_values(self.soot, [tag], self.tracks)[tag]
        lately = values[(hours > hours[-1] - _SETTLING) & np.isfinite(values)]
        lately = lately if len(lately) else steadied(values, hours)[-1:]
        return float(lately.min()), float(lately.max())

    @property
    def rarely_seen(self) -> tuple[str, ...]:
        read = (tag for tag, seen in self.seen.items() if seen.percentiles)
        return tuple(
            t for t in read if math.isfinite(self.now(t)) and self.seen[t].is_rare(self.now(t))
        )
