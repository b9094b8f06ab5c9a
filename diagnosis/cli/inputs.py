"""How a command gets its plant and readings, with the options that all such commands take."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os.path import realpath
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from diagnosis.cli.options import option
from diagnosis.errors import InputError, Problem

if TYPE_CHECKING:
    import pandas as pd

    from diagnosis.plant import Plant


Encoding = Annotated[
    str | None, option("--encoding", "NAME", "If the text is not Unicode or cp1252.")
]
Worksheet = Annotated[str | None, option("--sheet", "NAME", "The only worksheet to read.")]


@dataclass(frozen=True)
class Reading:
    """Each field becomes an option of every command decorated with `reads_data`."""

    start: Annotated[str | None, option("--from", "TIME", "Leave out earlier readings.")] = None
    end: Annotated[str | None, option("--to", "TIME", "Leave out later readings.")] = None
    step: Annotated[
        str | None, option("--step", "SPAN", "Average the readings over steps such as 10min.")
    ] = None
    max_gap: Annotated[
        str | None, option("--max-gap", "SPAN", "The longest gap in a tag that is filled in.")
    ] = None
    date_order: Annotated[
        str | None, option("--date-order", "dmy|mdy|ymd", "How to read 03/04/2026.")
    ] = None
    decimal: Annotated[str | None, option("--decimal", "point|comma", "How to read 1,234.")] = None
    timezone: Annotated[
        str | None, option("--timezone", "ZONE", "That of the files, if it is not the plant's.")
    ] = None
    encoding: Encoding = None
    sheet: Worksheet = None
    missing: Annotated[
        list[float] | None,
        option("--missing", "NUMBER", "A code for a bad reading, such as -9999. Repeatable."),
    ] = None
    good_quality: Annotated[
        list[str] | None,
        option("--good-quality", "CODE", "A quality that means good. Repeatable."),
    ] = None

    def read(self, files: list[Path], plant: "Plant") -> "pd.DataFrame":
        from diagnosis.readings import read_data

        return read_data(files, plant, **vars(self))


def plant_of(plant_file: Path, data: Sequence[Path], out: Path | None) -> "Plant":
    """Load the plant, and refuse before any long work an `out` that is misnamed or an input."""
    from diagnosis.plant import load_plant

    plant = load_plant(plant_file)
    if out is not None:
        from diagnosis.readings.formats.opening import files_named
        from diagnosis.views.export import writer_for

        writer_for(out)
        inputs = [*plant.files, *data, *(file for name in data for file in files_named(name))]
        if {realpath(out), realpath(out.parent)} & {*map(realpath, inputs)}:
            cause = "is among this command's inputs, so results cannot go there."
            raise InputError(Problem(f"{cause} Choose another --out.", str(out)))
    return plant


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's keyword-only `reading` parameter by the fields of `Reading`."""
    shared = inspect.signature(Reading).parameters
    own = inspect.signature(command)

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        reading = Reading(**{name: arguments.pop(name) for name in shared})
        command(**arguments, reading=reading)

    parameters = [p for p in own.parameters.values() if p.name != "reading"]
    parameters += [p.replace(kind=p.KEYWORD_ONLY) for p in shared.values()]
    run.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
