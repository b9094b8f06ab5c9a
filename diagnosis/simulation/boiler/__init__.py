"""A biomass boiler whose fouling is known. It shares no equations with the balances."""

from diagnosis.simulation.boiler.designs import DESIGNS, Design
from diagnosis.simulation.boiler.instruments import SensorFault
from diagnosis.simulation.boiler.season import Boiler

__all__ = ["DESIGNS", "Boiler", "Design", "SensorFault"]
