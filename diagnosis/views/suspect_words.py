"""Suspects and items of work in a few words, for pages, exports and messages."""

from diagnosis.errors import listed
from diagnosis.faults.known.results import ProcessSuspect
from diagnosis.faults.results import Suspect
from diagnosis.plant import Plant
from diagnosis.plant.known_faults import FAULT
from diagnosis.plant.model import LEAK
from diagnosis.plant.units import error_unit, unit_symbol
from diagnosis.survey.entries import BLOWER, groups_of
from diagnosis.survey.work import WorkItem
from diagnosis.views.numbers import number

_WITHOUT_SIZE = {
    "frozen": "frozen",
    "noisy": "noisy",
    "missing": "gives no readings",
    "process": "a known fault of the plant",
}


def description(plant: Plant, name: str) -> str:
    if sensor := plant.sensors.get(name):
        return sensor.description or sensor.measures or ""
    if name.startswith(BLOWER) and (group := groups_of(plant).get(name.removeprefix(BLOWER))):
        return listed(group.tags)
    return f"Leak at {name.removeprefix(LEAK)}" if name.startswith(LEAK) else ""


def title(name: str) -> str:
    """Such as ``Tube leak`` for ``fault:tube leak``."""
    if name.startswith(BLOWER):
        return f"Blower group {name.removeprefix(BLOWER)}"
    own = name.removeprefix(FAULT)
    return name if own == name else own[:1].upper() + own[1:]


def described(plant: Plant, name: str) -> str:
    return f"{title(name)} ({words})" if (words := description(plant, name)) else title(name)


def fault(suspect: Suspect) -> str:
    """Such as ``bias, reads 14 °C low``."""
    if not suspect.size or suspect.kind in _WITHOUT_SIZE:
        return _WITHOUT_SIZE.get(suspect.kind, suspect.kind)
    size = f"{number(abs(suspect.size), 3)} {unit_symbol(error_unit(suspect.unit))}".strip()
    if suspect.kind == "leak":
        return f"leak of {size}"
    return f"{suspect.kind}, reads {size} {'high' if suspect.size > 0 else 'low'}"


def action(suspect: Suspect | None) -> str:
    """What the engineer has written that one should do about a known fault."""
    return suspect.action if isinstance(suspect, ProcessSuspect) else ""


def complaint(item: WorkItem) -> str:
    if item.suspect:
        return fault(item.suspect)
    return "does not clean" if item.name.startswith(BLOWER) and item.remark else "not suspect now"
