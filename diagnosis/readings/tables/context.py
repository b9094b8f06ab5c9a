"""What every part of the reader needs to know about the sheet in hand, and how it speaks up."""

from dataclasses import dataclass

from diagnosis.errors import InputError
from diagnosis.plant import Plant
from diagnosis.readings.formats import Sheet
from diagnosis.readings.notes import Notes
from diagnosis.readings.options import Options
from diagnosis.readings.tables.clock import Clock
from diagnosis.readings.tables.date_order import DateOrder
from diagnosis.readings.tables.headings import Tags


@dataclass(frozen=True)
class Context:
    """All but the `sheet` is shared by the sheets that are read together."""

    sheet: Sheet
    plant: Plant
    options: Options
    tags: Tags
    clock: Clock
    date_order: DateOrder
    notes: Notes
    legend: dict[str, str]  # units, from sheets that only list tags

    def warn(self, cause: str, line: int = 0, kind: str | None = None, count: int = 0) -> None:
        """Only the first of one `kind` is told. With a `count` of rows, so is how many follow."""
        self.notes.add(self.sheet.problem(cause, line), kind, count)

    def refusal(self, cause: str, line: int) -> InputError:
        return InputError(self.sheet.problem(cause, line))
