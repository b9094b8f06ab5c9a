"""Files of any format as sheets of cells. Nothing here knows what the cells mean."""

from diagnosis.readings.formats.opening import sheets_of
from diagnosis.readings.formats.sheet import Block, Sheet

__all__ = ["Block", "Sheet", "sheets_of"]
