"""Readings that lie far beyond what their variable can be, whatever the other readings say."""

from functools import lru_cache

import numpy as np

from diagnosis.balances.equations.channels import Channels
from diagnosis.balances.equations.system import System
from diagnosis.physics.isobar import HOTTEST
from diagnosis.results import Flags, Floats

# These are our judgement.
WILD = 15.0  # sigmas from a robust fit, and half as many from a limit
ZERO_NOISE = 0.02  # of a usual value: how far a sound instrument may read beyond a limit
# The highest for any water, and at saturation: the steam tables' limits and the critical point.
WATER = {"pressure": (1000.0, 220.64), "temperature": (HOTTEST, 373.946)}
GAS = (-73.0, 3000.0)  # °C, the range of `physics.flue_gas`


def usual_flow(system: System, values: Floats) -> Floats:
    """Rows × channels: for a flow meter the row's upper quartile of flows, and otherwise zero."""
    if not (meters := system.is_flow[system.measured]).any():
        return np.zeros(values.shape)
    return meters * np.quantile(np.nan_to_num(np.abs(values[:, meters])), 0.75, axis=1)[:, None]


def impossible_readings(channels: Channels) -> Flags:
    """Rows × channels."""
    low, high, never_zero = _ranges(channels.system)
    values = channels.readings * channels.scale + channels.offset
    margin = WILD / 2 * channels.sigma * np.abs(channels.scale)
    # A percentage is no measure of the noise about zero.
    system = channels.system
    usual = np.maximum(usual_flow(system, values), np.abs(system.start[system.measured]))
    margin = np.maximum(margin, ZERO_NOISE * usual)
    return (values < low - margin) | (values > high + margin) | never_zero & (values <= 0)


@lru_cache(maxsize=8)
def _ranges(system: System) -> tuple[Floats, Floats, Flags]:
    """For each channel: its variable's limits, and whether only a dead instrument reads zero."""
    plant, place = system.plant, dict(zip(system.variables, system.shown.tolist(), strict=True))
    curved = set(system.entry_columns[~system.is_linear[system.entry_rows]].tolist())
    ranges = []
    for name in system.channel_variables:
        owner, _, what = name.rpartition(".")
        low, high, never_zero = system.low[place[name]], system.high[place[name]], False
        stream = None if system.linear or name in plant.variables else plant.streams.get(owner)
        if plant.is_share(name):  # it has no bounds in the solver, so that errors may show
            low, high = 0.0, 1.0
        elif stream and stream.is_water and what in WATER:
            high = WATER[what][stream.is_saturated]
            never_zero = what == "pressure" or stream.phase == "steam" or stream.is_saturated
        elif stream and stream.is_gas and what == "temperature" and place[name] in curved:
            low, high = GAS
        ranges.append((low, high, never_zero))
    lows, highs, flags = np.array(ranges, dtype=float).reshape(-1, 3).T
    return lows, highs, flags > 0
