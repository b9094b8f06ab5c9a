"""Collects the columns and equations that a plant's units and formulas contribute."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

from diagnosis.physics.functions import FUNCTIONS
from diagnosis.physics.terms import Term, apply, as_term, quotient
from diagnosis.plant.equations.states import States
from diagnosis.plant.expressions import OPERATORS, Call, Node
from diagnosis.plant.model import Plant, Variable
from diagnosis.plant.quantities import FLOW, FRACTION, OF_A_BALANCE, Quantity

_EITHER_WAY = replace(FLOW, low=-math.inf)


@dataclass(frozen=True, slots=True)
class Unknown:
    """One unknown. Those not `shown` are the system's own, such as twins' copies."""

    name: str
    quantity: Quantity
    shown: bool = True


@dataclass(frozen=True, slots=True)
class Balance:
    """One equation, `imbalance` = 0. A leak at `unit` would take `per_leak` times its flow."""

    name: str
    imbalance: Term
    unit: str | None = None
    per_leak: Term | None = None


class Factor(Protocol):
    """A multiplier that history has fitted, with the errors of its logarithm by name."""

    @property
    def value(self) -> float: ...

    @property
    def errors(self) -> Mapping[str, float]: ...


class Builder:
    """A variable comes to exist when an equation or a sensor first asks for it."""

    def __init__(self, plant: Plant, factors: Mapping[str, Factor] | None = None) -> None:
        self.plant, self.factors = plant, factors or {}
        self.columns = [
            Unknown(f"{name}.flow", _EITHER_WAY if stream.reversible else FLOW)
            for name, stream in plant.streams.items()
        ]
        self.balances: list[Balance] = []
        self.parameters: dict[str, tuple[int, float, float]] = {}  # column, mean, sigma
        self.numbers = {column.name: number for number, column in enumerate(self.columns)}
        self.states = States(self)

    # Equations

    def equate(
        self,
        name: str,
        left: Term | float,
        right: Term | float = 0.0,
        *,
        unit: str | None = None,
        per_leak: Term | None = None,
    ) -> None:
        imbalance = left if isinstance(left, Term) and right == 0.0 else as_term(left) - right
        self.balances.append(Balance(name, imbalance, unit, per_leak))

    def equate_value(self, variable: str, value: Term | float, unit: str | None = None) -> None:
        own = Term({self.column(variable): 1.0})
        self.equate(f"the value of {variable}", own, value, unit=unit)

    def ratio(self, variable: str, above: Term, below: Term, unit: str | None = None) -> None:
        """variable = above / below. If it is known, it is multiplied out, to have no pole."""
        if variable in self.plant.given or self._fixed(variable) is not None:
            own = self.variable(variable)
            self.equate(f"the value of {variable}", own * below, above, unit=unit)
        else:
            self.equate_value(variable, quotient(above, below), unit)

    def formula(self, root: Node) -> Term:
        """A side of one of the plant file's equations."""
        if isinstance(root, str):
            return self.variable(root)
        if not isinstance(root, Call):
            return as_term(root)
        arguments = [self.formula(argument) for argument in root.arguments]
        if root.function == "sqrt":
            self._keep_positive(*arguments)
        if root.function in OPERATORS:
            return OPERATORS[root.function](*arguments)
        return apply(FUNCTIONS[root.function].call, *arguments)

    def _keep_positive(self, term: Term) -> None:
        """Bound a lone variable, so that a meter's noise about zero does not stop the solve."""
        if len(term.parts) == 1 and not term.constant:
            ((number, weight),) = term.parts.items()
            if isinstance(number, int) and weight > 0:
                self.adjust(number, low=max(self.columns[number].quantity.low, 0.0))

    # Variables

    def variable(self, name: str) -> Term:
        """The named variable, or its value if the plant file fixes it."""
        fixed = self._fixed(name)
        return Term({self.column(name): 1.0}) if fixed is None else as_term(fixed)

    def variable_of(self, owner: str, what: str) -> Term:
        return self.variable(f"{owner}.{what}")

    def flow(self, stream: str) -> Term:
        return Term({self.numbers[f"{stream}.flow"]: 1.0})

    def column(self, name: str) -> int:
        if name not in self.numbers:
            self.numbers[name] = len(self.columns)
            self.columns.append(Unknown(name, self._quantity(name)))
            self._define(name)
        return self.numbers[name]

    def hidden(self, name: str, quantity: Quantity) -> int:
        self.columns.append(Unknown(name, quantity, shown=False))
        return len(self.columns) - 1

    def copy_of(self, variable: str, label: str) -> int:
        """A hidden column that equals the variable, for a second measurement of it."""
        original = self.column(variable)
        quantity = self.columns[original].quantity
        copy = self.hidden(variable, replace(quantity, low=-math.inf, high=math.inf))
        self.equate(label, Term({copy: 1.0, original: -1.0}))
        return copy

    def parameter(self, name: str, mean: float, sigma: float) -> Term:
        """A number known only to within `sigma`, whose uncertainty the results then carry."""
        if sigma <= 0:
            return as_term(mean)
        if name not in self.parameters:
            self.parameters[name] = self.hidden(name, Quantity(start=mean)), mean, sigma
        return Term({self.parameters[name][0]: 1.0})

    def assume(self) -> dict[str, int]:
        """Make a parameter of each assumption. Gives their places among the `parameters`."""
        measured = {sensor.measures for sensor in self.plant.sensors.values()}
        places = {}
        for variable, assumption in self.plant.assumptions.items():
            name = f"the assumption about {variable}"
            column = self.copy_of(variable, name) if variable in measured else self.column(variable)
            if assumption.value:
                self.adjust(column, start=assumption.value)
            places[variable] = len(self.parameters)
            self.parameters[name] = column, assumption.value, assumption.sigma
        return places

    def start_at(self, variable: str, start: float) -> None:
        if (number := self.numbers.get(variable)) is not None:
            self.adjust(number, start=start)

    def adjust(self, number: int, **changes: Any) -> None:
        """Change what is known of a column's `Quantity`."""
        column = self.columns[number]
        self.columns[number] = replace(column, quantity=replace(column.quantity, **changes))

    def _quantity(self, name: str) -> Quantity:
        if free := self.plant.variables.get(name):
            return _quantity_of_free(free)
        owner, _, what = name.rpartition(".")
        stream = self.plant.streams.get(owner)
        own = self.states.quantity(stream, what) if stream else None
        return own or self.plant.quantity_of(name) or OF_A_BALANCE.get(what, FRACTION)

    def _fixed(self, name: str) -> float | None:
        return None if name in self.plant.variables else self.plant.fixed_value(name)

    def _define(self, name: str) -> None:
        """Add the equation of a new column, where the plant's description already settles it."""
        owner, _, what = name.rpartition(".")
        if name in self.plant.variables:
            return
        if (fixed := self._fixed(name)) is not None:
            self.equate_value(name, fixed)
        elif owner in self.plant.units and what in self.plant.units[owner].quantities:
            self.plant.units[owner].define(self, what)
        elif owner in self.plant.streams:
            self.states.define(self.plant.streams[owner], what)


def _quantity_of_free(free: Variable) -> Quantity:
    low = -math.inf if free.min is None else free.min
    high = math.inf if free.max is None else free.max
    inside = (low + high) / 2 if high - low < math.inf else min(max(1, low + 1), high - 1)
    return Quantity(free.unit, inside if free.start is None else free.start, low, high)
