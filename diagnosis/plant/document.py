"""Plain data that remembers where it was written, and the mistakes found in it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from diagnosis.errors import InputError, Problem, did_you_mean, listed, warn

Key = str | int
Keys = tuple[Key, ...]  # the way from the top of a document to one value
Place = tuple[str, int | None]  # file and line
T = TypeVar("T")

MOST_PROBLEMS = 200
_MOST_COMPARISONS = 50_000  # spent on suggestions, which would take minutes in a huge plant


@dataclass
class Document:
    """`places` holds, by the id of each mapping and list in `data`, the place of each item."""

    source: str
    data: Any = None
    places: dict[int, dict[Key, Place]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    parts: list["Document"] = field(default_factory=list)  # kept, so that no id is used again
    garbled: set[Keys] = field(default_factory=set)  # entries with keys that could not be read
    _damaged: set[Keys] = field(default_factory=set)
    _comparisons: int = 0

    def place(self, keys: Keys) -> Place:
        """Where the value at `keys` is written, or else the nearest value that holds it."""
        place: Place = (self.source, None)
        value = self.data
        for key in keys:
            known = self.places.get(id(value), {})
            if key not in known:
                break
            place, value = known[key], value[key]
        return place

    def beside(self, keys: Keys, name: str) -> Path:
        """The file that is named at `keys`, taken from the folder of the file that names it."""
        return Path(self.place(keys)[0]).parent / name.replace("\\", "/")

    def refuse(self, keys: Keys, cause: str) -> None:
        self.problems.append(Problem(cause, *self.place(keys)))
        self._damaged.update(keys[:n] for n in range(1, len(keys) + 1))

    def attempt(self, keys: Keys, work: Callable[..., T], *arguments: Any) -> T | None:
        """The result of `work`, or None if it finds a mistake in the value at `keys`."""
        try:
            return work(*arguments)
        except ValueError as error:
            self.refuse(keys, about(keys, str(error)))
            return None

    def has_mistake(self, keys: Keys) -> bool:
        return keys in self._damaged

    def refuse_once(self, keys: Keys, cause: str) -> None:
        """Refuse a value, unless this may only follow from a mistake already found in it."""
        if not self.has_mistake(keys):
            self.refuse(keys, cause)

    def refuse_lack(self, keys: Keys, wanted: Collection[str], cause: str) -> None:
        """Refuse an entry that lacks the `wanted` keys, unless they were just written wrongly."""
        if keys not in self.garbled and not any(self.has_mistake((*keys, k)) for k in wanted):
            self.refuse(keys, cause)

    def doubt(self, keys: Keys, cause: str) -> None:
        self.warnings.append(Problem(cause, *self.place(keys)))

    def suggest(self, name: str, known: Collection[str], *, but_itself: bool = False) -> str:
        if self._comparisons > _MOST_COMPARISONS:
            return ""
        self._comparisons += len(known)
        return did_you_mean(name[:100], (k for k in known if not (but_itself and k == name)))

    def suggest_or_list(self, name: str, known: Collection[str]) -> str:
        few = listed(known, "or") if len(known) <= 8 else ""
        return self.suggest(name, known) or (f" Choose from {few}." if few else "")

    def finish(self) -> None:
        """Raise every mistake at once, in the order of the files; or else give the warnings."""
        if self.problems:
            raise InputError(*self._in_order(self.problems, "mistakes"))
        for warning in self._in_order(self.warnings, "warnings"):
            warn(warning)

    def _in_order(self, problems: list[Problem], noun: str) -> list[Problem]:
        ordered = sorted(
            dict.fromkeys(problems), key=lambda p: (p.file != self.source, p.file, p.line or 0)
        )
        if (more := len(ordered) - MOST_PROBLEMS) > 0:
            ordered[MOST_PROBLEMS:] = [Problem(f"and {more:,} more {noun}.", self.source)]
        return ordered


def about(keys: Keys, cause: str) -> str:
    """``sensors > FI-1 > sigma must be positive``, or ``sensors > FI-1 > unit: the unit ...``."""
    words = [f"item {key + 1}" if isinstance(key, int) else key[:60] for key in keys]
    joint = " " if cause.startswith(("must ", "needs ", "is ", "takes ", "has ")) else ": "
    return f"{' > '.join(words) or 'the file'}{joint}{cause}"
