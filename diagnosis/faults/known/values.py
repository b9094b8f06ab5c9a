"""The tags and reconciled variables that rules speak of, as one table."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from diagnosis import balances
from diagnosis.balances import System
from diagnosis.plant import Plant
from diagnosis.signals import Signals
from diagnosis.signals.series import held, hours_since

_SAMPLE_LASTS = 1.5  # of its usual interval. Our judgement.


def names_in_rules(plant: Plant) -> list[str]:
    signs = (sign.name for fault in plant.known_faults.values() for sign in fault.signs)
    return list(dict.fromkeys([*plant.operating_point, *signs]))


def steady_readings(signals: Signals) -> pd.DataFrame:
    """The clean readings of steady rows, by row number. A sample stands until the next is due."""
    frame = signals.clean.reset_index(drop=True)
    for tag, sensor in signals.plant.sensors.items():
        if sensor.sampled:
            values = frame[tag].to_numpy()
            fresh = (
                hours_since(np.isfinite(values), signals.hours) <= _SAMPLE_LASTS * sensor.sampled
            )
            frame[tag] = np.where(fresh, held(values), np.nan)
        elif sensor.set_point:
            frame[tag] = frame[tag].ffill()
    return frame[signals.steady]


def with_variables(system: System, readings: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    """With a column for each of `names` that is no tag. It is NaN where the balances cannot say."""
    wanted = [name for name in names if name not in readings]
    if not wanted:
        return readings
    solved = pd.DataFrame(index=readings.index)
    if len(readings) and set(wanted) & set(system.variables):
        values = balances.solve(system, balances.rows_of(system, readings), intervals=False).values
        solved = pd.DataFrame(values, readings.index, list(system.variables))
    return readings.join(solved.reindex(columns=wanted))
