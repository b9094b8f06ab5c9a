"""The bundled example: a history, and three days in which a sensor passes for fouling."""

import pandas as pd

from diagnosis.simulation.boiler.designs import DESIGNS
from diagnosis.simulation.boiler.instruments import SensorFault
from diagnosis.simulation.boiler.season import Boiler

_HISTORY_DAYS, _RECENT_HOURS = 45, 72


def example_boiler() -> Boiler:
    """At the last row SH1 needs a blow. SH2 only seems to: its outlet thermocouple reads low."""
    boiler = Boiler(DESIGNS["forest"], days=_HISTORY_DAYS + _RECENT_HOURS / 24, seed=9)
    boiler.run(24 * _HISTORY_DAYS + _RECENT_HOURS - 14)
    boiler.run(9, blow=["SH1", "SH2"]).run(2, blow=["ECO"]).run(0.5, blow=["SH2"])
    boiler.faults.append(SensorFault("TI-204", start=boiler.hours, size=-14.0))
    return boiler.run(blow=[])


def example_files() -> dict[str, pd.DataFrame]:
    """Readings by file name, rounded as a historian would keep them."""
    readings = example_boiler().readings()
    whole = {tag: int for tag in readings if tag.startswith(("SB-", "FUEL-"))}
    decimals = {tag: 1 if tag.startswith("TI-") else 2 for tag in readings} | {"FI-202": 3}
    readings = readings.round(decimals).astype(whole)
    recent = readings.index > readings.index[-1] - pd.Timedelta(hours=_RECENT_HOURS)
    return {"history.csv": readings[~recent], "recent.csv": readings[recent]}
