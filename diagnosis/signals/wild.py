"""Readings that cannot be true: beyond what the instrument can read, or a lone spike."""

from collections.abc import Iterator, Sequence

import numpy as np

from diagnosis.plant.model import Sensor
from diagnosis.results import Flags, Floats
from diagnosis.signals.episodes import LASTING, SUREST, Episode
from diagnosis.signals.series import held, quantile, running_median, runs

ABSURD = 1e30  # a historian's mark for a bad value
# These are our judgement. What is milder is left to the balances, which can tell a real leap.
_SPIKE_HOURS = 1 / 30  # the longest spike, or two rows where those are far from a lasting fault
_SPIKE_MOVES = 5.0  # times the tag's usual large move from row to row
_LARGE, _SPIKE_ENDS = 0.95, 4  # its quantile, with room above it for the moves of two spikes
_SPIKE_SIGMAS = 6.0
_COMPANY = 1 / 8  # of the tags; if more leap in one row, the process did
_ONGOING = 3  # impossible readings up to the last row, which are a fault however brief


def outside_range(sensors: Sequence[Sensor], values: Floats) -> Flags:
    """Rows × sensors. A totaliser's range is of its counts, and so says nothing of its rate."""
    whole = -ABSURD, ABSURD
    ranges = [whole if sensor.totaliser else sensor.range or whole for sensor in sensors]
    low, high = np.array(ranges).reshape(-1, 2).T
    return (values < low) | (values > high)


def spikes(values: Floats, sigma: Floats, step: float) -> Flags:
    """Rows × tags: a Hampel filter (Pearson et al., 2016), with rows `step` hours apart.

    A spike is a lone leap from the running median. The last rows may be the start of a fault, and
    are never spikes.
    """
    reach = max(round(_SPIKE_HOURS / step), 2 if 3 * step <= LASTING else 1)
    if len(values) < 4 * reach + 4:
        return np.zeros(values.shape, dtype=bool)
    filled = np.nan_to_num(held(values))
    moves = np.abs(np.diff(filled, axis=0))
    # A switch or a coarse signal seldom moves, and is measured by the moves that it does make.
    usual = np.maximum(
        quantile(moves, min(_LARGE, 1 - _SPIKE_ENDS / len(moves))),
        quantile(np.where(moves > 0, moves, np.nan), 0.5),
    )
    away = np.abs(filled - running_median(filled, reach))
    large = (away > _SPIKE_SIGMAS * sigma) & np.isfinite(values)
    return lone_leaps(away, _SPIKE_MOVES * usual) & large


def lone_leaps(sizes: Floats, limits: Floats) -> Flags:
    """Rows × tags: over its limit, in a row where hardly any other tag is over half of its own."""
    company = (sizes > limits / 2).sum(axis=1, keepdims=True)
    return (sizes > limits) & (company <= max(1, _COMPANY * len(limits)))


def wild_episodes(
    tags: Sequence[str],
    values: Floats,
    impossible: Flags,
    step: float,
    spiked: Flags | bool = False,
) -> Iterator[Episode]:
    """Each run of such readings (rows × tags). An impossible one that lasts is a fault."""
    wild = impossible | spiked
    for column in np.flatnonzero(wild.any(axis=0)).tolist():
        tag, rows = tags[column], np.flatnonzero(np.isfinite(values[:, column]))
        for first, stop in zip(*runs(wild[rows, column]), strict=True):
            start, end = int(rows[first]), int(rows[stop - 1]) + 1
            ongoing = stop == len(rows) and stop - first >= min(_ONGOING, len(rows))
            lasting = ongoing or (stop - first > 1 and (end - start) * step >= LASTING)
            fault, value = lasting and impossible[start, column], float(values[start, column])
            yield Episode(tag, "out_of_range" if fault else "wild", start, end, value, SUREST)
