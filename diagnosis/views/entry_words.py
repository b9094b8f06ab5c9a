"""Entries and money as the pages, exports and messages word them."""

from diagnosis.advice.words import money as written_money
from diagnosis.plant.known_faults import FAULT
from diagnosis.plant.model import LEAK
from diagnosis.survey.entries import Entry
from diagnosis.views.numbers import UNKNOWN, moment

LABELS = {
    "blown": "Blown",
    "declined": "Declined",
    "postponed": "Put off",
    "faulty": "Found faulty",
    "good": "Found good",
    "recalibrated": "Recalibrated",
    "assigned": "Assigned",
    "done": "Done",
    "reopened": "Reopened",
    "note": "Note",
    "withdrawn": "Taken back",
}


def kind_words(kind: str, subject: str) -> str:
    """A leak or a known fault is not faulty or good: it is there or not."""
    if subject.startswith((LEAK, FAULT)) and kind in ("faulty", "good"):
        return "Confirmed" if kind == "faulty" else "Ruled out"
    return LABELS[kind]


def deed(entry: Entry) -> str:
    """Such as ``Assigned to Kim, work order 4711``."""
    words = kind_words(entry.kind, entry.subject)
    if entry.until is not None:
        same_day = entry.until.date() == entry.time.date()
        words += f" until {f'{entry.until:%H:%M}' if same_day else moment(entry.until)}"
    if entry.owner:
        words += f" {'to' if entry.kind == 'assigned' else 'by'} {entry.owner}"
    return words + (f", work order {entry.work_order}" if entry.work_order else "")


def recorded(entry: Entry) -> str:
    """What a page says back to the person who made the entry."""
    words = f"{deed(entry)}, backdated to {moment(entry.time)}" if entry.backdated else deed(entry)
    return f"{entry.subject}: {words}." if entry.subject else f"{words}."


def remark(entry: Entry) -> str:
    """The whole entry on one line."""
    author = f" ({entry.author})" if entry.author else ""
    return (
        f"{moment(entry.time)} {deed(entry)}{author}{': ' if entry.comment else ''}{entry.comment}"
    )


def money(amount: float | None, currency: str = "") -> str:
    return UNKNOWN if amount is None else written_money(amount, currency)
