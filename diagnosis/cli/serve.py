import os
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from diagnosis.cli.inputs import Reading, reads_data
from diagnosis.cli.options import OptionalModel
from diagnosis.cli.output import note
from diagnosis.errors import InputError
from diagnosis.files import bundled

if TYPE_CHECKING:
    import pandas as pd

    from diagnosis.readings.live import Source

_DEMO_LEFT = "1h"  # of the demo's readings when it starts, which is after the instrument fails


def _option(name: str, metavar: str, text: str, **limits: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, **limits)


@reads_data
def serve(
    plant_file: Annotated[
        Path | None, typer.Argument(metavar="PLANT", help="The plant file.")
    ] = None,
    source: Annotated[
        str | None,
        typer.Argument(metavar="SOURCE", help="A growing file, a folder or opc.tcp://HOST:PORT."),
    ] = None,
    model: OptionalModel = None,
    demo: Annotated[bool, typer.Option("--demo", help="Replay the bundled boiler.")] = False,
    replay: Annotated[
        float | None, _option("--replay", "SPEED", "Replay a recorded file; 1 is real time.")
    ] = None,
    port: Annotated[int, _option("--port", "N", "0 takes any free one.", min=0, max=65535)] = 8000,
    host: Annotated[
        str, _option("--host", "ADDRESS", "Any but loopback needs DIAGNOSIS_TOKEN to be set.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, _option("--allow-host", "NAME", "Also answer to this name. Repeatable.")
    ] = None,
    certificate: Annotated[
        Path | None, _option("--certificate", "PEM", "Serve HTTPS with this certificate and key.")
    ] = None,
    log: Annotated[
        Path | None, _option("--log", "FILE", "The SQLite log. By default, beside the plant file.")
    ] = None,
    window: Annotated[str, _option("--window", "SPAN", "How far back the results look.")] = "3d",
    stale_after: Annotated[
        str | None, _option("--stale-after", "SPAN", "Withdraw advice on readings this old.")
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Run the web console for operators, planners and engineers."""
    from diagnosis.console.guards import TOKEN_VARIABLE, Access
    from diagnosis.console.knowledge import Knowledge
    from diagnosis.console.log import Log
    from diagnosis.console.running import Console
    from diagnosis.console.server import Server
    from diagnosis.readings import parse_span
    from diagnosis.readings.live import open_source

    access = Access(host, os.environ.get(TOKEN_VARIABLE), allow_host or ())
    if demo:
        if plant_file or model:
            raise InputError("--demo brings its own plant, readings and model. Name none.")
        plant_file, model = (
            bundled("knowledge", "boiler", "plant.yaml"),
            bundled("models", "boiler"),
        )
        source, replay = (
            str(bundled("data", "boiler", "recent.csv")),
            1 if replay is None else replay,
        )
    if plant_file is None or source is None:
        raise InputError("Name a plant file and a source of readings, or try --demo.")
    span, patience = parse_span(window), parse_span(stale_after) if stale_after else None
    knowledge, replayed = Knowledge(plant_file, model), None
    if replay is not None:
        data = reading.read([Path(source)], knowledge.plant)
        replayed = _replay(data, replay, parse_span(_DEMO_LEFT) if demo else None, span)
    elif log is None:
        log = plant_file.with_suffix(".console.sqlite")

    with ExitStack() as stack, suppress(KeyboardInterrupt):
        console = Console(
            knowledge,
            lambda plant: replayed or open_source(source, plant, **vars(reading)),
            stack.enter_context(closing(Log(log))),
            span=span,
            stale_after=patience,
            replayed=replayed is not None,
        )
        server = Server(stack.enter_context(closing(console)), access, port, certificate)
        note(f"The console is at {server.url} until Ctrl-C.")
        note(
            f"Its log is {log}" if log else "A replay keeps no entries, unless --log names a file."
        )
        server.run()


def _replay(
    data: "pd.DataFrame", speed: float, left: "pd.Timedelta | None", span: "pd.Timedelta"
) -> "Source":
    """It repeats the last `left`, or else plays once from a full window, or from halfway."""
    from diagnosis.readings.live import Replay

    start = None
    if data.index.dtype.kind == "M":
        first, last = data.index[0], data.index[-1]
        start = last - left if left else first + min(span, (last - first) / 2)
    return Replay(data, speed=speed, start=start, again=left is not None)
