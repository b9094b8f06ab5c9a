"""Results go to standard output; warnings and progress go to standard error."""

import json
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from diagnosis.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

PATIENCE = 0.5  # seconds of work before a progress bar appears


def show(
    result: Any,
    view: Callable[[], "RenderableType"],
    as_json: bool = False,
    out: Path | None = None,
) -> None:
    """Print a Result or a DataFrame, and write its table to `out` if asked."""
    from diagnosis.results import Result, plain

    if out is not None:
        from diagnosis.views.export import write_table

        write_table(result.to_frame() if isinstance(result, Result) else result, out)  # type: ignore[attr-defined]
        note(f"Wrote {out}")
    try:
        if as_json:
            typer.echo(json.dumps(plain(result), indent=2, allow_nan=False))
        else:
            _print(view())
    except BrokenPipeError:
        raise  # the reader has seen enough, which typer takes quietly
    except OSError as error:
        raise InputError(f"The result cannot be printed: {error.strerror}.") from None


def _print(view: "RenderableType") -> None:
    from rich.console import Console

    # Markup is off, so that a tag such as [bold] stays text.
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = max(console.width, 100)
    console.print(view)


def note(message: str) -> None:
    typer.echo(message, err=True)


def progress_bar(items: Sequence[Any], doing: str) -> Iterator[Any]:
    """Yield the items, with a bar on a terminal once the work turns out to be long."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(escape(doing), total=len(items))
    begun = time.monotonic()
    try:
        for item in items:
            if console.is_terminal and time.monotonic() - begun > PATIENCE:
                bar.start()
            yield item
            bar.advance(task)
    finally:
        if bar.live.is_started:
            bar.stop()
