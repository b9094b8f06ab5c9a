"""Free variables, and which names are variables of a plant."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from diagnosis.errors import listed
from diagnosis.plant.document import Document, Keys
from diagnosis.plant.model import Plant, Variable
from diagnosis.plant.quantities import OF_A_BRANCH, OF_A_FUEL, OF_A_GAS, OF_A_STREAM, OF_WATER
from diagnosis.plant.schema import VariableKeys

_HOW_A_UNIT_GETS = {
    "level": "type: tank",
    "temperature": "type: tank and energy: true",
    "duty": "type: exchanger",
    "heat": "heat: unknown",
    "power": "type: turbine, pump or generator",
    "efficiency": "type: combustor, turbine, pump or generator",
}
_WHAT_A_STREAM_NEEDS = {
    **dict.fromkeys(OF_A_BRANCH, "leaves a unit"),
    **dict.fromkeys(OF_WATER, "carries water"),
    **dict.fromkeys(OF_A_GAS, "carries a gas with a composition, or a combustor's gas"),
    **dict.fromkeys(OF_A_FUEL, "carries a fluid with a fuel analysis"),
}
# These exist only where they are named, so a free variable may take the name for itself.
_YIELDING = (*OF_A_BRANCH, *OF_WATER, *OF_A_GAS, "ua")


def build_variables(
    document: Document, declared: Mapping[str, VariableKeys], atmosphere: float
) -> dict[str, Variable]:
    variables = {}
    for name, keys in declared.items():
        at = ("variables", name)
        numbers = {
            key: document.attempt((*at, key), value.to, keys.unit, atmosphere)
            for key, value in keys.given("min", "start", "max").items()
        }
        ordered = [number for number in numbers.values() if number is not None]
        if ordered != sorted(ordered):
            document.refuse(at, f"variable {name} must have {' <= '.join(numbers)}.")
        variables[name] = Variable(name, keys.unit or None, **numbers)
    return variables


def gas_path_in_doubt(document: Document, plant: Plant) -> bool:
    """Whether a mistake in a unit may have cut flue gas off from streams that rightly name none."""
    fluids = (stream.fluid for stream in plant.streams.values())
    return document.has_mistake(("units",)) and any(fluid and fluid.is_fuel for fluid in fluids)


@dataclass
class Scope:
    """The variables that a sensor, an equation or a cost may name."""

    document: Document
    plant: Plant
    tags: Mapping[str, str | None]  # what each sensor measures
    used: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        for name in self.plant.variables:
            what = name.rpartition(".")[2]
            yields = what in _YIELDING and what not in self.plant.components
            if self.plant.quantity_of(name) and not yields:
                cause = f"{name} is already a variable of the plant. Remove or rename this one."
                self.document.refuse(("variables", name), cause)

    def is_variable(self, name: str) -> bool:
        return name in self.plant.variables or self.plant.quantity_of(name) is not None

    def is_name(self, name: str) -> bool:
        """Also of a tag such as FI-1, which is then explained as a tag and not as FI minus 1."""
        first, hyphen, _ = name.partition("-")
        is_tag = bool(hyphen) and name in self.tags and not self.is_variable(first)
        return is_tag or self.is_variable(name)

    def require(self, keys: Keys, who: str, name: str) -> bool:
        """Whether `name` is a variable. If not, refuse: "`who` `name`, but ..."."""
        if self.is_variable(name):
            return True
        owner, _, what = name.rpartition(".")
        fluid_in_doubt = what in _WHAT_A_STREAM_NEEDS and (
            self.document.has_mistake(("streams", owner))
            or gas_path_in_doubt(self.document, self.plant)
        )
        if not (self.document.has_mistake(("units", owner)) or fluid_in_doubt):
            self.document.refuse(keys, f"{who} {name[:200]}, but {self._why_not(name[:200])}")
        return False

    def use(self, keys: Keys, who: str, name: str) -> bool:
        """As `require`, for a sensor or an equation, which brings the variable into being."""
        self.used.add(name)
        return self.require(keys, who, name)

    def bounds(self, name: str) -> tuple[float, float]:
        if free := self.plant.variables.get(name):
            low, high = free.min, free.max
            return -math.inf if low is None else low, math.inf if high is None else high
        owner, _, what = name.rpartition(".")
        quantity = self.plant.quantity_of(name)
        if quantity is None or (what == "flow" and self.plant.streams[owner].reversible):
            return -math.inf, math.inf
        return quantity.low, quantity.high

    def _why_not(self, name: str) -> str:
        plant, suggest = self.plant, self.document.suggest
        choose = self.document.suggest_or_list
        owner, _, quantity = name.rpartition(".")
        if name in plant.streams:
            return f"that is a stream. Did you mean {name}.flow?"
        if self.tags.get(name) not in (None, name):
            return f"that is a sensor. Did you mean {self.tags[name]}?"
        if owner in plant.streams and not (owner in plant.units and quantity in _HOW_A_UNIT_GETS):
            if quantity in _WHAT_A_STREAM_NEEDS:
                return f"a stream has {quantity} only if it {_WHAT_A_STREAM_NEEDS[quantity]}."
            known = [*plant.streams[owner].quantities, *plant.components]
            has = f" It has {listed(known, most=20)}, and any components that a unit lists."
            return f"a stream has no {quantity}.{suggest(quantity, known) or has}"
        if owner in plant.units:
            if quantity in _HOW_A_UNIT_GETS:
                return f"unit {owner} has {quantity} only with {_HOW_A_UNIT_GETS[quantity]}."
            hint = suggest(quantity, plant.units[owner].quantities) or " Name one of its streams."
            return f"{owner} is a unit, and has no {quantity}.{hint}"
        if owner and (quantity in (*OF_A_STREAM, *_WHAT_A_STREAM_NEEDS, *plant.components)):
            return f"there is no stream {owner}.{choose(owner, plant.streams)}"
        if owner and quantity in _HOW_A_UNIT_GETS:
            return f"there is no unit {owner}.{choose(owner, plant.units)}"
        hint = suggest(name, plant.variables) or " Declare it under variables."
        return f"there is no such variable.{hint}"
