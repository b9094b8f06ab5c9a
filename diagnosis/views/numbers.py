"""Numbers and times as people read them. What is unknown is a dash."""

import math

import pandas as pd

from diagnosis.readings import words
from diagnosis.results import Moment

UNKNOWN = "-"


def number(value: float | None, digits: int = 4) -> str:
    """About `digits` significant digits, without an exponent in the range that plants use."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    if value == 0 or not 1e-5 <= abs(value) < 1e10:
        return f"{value + 0.0:.{digits}g}"
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def percent(share: float | None, decimals: int = 0) -> str:
    return UNKNOWN if share is None or math.isnan(share) else f"{share:.{decimals}%}"


def chance(probability: float | None) -> str:
    """Never shown as certain, either way."""
    return UNKNOWN if probability is None else percent(min(max(probability, 0.01), 0.99))


def moment(time: Moment | None) -> str:
    """A reading's time, or its row where the readings have no times."""
    return UNKNOWN if time is None or time is pd.NaT else words.moment(time)
