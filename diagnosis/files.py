"""Where the bundled examples live, and how a file is replaced safely."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from diagnosis.errors import InputError, Problem


def bundled(*parts: str) -> Path:
    """A path under knowledge/, data/ or models/, in a wheel or in a checkout."""
    package = Path(__file__).parent
    root = package / "_bundled"
    return (root if root.is_dir() else package.parent).joinpath(*parts)


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only once it is wholly written."""
    target = Path(path)
    scratch = target.parent / f".{uuid.uuid4().hex}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        blocked = isinstance(error, FileExistsError | NotADirectoryError)
        why = "a file stands where its folder should be." if blocked else error.strerror or error
        raise InputError(Problem(f"cannot be written: {why}", str(target))) from error
    finally:
        with suppress(OSError):
            scratch.unlink()
