"""Sensors listed in a CSV or xlsx sheet: a row for each sensor, a column for each key."""

import csv
import difflib
import io
import re
import zipfile
from datetime import date
from pathlib import Path
from typing import Any

from diagnosis.errors import InputError, Problem, did_you_mean, listed
from diagnosis.plant.document import Document, Key, Place
from diagnosis.plant.schema import SensorKeys
from diagnosis.plant.text import decode_text, read_bytes
from diagnosis.plant.yaml_file import MOST_BYTES

SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
MOST_UNPACKED_BYTES = 500_000_000

Row = tuple[int, list[Any]]  # its line, and its cells

_COLUMNS = ("tag", *SensorKeys.model_fields)
_OTHER_NAMES = {"units": "unit", "tag_name": "tag", "tagname": "tag"}
_PAIRS = ("range", "span")
_NUMBERS = ("sigma", "half_width_95", "sigma_min", "fault_probability", "density", *_PAIRS)
_HEADER_WITHIN = 50  # rows
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([.,])\d{3}(?![\d.,])")


def read_sensor_sheet(path: Path) -> Document:
    """A document that holds only `sensors`, as if they had been written in a plant file."""
    source, raw = str(path), read_bytes(path, MOST_BYTES)
    rows = _workbook_rows(raw, source) if raw.startswith(b"PK") else _text_rows(raw, source)
    if not rows:
        cause = "has no header row with a column called tag, and others such as measures and sigma."
        raise InputError(Problem(cause, source, 1))
    (header_line, header), *body = rows
    sensors: dict[str, Any] = {}
    document = Document(source, {"sensors": sensors})
    places: dict[Key, Place] = {}
    document.places = {id(document.data): {"sensors": (source, header_line)}, id(sensors): places}
    columns = _columns(document, header, header_line)
    marks = _decimal_marks(body, columns)
    for line, cells in body:
        texts = {key: _text(cells[n]) for n, key in columns.items() if n < len(cells)}
        if cells == header or not any(texts.values()) or _text(cells[0]).startswith("# "):
            continue
        try:
            if any(map(_text, cells[len(header) :])):
                raise InputError("has more cells than the header. Quote a cell that holds a comma.")
            tag = _new_tag(texts.pop("tag", ""), places)
            places[tag], sensors[tag] = (source, line), {}
            sensors[tag] = {k: _value(k, text, marks) for k, text in texts.items() if text}
        except InputError as error:
            document.problems.append(Problem(str(error), source, line))
    return document


def _new_tag(tag: str, places: dict[Key, Place]) -> str:
    if not tag:
        raise InputError("this row has no tag.")
    if tag in places:
        raise InputError(f"duplicate tag {tag}: it is already on line {places[tag][1]}.")
    return tag


def _from_header(rows: list[Row]) -> list[Row]:
    """The rows from the header on, or none. Titles above it are passed over."""
    for number, (_, cells) in enumerate(rows[:_HEADER_WITHIN]):
        if "tag" in map(_key, cells):
            return rows[number:]
    return []


def _text_rows(raw: bytes, source: str) -> list[Row]:
    text = decode_text(raw, source)
    for separator in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, strict=True, skipinitialspace=True
        )
        rows: list[Row] = []
        try:
            for cells in reader:
                rows.append((reader.line_num, cells))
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

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MOST_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to over the limit of {MOST_UNPACKED_BYTES / 1e6:g} MB")
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        # The sheet called sensors, or else the first that has a header.
        for sheet in sorted(book.worksheets, key=lambda s: s.title.strip().lower() != "sensors"):
            sheet.reset_dimensions()
            rows = [(n, list(map(_cell, row))) for n, row in enumerate(sheet.iter_rows(), 1)]
            if found := _from_header(rows):
                width = max(len(cells) for _, cells in found)
                found[0][1].extend([None] * (width - len(found[0][1])))
                return found
    except Exception as error:  # a damaged workbook fails in any of a dozen libraries' own ways
        raise InputError(Problem(f"cannot be read as a workbook: {error}.", source)) from None
    return []


def _cell(cell: Any) -> Any:
    """Numbers stay numbers, so that they are never taken for text with a thousands mark."""
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        shown_as = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        if "%" in shown_as:
            return f"{value * 100:.12e}%"
        if re.fullmatch("0{2,}", shown_as) and value == int(value):  # the tag 010
            return f"{int(value):0{len(shown_as)}}"
        return str(int(value)) if value == int(value) else _Exact(value)
    return value.isoformat() if isinstance(value, date) else value


class _Exact(str):
    """A number that a workbook stored as one, so its point is surely a decimal point."""


def _text(cell: Any) -> str:
    if isinstance(cell, _Exact):
        return cell
    return "" if cell is None else str(cell).replace("\u200b", "").strip()


def _key(cell: Any) -> str:
    name = re.sub(r"[\s_-]+", "_", _text(cell).lstrip("#").strip().lower())
    return _OTHER_NAMES.get(name, name)


def _columns(document: Document, header: list[Any], line: int) -> dict[int, str]:
    """An instrument list has columns of its own. Only one that looks like a slip is refused."""
    columns: dict[int, str] = {}
    keys, others = [_key(cell) for cell in header], []
    unused = [key for key in _COLUMNS if key not in keys]
    for number, key in enumerate(keys):
        name = _text(header[number])
        if key in columns.values():
            document.problems.append(Problem(f"has two columns {name}.", document.source, line))
        elif key in _COLUMNS:
            columns[number] = key
        elif difflib.get_close_matches(key, unused, cutoff=0.8):
            cause = f"has the unknown column {name}.{did_you_mean(key, unused)}"
            document.problems.append(Problem(cause, document.source, line))
        elif key:
            others.append(name)
    if others:
        cause = f"these columns are not keys of a sensor, and are not read: {listed(others)}."
        document.warnings.append(Problem(cause, document.source, line))
    return columns


def _decimal_marks(body: list[Row], columns: dict[int, str]) -> set[str]:
    """The marks that numbers here show to be decimal ones, as 0,5 does and 1,500 does not."""
    numeric = [number for number, key in columns.items() if key in _NUMBERS]
    texts = (_text(cells[n]) for _, cells in body for n in numeric if n < len(cells))
    plain = (_THOUSANDS.sub("", text) for text in texts if not isinstance(text, _Exact))
    return {mark for text in plain for mark in re.findall(r"\d([.,])\d", text)}


def _value(key: str, text: str, marks: set[str]) -> Any:
    if key not in _NUMBERS or isinstance(text, _Exact):
        return str(text)
    if key in _PAIRS:
        ends = re.split(r"\s+to\s+|\.\.+|;|,\s", text.strip("[]"))
        return [_number(key, end.strip(), marks) for end in ends]
    return _number(key, text, marks)


def _number(key: str, text: str, marks: set[str]) -> str:
    if found := _THOUSANDS.search(text):
        decimal = marks or {"."}
        if decimal != {found[1]}:
            raise InputError(
                f"the {key} {text} may have a decimal mark or a thousands mark. "
                "Use one decimal mark in the whole sheet, and no thousands marks."
            )
    return re.sub(r"(?<=\d),(?=\d)", ".", text)
