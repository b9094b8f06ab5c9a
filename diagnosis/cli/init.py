"""diagnosis init"""

from pathlib import Path
from typing import Annotated

import typer

from diagnosis.cli.inputs import Encoding, Worksheet
from diagnosis.cli.options import Json
from diagnosis.cli.output import show
from diagnosis.errors import InputError


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="The example to copy.  [default: boiler]")
    ] = None,
    from_data: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draft the sensor list from this file of readings."),
    ] = None,
    encoding: Encoding = None,
    sheet: Worksheet = None,
    as_json: Json = False,
) -> None:
    """Make an editable copy of an example, or draft a plant file from readings."""
    from diagnosis.engine.init import copy_example, draft_plant
    from diagnosis.views.terminal.init import new_folder_view

    if example and from_data:
        raise InputError("Give --example or --from-data, not both.")
    if from_data:
        new = draft_plant(folder, from_data, encoding, sheet)
    else:
        new = copy_example(folder, example or "boiler")
    written = {"plant": str(new.plant), "files": [str(path) for path in new.files]}
    show(written, lambda: new_folder_view(new), as_json)
