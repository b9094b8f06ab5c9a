"""The kinds of value that a knowledge file holds, as types for pydantic."""

import math
import numbers
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any, NamedTuple

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    WithJsonSchema,
)

from diagnosis.plant.units import STANDARD_ATMOSPHERE, conversion

_AMOUNT = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
_DAY_SPELLINGS = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y")
_LARGEST = 1e100  # so that a square cannot overflow
MOST_PART = 0.95  # of a share that must leave room for the rest, as moisture must


class Amount(NamedTuple):
    """A number, with the unit written after it if there is one."""

    number: float
    unit: str = ""

    @property
    def is_percent(self) -> bool:
        return self.unit in ("%", "percent")

    def to(self, unit: str | None, atmosphere: float = STANDARD_ATMOSPHERE) -> float:
        """The number in `unit`. A bare number is in it already."""
        scale, offset = self._conversion(unit, atmosphere)
        return self.number * scale + offset

    def difference_in(self, unit: str | None) -> float:
        """As `to`, for a difference: 9 °F is 5 °C."""
        return self.number * self._conversion(unit, STANDARD_ATMOSPHERE)[0]

    def _conversion(self, unit: str | None, atmosphere: float) -> tuple[float, float]:
        if not self.unit:
            return 1.0, 0.0
        if not unit:
            raise ValueError(f"is in {self.unit[:40]}, but there is no unit to convert it to.")
        return conversion(self.unit, unit, atmosphere)


def parse_amount(value: Any) -> Amount:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str):
        raise ValueError("must be a number.")
    match = _AMOUNT.fullmatch(_plain_digits(value).strip())
    if not match or not math.fabs(float(match[1])) < _LARGEST:
        raise ValueError(f"must be a finite number, not {value[:40]}.")
    if re.match(r"[,.'_]?\d", match[2]) and not match[2].startswith("1/"):
        raise ValueError(
            f"{value[:40]} is not a number. Write a decimal point, and no thousands mark."
        )
    return Amount(float(match[1]), match[2])


def _plain_digits(text: str) -> str:
    """Full-width digits become ordinary ones; a superscript does not, or 10³ would be 103."""
    if text.isascii():
        return text
    wide = re.sub("[\uff01-\uff5e]+", lambda run: unicodedata.normalize("NFKC", run[0]), text)
    return wide.replace("−", "-")


def has_number(text: str) -> bool:
    """Whether the text is an amount like "20 degC", and not a name like "1A.temperature"."""
    match = _AMOUNT.fullmatch(text)
    return match is not None and not match[2].endswith("temperature")


def in_unit(unit: str) -> BeforeValidator:
    """Takes "104 psig", or a bare number that is already in `unit`."""

    def convert(value: Any, info: ValidationInfo) -> float:
        atmosphere = (info.context or {}).get("atmosphere", STANDARD_ATMOSPHERE)
        return parse_amount(value).to(unit, atmosphere)

    return BeforeValidator(convert, json_schema_input_type=float | str)


def _number(value: Any) -> float:
    number, unit = parse_amount(value)
    if unit:
        raise ValueError(f"must be a plain number, without {unit[:40]}.")
    return number


def _spread(value: Any) -> Amount:
    spread = parse_amount(value.removeprefix("±") if isinstance(value, str) else value)
    if spread.number < 1 / _LARGEST:
        raise ValueError(f"must be positive, not {value}.")
    return spread


def _bound(value: Any) -> Any:
    return None if str(value).lower().lstrip("+-.") == "inf" else value


def _day(value: Any) -> date:
    """Any spelling that cannot be misread, which 03/04/2026 can."""
    text = str(value).strip()
    with suppress(ValueError):
        return datetime.fromisoformat(text).date()
    for spelling in _DAY_SPELLINGS:
        with suppress(ValueError):
            return datetime.strptime(text, spelling).date()
    raise ValueError(f"must be a date written year first, as in 2026-05-31, not {text[:40]}.")


def _one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _one_line(text: str) -> str:
    """Control characters would act on the terminal that shows the text."""
    return text if text.isprintable() else re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text).strip()


def _lines(value: Any) -> Any:
    return value.splitlines() if isinstance(value, str) else value


def _flag_or_names(value: Any) -> bool | tuple[str, ...]:
    if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
        return tuple(value)
    try:
        return TypeAdapter(bool).validate_python(value)
    except ValueError:
        raise ValueError("must be true, false or a list of variables.") from None


# An editor reads the name 101 as a number, and should not mark it wrong.
Name = Annotated[
    str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$"), _NUMBER_OR_TEXT
]
Text = Annotated[str, AfterValidator(_one_line), _NUMBER_OR_TEXT]
Names = Annotated[
    list[Name], BeforeValidator(_one_or_more, json_schema_input_type=list[Name] | Name)
]
Texts = Annotated[list[str | None], BeforeValidator(_lines, json_schema_input_type=list[str] | str)]
FlagOrNames = Annotated[
    bool | tuple[str, ...], PlainValidator(_flag_or_names, json_schema_input_type=bool | list[str])
]
Day = Annotated[date, BeforeValidator(_day)]

Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
NotNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
Share = Annotated[float, Field(ge=0, le=1), in_unit("fraction")]
PartShare = Annotated[float, Field(ge=0, le=MOST_PART), in_unit("fraction")]
Efficiency = Annotated[float, Field(gt=0, le=1), in_unit("fraction")]
Probability = Annotated[float, Field(gt=0, lt=1), in_unit("fraction")]

# These are converted once the unit of their sensor or variable is known.
AnyAmount = Annotated[Amount, PlainValidator(parse_amount), _NUMBER_OR_TEXT]
Bound = Annotated[AnyAmount | None, BeforeValidator(_bound)]
Spread = Annotated[
    Amount,
    PlainValidator(_spread),
    WithJsonSchema({"type": ["number", "string"], "exclusiveMinimum": 0}),
]

Pressure = Annotated[float, Field(gt=0), in_unit("bar")]
Temperature = Annotated[float, Field(gt=-273.15), in_unit("degC")]
Length = Annotated[float, Field(gt=0), in_unit("m")]
Thickness = Annotated[float, Field(ge=0), in_unit("m")]
Level = Annotated[float, in_unit("m")]
Area = Annotated[float, Field(gt=0), in_unit("m2")]
Volume = Annotated[float, Field(ge=0), in_unit("m3")]
Density = Annotated[float, Field(gt=0), in_unit("kg/m3")]
Speed = Annotated[float, Field(ge=0), in_unit("m/s")]
Hours = Annotated[float, Field(ge=0), in_unit("h")]
Interval = Annotated[float, Field(gt=0), in_unit("h")]
HeatingValue = Annotated[float, Field(ge=0), in_unit("kJ/kg")]
SpecificHeat = Annotated[float, Field(gt=0), in_unit("kJ/kg/K")]
Conductivity = Annotated[float, Field(gt=0), in_unit("W/m/K")]
