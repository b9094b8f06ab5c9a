"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]
DataFiles = Annotated[
    list[Path], typer.Argument(metavar="DATA...", help="One or more files of readings.")
]
ModelFolder = Annotated[Path, typer.Option("--model", metavar="DIR", help="The model's folder.")]
OptionalModel = Annotated[
    Path | None, typer.Option("--model", metavar="DIR", help="Also use this trained model.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="FILE", help="Write the table to a .csv, .xlsx or .parquet file."
    ),
]
EachRow = Annotated[bool, typer.Option("--each-row", help="Give a result for every row.")]
Window = Annotated[
    str | None,
    typer.Option("--window", metavar="SPAN", help="Give a result for every span, such as 1h."),
]
Seed = Annotated[int, typer.Option("--seed", min=0, help="The same seed gives the same answer.")]
