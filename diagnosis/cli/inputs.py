"""How a command gets its plant and readings, with the options that all such commands take."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import pandas as pd

    from diagnosis.plant import Plant


@dataclass(frozen=True)
class Reading:
    """Each field becomes an option of every command decorated with `reads_data`."""

    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Leave out earlier readings.")
    ] = None
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Leave out later readings.")
    ] = None

    def read(self, files: list[Path], plant: "Plant") -> "pd.DataFrame":
        from diagnosis.readings import read_data

        return read_data(files, plant, **vars(self))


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
