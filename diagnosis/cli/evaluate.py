"""diagnosis evaluate"""

from typing import Annotated

import typer

from diagnosis.cli.inputs import Reading, plant_of, reads_data
from diagnosis.cli.options import DataFiles, Json, OptionalModel, Out, PlantFile, Seed
from diagnosis.cli.output import show

KINDS = "bias, gain, dampened, drift, frozen, noisy or leak"


@reads_data
def evaluate(
    plant_file: PlantFile,
    data: DataFiles,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Try only this method. Repeatable.")
    ] = None,
    kind: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Inject {KINDS}. Repeatable.")
    ] = None,
    faults: Annotated[int, typer.Option(metavar="N", help="Faults at once.")] = 1,
    sizes: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="Their sizes, in sigmas.")
    ] = (5, 9),
    trials: Annotated[int, typer.Option(metavar="N", help="Trials for each method.")] = 100,
    window: Annotated[
        str | None, typer.Option(metavar="SPAN", help="The readings of one trial, such as 8h.")
    ] = None,
    seed: Seed = 0,
    model: OptionalModel = None,
    as_json: Json = False,
    out: Out = None,
    *,
    reading: Reading,
) -> None:
    """Measure how well each method finds faults injected into these readings."""
    import diagnosis
    from diagnosis.views.terminal.evaluate import evaluation_view

    plant = plant_of(plant_file, data, out)
    result = diagnosis.evaluate(
        plant,
        reading.read(data, plant),
        methods=method or (),
        kinds=kind or (),
        faults=faults,
        sizes=sizes,
        trials=trials,
        window=window,
        seed=seed,
        model=diagnosis.load_model(model) if model else None,
    )
    show(result, lambda: evaluation_view(result), as_json, out)
