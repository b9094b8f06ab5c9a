"""HiGHS, as SciPy 1.17 ships it, prints a debugging line from C, which would spoil `--json`."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

STANDARD_OUTPUT = 1
_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def silenced() -> Iterator[None]:
    """Discard what C code writes to standard output."""
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    with _ONE_AT_A_TIME, Path(os.devnull).open("wb") as nowhere:
        library.fflush(None)
        kept = os.dup(STANDARD_OUTPUT)
        os.dup2(nowhere.fileno(), STANDARD_OUTPUT)
        try:
            yield
        finally:
            library.fflush(None)  # or C would write its buffer later, to the real output
            os.dup2(kept, STANDARD_OUTPUT)
            os.close(kept)
