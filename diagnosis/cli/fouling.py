"""diagnosis fouling"""

from diagnosis.cli.inputs import Reading, plant_of, reads_data
from diagnosis.cli.options import DataFiles, Json, ModelFolder, Out, PlantFile
from diagnosis.cli.output import show


@reads_data
def fouling(
    plant_file: PlantFile,
    data_files: DataFiles,
    model: ModelFolder,
    as_json: Json = False,
    out: Out = None,
    *,
    reading: Reading,
) -> None:
    """Follow each surface's cleanliness, soft and hard fouling, and blows."""
    import diagnosis
    from diagnosis.engine.fouling import follow
    from diagnosis.views.terminal.fouling import fouling_view

    plant, trained = plant_of(plant_file, data_files, out), diagnosis.load_model(model)
    tracks, _ = follow(plant, reading.read(data_files, plant), trained)
    show(tracks.to_frame(), lambda: fouling_view(plant, tracks), as_json, out)
