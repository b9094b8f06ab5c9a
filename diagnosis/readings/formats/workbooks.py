"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from dataclasses import replace

from diagnosis.errors import InputError, Problem, did_you_mean
from diagnosis.plant.binary import ZIP, check_unpacked_size, failing_as
from diagnosis.readings.formats.percentages import percent_styles, shown_in_ods, shown_in_xlsx
from diagnosis.readings.formats.sheet import Sheet, sheet_of_rows

MOST_UNPACKED_BYTES = 1_000_000_000
MOST_CELLS = 100_000_000  # from A1 to the last row and column in use, which are all held in memory

_STYLES = "xl/styles.xml"
_COLUMN = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})\d+"[^>]*[^/>]>')
_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"[^>]*><(?:[^>]*/><)*+(?!/)')


def workbook_sheets(raw: bytes, source: str, only: str | None) -> list[Sheet]:
    """The worksheets that are not hidden, or just the one named."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with failing_as(source, "a workbook"):
        book = CalamineWorkbook.from_filelike(_prepared(raw, source))
        names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if only is not None:
            names = [name for name in book.sheet_names if name.casefold() == only.casefold()]
            if not names:
                cause = f"has no sheet {only}.{did_you_mean(only, book.sheet_names)}"
                raise InputError(Problem(cause, source))
        sheets = [
            sheet_of_rows(
                f"{source}[{name}]" if len(names) > 1 else source,
                name,
                book.get_sheet_by_name(name).to_python(skip_empty_area=False),
            )
            for name in names
        ]
        binary = not raw.startswith(ZIP) or b"xl/workbook.bin" in raw  # xls or xlsb
        return [replace(sheet, hides_percent=binary) for sheet in sheets]


def _prepared(raw: bytes, source: str) -> io.BytesIO:
    """Within the limits, and with #N/A and 45% as text: calamine would give a blank and 0.45."""
    if not raw.startswith(ZIP):
        return io.BytesIO(raw)
    prepared = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as archive, zipfile.ZipFile(prepared, "w") as copy:
        check_unpacked_size(archive, MOST_UNPACKED_BYTES, source)
        names = dict.fromkeys(archive.namelist())
        styles = percent_styles(archive.read(_STYLES)) if _STYLES in names else []
        for name in names:
            part = archive.read(name)
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                _check_extent(part, source)
                part = shown_in_xlsx(part.replace(b' t="e"', b' t="str"'), styles)
            elif name == "content.xml":
                part = shown_in_ods(part)
            copy.writestr(name, part)
    prepared.seek(0)
    return prepared


def _check_extent(worksheet: bytes, source: str) -> None:
    column = max({found[1] for found in _COLUMN.finditer(worksheet)}, key=_number, default=b"")
    row = max((int(found[1]) for found in _ROW.finditer(worksheet)), default=0)
    if _number(column) * row > MOST_CELLS:
        cause = f"reaches to {column.decode()}{row}, past the limit of {MOST_CELLS:,} cells."
        raise InputError(Problem(f"{cause} Delete stray cells, or save it as CSV.", source))


def _number(column: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(column)))
