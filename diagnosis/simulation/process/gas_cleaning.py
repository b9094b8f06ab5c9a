"""The truth of knowledge/gas_cleaning: levels swing, and the flows are what makes them do so."""

import numpy as np

from diagnosis.results import Floats
from diagnosis.simulation.process.swings import Swing, swing

ABSORBER, STRIPPER_A, STRIPPER_B = 12 * 1250.0, 16 * 1220.0, 14 * 1220.0  # kg in a metre of level


def truth(seconds: Floats, random: np.random.Generator) -> dict[str, Floats]:
    def about(middle: float, share: float = 0.04, hours: float = 3.0) -> Floats:
        return swing(random, middle, share * middle, hours)(seconds)

    def rate(held: Swing) -> Floats:
        return held(seconds + 0.5) - held(seconds - 0.5)

    load = about(1.0, 0.15, 10.0)
    separator, absorber = swing(random, 0.9, 0.3, 4.0), swing(random, 2.5, 0.5, 4.0)
    stripper_a, surplus = swing(random, 3.0, 0.4, 5.0), swing(random, 0.0, 0.1, 8.0)

    def stripper_b(at: Floats) -> Floats:
        """The solution goes round, so this sump holds most of what the other two do not."""
        elsewhere = ABSORBER * (absorber(at) - 2.5) + STRIPPER_A * (stripper_a(at) - 3.0)
        return 3.0 - elsewhere / STRIPPER_B + surplus(at)

    f = {"raw_gas": 20 * load, "shift_steam": about(12) * load}
    f |= {"quench": about(4) * load, "air": about(2.5) * load}
    f["gas1"] = f["raw_gas"] + f["shift_steam"]
    f["gas2"] = f["gas1"] + f["quench"]
    f["gas3"] = f["gas2"] + f["air"]
    f["hot_condensate"] = about(0.2) * f["gas3"]
    f["gas4"] = f["gas3"] - f["hot_condensate"]
    f["gas5"] = about(0.85, 0.01) * f["gas4"]
    f["cold_condensate"] = f["gas4"] - f["gas5"] - rate(lambda at: _drum_holds(separator(at)))

    f |= {"lean": about(35) * load, "semi_lean": about(50) * load}
    absorbed = about(0.58, 0.02) * f["gas5"]
    f["clean_gas"] = f["gas5"] - absorbed
    f["rich"] = f["lean"] + f["semi_lean"] + absorbed - ABSORBER * rate(absorber)
    f |= {"stripping_steam": about(3) * load, "reflux": about(4) * load}
    f["vapour_a"] = about(0.5) * absorbed + f["stripping_steam"]
    f["rich_a"] = (
        f["semi_lean"] + f["vapour_a"] - f["stripping_steam"] + STRIPPER_A * rate(stripper_a)
    )
    f["rich_b"] = f["rich"] - f["rich_a"]
    f["vapour_b"] = f["rich_b"] + f["reflux"] - f["lean"] - STRIPPER_B * rate(stripper_b)
    f["carbon_dioxide"] = f["vapour_a"] + f["vapour_b"] - f["reflux"]
    return {f"{stream}.flow": flow for stream, flow in f.items()} | {
        "separator.level": separator(seconds),
        "absorber.level": absorber(seconds),
        "stripper_a.level": stripper_a(seconds),
        "stripper_b.level": stripper_b(seconds),
    }


def _drum_holds(level: Floats) -> Floats:
    """Kilograms of condensate in a lying cylinder of radius 1 m and length 6 m."""
    return 990 * 6 * (np.arccos(1 - level) - (1 - level) * np.sqrt(level * (2 - level)))
