"""diagnosis reconcile"""

from typing import Annotated

import typer

from diagnosis.cli.inputs import Reading, reads_data
from diagnosis.cli.options import DataFiles, EachRow, Json, OptionalModel, Out, PlantFile, Window
from diagnosis.cli.output import show


@reads_data
def reconcile(
    plant_file: PlantFile,
    data: DataFiles,
    each_row: EachRow = False,
    window: Window = None,
    smooth: Annotated[
        str | None,
        typer.Option(metavar="SPAN", help="Give each row the moving average over this span."),
    ] = None,
    keep_suspects: Annotated[
        bool, typer.Option("--keep-suspects", help="Use the suspect instruments too.")
    ] = False,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="TAG", help="Leave this sensor out. Repeatable.")
    ] = None,
    model: OptionalModel = None,
    as_json: Json = False,
    out: Out = None,
    *,
    reading: Reading,
) -> None:
    """Find values that close the balances, with 95% intervals."""
    import diagnosis
    from diagnosis.views.terminal.reconcile import reconciliation_view

    plant = diagnosis.load_plant(plant_file)
    result = diagnosis.reconcile(
        plant,
        reading.read(data, plant),
        each_row,
        keep_suspects,
        window=window,
        smooth=smooth,
        exclude=exclude or (),
        model=diagnosis.load_model(model) if model else None,
    )
    show(result, lambda: reconciliation_view(plant, result), as_json, out)
