"""diagnosis check"""

from pathlib import Path
from typing import Annotated

import typer

from diagnosis.cli.inputs import Reading, plant_of, reads_data
from diagnosis.cli.options import Json, Out, PlantFile
from diagnosis.cli.output import show


@reads_data
def check(
    plant_file: PlantFile,
    data: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[DATA...]", help="Readings, to test the plant file against."),
    ] = None,
    equations: Annotated[
        bool,
        typer.Option("--equations", help="Show the redundancy equations and occurrence matrix."),
    ] = False,
    as_json: Json = False,
    out: Out = None,
    *,
    reading: Reading,
) -> None:
    """Validate a plant file, and say which faults its sensors can show."""
    import diagnosis
    from diagnosis.views.terminal.check import check_view

    plant = plant_of(plant_file, data or (), out)
    result = diagnosis.check(plant, reading.read(data, plant) if data else None)
    show(result, lambda: check_view(plant, result, equations), as_json, out)
