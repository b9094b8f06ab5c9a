"""What a column's heading says: which tag, in which unit, and whether times, values or quality."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

from diagnosis.plant.units import is_unit, same_kind

Role = Literal["time", "tag", "value", "quality", "unit"]

# Of two columns with one role, the word that comes first here wins.
WORDS: dict[Role, str] = {
    "time": "timestamp datetime time date timestring dateandtime datetimestamp sourcetimestamp "
    "eventtime sampletime localtime starttime timeutc utctime timestamputc datetimeutc utc epoch "
    "unixtime timems tstamp ts t datum zeit uhrzeit zeitstempel zeitpunkt tid tidpunkt aika pvm "
    "dato tijd fecha hora data ora heure horodatage czas",
    "tag": "tagname tag varname fqn pointname point pipoint tagpath sensor signal variable "
    "itemname item channel instrument parameter name messstelle nodeid sensorid tagid id",
    "value": "value valuey varvalue val pv reading measurement measured floatvalue average avg "
    "mean actual v wert messwert istwert ist "
    "värde verdi arvo valeur valor valore waarde",
    "quality": "opcquality quality dataquality qualitycode validity valid isgood good statuscode "
    "status questionable flag qual q qualität kvalitet qualité calidad",
    "unit": "unit units uom engunits engunit engineeringunits unitofmeasure unitsabbreviation eu "
    "einheit enhet unité unidad",
}
# What a control loop or a summary gives beside the measured value.
_OTHER_QUANTITIES = re.compile(
    r"sp|sv|setpoint|set|target|soll|sollwert|op|output|mv|cv|min|max|minimum|maximum|stddev|std"
    r"|span|zero|limit"
)
_ROLES = {word: role for role, words in WORDS.items() for word in words.split()}
_RANKS = {word: rank for rank, word in enumerate(_ROLES)}
_BRACKETED = re.compile(r"(.*?) ?(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_AFFIXES = (
    re.compile(r"(?P<name>.+?)[ _.:|/-]+(?P<word>[^\W\d_]+|[Vv]alue Y|[Tt]ime [Ss]tamp)"),
    re.compile(r"(?P<word>[^\W\d_]{4,})(?: of)?[ _.:|/-]+(?P<name>.+)"),
)
_BRACES = str.maketrans("{}（）", "[]()")
_DASHES = str.maketrans("‐‑‒–—−", "------")
# What PI, OPC UA and Ignition write before a tag.
_SERVER = re.compile(r"\\\\[^\\]+\\|ns=\d+;s=|\[\w+\](?:[^/]+/)+|\[default\]")
_LONGEST = 200


@dataclass(frozen=True)
class Heading:
    """`name` is what is left without the unit and the role; `tag` is the plant's name for it."""

    name: str
    tag: str | None = None
    unit: str | None = None
    role: Role | None = None
    word: str = ""  # the one that gave the role

    @property
    def rank(self) -> int:
        return _RANKS.get(self.word, len(_RANKS))


class Tags:
    """Finds the plant's tags in headings, whatever their case and spacing."""

    def __init__(
        self,
        tags: Iterable[str],
        units: Mapping[str, str] | None = None,
        aliases: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        """A tag that has `aliases` is known by them alone."""
        self.units = units or {}
        self._tag_of = {n: tag for tag in tags for n in (aliases or {}).get(tag) or (tag,)}
        self.names = frozenset(self._tag_of)
        self.heading = lru_cache(maxsize=100_000)(self._heading)

    def fits(self, tag: str | None, unit: str) -> bool:
        """Whether the tag could be in this unit."""
        own = self.units.get(tag or "")
        return same_kind(unit, own) if own else bool(tag) and not self.units and is_unit(unit)

    def mentioned(self, text: str) -> str | None:
        """The tag with which a longer text begins or ends."""
        gaps = list(re.finditer(r"[\W_]+", text[:_LONGEST]))
        ends = (*(text[: gap.start()] for gap in gaps[::-1]), *(text[gap.end() :] for gap in gaps))
        return next(filter(None, map(self.match, filter(None, ends))), None)

    def match(self, text: str) -> str | None:
        if text in self.names:
            return self._tag_of[text]
        name = folded(text)
        if (server := _SERVER.match(name)) and name.replace(" ", "") not in self._by_folded:
            name = name[server.end() :]
        spellings = (name.replace(" ", joint) for joint in ("", "-", "_"))
        return next(filter(None, map(self._by_folded.get, spellings)), None)

    def _heading(self, text: str) -> Heading:
        if tag := self.match(text) or self.match(text := text[:_LONGEST].lstrip("#; ")):
            return Heading(text, tag)
        name, unit = text, None
        if found := _BRACKETED.fullmatch(text.translate(_BRACES)):
            name, unit = found[1], (found[2] or found[3] or "").strip() or None
            if tag := self.match(name) or self.match(unit or ""):
                return self._bracketed(name, tag, unit)
            if name.endswith((")", "]")) and (inner := self.heading(name)).tag:
                return replace(inner, unit=unit if is_unit(unit or "") else inner.unit or unit)
        if (word := _letters(name)) in _ROLES:
            return Heading("", None, unit, _ROLES[word], word)
        return (
            self._with_affix(name, unit) or self._with_bare_unit(name) or Heading(name, None, unit)
        )

    def _bracketed(self, name: str, tag: str, inside: str | None) -> Heading:
        """FI-1 (kg/s), FI-1 (quality), Feed flow (FI-1) or Time (FI-1)."""
        other = inside if self.match(name) else name
        if (word := _letters(other or "")) in _ROLES and len(word) > 1:
            return Heading(tag, tag, None, _ROLES[word], word)
        return Heading(tag, tag, inside if self.match(name) else None)

    def _with_affix(self, text: str, unit: str | None) -> Heading | None:
        """FI-1 Time, FI-1.Value, FI-1_Q or Quality FI-1."""
        for pattern in _AFFIXES:
            found = pattern.fullmatch(text)
            if found and (word := _letters(found["word"])) in _ROLES and _ROLES[word] != "tag":
                inner = self.heading(found["name"])
                # Without a tag to vouch for it, FI-1.PV is more likely a name.
                if inner.tag or len(word) > 3:
                    return Heading(inner.name, inner.tag, unit or inner.unit, _ROLES[word], word)
        return None

    def _with_bare_unit(self, text: str) -> Heading | None:
        """FI-1 kg/s, or FI-1, kg/s. One letter is more likely a twin's, as in TI-1 B."""
        for gap in re.finditer(r"(?:,| /| in)? |_", text):
            tag, rest = self.match(text[: gap.start()]), text[gap.end() :]
            if tag and (len(rest) > 1 or rest == "%") and is_unit(rest):
                return Heading(tag, tag, rest)
        return None

    @cached_property
    def _by_folded(self) -> dict[str, str | None]:
        """Tags that differ only in case match only as they are spelled."""
        known: dict[str, str | None] = {}
        for name, tag in self._tag_of.items():
            key = folded(name).replace(" ", "")
            known[key] = None if key in known else tag
        return known


def names_other_quantity(text: str) -> bool:
    """Whether it says little else than set point, output, minimum and the like."""
    words = [word for word in words_in(text) if word not in ("value", "point")]
    return len(words) == 1 and _OTHER_QUANTITIES.fullmatch(words[0]) is not None


def path_of(text: str) -> str:
    """The server or the folders that are written before a tag."""
    found = _SERVER.match(folded(text))
    return found[0] if found else ""


def source_of(text: str, heading: Heading) -> str:
    """Equal for two texts that name one signal, in any spelling and unit."""
    bare = text.replace(heading.unit, "") if heading.unit else text
    return re.sub(r"[\W_]+", "", folded(bare))


def words_in(text: str) -> list[str]:
    """In lower case. OP_HOUR and OpHour are both two."""
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_DASHES).casefold()


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFC", text).casefold())
