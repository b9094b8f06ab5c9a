"""diagnosis savings"""

from diagnosis.cli.inputs import Reading, plant_of, reads_data
from diagnosis.cli.options import DataFiles, Json, ModelFolder, Out, PlantFile
from diagnosis.cli.output import show


@reads_data
def savings(
    plant_file: PlantFile,
    data_files: DataFiles,
    model: ModelFolder,
    as_json: Json = False,
    out: Out = None,
    *,
    reading: Reading,
) -> None:
    """Set what blowing and fouling cost in a history beside what the advice would have cost."""
    import diagnosis
    from diagnosis.views.terminal.savings import savings_view

    plant, trained = plant_of(plant_file, data_files, out), diagnosis.load_model(model)
    found = diagnosis.savings(plant, reading.read(data_files, plant), trained)
    show(found, lambda: savings_view(plant, found), as_json, out)
