"""Rows for a gap, from the history that an OPC UA server keeps (OPC 10000-11)."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from diagnosis.plant import Plant
from diagnosis.readings.live.opcua_freshness import Value
from diagnosis.readings.live.opcua_nodes import Nodes
from diagnosis.readings.live.source import vital_tags
from diagnosis.results import Flags, Floats

# All are our judgement.
LONGEST_FILL = 3 * 86_400.0  # seconds, which is as much as the console holds
PATIENCE = 30.0  # seconds for which the present may wait for the past
_FIRST_ROWS = 30  # asked for at first; each later request goes twice as far back
_ENOUGH_ENTRIES = 5  # to show a usual interval
_SILENCE = 3  # usual intervals without an entry, after which the server was not recording


async def recorded(nodes: Nodes, first: float, last: float, step: float) -> dict[str, list[Value]]:
    """The newest entries first, as far back as there is time to fetch them for every tag."""
    history: dict[str, list[Value]] = {tag: [] for tag in nodes.by_tag}
    span = _FIRST_ROWS * step
    with suppress(TimeoutError):
        async with asyncio.timeout(PATIENCE):
            while last > first and nodes.keeps_history:
                start = max(first, last - span)
                for tag, entries in (await nodes.history(start, last)).items():
                    history[tag] += entries
                last, span = start, 2 * span
    return history


def rows_from(
    history: Mapping[str, list[Value]], times: Floats, step: float, max_age: float, plant: Plant
) -> list[tuple[float, dict[str, float]]]:
    """What reading the server at these times would have given, where it was recording."""
    traces = {tag: _trace(entries) for tag, entries in history.items()}
    stamps = np.unique(np.concatenate([traces.get(tag, ([],))[0] for tag in vital_tags(plant)]))
    times = times[_was_recording(stamps, times, step, max_age)]
    columns = {}
    for tag, (own, numbers) in traces.items():
        last, since = (own.searchsorted(t, side="right") for t in (times, times - step))
        columns[tag] = np.append(np.nan, numbers)[last]
        if tag in plant.blowers:
            pulses = np.append(0, np.cumsum(np.nan_to_num(numbers) != 0))
            columns[tag][(pulses[last] > pulses[since]) & ~(np.abs(columns[tag]) > 0)] = 1.0
        elif plant.sensors[tag].sampled:
            columns[tag][last == since] = np.nan
    rows = zip(*columns.values(), strict=True)
    return [(t, dict(zip(columns, row, strict=True))) for t, row in zip(times, rows, strict=False)]


def _trace(entries: list[Value]) -> tuple[Floats, Floats]:
    """Of two entries for one time the good one counts: a bound that was not found is Bad."""
    dated = sorted((e for e in entries if e.stamp), key=lambda e: (e.stamp, not e.fault))
    return np.array([e.stamp for e in dated], float), np.array([e.number for e in dated], float)


def _was_recording(stamps: Floats, times: Floats, step: float, max_age: float) -> Flags:
    """A value holds until its next entry, but not through a silence of all the measurements."""
    gaps = [gap for gap in np.diff(stamps) if gap > step / 10]  # closer entries are one round
    usual = np.median(gaps) if gaps and len(stamps) >= _ENOUGH_ENTRIES else 0
    reach = max(min(_SILENCE * usual, max_age), step)
    around = np.concatenate([[-np.inf], stamps, [np.inf]])
    after = around.searchsorted(times, side="right")
    return (times - around[after - 1] <= step) | (around[after] - around[after - 1] <= reach)
