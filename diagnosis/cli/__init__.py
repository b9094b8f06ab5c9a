"""Argument parsing. Commands import the engine only when they run, so that --help is quick."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from diagnosis import __version__, progress
from diagnosis.cli.output import note, progress_bar
from diagnosis.errors import DataWarning, DiagnosisError

# Each is a function in the module of the same name.
COMMANDS = (
    *("demo", "init", "read", "check", "reconcile", "suspects", "train", "fouling", "advise"),
    *("savings", "monitor", "rules", "place", "evaluate", "report", "serve", "accounts"),
    *("batch", "schema"),
)


_YOUNG_OBJECTS = 10_000  # between collections, where Python has 700 (our judgement)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"plant-diagnosis {__version__}")
        raise typer.Exit


def _top_level(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Tell drifting instruments from fouling surfaces, and advise on soot blowing."""


def _application() -> typer.Typer:
    app = typer.Typer(
        callback=_top_level,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    for name in COMMANDS:
        command = getattr(import_module(f"{__name__}.{name}"), name)
        # Left to itself, the list of commands cuts each summary short.
        app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    note(f"warning: {message}")


def _spare_the_collector() -> None:
    """The libraries make half a million objects that live to the end of the process.

    Scanning them as they come, and again at exit, takes a sixth of the time of `demo`.
    """
    gc.set_threshold(_YOUNG_OBJECTS)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit: 0 if the job ran, 2 on bad input."""
    if arguments is None:  # the process is ours
        _spare_the_collector()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows pipe cannot write every symbol
    listening = progress.listener.set(progress_bar)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", DataWarning)
            warnings.showwarning = _show_warning
            _application()(args=arguments, prog_name="diagnosis")
    except DiagnosisError as error:
        note(str(error))
        sys.exit(2)
    finally:
        progress.listener.reset(listening)
