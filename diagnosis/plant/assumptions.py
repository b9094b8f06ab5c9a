"""What the engineer believes about variables that no instrument need measure."""

from collections.abc import Mapping

from diagnosis.plant.model import Assumption
from diagnosis.plant.quantities import LEAST_HEATING_VALUE
from diagnosis.plant.schema import AssumptionKeys
from diagnosis.plant.values import Amount
from diagnosis.plant.variables import Scope


def build_assumptions(
    scope: Scope, declared: Mapping[str, AssumptionKeys]
) -> dict[str, Assumption]:
    document, assumptions = scope.document, {}
    for name, keys in declared.items():
        at = ("assumptions", name)
        if not scope.use(at, "there is an assumption about", name):
            continue
        if keys.value is None or keys.sigma is None:
            cause = f"the assumption about {name} needs a value and a sigma: how far off it may be."
            document.refuse_lack(at, ("value", "sigma"), cause)
        elif found := document.attempt(at, _assumption, scope, name, keys.value, keys.sigma):
            assumptions[name] = found
    return assumptions


def _assumption(scope: Scope, name: str, written: Amount, spread: Amount) -> Assumption:
    plant = scope.plant
    unit = plant.unit_of(name) or "fraction"
    value = written.to(unit, plant.atmosphere)
    # Beside a value of 5%, nobody means by a sigma of 2% a fiftieth of it.
    is_relative = spread.is_percent and not written.is_percent
    sigma = abs(value) * spread.number / 100 if is_relative else spread.difference_in(unit)
    if not sigma:
        raise ValueError("has a value of zero, so its sigma cannot be a percentage.")
    low, high = (0.0, 1.0) if plant.is_share(name) else scope.bounds(name)
    if not low <= value <= high:
        hint = " Write a share as 0.5 or 50%." if high <= 1 and unit == "fraction" else ""
        raise ValueError(f"must have a value from {low:g} to {high:g}, not {value:g}.{hint}")
    if plant.is_heating_value(name) and 0 < value < LEAST_HEATING_VALUE:
        raise ValueError(f"is {value:g} kJ/kg, which would not burn. Did you mean {value:g} MJ/kg?")
    return Assumption(value, sigma)


def check_assumptions(scope: Scope) -> None:
    for name in scope.plant.assumptions:
        if name not in scope.plant.variables and scope.plant.fixed_value(name) is not None:
            owner, _, what = name.rpartition(".")
            hint = "Write heat: unknown there." if what == "heat" else "Remove one of the two."
            cause = f"there is an assumption about {name}, but {owner} fixes its {what}. {hint}"
            scope.document.refuse(("assumptions", name), cause)
