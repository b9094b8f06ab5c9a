"""A stream of bytes as text in whole lines, however large it is."""

import codecs
from collections.abc import Iterator
from typing import IO

from diagnosis.errors import InputError, Problem
from diagnosis.plant.text import encoding_of

PIECE_BYTES = 4_000_000
LONGEST_LINE = 20_000_000  # characters


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# A file may be plain ASCII for a gigabyte before its first degree sign shows what it is.
codecs.register_error("diagnosis.cp1252", _as_cp1252)


class LineDecoder:
    """Takes bytes as they come, and gives back the lines that are complete, ending in ``\\n``."""

    def __init__(self, source: str, encoding: str | None) -> None:
        self.unfinished = ""
        self._source, self._encoding = source, encoding
        self._decoder: codecs.IncrementalDecoder | None = None
        self._start = b""
        self._lines = 0

    def feed(self, raw: bytes, final: bool = False) -> str:
        return self._whole_lines(self.unfinished + self.decode(raw, final), final)

    def decode(self, raw: bytes, final: bool) -> str:
        """Text with no regard to lines."""
        if self._decoder is None:
            raw = self._start = self._start + raw
            if len(raw) < 4 and not final:  # too little to show a byte-order mark
                return ""
            self._decoder, self._start = self._decoder_for(raw), b""
        try:
            return self._decoder.decode(raw, final).replace("\ufeff", "")
        except UnicodeError as error:
            line = self._lines + raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            cause = f"is not {self._encoding} text. Name its encoding with --encoding."
            raise InputError(Problem(cause, self._source, line)) from None

    def _decoder_for(self, start: bytes) -> codecs.IncrementalDecoder:
        if self._encoding is None and encoding_of(start) in ("utf-8", "cp1252"):
            return codecs.getincrementaldecoder("utf-8")("diagnosis.cp1252")
        self._encoding = self._encoding or encoding_of(start)
        return codecs.getincrementaldecoder(self._encoding)()

    def _whole_lines(self, text: str, final: bool) -> str:
        held = "\r" if text.endswith("\r") and not final else ""  # its \n may be yet to come
        if "\r" in text:
            text = (text.rstrip("\r") if held else text).replace("\r\r\n", "\n")
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        cut = text.rfind("\n") + 1
        self.unfinished = text[cut:] + held
        self._lines += text.count("\n")
        if len(self.unfinished) > LONGEST_LINE:
            cause = f"has a line longer than the limit of {LONGEST_LINE:,} characters."
            raise InputError(Problem(cause, self._source, self._lines + 1))
        return text[:cut]


def pieces_of(stream: IO[bytes], source: str, encoding: str | None) -> Iterator[str]:
    """Text in pieces of whole lines. A last line with no line end is a piece of its own."""
    decoder = LineDecoder(source, encoding)
    while raw := stream.read(PIECE_BYTES):
        if text := decoder.feed(raw):
            yield text
    yield from filter(None, (decoder.feed(b"", final=True), decoder.unfinished.rstrip("\x1a\0")))
