import os
import shutil
import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import current_thread, main_thread
from typing import TYPE_CHECKING, Annotated

import typer

from diagnosis.cli.inputs import Reading, reads_data
from diagnosis.cli.options import OptionalModel, option
from diagnosis.cli.output import note
from diagnosis.errors import InputError, listed
from diagnosis.files import bundled

if TYPE_CHECKING:
    import pandas as pd

    from diagnosis.readings.live import Source

_DEMO_LEFT = "1h"  # of the demo's readings when it starts, which is after the instrument fails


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
        float | None, option("--replay", "SPEED", "Replay a recorded file; 1 is real time.")
    ] = None,
    port: Annotated[int, option("--port", "N", "0 takes any free one.", min=0, max=65535)] = 8000,
    host: Annotated[
        str, option("--host", "ADDRESS", "Any but loopback needs DIAGNOSIS_TOKEN or an account.")
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, option("--allow-host", "NAME", "Also answer to this name. Repeatable.")
    ] = None,
    certificate: Annotated[
        Path | None, option("--certificate", "PEM", "Serve HTTPS with this certificate and key.")
    ] = None,
    log: Annotated[
        Path | None, option("--log", "FILE", "The SQLite log. By default, beside the plant file.")
    ] = None,
    window: Annotated[str, option("--window", "SPAN", "How far back the results look.")] = "3d",
    stale_after: Annotated[
        str | None, option("--stale-after", "SPAN", "Withdraw advice on readings this old.")
    ] = None,
    public_url: Annotated[
        str | None, option("--public-url", "URL", "Where a proxy offers the console.")
    ] = None,
    proxy: Annotated[
        list[str] | None, option("--proxy", "ADDRESS", "A proxy on another computer. Repeatable.")
    ] = None,
    notify: Annotated[
        list[str] | None,
        option("--notify", "URL", "Send messages to this Apprise URL. Repeatable."),
    ] = None,
    history: Annotated[
        list[Path] | None,
        option("--history", "FILE", "Readings to train on from the page. Repeatable."),
    ] = None,
    example: Annotated[
        str | None, option("--example", "NAME", "Replay this bundled boiler, as --demo does.")
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Run the web console for operators, planners and engineers."""
    from diagnosis.console import notifications
    from diagnosis.console.access import TOKEN_VARIABLE, Access
    from diagnosis.console.accounts import Accounts
    from diagnosis.console.knowledge import Knowledge
    from diagnosis.console.log import Log
    from diagnosis.console.running import Console
    from diagnosis.console.server import Server
    from diagnosis.console.training import HistoryFiles, Trainer
    from diagnosis.readings import parse_span
    from diagnosis.readings.live import open_source

    with suppress(KeyboardInterrupt), ExitStack() as stack:
        stack.enter_context(_stopping_as_on_ctrl_c())
        if demo := demo or example is not None:
            if plant_file or model:
                raise InputError("--demo brings its own plant, readings and model. Name none.")
            scratch = Path(stack.enter_context(TemporaryDirectory()))
            plant_file, source, model, history = _example(example or "boiler", scratch)
            replay = 1 if replay is None else replay
        if plant_file is None or source is None:
            raise InputError("Name a plant file and a source of readings, or try --demo.")
        span, patience = parse_span(window), parse_span(stale_after) if stale_after else None
        urls = [*(notify or ()), *os.environ.get(notifications.URLS_VARIABLE, "").split()]
        targets = notifications.targets(urls)
        log = log or (log_beside(plant_file) if replay is None else None)
        # A mistyped plant file must not leave a new log behind.
        old = stack.enter_context(closing(Log(log))) if log and log.exists() else None
        knowledge = Knowledge(plant_file, model, old, to_be_trained=bool(history))
        kept = old or stack.enter_context(closing(Log(log)))
        accounts = stack.enter_context(closing(Accounts(log)))
        token = os.environ.get(TOKEN_VARIABLE)
        access = Access(host, token, allow_host or (), public_url, proxy or (), accounts)
        replayed = None
        if replay is not None:
            data = reading.read([Path(source)], knowledge.plant)
            replayed = _replay(data, replay, parse_span(_DEMO_LEFT) if demo else None, span)
        console = Console(
            knowledge,
            lambda plant, since: replayed or open_source(source, plant, since, **vars(reading)),
            kept,
            span=span,
            stale_after=patience,
            replayed=replayed is not None,
        )
        stack.callback(console.close)
        whole = vars(reading) | {"start": None, "end": None}
        trainer = stack.enter_context(closing(Trainer(console, HistoryFiles(history or (), whole))))
        server = Server(console, access, port, certificate, trainer)
        note(f"The console is at {server.url} until Ctrl-C.")
        note(
            f"Its log is {log}" if log else "A replay keeps no entries, unless --log names a file."
        )
        if knowledge.errors:
            note("The last good version runs, as the files have mistakes:")
            note("\n".join(knowledge.errors))
        notifier = notifications.Notifier(console, targets, public_url)
        stack.enter_context(closing(notifier)).start()
        server.run()


def log_beside(plant_file: Path) -> Path:
    return plant_file.with_suffix(".console.sqlite")


@contextmanager
def _stopping_as_on_ctrl_c() -> Iterator[None]:
    """A service is stopped by SIGTERM, or on Windows by Ctrl-Break, which would skip closing."""
    names = [name for name in ("SIGTERM", "SIGBREAK") if hasattr(signal, name)]
    numbers = [getattr(signal, name) for name in names] if current_thread() is main_thread() else []
    before = {number: signal.signal(number, signal.default_int_handler) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _example(name: str, scratch: Path) -> tuple[Path, str, Path, list[Path]]:
    """Its plant file, recent readings, model and history. Training replaces only a copy."""
    known = sorted(folder.name for folder in bundled("models").iterdir() if folder.is_dir())
    if name not in known:
        raise InputError(f"There is no example {name} to replay. Choose {listed(known, 'or')}.")
    data = bundled("data", name)
    model = shutil.copytree(
        bundled("models", name), scratch / "model", copy_function=shutil.copyfile
    )
    recent, history = next(data.glob("recent.*")), sorted(data.glob("history.*"))
    return bundled("knowledge", name, "plant.yaml"), str(recent), model, history


def _replay(
    data: "pd.DataFrame", speed: float, left: "pd.Timedelta | None", span: "pd.Timedelta"
) -> "Source":
    """It repeats the last `left`, or else plays once from a full window, or from halfway."""
    from diagnosis.readings.live import Playback

    start = None
    if data.index.dtype.kind == "M":
        first, last = data.index[0], data.index[-1]
        start = last - left if left else first + min(span, (last - first) / 2)
    return Playback(data, speed=speed, start=start, again=left is not None)
