"""A YAML file as a Document.

Every scalar stays text, but for null, until a schema says what it should be. So the tags ``010``,
``1E101`` and ``NO`` survive, and ``1e-3`` is a number wherever a number is due, as in YAML 1.2.
"""

import re
from pathlib import Path
from typing import Any, NoReturn

import yaml

from diagnosis.errors import InputError, Problem
from diagnosis.plant.binary import OLD_WORKBOOK, ZIP
from diagnosis.plant.document import Document, Key, Place
from diagnosis.plant.text import MOST_BYTES, knowledge_text, read_bytes

MOST_DEPTH = 20
FREELY_ALIASED = 100_000  # values; beyond them, aliases may only add `MOST_GROWTH` times the rest
MOST_GROWTH = 20

_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_PLAIN_TAGS = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|map|seq|timestamp)")
_MERGE = "<<"
_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def read_yaml(path: str | Path) -> Document:
    """Raises InputError if the file is not YAML. Repeated keys are left in `problems`."""
    raw = read_bytes(Path(path), MOST_BYTES)
    if raw.startswith((ZIP, OLD_WORKBOOK)):
        raise InputError(Problem("is a workbook or an archive, not a YAML file.", str(path)))
    text = knowledge_text(raw, str(path))
    composer = _Composer(text, str(path))
    try:
        return composer.build()
    except yaml.YAMLError as error:
        raise InputError(*composer.document.problems, _explain(error, text, str(path))) from None


class _Composer:
    """Builds straight from the C parser's events, so that limits act before memory is spent."""

    def __init__(self, text: str, source: str) -> None:
        self.document = Document(source)
        self._next: Any = _Parser(text).get_event
        self._anchors: dict[str, tuple[Any, int]] = {}  # each value, and how many it holds
        self._values = 0
        self._aliased = 0
        self._last_place: Place = (source, None)

    def build(self) -> Document:
        while not isinstance(event := self._next(), yaml.StreamEndEvent):
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(self._next(), 0)
                if self.document.data is None:
                    self.document.data = value
                elif value is not None:
                    self._stop(event, "a second document starts here. Remove the ---.")
        return self.document

    def _value(self, event: Any, depth: int) -> Any:
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self._alias(event)
        if event.tag and not _PLAIN_TAGS.fullmatch(event.tag):
            self._stop(event, f"the YAML tag {event.tag} is not allowed. Put text in quotes.")
        before = self._values
        self._values += 1
        value: Any
        if kind is yaml.ScalarEvent:
            value = None if event.value in _NULLS and not event.style else event.value
            self._values += len(event.value) // 20  # a long equation weighs as many values
        elif depth >= MOST_DEPTH:
            self._stop(event, f"is nested deeper than the limit of {MOST_DEPTH} levels.")
        elif kind is yaml.MappingStartEvent:
            value = self._mapping(depth + 1)
        else:
            value = self._list(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            hint = self.document.suggest(event.anchor, self._anchors)
            self._stop(event, f"the alias *{event.anchor} has no anchor before it.{hint}")
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased += size
        if self._aliased > FREELY_ALIASED + MOST_GROWTH * (self._values - self._aliased):
            cause = f"aliases repeat more than the limit of {MOST_GROWTH} times what is written."
            self._stop(event, cause)
        return value

    def _list(self, depth: int) -> list[Any]:
        items: list[Any] = []
        places: dict[Key, Place] = {}
        while type(event := self._next()) is not yaml.SequenceEndEvent:
            places[len(items)] = self._place(event)
            items.append(self._value(event, depth))
        self.document.places[id(items)] = places
        return items

    def _mapping(self, depth: int) -> dict[str, Any]:
        items: dict[str, Any] = {}
        places: dict[Key, Place] = {}
        while type(event := self._next()) is not yaml.MappingEndEvent:
            place = self._place(event)
            key = self._value(event, depth)
            if key is None and type(event) is yaml.ScalarEvent:
                key = event.value
            if not isinstance(key, str):
                self._stop(event, "a key must be a name. Put one with [ ] or { } in quotes.")
            value = self._value(self._next(), depth)
            if key in items:
                cause = f"duplicate key {key}: it is already on line {places[key][1]}."
                self.document.problems.append(Problem(f"{cause} Rename or remove one.", *place))
            else:
                items[key], places[key] = value, place
        if _MERGE in items:
            self._merge(items, places)
        self.document.places[id(items)] = places
        return items

    def _merge(self, items: dict[str, Any], places: dict[Key, Place]) -> None:
        merged, place = items.pop(_MERGE), places.pop(_MERGE)
        for shared in merged if isinstance(merged, list) else [merged]:
            if not isinstance(shared, dict):
                raise InputError(
                    Problem("<< takes an alias of a mapping, as in <<: *name.", *place)
                )
            for key, value in shared.items():
                items.setdefault(key, value)
                places.setdefault(key, self.document.places[id(shared)][key])

    def _place(self, event: Any) -> Place:
        line = event.start_mark.line + 1
        if line != self._last_place[1]:  # keys on one line share a tuple
            self._last_place = (self.document.source, line)
        return self._last_place

    def _stop(self, event: Any, cause: str) -> NoReturn:
        raise InputError(*self.document.problems, Problem(cause, *self._place(event)))


def _explain(error: yaml.YAMLError, text: str, source: str) -> Problem:
    if isinstance(error, yaml.reader.ReaderError):
        line = text.count("\n", 0, max(text.find(chr(error.character)), 0)) + 1
        cause = f"holds the control character {error.character:#04x}, so it is not a YAML file."
        return Problem(cause, source, line)
    assert isinstance(error, yaml.MarkedYAMLError)
    context = error.context or ""
    # An open bracket or quote is noticed lines later; the mistake is where it was opened.
    opened = any(word in context for word in ("flow mapping", "flow seq", "quoted", "simple key"))
    mark = error.context_mark if opened else error.problem_mark
    line = mark.line if mark else 0
    written = "".join(text.splitlines()[line : line + 1])
    return Problem(
        f"is not valid YAML: {error.problem}. {_cure(context, written)}", source, line + 1
    )


def _cure(context: str, written: str) -> str:
    if re.match(r" *\t", written):
        return "Indent with spaces, not tabs."
    if re.search(r":\s+%", written):
        return 'Write the unit as percent, or as "%" in quotes.'
    if re.match(r"\s*- *['\"`*].*=", written):
        return "Put the whole equation in double quotes, and names within it in single quotes."
    if "flow" in context:
        return "Close each { and [, and put a name with any of , : # [ ] { } in quotes."
    if "quoted" in context:
        return "Close the quote, and write a path with / or in single quotes."
    return "Check the indentation, put a space after each colon, and quote text that holds one."
