"""What the user should know about their readings, gathered so that each thing is said once."""

from collections import Counter
from dataclasses import dataclass, field, replace

from diagnosis.errors import Problem, listed, warn

_MOST_STATES = 1000


@dataclass
class Notes:
    _first: dict[str, Problem] = field(default_factory=dict)
    _counts: Counter[str] = field(default_factory=Counter)
    _states: Counter[str] = field(default_factory=Counter)
    _first_state: Problem | None = None

    def add(self, problem: Problem, kind: str | None = None, count: int = 0) -> None:
        """Of the problems of one `kind`, the first is told, with how many more there are."""
        self._first.setdefault(kind or problem.cause, problem)
        if kind:
            self._counts[kind] += count

    def bad_readings(self, state: str, count: int, place: Problem) -> None:
        self._first_state = self._first_state or place
        known = state in self._states or len(self._states) < _MOST_STATES
        self._states[state if known else "other text"] += count

    def problems(self) -> list[Problem]:
        told = []
        for kind, problem in self._first.items():
            more = self._counts[kind] - 1
            also = f" There {'is' if more == 1 else 'are'} {more:,} more." if more > 0 else ""
            told.append(replace(problem, cause=problem.cause + also))
        if self._first_state:
            total = self._states.total()
            states = listed((f"{s} ({n:,})" for s, n in self._states.most_common()), most=6)
            counted = "1 bad reading is" if total == 1 else f"{total:,} bad readings are"
            told.append(replace(self._first_state, cause=f"{counted} taken as missing: {states}."))
        return told

    def warn(self) -> None:
        for problem in self.problems():
            warn(problem)


def quoted(text: str | None) -> str:
    """A cell as it may be shown in a message: short, and with nothing that steers a terminal."""
    shown = "".join(c if c.isprintable() else " " for c in (text or "")[:40])
    return f'"{shown}{"…" if len(text or "") > 40 else ""}"'
