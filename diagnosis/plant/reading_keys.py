"""The `readings` section of a plant file: what its files of readings do not say themselves."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from diagnosis.plant import values as v
from diagnosis.plant.fields import entries, key
from diagnosis.plant.shape import Section
from diagnosis.plant.text import checked_encoding
from diagnosis.plant.zones import zone_named


def _zone(name: str) -> str:
    zone_named(name)
    return name


def _seconds(value: Any) -> float:
    span = v.parse_amount(value)
    if not span.unit:
        raise ValueError("needs a unit, as in 10 min.")
    return span.to("s")


_Span = Annotated[
    float, Field(ge=0.001, le=3e9), BeforeValidator(_seconds, json_schema_input_type=str)
]
_Numbers = Annotated[
    list[v.Number],
    BeforeValidator(
        lambda value: value if isinstance(value, list) else [value],
        json_schema_input_type=list[float] | float,
    ),
]


class ReadingKeys(Section):
    """Spans are in seconds. A column is given by its heading, or by its number from 1."""

    step: _Span | None = key("Average the readings over steps of this length, such as 10 min.")
    max_gap: _Span | None = key("The longest gap in a tag that is filled in.")
    max_age: _Span | None = key("OPC UA: the age at which a value's time stamp is old.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = key("How to read 03/04/26.")
    decimal: Literal["point", "comma"] | None = key("How to read 1,234.")
    timezone: Annotated[v.Name, AfterValidator(_zone)] | None = key(
        "The zone or offset of the files' times, if it is not the plant's."
    )
    encoding: Annotated[v.Name, AfterValidator(checked_encoding)] | None = key(
        "That of text files, if it is not Unicode or cp1252."
    )
    sheet: v.Name | None = key("The only worksheet to read.")
    missing: _Numbers | None = key("Numbers that stand for a bad reading, such as -9999.")
    good_quality: v.Names | None = key("The entries of a quality column that mean good.")

    time_column: v.Names | None = key("The column of times, or those of their parts, date first.")
    tag_column: v.Name | None = key("The column that says which tag a row belongs to.")
    value_column: v.Name | None = key("The column of values, or their heading under each tag.")
    quality_column: v.Name | None = key("The column that says whether a reading is good.")
    unit_column: v.Name | None = key("The column of units.")
    ignore_columns: v.Names | None = key("Columns that have no bearing on the readings.")
    only_rows: dict[v.Name, v.Name] = entries("Read only rows with these entries, by column.")
    names: dict[v.Name, v.Names] = entries("What the files call a tag, by tag. No other is read.")
