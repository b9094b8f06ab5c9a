"""Quality columns: which readings a historian itself distrusts."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from diagnosis.readings.formats.sheet import distinct
from diagnosis.readings.tables.numbers import plain_number
from diagnosis.results import Flags

_GOOD_WORDS = re.compile(
    r"(opc\w*_|quality[ _:]+)?good|ok\b|g$|valid|normal|run|online|active|auto"
    r"|gut|god$|bra$|bon|buen"
)
_FLAGS_OF_TROUBLE = ("questionable", "flag")
_FLAGS_OF_HEALTH = ("validity", "valid", "isgood", "good")
_OPC_GOOD = range(192, 256)  # OPC DA: the two high bits of the low byte
_UA_UNCERTAIN = 0x4000_0000  # OPC UA: good codes lie below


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
        if any(code % 256 in _OPC_GOOD for code in numeric if code < 65_536):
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
            return (code % 256 if self._good_codes == _OPC_GOOD and code < 65_536 else code) in (
                self._good_codes or ()
            )
        if code in ("true", "false", "yes", "no"):
            return (code in ("true", "yes")) != (self._word in _FLAGS_OF_TROUBLE)
        return _GOOD_WORDS.match(code) is not None


def _code(text: str) -> str | int:
    if re.fullmatch(r"0x[0-9a-f]{1,8}", text):
        return int(text, 16)
    # 192, 192.0, 1.92e2, 192 (Good) or 100%
    number = plain_number(re.sub(r" ?%$| [(a-z].*", "", unicodedata.normalize("NFKC", text)))
    return int(number) % 2**32 if number is not None and number.is_integer() else text
