"""When a plant is at rest its balances mean little, and would convict sound instruments."""

import numpy as np
import pandas as pd

from diagnosis.balances import Channels, System, solve
from diagnosis.errors import warn
from diagnosis.faults.history.record import LEAST_ROWS

_STOPPED = 0.12  # of its usual flow


def running(system: System, data: pd.DataFrame) -> pd.DataFrame:
    """Without the rows in which most flows have stopped, unless they are nearly all."""
    flows = [s.tag for s in system.sensors if s.measures and s.measures.endswith(".flow")]
    if len(flows) < 2 or len(data) < LEAST_ROWS:
        return data
    values = np.abs(data[flows[:200]].to_numpy())
    usual = np.quantile(np.nan_to_num(values[:: 1 + len(data) // 2000]), 0.95, axis=0)
    low, read = (values < _STOPPED * usual).sum(axis=1), (values * usual >= 0) & (usual > 0)
    stopped = (low > 1) & (2 * low > read.sum(axis=1))
    return data[~stopped] if 0 < stopped.sum() <= len(data) - LEAST_ROWS else data


def is_off(window: Channels, data: pd.DataFrame) -> bool:
    """Whether a boiler was off throughout: its load says so, and no other sensor denies it."""
    system, soot = window.system, window.system.plant.soot_blowing
    if soot is None or not data[soot.load_tag].max() < (least := soot.off_below * soot.full_load):
        return False
    if soot.load_tag in system.tags:
        rebuilt = solve(system, window.without([soot.load_tag]), intervals=False).reconciled
        if rebuilt[0, system.tags.index(soot.load_tag)] > least:
            return False
    warn("The boiler was off in all of these readings, so its instruments cannot be judged.")
    return True
