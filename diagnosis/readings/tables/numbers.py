"""Cells as numbers, whichever decimal and thousands marks they are written with."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diagnosis.readings.formats.cells import (
    cast,
    flags,
    matching,
    rows_by_text,
    texts_of,
)
from diagnosis.results import Floats, Ints

_PLAIN = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"
# 1,234 and 1.234 may each be one and a bit, or over a thousand.
_EITHER_WAY = r"^\s*[+(−-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}($|[^\d.,eE])"
_SURELY_DECIMAL = (
    r"^\s*[+(−-]?(([\d ']*\d{{4}}|0|\d+[ '{other}\x{{a0}}\x{{202f}}]\d{{3}})?[{mark}]\d+"
    r"|\d+[{mark}](\d\d?|\d{{4,}})|\d+([{other}]\d{{3}}){{2,}})($|[^\d.,:/-])"
)
_WRITTEN = re.compile(
    r"(?P<sign>[+-]?) ?(?P<digits>[0-9][0-9.,]*|[.,][0-9]+)(?P<power>[eEdD][+-]?[0-9]{1,3})?"
    r"(?P<minus>-?) ?(?P<unit>(?:[^\W\d]|[%°]).{0,15})?"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])(\d{2,3}\1)*\d{3}")
_SPACED_GROUP = re.compile(r"(?<=\d)[ '’_](?=\d{3}(?!\d))")
_SAMPLE = 500


@dataclass(frozen=True)
class Numbers:
    """`values` is NaN where a cell is blank or in `texts`, which has the rows of each text."""

    values: Floats
    texts: dict[str, Ints] = field(default_factory=dict)


def plain_number(text: str) -> float | None:
    """A number with a decimal point or comma and nothing else."""
    text = text.strip("'=\"").replace(",", ".")
    return float(text) if re.fullmatch(_PLAIN, text) else None


def is_number(text: str) -> bool:
    return re.fullmatch(r"[+(−'-]?[\d.,]*\d[\d.,' ]*([eE][+-]?\d+)?\)?", text) is not None


def with_points(column: pa.Array) -> Floats | None:
    """The quick way: the numbers, if every cell is a plain one with a decimal point, or blank."""
    typed = not pa.types.is_string(column.type) and not pa.types.is_timestamp(column.type)
    numbers = column.cast(pa.float64(), safe=False) if typed else cast(column, pa.float64())
    return None if numbers is None else numbers.to_numpy(zero_copy_only=False, writable=True)


def decimal_marks(columns: Iterable[pa.Array]) -> set[str]:
    """The marks that some cell shows to be decimal marks. The first few cells usually tell."""
    texts = [column for column in columns if pa.types.is_string(column.type)]
    for sample in (slice(_SAMPLE), slice(None)):
        cells = pa.chunked_array([column[sample] for column in texts], pa.string())
        patterns = {m: _SURELY_DECIMAL.format(mark=m, other=o) for m, o in (".,", ",.")}
        marks = {
            m for m, p in patterns.items() if pc.any(pc.match_substring_regex(cells, p)).as_py()
        }
        if marks:
            break
    return marks


def first_doubtful(column: pa.Array, mark: str) -> int | None:
    """The first row in which `mark` may be a decimal mark or a thousands mark."""
    if not pa.types.is_string(column.type):
        return None
    rows = np.flatnonzero(matching(column, _EITHER_WAY.format(mark=mark)))
    return int(rows[0]) if len(rows) else None


def numbers_of(column: pa.Array, mark: str) -> Numbers:
    """The cells that are plain numbers with this decimal mark. `written_number` reads the rest."""
    texts = texts_of(column)
    pointed = (
        texts
        if mark == "."
        else pc.replace_substring(pc.replace_substring(texts, ".", "?"), ",", ".")
    )
    plain = pc.match_substring_regex(pointed, f"^{_PLAIN}$")
    values = pc.if_else(plain, pointed, None).cast(pa.float64())
    rows = np.flatnonzero(flags(pc.invert(plain)))
    groups = {text: rows[own] for text, own in rows_by_text(texts.take(rows)).items()}
    return Numbers(values.to_numpy(zero_copy_only=False, writable=True), groups)


def written_number(text: str, mark: str) -> tuple[float, str | None] | None:
    """A number such as 1 234,5 or (12.5) or 45 %, and the unit after it. `mark` settles a doubt."""
    text = _SPACED_GROUP.sub("", unicodedata.normalize("NFKC", text)).replace("−", "-")
    text = re.sub(r"^\((.*)\)$|^–(.*)$", r"-\1\2", text)
    if not (found := _WRITTEN.fullmatch(text)):
        return None
    digits = found["digits"]
    last = max(digits.rfind("."), digits.rfind(","))
    only_groups = _GROUPED.fullmatch(digits) and (len(digits) > 7 or digits[last] != mark)
    whole, fraction = (
        (digits, "") if last < 0 or only_groups else (digits[:last], digits[last + 1 :])
    )
    grouped = _GROUPED.fullmatch(whole)
    if not (
        whole.isdigit() or not whole or (grouped and (only_groups or grouped[1] != digits[last]))
    ):
        return None
    power = (found["power"] or "e0")[1:]
    sign = "-" if "-" in (found["sign"], found["minus"]) else ""
    return float(f"{sign}0{re.sub('[.,]', '', whole)}.{fraction}e{power}"), found["unit"]
