"""diagnosis place"""

from typing import Annotated

import typer

from diagnosis.cli.inputs import plant_of
from diagnosis.cli.options import Json, Out, PlantFile
from diagnosis.cli.output import show
from diagnosis.errors import InputError


def place(
    plant_file: PlantFile,
    observe: Annotated[
        list[str] | None, typer.Option(metavar="VARIABLE", help="Make its value known.")
    ] = None,
    detect: Annotated[
        list[str] | None, typer.Option(metavar="VARIABLE", help="Make its sensor's faults show.")
    ] = None,
    isolate: Annotated[
        list[str] | None,
        typer.Option(metavar="VARIABLE", help="Tell its sensor's faults from all others."),
    ] = None,
    degree: Annotated[
        list[str] | None,
        typer.Option(metavar="VARIABLE=K", help="Keep it known when any K sensors fail."),
    ] = None,
    limit: Annotated[int, typer.Option(metavar="N", help="List up to N equal solutions.")] = 10,
    seconds: Annotated[float, typer.Option(metavar="S", help="Search for this long at most.")] = 20,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Find the cheapest sensors to add.

    Goals may be repeated, and may name a tag in place of its variable. With no goal, every
    variable is to be known.
    """
    import diagnosis
    from diagnosis.views.terminal.place import design_view

    plant = plant_of(plant_file, (), out)
    degrees = dict(sorted(map(_degree, degree or ())))
    design = diagnosis.place_sensors(
        plant,
        observe or (),
        detect or (),
        isolate or (),
        degree=degrees,
        limit=limit,
        seconds=seconds,
    )
    has_goals = bool(observe or detect or isolate or degree)
    show(design, lambda: design_view(design, has_goals), as_json, out)


def _degree(text: str) -> tuple[str, int]:
    name, _, number = (part.strip() for part in text.rpartition("="))
    if not (name and number.isdecimal()):
        raise InputError(f"--degree takes a variable and a number, such as s5.flow=2, not {text}.")
    return name, int(number)
