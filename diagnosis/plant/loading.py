"""A plant from its file and the files that this includes, or from plain data."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from diagnosis.plant.build import build_plant
from diagnosis.plant.document import Document
from diagnosis.plant.includes import check_top, read_with_includes
from diagnosis.plant.model import Plant


def load_plant(path: str | Path) -> Plant:
    """Read a plant file. Raises InputError with every mistake in it, each with file and line."""
    with _no_garbage_collection():
        return build_plant(*read_with_includes(Path(path)))


def parse_plant(document: Mapping[str, Any], source: str = "<plant>") -> Plant:
    """Build a plant from data shaped like a plant file, with nothing to include."""
    plain = Document(source, dict(document))
    check_top(plain)
    if document.get("include"):
        plain.refuse(("include",), "only a plant that is read from a file can include others.")
    with _no_garbage_collection():
        return build_plant(plain)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """A huge plant makes millions of objects and no cycles; scanning them doubles the time."""
    if was_on := gc.isenabled():  # else another thread may be about to turn it on again
        gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
