"""The true flows and temperatures at a given fouling, by the effectiveness-NTU method."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from diagnosis.physics import flue_gas, steam
from diagnosis.plant import Plant
from diagnosis.results import Floats
from diagnosis.simulation.boiler.designs import SURFACES, Design
from diagnosis.simulation.boiler.operation import Operation

_FULL_STEAM, _FULL_GAS = 50.0, 95.0  # kg/s
_FULL_UA = (44.0, 60.0, 58.0)  # kW/K, clean
_PATHS = (
    ("gas1", "gas2", "steam3", "steam4"),
    ("gas2", "gas3", "steam1", "steam2"),
    ("gas3", "gas4", "feed1", "feed2"),
)
_SET_POINT = 495.0  # °C of main steam, which a proportional controller holds with the spray
_SPRAY_GAIN = 0.002  # share of the steam per K
_COLD = 40.0  # °C of a stopped boiler
_SWEEPS = 60


@dataclass(frozen=True)
class _Table:
    """Enthalpy against temperature at one stream's pressure."""

    temperatures: Floats
    enthalpies: Floats

    def enthalpy(self, temperature: Floats) -> Floats:
        return np.interp(temperature, self.temperatures, self.enthalpies)

    def temperature(self, enthalpy: Floats) -> Floats:
        return np.interp(enthalpy, self.enthalpies, self.temperatures)


@cache
def _tables(plant: Plant) -> dict[str, _Table]:
    tables = {}
    for name, stream in plant.streams.items():
        if stream.fluid and stream.fluid.composition:
            grid = np.arange(100.0, 1100.0)
            tables[name] = _Table(grid, flue_gas.enthalpy(stream.fluid.composition, grid))
        else:
            grid = np.arange(100.0, 700.0, 0.5)
            pressure = np.full_like(grid, stream.pressure)
            tables[name] = _Table(grid, steam.enthalpy(pressure, grid))
    return tables


def clean_ua(design: Design, surface: int, gas: Floats, water: Floats) -> Floats:
    outside = design.gas_resistance * (gas / _FULL_GAS) ** -design.gas_power
    inside = (1 - design.gas_resistance) * (water / _FULL_STEAM) ** -0.8
    return _FULL_UA[surface] / (outside + inside)


def true_values(
    plant: Plant, design: Design, operation: Operation, rows: slice, cleanliness: Floats
) -> dict[str, Floats]:
    """Each measured variable and SURFACE.ua in these rows."""
    tables = _tables(plant)
    running = operation.load[rows] > 0
    main = _FULL_STEAM * np.where(running, operation.load[rows], 1.0)
    gas = main * operation.gas_ratio[rows]
    guesses = {"gas2": 700, "gas3": 560, "gas4": 420, "feed2": 270}
    guesses |= {"steam2": 430, "steam3": 390, "steam4": 495}
    t = {name: np.full(len(main), float(guess)) for name, guess in guesses.items()}
    t["gas1"] = np.where(running, operation.gas_temperature[rows], 850.0)
    t["steam1"] = operation.steam_temperature[rows]
    t["feed1"] = t["spray"] = operation.feed_temperature[rows]

    share = np.full(len(main), 0.05)
    for _ in range(_SWEEPS):
        before = t["steam4"] + t["feed2"]
        wanted = np.clip(0.05 + _SPRAY_GAIN * (t["steam4"] - _SET_POINT), 0.008, 0.2)
        share = share + 0.4 * (wanted - share)
        hot, cold = (tables[name].enthalpy(t[name]) for name in ("steam2", "spray"))
        t["steam3"] = tables["steam3"].temperature(hot + share * (cold - hot))
        waters = (main, main * (1 - share), main * (1 - share))
        ua = [cleanliness[:, i] * clean_ua(design, i, gas, w) for i, w in enumerate(waters)]
        for path, water, conductance in zip(_PATHS, waters, ua, strict=True):
            t[path[1]], t[path[3]] = _outlets(tables, t, path, gas, water, conductance)
        if np.abs(t["steam4"] + t["feed2"] - before).max(initial=0) < 1e-3:
            break

    flows = {"steam4": main, "gas1": gas, "spray": main * share, "feed1": main * (1 - share)}
    values = {f"{name}.flow": running * flow for name, flow in flows.items()}
    values |= {f"{name}.temperature": np.where(running, t[name], _COLD) for name in t}
    return values | {f"{s}.ua": np.where(running, ua[i], np.nan) for i, s in enumerate(SURFACES)}


def _outlets(
    tables: Mapping[str, _Table],
    t: Mapping[str, Floats],
    path: tuple[str, str, str, str],
    gas: Floats,
    water: Floats,
    ua: Floats,
) -> tuple[Floats, Floats]:
    """Gas and water leaving a counter-flow surface, with heat capacities from the last sweep."""
    h = [tables[name].enthalpy(t[name]) for name in path]
    gas_in, gas_out, water_in, water_out = (t[name] for name in path)
    gas_rate = gas * (h[0] - h[1]) / (gas_in - gas_out)
    water_rate = water * (h[3] - h[2]) / (water_out - water_in)
    spread = ua * (1 / gas_rate - 1 / water_rate)
    decay = -np.expm1(-spread) / spread  # the log-mean difference over that at the hot end
    duty = (gas_in - water_in) / (1 / (ua * decay) + 1 / water_rate)
    return (
        tables[path[1]].temperature(h[0] - duty / gas),
        tables[path[3]].temperature(h[2] + duty / water),
    )
