"""Columns of cells as readings in the sensors' own units."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from diagnosis.errors import InputError
from diagnosis.plant.units import conversion, is_gauge, is_unit, same_unit
from diagnosis.readings.notes import quoted
from diagnosis.readings.samples import BAD, SENTINEL
from diagnosis.readings.tables import numbers
from diagnosis.readings.tables.context import Context
from diagnosis.results import Flags, Floats, Ints

SWITCH_WORDS = {
    **dict.fromkeys(("on", "true", "yes", "running", "run", "active", "open", "blowing"), 1.0),
    **dict.fromkeys(("off", "false", "no", "stopped", "stop", "inactive", "closed", "idle"), 0.0),
    **dict.fromkeys(("ein", "wahr", "på", "till", "sant", "vrai", "verdadero"), 1.0),
    **dict.fromkeys(("aus", "falsch", "av", "från", "falskt", "faux", "falso"), 0.0),
}
_BLANK = ("", "nan", "null", "none", "na", "<na>", "\\n")
_NO_UNIT = ("", "-", "–", "--", "none", "n/a")
_WITH_EITHER_MARK = (";", "\t")  # separators
_LIKELY_CODES = (-999.25, -999.9, -9999, -9999.9, -32767, -32768, -99999, -999999)
_NAME_THE_MARK = "Say which with --decimal point or --decimal comma."


@dataclass(frozen=True)
class Cells:
    """One tag's cells in a block."""

    tag: str
    column: pa.Array
    lines: Ints
    unit: str | None
    unit_line: int
    distrusted: Flags | None  # by a quality column
    judge: str  # that column

    def of(self, tag: str, rows: Ints, unit: str | None) -> "Cells":
        bad = None if self.distrusted is None else self.distrusted[rows]
        lines = self.lines[rows]
        return Cells(tag, self.column.take(rows), lines, unit, lines[0], bad, self.judge)


class Values:
    """Reads the value cells of one sheet, and remembers which decimal mark it uses."""

    def __init__(self, context: Context) -> None:
        self._context, self._sheet, self._warn = context, context.sheet, context.warn
        self._plant, self._options = context.plant, context.options
        self.marks: set[str] = set()

    def read(self, block: list[Cells]) -> list[Floats]:
        """NaN for a blank cell and BAD for a bad reading."""
        quick = [numbers.with_points(cells.column) for cells in block]
        given = self._options.decimal_mark
        doubtful = self._sheet.separator in _WITH_EITHER_MARK or any(q is None for q in quick)
        if doubtful and not given:
            self.marks |= numbers.decimal_marks(cells.column for cells in block)
        return [self._readings(c, q, given) for c, q in zip(block, quick, strict=True)]

    def _readings(self, cells: Cells, quick: Floats | None, given: str | None) -> Floats:
        mark = given or self._mark(cells, plain=quick is not None)
        if quick is not None and (mark == "." or not pa.types.is_string(cells.column.type)):
            read = numbers.Numbers(quick)
        else:
            read = numbers.numbers_of(cells.column, mark)
        values = read.values
        self._mark_bad(values, np.abs(values) >= SENTINEL, "1e20 or more", cells)
        for code in self._options.missing or ():
            self._mark_bad(values, values == code, f"{code:g}", cells)
        self._note_codes(values, cells)
        if self._sheet.hides_percent:
            self._note_fractions(values, cells)
        if cells.unit is not None:
            scale, offset = self._conversion(cells.tag, cells.unit, cells.unit_line)
            values = values * scale + offset
        for text, rows in read.texts.items():
            value = self._of_text(text, mark, cells)
            if value is None:
                self._mark_bad(values, rows, quoted(text), cells)
            else:
                values[rows] = value
        if cells.distrusted is not None:
            distrusted = cells.distrusted & (values != BAD)
            self._mark_bad(values, distrusted, f"bad quality in {cells.judge}", cells)
        return values

    def _note_codes(self, values: Floats, cells: Cells) -> None:
        if not len(low := np.flatnonzero(values <= max(_LIKELY_CODES))):
            return
        coded = low[np.isin(values[low], _LIKELY_CODES)]
        if 2 * len(coded) > len(low):  # a tag that is often this low may pass through a code
            code = f"{values[coded[0]]:g}"
            cause = f"{cells.tag} reads {code}. If that marks a bad reading, give --missing {code}."
            self._warn(cause, cells.lines[coded[0]], code)

    def _note_fractions(self, values: Floats, cells: Cells) -> None:
        sensor, sizes = self._plant.sensors.get(cells.tag), np.abs(values[np.isfinite(values)])
        in_percent = same_unit(cells.unit or (sensor and sensor.unit) or "", "%")
        if in_percent and sizes.any() and np.median(sizes) <= 1:
            cause = f"{cells.tag} is in %, but mostly under 1. In this format a cell shown as 45%"
            cause += " is read as 0.45. If its cells are shown so, save the file as xlsx or CSV."
            self._warn(cause, cells.unit_line)

    def _mark(self, cells: Cells, plain: bool) -> str:
        """The column's own cells tell, or else the sheet's."""
        sheet_doubtful = not self.marks and self._sheet.separator in _WITH_EITHER_MARK
        if plain and "," not in self.marks and not sheet_doubtful:
            return "."
        marks = numbers.decimal_marks([cells.column]) or self.marks
        if len(marks) == 1:
            return next(iter(marks))
        for mark in ",.":
            if (row := numbers.first_doubtful(cells.column, mark)) is not None:
                number = f"{quoted(cells.column[row].as_py())} of {cells.tag}"
                cause = f"the {mark!r} in {number} may be a decimal mark or a thousands mark."
                if mark == ",":
                    raise self._context.refusal(f"{cause} {_NAME_THE_MARK}", cells.lines[row])
                cause += f" It is read as a decimal point. {_NAME_THE_MARK}"
                self._warn(cause, cells.lines[row], "decimal point")
        return "."

    def _of_text(self, text: str, mark: str, cells: Cells) -> float | None:
        """None for a state such as Bad or I/O Timeout."""
        word = text.casefold()
        sensor = self._plant.sensors.get(cells.tag)
        if word in _BLANK:
            return np.nan
        if word in SWITCH_WORDS:  # a flow meter that says Off does not say that there is no flow
            return None if sensor and sensor.measures else SWITCH_WORDS[word]
        if not (found := numbers.written_number(text, mark)):
            return None
        number, own_unit = found
        if abs(number) >= SENTINEL or number in (self._options.missing or ()):
            return None
        if own_unit and not is_unit(own_unit):
            return None
        unit = own_unit or cells.unit or ""
        try:
            scale, offset = self._conversion(cells.tag, unit, cells.lines[0])
        except InputError:
            return None
        return number * scale + offset

    def _conversion(self, tag: str, unit: str, line: int) -> tuple[float, float]:
        sensor = self._plant.sensors.get(tag)
        if sensor is None or not sensor.unit or unit.casefold() in _NO_UNIT:
            return 1.0, 0.0
        if is_gauge(sensor.unit) and not is_gauge(unit) and is_gauge(f"{unit}g"):
            cause = f"{tag} is in {unit}, which is taken as gauge like the plant's {sensor.unit}."
            self._warn(f"{cause} If it is not, write {unit}a.", line)
            unit += "g"
        try:
            return conversion(unit, sensor.unit, self._plant.atmosphere)
        except InputError as error:
            if is_unit(unit) and is_unit(sensor.unit):
                cause = f"the plant file has {tag} in {sensor.unit}, but {error}"
                raise self._context.refusal(cause, line) from None
        cause = f"{tag} is marked {quoted(unit)}, which cannot be converted."
        self._warn(f"{cause} It is taken to be in {sensor.unit}.", line)
        return 1.0, 0.0

    def _mark_bad(self, values: Floats, rows: Flags | Ints, state: str, cells: Cells) -> None:
        if len(lines := cells.lines[rows]):
            values[rows] = BAD
            self._context.notes.bad_readings(state, len(lines), self._sheet.problem("", lines[0]))
