"""What all results share: one way to become JSON."""

import dataclasses
import math
from collections.abc import Mapping
from datetime import date
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
Moment: TypeAlias = pd.Timestamp | int  # a row's number, where the readings have no times


class Result:
    """Base of the frozen dataclasses that the public functions return.

    A trailing underscore is dropped from a field's name (``class_``), and a field declared with
    ``repr=False`` is working data that stays out of the dictionary.
    """

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints: plain data, with None in place of NaN."""
        return _fields(self)


def plain(value: Any) -> Any:
    """`value` as data that the json module can write."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str | int):
        return value
    if isinstance(value, date):
        return value.isoformat()
    return _plain_container(value)


def row_key(index: pd.Index) -> str:
    """The key under which JSON says which row it is."""
    return "time" if isinstance(index, pd.DatetimeIndex) else str(index.name or "row")


def _plain_container(value: Any) -> Any:
    if isinstance(value, Result):
        return value.to_dict()
    if dataclasses.is_dataclass(value):
        return _fields(value)
    if isinstance(value, pd.DataFrame):
        return plain(value.rename_axis(row_key(value.index)).reset_index().to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value]


def _fields(record: Any) -> dict[str, Any]:
    shown = (field.name for field in dataclasses.fields(record) if field.repr)
    return {name.removesuffix("_"): plain(getattr(record, name)) for name in shown}
