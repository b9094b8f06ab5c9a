"""What a method of ranking suspects concludes."""

from dataclasses import dataclass

from diagnosis.faults.results import Candidate, Suspect


@dataclass(frozen=True)
class Verdict:
    """Each list runs from most to least likely."""

    suspects: tuple[Suspect, ...]
    blamed: tuple[str, ...]
    candidates: tuple[Candidate, ...]
    next_check: str | None = None


NOTHING_SEEN = Verdict((), (), ())
