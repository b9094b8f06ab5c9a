"""The evidence against a suspect, in a planner's words."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from diagnosis.errors import listed
from diagnosis.faults.results import Kind, Suspect
from diagnosis.plant import Plant
from diagnosis.plant.units import error_unit
from diagnosis.readings.judged import shown_unit
from diagnosis.readings.words import amount, moment
from diagnosis.results import Moment

# Our judgement.
WORTH_WORDS = 0.15  # a less likely suspect is only one that the balances cannot rule out
_ALL_LOST = 0.95  # of its swings, from which a reading is said to show none


class FaultEstimate(NamedTuple):
    """`size` is in the sensor's unit and in `sigmas`. `share` is a gain's, or a dampening's."""

    plant: Plant
    name: str
    kind: Kind
    size: float
    sigmas: float
    since: Moment | None = None
    ended: Moment | None = None
    share: float = 0.0
    more: tuple[str, ...] = ()

    @property
    def unit(self) -> str | None:
        return "kg/s" if self.kind == "leak" else shown_unit(self.plant.sensors[self.name])

    def suspect(
        self, probability: float | None, more: Sequence[str] = (), rivals: tuple[str, ...] = ()
    ) -> Suspect:
        if probability is not None and probability < WORTH_WORDS:
            words: tuple[str, ...] = ("The balances can neither confirm a fault nor rule one out.",)
        else:
            words = (self._what(), *when(self.since, self.ended), *self.more, *more)
            words += (_look_alikes(rivals),) if rivals else ()
        return Suspect(
            name=self.name,
            probability=probability,
            kind=self.kind,
            size=float(self.size),
            unit=self.unit,
            since=self.since,
            ended=self.ended,
            alternatives=rivals,
            evidence=words,
        )

    def _what(self) -> str:
        size = amount(abs(self.size), self.unit)
        off = f"{error(self.size, self.unit)} ({abs(self.sigmas):.3g} sigma)"
        reads = "reads" if self.ended is None else "read"
        shown = "none" if self.share > _ALL_LOST else f"only {1 - self.share:.0%}"
        return {
            "leak": f"The balances close if {size} leaks away.",
            "bias": f"The balances say that it {reads} {off}.",
            "drift": f"It has drifted until it {reads} {off}.",
            "gain": f"Its error grows and shrinks with its reading. On average it {reads} {off}"
            + (f", or {abs(self.share):.1%}." if abs(self.share) < 1 else "."),
            "dampened": f"It shows {shown} of the swings that the balances see, "
            f"and last read {off}.",
            "frozen": f"It stood still while the other sensors say that the value moved, until it "
            f"{reads} {off}.",
        }[self.kind]


def adding(suspect: Suspect, *sentences: str) -> Suspect:
    return replace(suspect, evidence=(*suspect.evidence, *sentences))


def when(since: Moment | None, ended: Moment | None) -> list[str]:
    began = [] if since is None else [f"It began at {moment(since)}."]
    return began + ([] if ended is None else [f"It has ended, and last showed at {moment(ended)}."])


def error(size: float, unit: str | None) -> str:
    return f"{amount(abs(size), error_unit(unit))} too {'high' if size > 0 else 'low'}"


def duration(hours: float) -> str:
    if hours < 2:
        return f"{hours * 60:.0f} minutes"
    return f"{hours:.0f} hours" if hours < 72 else f"{hours / 24:.0f} days"


def unexplained(
    subject: str | Sequence[str], sigmas: float, since: Moment | None, ended: Moment | None
) -> str:
    """`subject` is a tag, or the names of some balances."""
    ends = {" from": since, " until": ended}
    span = "".join(f"{word} {moment(end)}" for word, end in ends.items() if end is not None)
    if isinstance(subject, str):
        return (
            f"{subject} parted from the other sensors by {sigmas:.2g} sigma{span}. That is too "
            "little, or too brief, to blame it."
        )
    return (
        f"{imbalance(subject, sigmas)[:-1]}{span}, and no instrument's fault fits that well. "
        "The plant file may lack a stream or a loss."
    )


def balance_names(balances: Sequence[str]) -> str:
    """A heat balance says most of where a sum of many lies, so those come first."""
    return listed(sorted(balances, key=lambda name: "heat balance" not in name), most=2)


def imbalance(balances: Sequence[str], sigmas: float) -> str:
    names = balance_names(balances)
    verb = "is" if len(balances) == 1 else "are together"
    return f"{names[0].upper()}{names[1:]} {verb} off by {sigmas:.3g} sigma."


def _look_alikes(names: Sequence[str]) -> str:
    return f"{listed(names, 'or', 4)} would explain the readings about as well."


def calibration_age(years: float) -> str:
    age = f"{years:.1f} years" if years >= 1 else f"{years * 365.25:.0f} days"
    return f"It was last calibrated {age} before these readings."
