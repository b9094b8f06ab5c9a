"""What tracking hands on: each surface's fouling row by row, and how far it can be trusted.

Soft and hard fouling are shares of the clean UA (0.01 is one point), or for an indicator are in
its unit. Both grow as the surface fouls, whichever way the indicator moves.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from diagnosis.results import Flags, Floats


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """The rows `first` to `last` (inclusive), in which deposit built up undisturbed."""

    first: int
    last: int
    after_blow: bool  # False after a wash, or where the data begins
    hours: float  # running hours
    rate: float  # of soft and hard fouling together, per running hour; NaN if too short to tell
    rate_low: float  # 95% interval
    rate_high: float
    hardened: float  # hard fouling gained
    usable: bool  # enough trustworthy readings to learn from


@dataclass(frozen=True, kw_only=True)
class Blow:
    """One blow, however many rows its pulse lasted. `row` is the first to show its effect."""

    row: int
    won_back: float  # NaN if the readings around it cannot tell
    deviation: float  # standard deviation of `won_back`
    expected: float  # what a working blower would have won back
    inferred: bool  # read from the saw-tooth, for want of a blower tag
    failed: bool  # won back nothing though there was deposit to remove
    group: str = ""


@dataclass(frozen=True, kw_only=True)
class Zone:
    """The part of a surface that one blower group reaches. Amounts are of the whole surface."""

    share: float  # of the surface
    effectiveness: float  # share of the zone's soft deposit that a sound blow removes
    effectiveness_spread: float  # standard deviation from blow to blow
    soft: Floats
    soft_so_far: Floats  # as each row knew it, without the readings that came after
    soft_so_far_deviation: Floats


@dataclass(frozen=True, kw_only=True)
class GroupTrack:
    """One blower group: when it ran, and whether it still cleans."""

    name: str
    cleans: Mapping[str, float]  # its share of each surface
    running: Flags
    hours_since_blow: Floats  # by the clock; NaN before the first
    blows: int
    failing: float = 0.0  # the probability that its last blow cleaned nothing
    failed_since: pd.Timestamp | None = None  # the first of its present run of failed blows
    failed_blows: int = 0  # in that run
    won_back_share: float = float("nan")  # what its last blows won back, over what was expected


@dataclass(frozen=True, kw_only=True)
class Doubt:
    """A suspect instrument on which the surface's heat transfer rests."""

    tag: str
    probability: float
    kind: str
    rebuilt: bool  # the estimate does not rest on its word: the balances supplied the value
    since: pd.Timestamp | int | None = None
    size: float | None = None  # reading minus truth, in the sensor's unit


@dataclass(frozen=True, kw_only=True)
class Instruments:
    """The state of a surface's instruments at the last row."""

    doubts: tuple[Doubt, ...] = ()  # most likely first
    missing: tuple[str, ...] = ()  # tags without which the last row's fouling cannot be measured
    blind_hours: float = 0.0  # running hours since fouling was last measured; inf if never

    @property
    def unresolved(self) -> float:
        """The chance that the measured heat transfer is wrong, with nothing to put it right."""
        return min(1.0, sum(doubt.probability for doubt in self.doubts if not doubt.rebuilt))

    @property
    def stale(self) -> tuple[str, ...]:
        """The frozen tags, if they are too many to have failed one by one."""
        frozen = tuple(d.tag for d in self.doubts if d.kind == "frozen" and not d.rebuilt)
        return frozen if len(frozen) > 2 else ()


@dataclass(frozen=True, kw_only=True)
class Track:
    """One surface. Arrays have an entry for each row, NaN while the boiler is off.

    Through rows that could not be measured, fouling is carried on at its usual rate, and its
    deviation grows.
    """

    name: str
    unit: str | None  # of an indicator; None for an exchanger
    is_indicator: bool
    ua: Floats  # kW/K; NaN for an indicator
    soft: Floats
    hard: Floats
    soft_deviation: Floats  # standard deviations
    hard_deviation: Floats
    rate: Floats  # build-up of soft and hard together, per running hour
    soft_so_far: Floats  # as each row knew it, without the readings that came after
    soft_so_far_deviation: Floats
    rate_so_far: Floats
    observed: Floats  # soft + hard as each row's readings alone give it; NaN if unmeasured
    blow: Flags  # the blower was on, or a blow was inferred
    hours_since_blow: Floats  # by the clock, since a blow or wash; NaN before the first one
    usable: Flags  # measured, steady and clear of blows: fit for learning
    stretches: tuple[Stretch, ...] = ()
    blows: tuple[Blow, ...] = ()
    washes: tuple[int, ...] = ()  # rows at which it came back from a stop rid of hard deposit
    instruments: Instruments = Instruments(blind_hours=np.inf)
    cleaner_than_clean: bool = False  # clearly so, at the last row
    unexpected_hard: float = 0.0  # at the first row, beyond all that the training history explains
    crust: float = 0.0  # hard fouling that forms in an hour at full load, however often it is blown
    zones: Mapping[str, Zone] = field(default_factory=dict)  # by blower group
    usual_rate: float = float("nan")  # build-up in an hour, when clean and at full load
    shedding: float = 0.0  # share of the soft deposit that falls off in an hour
    hardening: float = float("nan")  # share of the soft deposit that hardens in an hour
    hardening_spread: float = 1.0  # standard deviation of its log

    @property
    def points(self) -> float:
        """In one unit of its fouling. A point is 1% of the clean UA, or the indicator's unit."""
        return 1.0 if self.is_indicator else 100.0

    @property
    def cleanliness(self) -> Floats:
        """UA over the clean UA at the same flows; NaN for an indicator."""
        return (1 - self.soft - self.hard) * (float("nan") if self.is_indicator else 1.0)


@dataclass(frozen=True, kw_only=True)
class Tracks:
    """Every surface, on the rows of the readings."""

    index: pd.Index
    hours: Floats  # by the clock, since the first row
    load: Floats  # share of full load, rebuilt by the balances if its meter fails; NaN if unknown
    running: Flags
    surfaces: Mapping[str, Track]
    groups: Mapping[str, GroupTrack] = field(default_factory=dict)
    values: Mapping[str, Floats] = field(default_factory=dict)  # tags and reconciled variables

    @property
    def elapsed(self) -> Floats:
        """The hours that the boiler ran between each row and the one before."""
        return np.diff(self.hours, prepend=0.0) * (self.running & np.r_[False, self.running[:-1]])

    @property
    def failing_groups(self) -> tuple[GroupTrack, ...]:
        """For the planner: the groups that still run, but have stopped cleaning."""
        return tuple(group for group in self.groups.values() if group.failed_since is not None)

    def to_frame(self) -> pd.DataFrame:
        columns = {
            f"{name}.{column}": getattr(track, column)
            for name, track in self.surfaces.items()
            for column in ("ua", "cleanliness", "soft", "hard", "blow")
        }
        return pd.DataFrame(columns, index=self.index)
