"""How sentences name a reading's time and its amount."""

import numpy as np
import pandas as pd

from diagnosis.plant.units import unit_symbol
from diagnosis.results import Moment


def moment(time: Moment) -> str:
    return f"{time:%Y-%m-%d %H:%M}" if isinstance(time, pd.Timestamp) else f"row {time}"


def amount(value: float, unit: str | None, digits: int = 3) -> str:
    number = np.format_float_positional(value, digits, fractional=False, trim="-")
    return f"{number} {unit_symbol(unit)}".rstrip()
