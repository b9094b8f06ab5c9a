"""How a sheet is laid out, and what each of its columns is for."""

from dataclasses import dataclass, field

from diagnosis.readings.tables.columns import Column
from diagnosis.readings.tables.header import TableHeader
from diagnosis.readings.tables.headings import Heading
from diagnosis.readings.tables.time_columns import TimeColumns


@dataclass(frozen=True)
class ValueColumn:
    """A column of values. In a long table, the column of `tags` says whose each row is."""

    values: Column
    heading: Heading
    times: TimeColumns | None = None
    quality: Column | None = None
    units: Column | None = None
    tags: Column | None = None

    @property
    def positions(self) -> set[int]:
        own = (self.values, self.quality, self.units, self.tags)
        return {c.position for c in own if c} | set(self.times.columns if self.times else ())


@dataclass(frozen=True)
class Unexplained:
    """A column that is not read, but may bear on the readings of these `tags`, or of all."""

    column: Column
    tied: bool  # whether its place or its heading says that it does
    tags: tuple[str, ...] = ()


@dataclass
class Layout:
    header: TableHeader
    series: list[ValueColumn] = field(default_factory=list)
    unexplained: list[Unexplained] = field(default_factory=list)
    clocks: list[TimeColumns] = field(default_factory=list)
    tags: Column | None = None  # of a long table
    parameters: Column | None = None  # says whether a row is the value, the set point and so on
    doubts: list[str] = field(default_factory=list)
    refusal: str | None = None  # why it cannot be read, if it is to be

    @property
    def is_long(self) -> bool:
        return self.tags is not None


def setting(key: str) -> str:
    return f"{key} under readings in the plant file"
