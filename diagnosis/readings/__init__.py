"""Files and live sources to one table of readings."""

from diagnosis.readings.chunks import read_chunks
from diagnosis.readings.frames import as_readings
from diagnosis.readings.listing import list_tags
from diagnosis.readings.reading import read_data
from diagnosis.readings.spans import parse_span, windows

__all__ = ["as_readings", "list_tags", "parse_span", "read_chunks", "read_data", "windows"]
