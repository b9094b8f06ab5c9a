"""The lines that a text file has gained since it was last read."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from diagnosis.readings.formats.decoding import PIECE_BYTES, LineDecoder

_MARK_BYTES = 4096


class Tail:
    """The file is open only while it is read, as Windows cannot rename or replace an open file.

    It is known again by its first bytes and the last ones read, which holds on network shares and
    for a file that is replaced by a longer copy of itself.
    """

    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path = path
        self._decoder = LineDecoder(str(path), encoding)
        self._offset = 0
        self._start = self._end = b""
        self.line = 1  # the number of the next line

    @property
    def unfinished(self) -> str:
        return self._decoder.unfinished.strip("\x1a\0\r")

    def continues_in(self, path: Path) -> bool:
        with path.open("rb") as stream:
            return self._resumed(stream)

    def lines(self, path: Path) -> Iterator[tuple[int, str]]:
        """Pieces of whole lines, each with the number of its first line."""
        with path.open("rb") as stream:
            if not self._resumed(stream):
                return
            while raw := self._written(stream):
                self._offset += len(raw)
                self._start += raw[: _MARK_BYTES - len(self._start)]
                self._end = (self._end + raw[-_MARK_BYTES:])[-_MARK_BYTES:]
                if text := self._decoder.feed(raw):
                    first, self.line = self.line, self.line + text.count("\n")
                    yield first, text

    def rotated_to(self) -> Path | None:
        """Where the file went, if it was renamed or copied to a name such as log.csv.1."""
        for other in self._path.parent.iterdir():
            with suppress(OSError):
                alike = other != self._path and self._path.stem in other.name and other.is_file()
                if alike and self.line > 2 and self.continues_in(other):
                    return other
        return None

    def _resumed(self, stream: IO[bytes]) -> bool:
        if stream.read(len(self._start)) != self._start:
            return False
        stream.seek(self._offset - len(self._end))
        return stream.read(len(self._end)) == self._end

    def _written(self, stream: IO[bytes]) -> bytes:
        """Without the zeros that stand for what a copy or a file server has yet to fill in."""
        stream.seek(self._offset)
        raw = stream.read(PIECE_BYTES)
        return raw.rstrip(b"\0") if raw.endswith(b"\0" * 4) else raw
