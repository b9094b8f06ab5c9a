"""Files to one table of readings."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from diagnosis.plant import Plant
from diagnosis.readings.frames import as_readings


def read_data(
    path: str | Path | Sequence[str | Path],
    plant: Plant,
    *,
    start: str | None = None,
    end: str | None = None,
) -> pd.DataFrame:
    """The plant's readings in one or more files."""
    paths = [path] if isinstance(path, str | Path) else path
    frame = pd.concat([pd.read_csv(one) for one in paths], ignore_index=True)
    if frame.columns[0] in ("time", "date", "Unnamed: 0"):
        frame.index = pd.DatetimeIndex(pd.to_datetime(frame.iloc[:, 0]), name="time")
        frame = frame.drop(columns=frame.columns[0]).sort_index().loc[start:end]
    return as_readings(frame, plant)
