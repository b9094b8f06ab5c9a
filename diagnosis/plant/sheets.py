"""Sensors listed in a CSV or xlsx sheet: a row for each sensor, a column for each key."""

import csv
import difflib
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from diagnosis.errors import InputError, Problem, did_you_mean, listed
from diagnosis.plant.binary import ZIP, check_unpacked_size, failing_as
from diagnosis.plant.document import Document, Key, Place
from diagnosis.plant.schema import SensorKeys
from diagnosis.plant.sheet_cells import Notation, workbook_text
from diagnosis.plant.text import MOST_BYTES, knowledge_text, read_bytes, tidy

SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
MOST_UNPACKED_BYTES = 200_000_000

Row = tuple[int, list[str]]  # its line, and its cells

_COLUMNS = ("tag", *SensorKeys.model_fields)
_OTHER_NAMES = {"units": "unit", "tag_name": "tag", "tagname": "tag"}
_HEADER_WITHIN = 50  # rows
_WIDEST = 256  # columns that are read


def read_sensor_sheet(path: Path) -> Document:
    """A document that holds only `sensors`, as if they had been written in a plant file."""
    source, raw = str(path), read_bytes(path, MOST_BYTES)
    rows = _workbook_rows(raw, source) if raw.startswith(ZIP) else _text_rows(raw, source)
    if not rows:
        cause = "has no header row with a column called tag, and others such as measures and sigma."
        raise InputError(Problem(cause, source, 1))
    (header_line, header), *body = rows
    sensors: dict[str, Any] = {}
    document = Document(source, {"sensors": sensors})
    places: dict[Key, Place] = {}
    document.places = {id(document.data): {"sensors": (source, header_line)}, id(sensors): places}
    columns = _columns(document, header, header_line)
    notation = Notation.of(cell for _, row in body for cell in zip(columns, row, strict=False))
    for line, cells in body:
        texts = {key: text for key, text in zip(columns, cells, strict=False) if key and text}
        if cells == header or _is_remark(texts):
            continue
        try:
            if any(cells[len(header) :]):
                raise InputError("has more cells than the header. Quote a cell that holds a comma.")
            tag = _new_tag(texts.pop("tag", ""), places)
            places[tag], sensors[tag] = (source, line), {}  # the tag is known even if a cell is bad
            sensors[tag] = {key: notation.value(key, text) for key, text in texts.items()}
        except InputError as error:
            document.problems.append(Problem(str(error), source, line))
    if not sensors:
        document.warnings.append(Problem("lists no sensors.", source, header_line))
    return document


def _is_remark(texts: dict[str, str]) -> bool:
    """An empty row, a comment, or a spreadsheet's totals."""
    first = next(iter(texts.values()), "").lower()
    return not first or first.startswith("# ") or (first == "total" and "measures" not in texts)


def _new_tag(tag: str, places: dict[Key, Place]) -> str:
    if not tag:
        raise InputError("this row has no tag.")
    if tag in places:
        raise InputError(f"duplicate tag {tag}: it is already on line {places[tag][1]}.")
    return str(tag)


def _from_header(rows: list[Row]) -> list[Row]:
    """The rows from the header on, or none. Titles above it are passed over."""
    for number, (_, cells) in enumerate(rows[:_HEADER_WITHIN]):
        if "tag" in map(_key, cells):
            return rows[number:]
    return []


def _text_rows(raw: bytes, source: str) -> list[Row]:
    text = knowledge_text(raw, source)
    for separator in ",;\t|":
        lines = io.StringIO(text, newline="")
        reader = csv.reader(lines, delimiter=separator, strict=True, skipinitialspace=True)
        rows: list[Row] = []
        try:
            for cells in reader:
                rows.append((reader.line_num, [tidy(cell) for cell in cells]))
                if len(rows) == _HEADER_WITHIN and not _from_header(rows):
                    break
        except csv.Error as error:
            if _from_header(rows):
                cause = f"is not valid CSV: {error}. Is a quote left open?"
                raise InputError(Problem(cause, source, rows[-1][0] + 1)) from None
        if found := _from_header(rows):
            return found
    return []


def _workbook_rows(raw: bytes, source: str) -> list[Row]:
    """Openpyxl tells 2% from 0.02, which a workbook stores alike; quicker readers do not."""
    import openpyxl

    # It warns of styles and such that it leaves out.
    with failing_as(source, "a workbook"), warnings.catch_warnings(action="ignore"):
        check_unpacked_size(zipfile.ZipFile(io.BytesIO(raw)), MOST_UNPACKED_BYTES, source)
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        # The sheet called sensors, or else the first that has a header.
        sheets = sorted(book.worksheets, key=lambda s: s.title.strip().lower() != "sensors")
        return next(filter(None, map(_worksheet_rows, sheets)), [])


def _worksheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = (
        [workbook_text(c.value, c.number_format) for c in row[:_WIDEST]]
        for row in sheet.iter_rows()
    )
    found = _from_header(list(enumerate(rows, 1)))
    # A note to the right of the table is no stray comma, as it would be in a CSV file.
    return [(line, texts[: len(found[0][1])]) for line, texts in found]


def _key(name: str) -> str:
    key = re.sub(r"[\s_-]+", "_", name.lstrip("# ").lower())
    return _OTHER_NAMES.get(key, key)


def _columns(document: Document, header: list[str], line: int) -> list[str]:
    """Each column's key, or "". An instrument list has columns of its own, so few are refused."""
    keys = [_key(name) for name in header]
    unused = [key for key in _COLUMNS if key not in keys]
    others, seen = [], set()
    for name, key in zip(header, keys, strict=True):
        if key in seen:
            document.problems.append(Problem(f"has two columns {name}.", document.source, line))
        elif key in _COLUMNS:
            seen.add(key)
        elif difflib.get_close_matches(key, unused, cutoff=0.8):
            cause = f"has the unknown column {name}.{did_you_mean(key, unused)}"
            document.problems.append(Problem(cause, document.source, line))
        elif key:
            others.append(name)
    if others:
        cause = f"these columns are not keys of a sensor, and are not read: {listed(others)}."
        document.warnings.append(Problem(cause, document.source, line))
    return [key if key in _COLUMNS else "" for key in keys]
