"""The cells of a sensor sheet, rewritten as a plant file would have them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from diagnosis.errors import InputError
from diagnosis.plant.text import tidy

_PAIRS = ("range", "span")
_NUMBERS = ("sigma", "half_width_95", "sigma_min", "fault_probability", "density", *_PAIRS)
_DATE = "last_calibrated"
_NOTHING = ("-", "n/a", "#n/a")
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([.,])\d{3}(?![\d.,])")
_SLASHED = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d{4})")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # in a number format
_SERIAL_ZERO = date(1899, 12, 30)


class _Exact(str):
    """A number that a workbook stored as one, so its point is surely a decimal point."""


def is_percent_format(number_format: str) -> bool:
    """Whether it shows a hundred times what the cell holds. A quoted % sign does not."""
    return "%" in _LITERAL.sub("", number_format)


def workbook_text(value: Any, number_format: str | None) -> str:
    """What a workbook's cell stands for, which for 2% or the tag 010 depends on its format."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        shown_as = _LITERAL.sub("", number_format or "")
        if is_percent_format(shown_as):
            return _Exact(f"{value * 100:.12g}%")
        if value != int(value):
            return _Exact(value)
        return str(int(value)).zfill(len(shown_as) if re.fullmatch("0+", shown_as) else 0)
    return "" if value is None else tidy(str(value))


@dataclass(frozen=True)
class Notation:
    """How a sheet writes numbers and dates, as far as its unambiguous cells show."""

    decimal_marks: frozenset[str]
    day_first: frozenset[bool]

    @classmethod
    def of(cls, cells: Iterable[tuple[str, str]]) -> "Notation":
        marks: set[str] = set()
        day_first: set[bool] = set()
        for key, text in cells:
            if key in _NUMBERS and not isinstance(text, _Exact):
                marks.update(re.findall(r"\d([.,])\d", _THOUSANDS.sub("", text)))
            elif key == _DATE and (parts := _SLASHED.fullmatch(text)):
                day_first.update(n == 1 for n in (1, 2) if int(parts[n]) > 12)
        return cls(frozenset(marks or "."), frozenset(day_first))

    def value(self, key: str, text: str) -> str | list[str] | None:
        if not text or (text.lower() in _NOTHING and key != "unit"):
            return None
        if key == _DATE:
            return self._date(text)
        if key not in _NUMBERS or isinstance(text, _Exact):
            return str(text)
        if key in _PAIRS:
            ends = re.split(r" to |\.\.+|;|, ", text.strip("[]"))
            return [self._number(key, end.strip()) for end in ends]
        return self._number(key, text)

    def _number(self, key: str, text: str) -> str:
        if (found := _THOUSANDS.search(text)) and self.decimal_marks != {found[1]}:
            raise InputError(
                f"the {key} {text} may have a decimal mark or a thousands mark. "
                "Use one decimal mark in the whole sheet, and no thousands marks."
            )
        return re.sub(r"(?<=\d),(?=\d)", ".", re.sub(r"(?<=\d) (?=\d{3}\b)", "", text))

    def _date(self, text: str) -> str:
        if re.fullmatch(r"[2-7]\d{4}", text):
            return str(_SERIAL_ZERO + timedelta(days=int(text)))
        if (parts := _SLASHED.fullmatch(text)) and len(self.day_first) == 1:
            day, month = parts.group(1, 2) if True in self.day_first else parts.group(2, 1)
            return f"{parts[3]}-{month}-{day}"
        return text
