"""The kinds of variable: what may follow the dot in a name such as STREAM.flow."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Quantity:
    """What is known of a kind of variable before any reading. A pure number has no `unit`."""

    unit: str | None = None
    start: float = 1.0  # a usual value, for the solver to start from
    low: float = -math.inf
    high: float = math.inf
    span: float = math.inf  # far wider than any real value; keeps a stopped stream's state finite
    stated: bool = False  # `start` is the plant file's own value, such as a fuel's usual moisture
    derived: bool = False  # no instrument reads it
    only_with: str | None = None  # it has no value while this variable is zero


# Every `start` and `span` here is our judgement.
FLOW = Quantity("kg/s", 10.0, low=0.0)
TEMPERATURE = Quantity("degC", 80.0, low=-273.15, span=1e4)
POWER = Quantity("kW", 100.0, derived=True)
FRACTION = Quantity(None, 0.2, 0.0, 1.0, span=1e2)
RATIO = Quantity(None, 0.8, derived=True)  # errors may take an efficiency past 1, and must show

OF_A_STREAM = {
    "flow": FLOW,
    "temperature": TEMPERATURE,
    "pressure": Quantity("bar", 10.0, low=0.0, span=1e4),
    "quality": Quantity(None, 0.8, 0.0, 1.0, span=1e2, derived=True),
    "enthalpy": Quantity("kJ/kg", 1000.0, span=1e5, derived=True),
}
OF_A_BRANCH = {"share": Quantity(None, 0.5, span=1e2, derived=True)}  # an outlet's
OF_WATER = {"entropy": Quantity("kJ/kg/K", 5.0, derived=True)}
ANALYSERS = ("o2_dry", "o2_wet", "co2_dry", "h2o")  # mole fractions
NORMAL_FLOWS = ("normal_flow", "normal_flow_dry")
OF_A_GAS = {
    **dict.fromkeys(ANALYSERS, Quantity(None, 0.1)),
    **dict.fromkeys(NORMAL_FLOWS, Quantity("Nm3/h", 3e4)),
}

ANALYSIS = ("C", "H", "O", "N", "S", "Cl", "ash")  # mass shares of a dry fuel
HEATING_VALUES = ("lhv_dry", "hhv_dry", "lhv", "hhv")  # the last two as fired
LEAST_HEATING_VALUE = 150.0  # kJ/kg; a number under it is in MJ/kg, in which hydrogen has 142
OF_A_FUEL = {
    **dict.fromkeys((*ANALYSIS, "moisture"), FRACTION),
    **dict.fromkeys(HEATING_VALUES, Quantity("kJ/kg", 2e4, span=1e7)),
}

# From 0 to 1, and usually written in per cent. The solver does not hold them all to that range.
SHARES = (
    *ANALYSERS,
    *ANALYSIS,
    "moisture",
    "share",
    "carbon_in_ash",
    "efficiency",
    "efficiency_hhv",
)

# What the balances add to a unit by themselves. A plant file cannot name these.
OF_A_BALANCE = {
    "leak": Quantity("kg/s", 0.1, low=0.0),
    "loss": Quantity("kg/s", 0.1),
    "accumulation": Quantity("kg/s", 0.1),
    "warming": Quantity("K/s", 1e-4),
}
