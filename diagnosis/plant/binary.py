"""Guards for files that other libraries unpack: workbooks and Parquet."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from diagnosis.errors import InputError, Problem
from diagnosis.plant.text import tidy

ZIP = b"PK\3\4"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def check_unpacked_size(archive: zipfile.ZipFile, most: int, source: str) -> None:
    if sum(member.file_size for member in archive.infolist()) > most:
        cause = f"unpacks to over the limit of {most / 1e6:,.0f} MB. Save it as CSV."
        raise InputError(Problem(cause, source))


@contextmanager
def failing_as(source: str, kind: str) -> Iterator[None]:
    """A damaged file fails in the ways of zip, XML, Thrift and a panic in Rust."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        raise InputError(Problem(f"cannot be read as {kind}: {tidy(str(error))}", source)) from None
