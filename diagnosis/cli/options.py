"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(name: str, metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **limits)


PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]
DataFiles = Annotated[
    list[Path], typer.Argument(metavar="DATA...", help="One or more files of readings.")
]
ModelFolder = Annotated[Path, option("--model", "DIR", "The model's folder.")]
OptionalModel = Annotated[Path | None, option("--model", "DIR", "Also use this trained model.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Out = Annotated[
    Path | None, option("--out", "FILE", "Write the table to a .csv, .xlsx or .parquet file.")
]
EachRow = Annotated[bool, typer.Option("--each-row", help="Give a result for every row.")]
Window = Annotated[
    str | None, option("--window", "SPAN", "Give a result for every span, such as 1h.")
]
Seed = Annotated[int, typer.Option("--seed", min=0, help="The same seed gives the same answer.")]
