"""Laboratory values: each is right for its own time, and says less as it ages.

Between samples the variable is taken to move as a random walk. The last sample is then the best
guess of it, with the variance σ² + w² · age / interval, where w is its usual move in one interval.
"""

import numpy as np
import pandas as pd

from diagnosis.balances.equations.channels import Channels, sigma_of
from diagnosis.balances.equations.system import System
from diagnosis.plant.model import Sensor
from diagnosis.results import Floats, Ints

# w in sigmas, until `train` has seen the samples. Our judgement: nobody would pay for samples that
# come much more often than the variable moves by a few sigmas.
WANDER = 5.0
LEAST_MOVES = 10  # from which w is learnt, to about a quarter
TOO_SOON = 0.1  # intervals: a value that follows another so soon is no new sample. Our judgement
STATED_AGE = 9.0  # intervals: the plant file's value counts as a sample this old. Our judgement


def held(system: System, readings: Floats, seconds: Floats) -> tuple[Floats, Floats]:
    """The readings with each sample held until the next, and the variance that its age adds.

    Rows before the first sample take that one. Both arrays are rows × channels.
    """
    readings, added = readings.copy(order="K"), np.zeros(readings.shape, order="F")
    for channel in system.sampled:
        sensor, column = system.sensors[channel], readings[:, channel]
        quantity = system.columns[system.measured[channel]].quantity
        if not np.isnan(column).all():
            column[:], age = _last_sample(column, seconds / 3600 / (sensor.sampled or np.inf))
        elif quantity.stated:
            column[:], age = (quantity.start - sensor.offset) / sensor.scale, np.array(STATED_AGE)
        else:
            continue
        usual = WANDER * sigma_of(system, readings)[:, channel]
        wander = system.calibration.wander.get(sensor.tag, usual)
        added[:, channel] = wander**2 * age
    return readings, added


def stand_ins(channels: Channels, data: pd.DataFrame) -> list[int]:
    """The channels that hold the plant file's value, as `data` has no sample of them."""
    system = channels.system
    filled = (i for i in system.sampled if np.isfinite(channels.readings[:, i]).any())
    return [i for i in filled if data[system.tags[i]].isna().all()]


def as_measured(channels: Channels, data: pd.DataFrame) -> Floats:
    """The channels' readings, to be shown: the plant file's values are none."""
    if not (lacking := stand_ins(channels, data)):
        return channels.readings
    return np.where(
        np.isin(np.arange(len(channels.system.tags)), lacking), np.nan, channels.readings
    )


def taken(column: Floats) -> Ints:
    """The rows in which a sample came. Many historians repeat the last one in every row."""
    return np.flatnonzero(np.isfinite(column) & (column != np.append(np.nan, column[:-1])))


def wander_of(sensor: Sensor, readings: pd.Series) -> float | None:
    """w in the sensor's unit: the root mean square of the moves between samples, over √intervals.

    The laboratory's own noise stays in it, so that it is never too small. None from few samples.
    """
    if not (sensor.sampled and isinstance(readings.index, pd.DatetimeIndex)):
        return None
    samples = readings.iloc[taken(readings.to_numpy(dtype=float))]
    intervals = np.diff(samples.index) / pd.Timedelta(hours=sensor.sampled)
    intervals = np.asarray(intervals, dtype=float)
    apart = intervals >= TOO_SOON
    moves = np.abs(np.diff(samples.to_numpy()))[apart] / np.sqrt(intervals[apart])
    if len(moves) < LEAST_MOVES:
        return None
    return float(np.sqrt(np.mean(moves**2)))


def _last_sample(column: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Each row's sample and its age. `times` are in intervals, or NaN for rows without times."""
    rows = taken(column)
    last = np.maximum(rows.searchsorted(np.arange(len(column)), side="right") - 1, 0)
    if np.isnan(times).any():
        return column[rows][last], np.where(np.isnan(column), 1.0, 0.0)
    # A value that was repeated from before the first row, or that changes in every row because a
    # historian drew lines between the samples, is of unknown age: half an interval, on average.
    gaps = np.diff(times[rows], prepend=-np.inf)
    doubtful = (gaps < TOO_SOON) & (np.diff(rows, prepend=-2) == 1)
    doubtful[0] = rows[0] == 0 and len(column) > 1 and np.isfinite(column[1]) and times[1] < 0.5
    return column[rows][last], np.abs(times - times[rows][last]) + 0.5 * doubtful[last]
