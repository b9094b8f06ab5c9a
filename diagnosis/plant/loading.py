"""A plant from its file and the files that this includes, or from plain data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from diagnosis.plant.build import build_plant
from diagnosis.plant.document import Document
from diagnosis.plant.garbage import no_garbage_collection
from diagnosis.plant.includes import check_top, read_with_includes
from diagnosis.plant.model import Plant


def load_plant(path: str | Path) -> Plant:
    """Read a plant file. Raises InputError with every mistake in it, each with file and line."""
    with no_garbage_collection():
        return build_plant(*read_with_includes(Path(path)))


def parse_plant(document: Mapping[str, Any], source: str = "<plant>") -> Plant:
    """Build a plant from data shaped like a plant file, with nothing to include."""
    plain = Document(source, dict(document))
    check_top(plain)
    if document.get("include"):
        plain.refuse(("include",), "only a plant that is read from a file can include others.")
    with no_garbage_collection():
        return build_plant(plain)
