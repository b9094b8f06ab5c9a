"""Files and live sources to one table of readings."""

from diagnosis.readings.frames import as_readings
from diagnosis.readings.reading import read_data
from diagnosis.readings.spans import parse_span, windows

__all__ = ["as_readings", "parse_span", "read_data", "windows"]
