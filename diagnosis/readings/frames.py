"""A DataFrame from anywhere as readings."""

from functools import lru_cache

import numpy as np
import pandas as pd

from diagnosis.errors import InputError
from diagnosis.plant import Plant
from diagnosis.readings.alignment import aligned
from diagnosis.readings.formats.typed import frame_sheet
from diagnosis.readings.judged import judged
from diagnosis.readings.kinds import Kinds
from diagnosis.readings.options import Options
from diagnosis.readings.reader import Reader
from diagnosis.readings.rhythm import AS_SAMPLED
from diagnosis.readings.samples import SENTINEL
from diagnosis.readings.tables.headings import Tags

_FIRST_LINE = 2  # of a frame's rows, as a sheet


def as_readings(frame: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """The frame as `read_data` would give it. The caller's frame is never changed.

    Missing values stay missing. Times keep their zone if the plant has none. Totalisers become
    rates, and instruments that are out of service are blank.
    """
    return judged(_tidied(frame, plant), plant)


def _tidied(frame: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    if isinstance(frame, pd.Series):  # one row of a table
        frame = frame.to_frame().T
    if not isinstance(frame, pd.DataFrame):
        kind = type(frame).__name__
        raise InputError(f"The readings must be a DataFrame, not a {kind}. See read_data.")
    tags = _tags(plant)
    if isinstance(frame.index, pd.DatetimeIndex) and not frame.index.is_monotonic_increasing:
        in_order = frame.sort_index()
    else:
        in_order = frame
    if _has_proper_index(in_order, plant):
        if frame.columns.tolist() == tags and _has_proper_values(in_order):
            return in_order
        if _has_only_bystanders(frame, tags) and _has_proper_values(own := in_order[tags]):
            return own
    read = _read(frame, plant)
    read.attrs |= frame.attrs
    return read


@lru_cache(maxsize=16)
def _tags(plant: Plant) -> list[str]:
    return list(plant.tags)


def _has_only_bystanders(frame: pd.DataFrame, tags: list[str]) -> bool:
    """Whether every tag has its column, and no other one may hold times, quality or units."""
    others = frame.loc[:, ~frame.columns.to_flat_index().isin(tags)]
    if not frame.columns.is_unique or len(frame.columns) - len(others.columns) != len(tags):
        return False
    heading = Tags(tags).heading
    return all(t.kind in "fiub" and not heading(str(n)).role for n, t in others.dtypes.items())


def _has_proper_index(frame: pd.DataFrame, plant: Plant) -> bool:
    index = frame.index
    if isinstance(index, pd.DatetimeIndex):
        proper = not index.hasnans and plant.timezone in (None, str(index.tz))
    else:
        proper = index.dtype.kind == "i" and index.name is None
    return proper and index.is_monotonic_increasing and index.is_unique


def _has_proper_values(frame: pd.DataFrame) -> bool:
    values = frame.to_numpy()
    if values.dtype != np.float64 or not values.size:
        return False
    # Both are NaN if no reading is good.
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    return bool(low > -SENTINEL and high < SENTINEL)


def _read(frame: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    numbered = index.dtype.kind in "iu" and index.name is None
    table = frame.reset_index(drop=True)
    if not numbered:
        labels = index.set_names([None] * index.nlevels).to_frame(index=False)
        labels.columns = ["time" if index.dtype.kind == "M" else n or "" for n in index.names]
        table = pd.concat([labels, table], axis=1)
    zones = (dtype.tz for dtype in table.dtypes if isinstance(dtype, pd.DatetimeTZDtype))
    reader = Reader(plant, Options(), next(zones, None))
    whole = reader.merged([frame_sheet(table)])
    (read,) = reader.tables
    wide = len({series.times for series in read.series}) == 1 and not read.layout.is_long
    plan = AS_SAMPLED if wide else reader.plan([whole.traces])
    rows = aligned(whole.traces, plan, Kinds() if wide else reader.kinds, reader.clock)
    reader.note_rivals(whole)
    reader.note_alignment(plan, rows.filled_counts())
    reader.notes.warn()
    readings = reader.frame(rows)
    if wide and not reader.timed and index.dtype.kind in "iu" and index.is_unique:
        return readings.set_axis(index[rows.times - _FIRST_LINE].rename(None)).sort_index()
    return readings
