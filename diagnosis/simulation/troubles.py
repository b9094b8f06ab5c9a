"""What ails every real plant though nothing is broken, for any simulator to switch on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from diagnosis.results import Flags, Floats

Kind = Literal["fast", "slow", "gas thermocouple"]  # flows and pressures are fast

# The sizes here are our judgement, from the real readings that docs/figures.md names.
_WANDER_HOURS = 24 * 14
_SPIKE_SIGMAS = (8.0, 40.0)
_LONGEST_HOLD = 8.0  # hours after which a historian stores a value that has not moved
_RADIATION_ERROR = ((100.0, 400.0, 850.0), (0.0, 25.0, 60.0))  # °C of gas, K that it reads low
_NIGHT = ((22.0, 22.7, 29.3, 30.0), (0.0, 1.0, 1.0, 0.0))  # hour, share of the nightly ramp
_QUIET_START = 96.0  # hours before the first stop can come
LEAST_LOAD = 0.4  # that a boiler holds for long
FIRING_LOAD = 0.3  # at which it comes on and goes off


@dataclass(frozen=True, kw_only=True)
class Troubles:
    """Each is off at zero. Sigmas are those of the plant file."""

    wander: float = 0.0  # sigmas by which every instrument wanders over weeks
    standing: float = 0.0  # standing errors are spread evenly up to so many sigmas
    cold_gas: float = 0.0  # at 1, gas thermocouples read 25 K low at 400 °C and 60 K at 850 °C
    lag_minutes: float = 0.0  # typical of thermometers, analysers and the heat stored in metal
    nightly_ramp: float = 0.0  # share of the load that is shed each night
    stop_days: float = 0.0  # mean time between short stops
    partial_blows: float = 0.0  # share of the blows that leave 30 to 80% of the soft deposit
    compression: float = 0.0  # the historian's dead band, in sigmas
    spikes: float = 0.0  # for each tag and day

    def load(self, hours: Floats, demand: Floats, random: np.random.Generator) -> Floats:
        """The `demand`, as a share of full load, with the nightly ramps and the stops."""
        night = np.interp((hours - 12) % 24 + 12, *_NIGHT)
        load = np.maximum(demand * (1 - self.nightly_ramp * night), np.minimum(demand, LEAST_LOAD))
        return with_stops(hours, load, self.stop_days, 0.0, random)[0]

    def left_by_blows(self, left: Floats, random: np.random.Generator) -> Floats:
        """The share of the soft deposit that each blow leaves, when some are cut short."""
        short = random.random(left.shape) < self.partial_blows
        return np.where(short, random.uniform(0.3, 0.8, left.shape), left)


NO_TROUBLES = Troubles()
ORDINARY = Troubles(
    wander=1.0,
    standing=2.0,
    cold_gas=1.0,
    lag_minutes=5.0,
    nightly_ramp=0.3,
    stop_days=15.0,
    partial_blows=0.2,
    compression=0.5,
    spikes=0.02,
)


def wander(random: np.random.Generator, shape: int | tuple[int, int], memory_rows: float) -> Floats:
    """First-order noise of unit variance along the first axis."""
    from scipy.signal import lfilter

    shocks = random.standard_normal(shape)
    kept = np.exp(-1 / memory_rows) if memory_rows else 0.0
    shocks[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1.0], [1.0, -kept], shocks, axis=0)


def held(
    hours: Floats, mean_hours: float, levels: Sequence[float], random: np.random.Generator
) -> Floats:
    """One of `levels`, changed at random times."""
    changes = random.random(len(hours)) < (hours[1] - hours[0]) / mean_hours
    return random.choice(np.array(levels, float), len(hours) + 1)[np.cumsum(changes)]


def with_stops(
    hours: Floats,
    load: Floats,
    stop_days: float | None,
    washed_share: float,
    random: np.random.Generator,
) -> tuple[Floats, Flags]:
    """The load, ramped down to each stop and up from it, and the rows of the washes."""
    wash, end = np.zeros(len(hours), bool), 0.0
    while stop_days:
        begin = end + _QUIET_START + random.exponential(max(24 * stop_days - _QUIET_START, 0))
        washed = random.random() < washed_share
        end = begin + (random.uniform(36, 72) if washed else random.uniform(3, 20))
        if begin > hours[-1]:
            break
        away = np.maximum(begin - hours, hours - end)
        load = np.where(away < 0, 0.0, np.minimum(load, FIRING_LOAD + 0.3 * away))
        wash |= washed & (away < -12)
    return load, wash


class Instrumentation:
    """The way from true values to a historian's rows. Every error is drawn beforehand.

    `standing` (one for each sensor) and `noise` (rows × sensors) are the errors, in sigmas, of
    instruments without troubles.
    """

    def __init__(
        self,
        troubles: Troubles,
        kinds: Sequence[Kind],
        standing: Floats,
        noise: Floats,
        minutes: float,
        random: np.random.Generator,
    ) -> None:
        rows, count = noise.shape
        kind = np.array(kinds)
        spread = random.uniform(-1, 1, count)
        drift = wander(random, (rows, count), _WANDER_HOURS * 60 / minutes)
        offsets = troubles.standing * spread if troubles.standing else standing
        self._errors: Floats = offsets + noise + troubles.wander * drift
        spiked = random.random(noise.shape) < troubles.spikes * minutes / (24 * 60)
        lags = troubles.lag_minutes * random.uniform(0.3, 1.7, count) * (kind != "fast")
        self._cold = troubles.cold_gas * random.uniform(0.85, 1.15, count)
        self._cold *= kind == "gas thermocouple"
        sizes = random.uniform(*_SPIKE_SIGMAS, spiked.sum())
        self._errors[spiked] += sizes * random.choice((-1, 1), len(sizes))

        # A first-order lag, exact for an input that is linear between rows.
        lag_rows = np.maximum(lags / minutes, 1e-9)
        self._decay = np.exp(-1 / lag_rows)
        self._trail = lag_rows * (1 - self._decay) * (lags > 0)
        self._band = troubles.compression
        self._hold_rows = round(_LONGEST_HOLD * 60 / minutes)

    def read(
        self, true: Floats, sigmas: Floats, first: int, memory: Floats | None
    ) -> tuple[Floats, Floats]:
        """The readings of the rows from `first` on, and the `memory` to go on from."""
        true = true - self._cold * np.interp(true, *_RADIATION_ERROR)
        before, behind, stored = (true[0], 0 * true[0], true[0]) if memory is None else memory
        readings = true + sigmas * self._errors[first : first + len(true)]
        if self._trail.any():
            pushes = self._trail * np.diff(true, axis=0, prepend=[before])
            for reading, push in zip(readings, pushes, strict=True):
                behind = self._decay * behind + push
                reading -= behind
        if self._band:
            for row, (reading, band) in enumerate(zip(readings, self._band * sigmas, strict=True)):
                if (first + row) % self._hold_rows:
                    np.copyto(reading, stored, where=np.abs(reading - stored) < band)
                stored = reading
        return readings, np.array([true[-1], behind, stored])
