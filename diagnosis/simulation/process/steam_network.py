"""The truth of knowledge/steam_network, by marching along pipes that differ from their drawings.

None of the balances' pipe model is used. Friction is Haaland's, the insulation conducts better
when hot, the wind changes unmeasured, and the steam speeds up as it expands.
"""

from dataclasses import dataclass

import numpy as np

from diagnosis.physics import steam
from diagnosis.results import Floats
from diagnosis.simulation.process.swings import swing

SEGMENTS = 12
# Each pipe's length, bore, fittings and insulation, as drawn.
DRAWINGS = {
    "main": (450, 0.35, 6, 0.12),
    "mill_line": (600, 0.2, 8, 0.1),
    "trunk": (900, 0.3, 10, 0.12),
    "dryer_line": (500, 0.2, 7, 0.1),
    "dairy_line": (700, 0.15, 9, 0.08),
}


@dataclass(frozen=True)
class _State:
    pressure: Floats
    temperature: Floats


class _Pipe:
    """As built and aged: rougher, with more bends, and with damper insulation than was drawn."""

    def __init__(self, name: str, random: np.random.Generator) -> None:
        self.length, self.bore, fittings, insulation = DRAWINGS[name]
        self.fittings = fittings * random.uniform(0.8, 2.0)
        self.roughness = random.uniform(0.1e-3, 0.8e-3)
        self.dampness = random.uniform(1.0, 2.0)
        self.steel = self.bore + 0.016
        self.jacket = self.steel + 2 * insulation

    def outlet(self, state: _State, flow: Floats, air: Floats, wind: Floats) -> _State:
        p, t, step = state.pressure, state.temperature, self.length / SEGMENTS
        flux = flow / (np.pi * self.bore**2 / 4)
        for _ in range(SEGMENTS):
            density, reynolds = steam.density(p, t), flux * self.bore / steam.viscosity(p, t)
            friction = (
                1.8 * np.log10((self.roughness / self.bore / 3.7) ** 1.11 + 6.9 / reynolds)
            ) ** -2
            resistance = friction * step / self.bore + self.fittings / SEGMENTS
            head = flux**2 / density / 1e5
            lower = p - resistance * head / 2 / (1 - head / p)
            enthalpy = steam.enthalpy(p, t) - self._heat_loss(t, air, wind) * step / flow
            for _ in range(2):
                t = t + (enthalpy - steam.enthalpy(lower, t)) / steam.heat_capacity(lower, t)
            p = lower
        return _State(p, t)

    def _heat_loss(self, temperature: Floats, air: Floats, wind: Floats) -> Floats:
        """In kW for each metre."""
        conductivity = self.dampness * (0.035 + 0.00018 * (temperature + air) / 2)
        lagging = np.log(self.jacket / self.steel) / (2 * np.pi * conductivity)
        return (temperature - air) / (lagging + 1 / (np.pi * self.jacket * (9 + 4 * wind))) / 1000


def truth(seconds: Floats, random: np.random.Generator) -> dict[str, Floats]:
    def about(middle: float, reach: float, hours: float) -> Floats:
        return swing(random, middle, reach, hours)(seconds)

    pipes = {name: _Pipe(name, random) for name in DRAWINGS}
    air, wind = about(4, 9, 24), about(3, 3, 15)
    flows = {"mill": about(4.2, 1.3, 9), "dryer": about(4.0, 1.3, 13), "dairy": about(1.7, 0.5, 6)}
    lost = 0.35 - 0.008 * air  # through the trunk's traps
    flows["trunk_end"] = flows["dryer"] + flows["dairy"]
    flows["trunk_start"] = flows["trunk_end"] + lost
    flows["boiler"] = flows["main_end"] = flows["trunk_start"] + flows["mill"]

    def along(pipe: str, state: _State, flow: Floats) -> _State:
        return pipes[pipe].outlet(state, flow, air, wind)

    boiler = _State(about(13, 0.3, 5), about(290, 8, 7))
    north = along("main", boiler, flows["boiler"])
    south = along("trunk", north, flows["trunk_end"] + lost / 2)
    states = {"boiler": boiler, "main_end": north, "trunk_start": north, "trunk_end": south}
    for user, header in (("mill", north), ("dryer", south), ("dairy", south)):
        flows[f"{user}_start"], states[f"{user}_start"] = flows[user], header
        states[user] = along(f"{user}_line", header, flows[user])
    return (
        {f"{stream}.flow": flow for stream, flow in flows.items()}
        | {f"{stream}.pressure": state.pressure for stream, state in states.items()}
        | {f"{stream}.temperature": state.temperature for stream, state in states.items()}
        | {"outdoors": air, "trunk.loss": lost}
    )
