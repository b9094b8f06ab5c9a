"""A DataFrame from anywhere as readings."""

import numpy as np
import pandas as pd

from diagnosis.errors import InputError
from diagnosis.plant import Plant


def as_readings(frame: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """Sorted, with a float column for each of the plant's tags and NaN for bad readings."""
    tags = list(plant.tags)
    if frame.columns.tolist() == tags and frame.index.is_monotonic_increasing and len(frame):
        values = frame.to_numpy()
        if values.dtype == float and not (np.abs(values) >= 1e20).any():
            return frame
    if "time" in frame:
        frame = frame.set_index(pd.DatetimeIndex(frame["time"]))
    frame = frame.reindex(columns=tags).apply(pd.to_numeric, errors="coerce").astype(float)
    frame = frame.where(frame.abs() < 1e20).sort_index().copy()
    if not frame.notna().any(axis=None):
        raise InputError("The readings have no usable rows.")
    return frame
