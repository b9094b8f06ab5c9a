"""diagnosis monitor"""

from diagnosis.cli.inputs import Reading, reads_data
from diagnosis.cli.options import DataFiles, Json, ModelFolder, Out, PlantFile
from diagnosis.cli.output import show


@reads_data
def monitor(
    plant_file: PlantFile,
    data: DataFiles,
    folder: ModelFolder,
    as_json: Json = False,
    out: Out = None,
    *,
    reading: Reading,
) -> None:
    """Find readings that are unlike the history, and name the tags behind them."""
    import diagnosis
    from diagnosis.views.terminal.monitor import monitoring_view

    plant, model = diagnosis.load_plant(plant_file), diagnosis.load_model(folder)
    result = diagnosis.monitor(plant, reading.read(data, plant), model)
    show(result, lambda: monitoring_view(result), as_json, out)
