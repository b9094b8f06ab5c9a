"""Guards for files that other libraries unpack: workbooks and Parquet."""

from collections.abc import Iterator
from contextlib import contextmanager

from diagnosis.errors import InputError, Problem
from diagnosis.plant.text import tidy

ZIP = b"PK\3\4"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


@contextmanager
def failing_as(source: str, kind: str) -> Iterator[None]:
    """A damaged file fails in the ways of zip, XML, Thrift and a panic in Rust."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        raise InputError(Problem(f"cannot be read as {kind}: {tidy(str(error))}", source)) from None
