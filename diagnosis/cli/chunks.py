"""--chunk-rows: how a command streams a history that is larger than memory."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from diagnosis.cli.inputs import Reading
from diagnosis.cli.output import note, show
from diagnosis.errors import InputError

if TYPE_CHECKING:
    from diagnosis.plant import Plant

LARGE_BYTES = 500_000_000  # read whole, larger files take several GB (benchmarks/readings.py)
CHUNK_CELLS = 1_000_000  # 8 MB of readings, and some hundred MB to reconcile (our judgement)

ChunkRows = Annotated[
    int | None,
    typer.Option(
        "--chunk-rows", min=1, metavar="N", help="Hold only N rows in memory at once. Needs --out."
    ),
]


def rows_for_large(
    files: list[Path], plant: "Plant", out: Path | None, as_json: bool
) -> int | None:
    """The rows of a chunk, if the files are very large and only the table is asked for."""
    from diagnosis.readings.formats.opening import files_named

    if out is None or as_json:
        return None
    size = sum(f.stat().st_size for name in files for f in files_named(name) if f.is_file())
    if size < LARGE_BYTES:
        return None
    rows = max(1, CHUNK_CELLS // max(1, len(plant.tags)))
    note(f"The readings take {size / 1e6:,.0f} MB, so they go through {rows:,} rows at a time.")
    return rows


def stream(
    verb: Callable[..., Any],
    plant: "Plant",
    files: list[Path],
    reading: Reading,
    rows: int,
    out: Path | None,
    as_json: bool,
    view: Callable[..., Any] | None = None,
) -> None:
    """Run a verb of `jobs.chunked`, and show its summary."""
    from diagnosis.jobs.history import judged_chunks, spooled
    from diagnosis.readings import read_chunks
    from diagnosis.views.export import write_table
    from diagnosis.views.terminal.chunked import summary_view

    if out is None:
        raise InputError("--chunk-rows writes its results as it goes, so it needs --out FILE.")
    chunks = read_chunks(files, plant, rows, **vars(reading))
    with spooled(judged_chunks(chunks, plant)) as history:
        summary = verb(plant, history, partial(write_table, path=out))
    note(f"Wrote {out}")
    show(summary, lambda: (view or summary_view)(plant, summary), as_json)
