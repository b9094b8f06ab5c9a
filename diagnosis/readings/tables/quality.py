"""Quality columns: which readings a historian itself distrusts."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from diagnosis.readings.formats.cells import (
    distinct,
)
from diagnosis.readings.tables.numbers import plain_number
from diagnosis.results import Flags

_GOOD_WORDS = re.compile(
    r"(opc\w*_|quality[ _:]+)?good|ok\b|g$|valid|normal|run|online|active|auto"
    r"|gut|god$|bra$|bon|buen"
)
_BAD_WORDS = re.compile(r"(opc\w*_|quality[ _:]+)?(bad|uncertain|questionable|invalid|suspect)")
_SURELY_GOOD = re.compile(r"(opc\w*_|quality[ _:]+)?good|(ok|valid|gut|god|bra|bonne?|buen[oa])$")
_FLAGS_OF_TROUBLE = ("questionable", "flag")
_FLAGS_OF_HEALTH = ("validity", "valid", "isgood", "good")
_OPC_GOOD = range(192, 256)  # OPC DA: the two high bits of the low byte, which OPC HDA keeps
_UA_UNCERTAIN = 0x4000_0000  # OPC UA: good codes lie below
_MOST_CODES = 6  # in the first rows of one file (our judgement)


class Quality:
    """Reads one column. Systems disagree on whether 0 is good, so the first codes settle that."""

    def __init__(self, word: str, good: Sequence[str] | None) -> None:
        self.guessed: int | None = None  # the code taken as good, where nothing proves it
        self._word = word
        self._given = {_code(str(code).casefold()) for code in good} if good else None
        self._good_codes: range | None = None

    def bad(self, column: pa.Array) -> Flags:
        texts, which = distinct(column)
        codes = [_code(text.casefold()) for text in texts]
        counts = dict(zip(codes, np.bincount(which, minlength=len(codes)).tolist(), strict=True))
        numeric = {code: count for code, count in counts.items() if isinstance(code, int)}
        if any(map(_is_opc_good, numeric)):
            self._good_codes, self.guessed = _OPC_GOOD, None
        elif numeric and self._good_codes is None and self._given is None:
            self._good_codes = self._scheme(numeric)
        return ~np.array([self._is_good(code) for code in codes], dtype=bool)[which]

    def _scheme(self, counts: dict[int, int]) -> range:
        if self._word == "opcquality":
            return _OPC_GOOD
        if self._word in _FLAGS_OF_HEALTH:
            return range(1, 2)
        if self._word == "statuscode" or max(counts) >= _UA_UNCERTAIN:
            return range(_UA_UNCERTAIN)
        if self._word in _FLAGS_OF_TROUBLE:
            return range(1)
        if 100 in counts:  # a percentage
            return range(100, 101)
        usual = max((0, 1, 3), key=lambda code: counts.get(code, 0))
        if len(counts) > 1 or (usual == 0 and self._word != "status"):
            self.guessed = usual
        return range(usual, usual + 1)

    def _is_good(self, code: str | int) -> bool:
        if code == "":
            return True
        if self._given is not None:
            return code in self._given
        if isinstance(code, int):
            is_opc = self._good_codes == _OPC_GOOD
            return _is_opc_good(code) if is_opc else code in (self._good_codes or ())
        if code in ("true", "false", "yes", "no"):
            return (code in ("true", "yes")) != (self._word in _FLAGS_OF_TROUBLE)
        return _GOOD_WORDS.match(code) is not None


def are_qualities(entries: Mapping[str, int]) -> bool:
    """Whether a column's entries show it to be one of quality, whatever its heading."""
    codes = [_code(entry.casefold()) for entry in entries]
    if numbers := [code for code in codes if isinstance(code, int)]:
        # OPC's sub-statuses lie in bits 2 to 5, and OPC UA's codes in the high half.
        in_opc = all(code % 4 == 0 and (code % 65_536 < 256) for code in numbers)
        is_ua = all(code % 65_536 == 0 for code in numbers) and max(numbers) >= _UA_UNCERTAIN
        has_good = any(code % 65_536 == _OPC_GOOD.start for code in numbers)
        return len(numbers) == len(codes) <= _MOST_CODES and (is_ua or (in_opc and has_good))
    words = [str(code) for code in codes]
    return bool(words) and (any(map(_SURELY_GOOD.match, words)) or all(map(is_trouble, words)))


def is_trouble(entry: str) -> bool:
    return _BAD_WORDS.match(entry.casefold()) is not None


def _is_opc_good(code: int) -> bool:
    """OPC HDA says in the high half how a value was made: 0x400C0 is raw and good."""
    return code < _UA_UNCERTAIN and code % 256 in _OPC_GOOD


def _code(text: str) -> str | int:
    text = unicodedata.normalize("NFKC", text)
    if re.fullmatch(r"0x[0-9a-f]{1,8}", text):
        return int(text, 16)
    # 192, 192.0, 1.92e2, 192 (Good) or 100%
    number = plain_number(re.sub(r" ?%$| [(a-z].*", "", text))
    return int(number) % 2**32 if number is not None and number.is_integer() else text
