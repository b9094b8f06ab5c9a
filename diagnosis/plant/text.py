"""Bytes to text, for every file that a person or a historian saves."""

import codecs
import os
import re
import unicodedata
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from diagnosis.errors import InputError, Problem, did_you_mean, warn

MOST_BYTES = 50_000_000  # of a knowledge file

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PIECE = 65536
_END_OF_FILE = "\x1a"  # DOS programs append it
_LATIN_IN_UTF8 = re.compile(rb"[\xc2\xc3][\x80-\xbf]")
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}")  # whole words of such bytes: Cyrillic, Chinese
_CODE_FENCE = re.compile(r"(?m)^```\w*(?=\r?$)")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\ufeff]")
_GARBLED = re.compile("Â(?=[°²³µ·])")  # UTF-8 that a spreadsheet took for cp1252 and saved
# What pasting from a web page or a word processor leaves behind.
_PASTED = {"\xa0": " ", "\u202f": " ", "\u200b": "", "\ufeff": ""}


def encoding_of(start: bytes) -> str:
    """The encoding of a file that starts so: by its mark, else UTF-16, UTF-8 or cp1252.

    Statistical guessers misread ``°C``, so none is used.
    """
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    head = start[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):  # ASCII, with a zero beside each
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)  # may stop within a character
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def checked_encoding(name: str) -> str:
    try:
        codecs.getincrementaldecoder(name)
        "".encode(name)  # refuses codecs that are not for text, such as zip
    except (LookupError, ValueError):
        hint = did_you_mean(name, ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "latin-1"))
        raise InputError(f"There is no text encoding {name}.{hint}") from None
    return name


def _decoded(raw: bytes, source: str) -> str:
    """Without its byte-order mark. Line ends are left alone."""
    name = encoding_of(raw + b"\n")
    try:
        text = _legacy(raw, source) if name == "cp1252" else raw.decode(name)
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        expected = "UTF-8 or cp1252" if name == "cp1252" else name
        cause = f"is not {expected} text. Save the file as UTF-8."
        raise InputError(Problem(cause, source, line)) from None
    return text.lstrip("\ufeff").rstrip(_END_OF_FILE)


def _legacy(raw: bytes, source: str) -> str:
    if _LATIN_IN_UTF8.search(raw):  # UTF-8, to which an old editor has added
        escaped = raw.decode("utf-8", "surrogateescape")
        return re.sub(
            "[\udc80-\udcff]+",
            lambda stray: stray[0].encode("utf-8", "surrogateescape").decode("cp1252"),
            escaped,
        )
    text = raw.decode("cp1252")
    if problem := other_code_page(raw, source, "Save the file as UTF-8."):
        warn(problem)
    return text


def other_code_page(start: bytes, source: str, cure: str) -> Problem | None:
    if (foreign := _NOT_WESTERN.search(start)) and encoding_of(start) == "cp1252":
        cause = f"is read as cp1252, but seems to be in another code page. {cure}"
        return Problem(cause, source, start.count(b"\n", 0, foreign.start()) + 1)
    return None


def knowledge_text(raw: bytes, source: str) -> str:
    """The text, without what copying and pasting adds. Lines keep their numbers."""
    text = unicodedata.normalize("NFC", _decoded(raw, source))
    for pasted, meant in _PASTED.items():
        text = text.replace(pasted, meant)
    return _CODE_FENCE.sub("", text) if "```" in text else text


def tidy(cell: str) -> str:
    """A cell as it looks in a spreadsheet: on one line, and with nothing invisible in it."""
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", _GARBLED.sub("", cell)))
    return " ".join(cell.split())


def read_at_most(stream: IO[bytes], most: int) -> bytes:
    """More than `most` bytes only if there are more. One read would set them all aside at once."""
    return b"".join(islice(iter(partial(stream.read, _PIECE), b""), most // _PIECE + 1))


def read_bytes(path: Path, most: int) -> bytes:
    """The content of a file, unless it has more than `most` bytes."""
    try:
        if path.is_dir():
            raise InputError(Problem("is a folder, not a file.", str(path)))
        with path.open("rb") as file:
            raw = read_at_most(file, most)
    except FileNotFoundError:
        cause = f"there is no such file.{similar_file(path)}"
        raise InputError(Problem(cause, str(path))) from None
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}.", str(path))) from None
    if len(raw) > most:
        raise InputError(Problem(f"is larger than the limit of {most / 1e6:g} MB.", str(path)))
    return raw


def missing_file(path: Path) -> str | None:
    """What to say if a file that another one names is not there."""
    found = os.path.isfile(path)  # noqa: PTH113, as Path.is_file raises on a name too long
    return None if found else f"there is no file {path}.{similar_file(path)}"


def similar_file(path: Path) -> str:
    """A suggestion from the files beside one that is missing."""
    try:
        return did_you_mean(path.name, (other.name for other in path.parent.iterdir()))
    except (OSError, ValueError):
        return ""
