"""Free variables, and which names are variables of a plant."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from diagnosis.errors import listed
from diagnosis.plant.document import Document, Keys
from diagnosis.plant.model import Exchanger, Plant, Tank, Unit, Variable
from diagnosis.plant.schema import VariableKeys

_OF_A_STREAM = ("flow", "temperature", "pressure", "quality", "enthalpy")
_HOW_A_UNIT_GETS = {
    "level": "type: tank",
    "temperature": "type: tank and energy: true",
    "duty": "type: exchanger",
    "heat": "heat: unknown",
}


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


@dataclass
class Scope:
    """The variables that a sensor, an equation or a cost may name."""

    document: Document
    plant: Plant
    tags: Mapping[str, str | None]  # what each sensor measures
    used: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        components = (name for unit in self.plant.units.values() for name in unit.components)
        self._of_a_stream = dict.fromkeys((*_OF_A_STREAM, *components))
        for name in self.plant.variables:
            if self._is_built_in(name):
                cause = f"{name} is already a variable of the plant. Remove or rename this one."
                self.document.refuse(("variables", name), cause)
        for name in self.plant.streams.keys() & self.plant.units.keys():
            if "temperature" in _of_a_unit(self.plant.units[name]):
                cause = f"a stream and a tank are both called {name}. Rename one."
                self.document.refuse(("streams", name), cause)

    def is_variable(self, name: str) -> bool:
        return name in self.plant.variables or self._is_built_in(name)

    def is_name(self, name: str) -> bool:
        """Also of a tag such as FI-1, which is then explained as a tag and not as FI minus 1."""
        first, hyphen, _ = name.partition("-")
        is_tag = bool(hyphen) and name in self.tags and not self.is_variable(first)
        return is_tag or self.is_variable(name)

    def require(self, keys: Keys, who: str, name: str) -> bool:
        """Whether `name` is a variable. If not, refuse: "`who` `name`, but ..."."""
        if self.is_variable(name):
            return True
        if not self.document.has_mistake(("units", name.rpartition(".")[0])):
            self.document.refuse(keys, f"{who} {name[:200]}, but {self._why_not(name[:200])}")
        return False

    def use(self, keys: Keys, who: str, name: str) -> bool:
        """As `require`, for a sensor or an equation, which brings the variable into being."""
        self.used.add(name)
        return self.require(keys, who, name)

    def _is_built_in(self, name: str) -> bool:
        owner, _, quantity = name.rpartition(".")
        if owner in self.plant.streams and quantity in self._of_a_stream:
            return True
        return owner in self.plant.units and quantity in _of_a_unit(self.plant.units[owner])

    def _why_not(self, name: str) -> str:
        plant, suggest = self.plant, self.document.suggest
        choose = self.document.suggest_or_list
        owner, _, quantity = name.rpartition(".")
        if name in plant.streams:
            return f"that is a stream. Did you mean {name}.flow?"
        if self.tags.get(name) not in (None, name):
            return f"that is a sensor. Did you mean {self.tags[name]}?"
        if owner in plant.streams:
            has = f" It has {listed(self._of_a_stream)}, and any components that a unit lists."
            return f"a stream has no {quantity}.{suggest(quantity, self._of_a_stream) or has}"
        if owner in plant.units:
            if quantity in _HOW_A_UNIT_GETS:
                return f"unit {owner} has a {quantity} only with {_HOW_A_UNIT_GETS[quantity]}."
            hint = suggest(quantity, _of_a_unit(plant.units[owner])) or " Name one of its streams."
            return f"{owner} is a unit, and has no {quantity}.{hint}"
        if owner and quantity in self._of_a_stream:
            return f"there is no stream {owner}.{choose(owner, plant.streams)}"
        if owner and quantity in _HOW_A_UNIT_GETS:
            return f"there is no unit {owner}.{choose(owner, plant.units)}"
        hint = suggest(name, plant.variables) or " Declare it under variables."
        return f"there is no such variable.{hint}"


def _of_a_unit(unit: Unit) -> list[str]:
    has = {
        "level": isinstance(unit, Tank),
        "temperature": isinstance(unit, Tank) and unit.energy,
        "duty": isinstance(unit, Exchanger),
        "heat": unit.heat != 0.0,
    }
    return [quantity for quantity, present in has.items() if present]
