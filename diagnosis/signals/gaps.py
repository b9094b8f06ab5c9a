"""Readings that did not come: tags that have stopped, and rows that a logger made up."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from diagnosis.plant.model import Sensor
from diagnosis.results import Flags, Floats
from diagnosis.signals.episodes import LASTING, SUREST, Episode
from diagnosis.signals.noise import differences
from diagnosis.signals.series import quantile, runs

# These are our judgement, with the real data sets and Tennessee Eastman in view.
_INTERVALS = 4.0  # of its own, which a tag must have missed
_LONG, _USUAL = 0.99, 0.75  # quantiles: of a tag's intervals, and of its bends
_STRAIGHT = 0.02  # of a tag's usual bends, under which it runs in a straight line
_MOST = 0.6  # of the lively tags, which a logger's gap takes with it
_MANY, _SHARE = 8, 1 / 8  # of all tags; so many instruments do not freeze in one row


def outages(
    sensors: Sequence[Sensor], read: Flags, expected: Flags, hours: Floats
) -> Iterator[Episode]:
    """`read` and `expected` are rows × sensors: where a reading came, and where one was due.

    Time counts only while some other tag is read. When most tags stop at once, the logger did.
    """
    elapsed, found = np.diff(hours, prepend=0.0) * read.any(axis=1), []
    for column in np.flatnonzero(~read[-1] & (read.sum(axis=0) > 1)).tolist():
        sensor, rows = sensors[column], np.flatnonzero(read[:, column])
        clock = np.cumsum(elapsed * expected[:, column])
        interval = max(sensor.sampled or 0.0, np.quantile(np.diff(clock[rows]), _LONG))
        if clock[-1] - clock[rows[-1]] > max(LASTING, _INTERVALS * interval):
            start = int(rows[-1]) + 1
            found.append(Episode(sensor.tag, "missing", start, len(hours), log_ratio=SUREST))
    if 2 * len(found) <= read.any(axis=0).sum():
        yield from found


def stalled_rows(values: Floats) -> Flags:
    """The rows that a logger made up: most lively tags stand still, or run in straight lines."""
    bends = np.abs(differences(np.where(values == 0, np.nan, values)))
    usual = quantile(bends[(bends > 0).any(axis=1)], _USUAL)  # a stall may fill most of the window
    lively = usual > 1e-9 * quantile(np.abs(values), 0.5)
    straight = bends[:, lively] < _STRAIGHT * usual[lively]
    together = straight.sum(axis=1) >= max(2, _MOST * lively.sum())
    stalled = np.zeros(len(values), dtype=bool)
    for start, stop in zip(*runs(together), strict=True):
        # Coarse tags often stand still together. In a stall, chance could not have kept them so.
        inside = straight[start:stop].sum(axis=0)
        elsewhere = (straight.sum(axis=0) - inside + 1) / (len(values) - (stop - start) + 2)
        log_chance = np.median(inside * np.log(elsewhere))
        if log_chance < -np.log(len(values)):
            stalled[start : stop + 1 if stop + 1 < len(values) else None] = True
    return stalled


def common_flatlines(frozen: Sequence[Episode], tags: int) -> list[Episode]:
    """Those that many tags began in one row, as when one of a plant's data links stalls."""
    starts = Counter(flat.start for flat in frozen if flat.value)
    return [flat for flat in frozen if starts[flat.start] >= max(_MANY, _SHARE * tags)]
