"""The tables that JSON holds: records, columns, rows under a header, or a series for each tag."""

import json
import re
from typing import Any

from diagnosis.errors import InputError, Problem
from diagnosis.readings.formats.sheet import MOST_COLUMNS, Sheet, sheet_of_rows

MOST_DEPTH = 20
_LEAST_EPOCH = 3e8  # seconds, in 1979
_MOST_CELLS_A_CHARACTER = 20  # records that share no keys would make a vast empty table
_SPACE = re.compile(r"(?:\s+|(?://|```).*)*+")  # with comments, and a pasted code fence

Record = dict[str, Any]


def is_json(start: str) -> bool:
    return re.match(r'\{\s*["}]|\[\s*[\[{\]]', start[_after_space(start, 0) :]) is not None


def json_sheet(text: str, source: str, name: str) -> Sheet:
    try:
        records = _records(_document(text), 0)
    except json.JSONDecodeError as error:
        raise InputError(
            Problem(f"is not valid JSON: {error.msg}.", source, error.lineno)
        ) from None
    except RecursionError:
        cause = f"is nested deeper than the limit of {MOST_DEPTH} levels."
        raise InputError(Problem(cause, source)) from None
    except ValueError as error:
        raise InputError(Problem(f"is not a table of readings: {error}.", source)) from None
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > MOST_COLUMNS or len(keys) * len(records) > _MOST_CELLS_A_CHARACTER * len(text):
        raise InputError(Problem("is not a table: its records have few keys in common.", source))
    rows = [[record.get(key) for key in keys] for record in records]
    return sheet_of_rows(source, name, [keys, *rows])


def _document(text: str) -> Any:
    """One value, or a list of them if each is on a line of its own."""
    decoder, values, position = json.JSONDecoder(), [], 0
    while (position := _after_space(text, position)) < len(text):
        value, position = decoder.raw_decode(text, position)
        values.append(value)
    return values[0] if len(values) == 1 else values


def _after_space(text: str, position: int) -> int:
    space = _SPACE.match(text, position)
    return space.end() if space else position


def _records(value: Any, depth: int) -> list[Record]:
    if depth > MOST_DEPTH:
        raise RecursionError
    if isinstance(value, dict):
        return _records_of_object(value, depth)
    if not isinstance(value, list):
        return [{"value": value}]
    if value and all(isinstance(row, list) for row in value):
        return _records_of_rows(value)
    return [record for item in value for record in _records(item, depth + 1)]


def _records_of_rows(rows: list[list[Any]]) -> list[Record]:
    if all(isinstance(name, str) for name in rows[0]):
        return [dict(zip(rows[0], row, strict=False)) for row in rows[1:]]
    numbers = [cell for cell in rows[0][:2] if isinstance(cell, int | float | None)]
    time_last = len(numbers) == 2 and (numbers[0] or 0) < _LEAST_EPOCH < (numbers[1] or 0)
    names = ("value", "time") if time_last else ("time", "value", "quality")
    return [dict(zip(names, row, strict=False)) for row in rows]


def _records_of_object(value: Record, depth: int) -> list[Record]:
    nested = {key: item for key, item in value.items() if isinstance(item, list | dict)}
    if not nested:
        return [value]
    if isinstance(value.get("columns"), list) and (rows := _rows_under_columns(value)):
        return rows
    own = {key: item for key, item in value.items() if key not in nested}
    tables = {k: v for k, v in nested.items() if v and isinstance(v, list) and not _is_flat(v)}
    if len(tables) == 1:  # an envelope, whose other keys may name the tag and its unit
        (items,) = tables.values()
        return [own | record for record in _records(items, depth + 1)]
    if tables:
        return [{"tag": k} | r for k, items in tables.items() for r in _records(items, depth + 1)]
    if lists := {key: item for key, item in nested.items() if item and isinstance(item, list)}:
        return [own | dict(zip(lists, r, strict=True)) for r in _rows_of_columns(lists)]
    return _records_of_objects(own, {k: v for k, v in nested.items() if v}, depth)


def _records_of_objects(own: Record, objects: dict[str, Any], depth: int) -> list[Record]:
    inner = {key: _records(item, depth + 1) for key, item in objects.items()}
    if any(len(records) != 1 for records in inner.values()):
        tables = {key: records for key, records in inner.items() if len(records) > 1}
        if len(tables) == 1:
            return [own | record for records in tables.values() for record in records]
        return [own | {"tag": key} | record for key in tables for record in tables[key]]
    flat = {key: records[0] for key, records in inner.items()}
    if flat and all(key[:1].isdigit() for key in flat):  # {time: {tag: value}}
        return [{"": key} | record for key, record in flat.items()]
    if flat and all(key[:1].isdigit() for record in flat.values() for key in record):
        times = dict.fromkeys(key for record in flat.values() for key in record)
        return [{"": time} | {tag: flat[tag].get(time) for tag in flat} for time in times]
    if all("value" in map(str.lower, record) for record in flat.values()):
        return [own | {"tag": key} | record for key, record in flat.items()]
    return [own | {key: item for record in flat.values() for key, item in record.items()}]


def _rows_under_columns(value: Record) -> list[Record]:
    """``{"columns": [...], "data": [[...]]}``, with an ``index`` if pandas wrote it."""
    names = [str(c.get("name") if isinstance(c, dict) else c) for c in value["columns"]]
    rows = next((value[key] for key in ("data", "rows", "values") if key in value), None)
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        return []
    records = [dict(zip(names, row, strict=False)) for row in rows]
    if isinstance(index := value.get("index"), list):
        return [{"": time} | record for time, record in zip(index, records, strict=False)]
    return records


def _rows_of_columns(columns: dict[str, list[Any]]) -> list[tuple[Any, ...]]:
    if len({len(cells) for cells in columns.values()}) > 1:
        raise ValueError("its lists differ in length")
    return list(zip(*columns.values(), strict=True))


def _is_flat(items: list[Any]) -> bool:
    return not any(isinstance(item, list | dict) for item in items)
