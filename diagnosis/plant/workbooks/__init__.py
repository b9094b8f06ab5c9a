"""Workbooks as their filled cells, for sensor sheets and for readings.

The libraries hold a sheet as a full grid, which one stray cell makes vast, and they hide formulas
that have no value. So the two XML formats are read here, and only the binary ones by calamine.
"""

import io
import zipfile

from diagnosis.errors import InputError, Problem
from diagnosis.plant.binary import ZIP, failing_as
from diagnosis.plant.garbage import no_garbage_collection
from diagnosis.plant.workbooks.cells import UNSAVED, Shown, Worksheet
from diagnosis.plant.workbooks.ods import ods_worksheets
from diagnosis.plant.workbooks.xls import binary_worksheets
from diagnosis.plant.workbooks.xlsx import xlsx_worksheets

__all__ = ["UNSAVED", "Shown", "Worksheet", "read_workbook"]


def read_workbook(raw: bytes, source: str, most_unpacked: int) -> list[Worksheet]:
    """Every worksheet of an xlsx, xlsm, ods, xls or xlsb file."""
    with failing_as(source, "a workbook"), no_garbage_collection():
        if not raw.startswith(ZIP):
            return list(binary_worksheets(raw, None, source))
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > most_unpacked:
                cause = f"unpacks to over the limit of {most_unpacked / 1e6:,.0f} MB."
                raise InputError(Problem(f"{cause} Save it as CSV.", source))
            if "content.xml" in (names := archive.namelist()):
                return list(ods_worksheets(archive, source))
            if "xl/workbook.bin" in names:
                return list(binary_worksheets(raw, archive, source))
            return list(xlsx_worksheets(archive))
