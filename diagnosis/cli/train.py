"""diagnosis train"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from diagnosis.cli.inputs import Reading, reads_data
from diagnosis.cli.options import DataFiles, Json, ModelFolder, PlantFile
from diagnosis.cli.output import show


@reads_data
def train(
    plant_file: PlantFile,
    history: DataFiles,
    folder: ModelFolder,
    validation: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Other normal readings, to set monitoring limits on."),
    ] = None,
    as_json: Json = False,
    *,
    reading: Reading,
) -> None:
    """Learn scatter, limits, fouling and the Bayesian network from history."""
    import diagnosis
    from diagnosis.engine.model import check_destination
    from diagnosis.views.terminal.train import model_view

    check_destination(folder)
    plant = diagnosis.load_plant(plant_file)
    normal = replace(reading, start=None, end=None).read(validation, plant) if validation else None
    model = diagnosis.train(plant, reading.read(history, plant), normal)
    model.save(folder)
    show(model, lambda: model_view(model, folder), as_json)
