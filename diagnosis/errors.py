"""What a user can get wrong, and how we tell them."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One mistake, shown as ``file:line: cause``."""

    cause: str
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}: {self.cause}" if self.file else self.cause


class DiagnosisError(ValueError):
    """The job cannot run on this input. Commands print the message and exit with 2."""


class InputError(DiagnosisError):
    """Mistakes in a file or an argument, all reported at once."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class SolveError(DiagnosisError):
    """No values satisfy the plant's equations. The message names those left unmet."""


class DataWarning(UserWarning):
    """The job ran, but the user should know something about its input."""


def warn(message: Problem | str) -> None:
    warnings.warn(str(message), DataWarning, stacklevel=3)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that holds each DataWarning of the block once, when the block has ended."""
    said: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield said
    said += dict.fromkeys(str(w.message) for w in caught if w.category is DataWarning)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """`` Did you mean s5?`` with its leading space, or nothing if no known name is close."""
    by_folded = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]}?" if close else ""


def listed(names: Iterable[str], last: str = "and", most: int = 8) -> str:
    """``a, b and c``, cut short after `most` names."""
    words = list(names)
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def as_names(given: Iterable[str] | None) -> tuple[str, ...]:
    """One name where several may be given is that name, and not its letters."""
    return (given,) if isinstance(given, str) else () if given is None else tuple(given)
