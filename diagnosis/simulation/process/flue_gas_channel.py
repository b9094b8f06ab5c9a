"""The truth of knowledge/flue_gas_channel, from the moles of burning wood."""

import numpy as np

from diagnosis.physics import flue_gas, steam
from diagnosis.results import Floats
from diagnosis.simulation.process.swings import swing

# In kmol for a kilogram of dry wood that is 50.5% carbon, 6.1% hydrogen and 43.4% oxygen.
CARBON, HYDROGEN, OXYGEN = 0.505 / 12.011, 0.061 / 2.016, 0.434 / 31.999
OXYGEN_NEEDED = CARBON + HYDROGEN / 2 - OXYGEN
AIR = {"N2": 0.7812, "O2": 0.2095, "Ar": 0.0093}
AIR_MOLAR_MASS = 28.965


def truth(seconds: Floats, random: np.random.Generator) -> dict[str, Floats]:
    def about(middle: float, reach: float, hours: float) -> Floats:
        return swing(random, middle, reach, hours)(seconds)

    load, moisture, air_ratio = about(0.85, 0.2, 14), about(45, 3, 9), about(1.24, 0.06, 3)
    dry_fuel = 5.5 * load
    fuel = dry_fuel / (1 - moisture / 100)
    air = dry_fuel * air_ratio * OXYGEN_NEEDED / AIR["O2"] * AIR_MOLAR_MASS
    primary, leaking = air * about(0.45, 0.03, 6), about(3.0, 0.3, 12) * np.sqrt(load)
    recirculation = about(5, 1, 7) * load
    gas = fuel + air + recirculation
    moles = _burnt(dry_fuel, fuel - dry_fuel, air)

    hot, cooled = 330 + 90 * load + about(0, 6, 4), 175 + 35 * load + about(0, 2, 4)
    feed, heated = about(150, 3, 12), 205 + 20 * load + about(0, 2, 5)
    duty = gas * (_enthalpy(moles, hot) - _enthalpy(moles, cooled))
    feedwater = duty / (steam.enthalpy(110, heated) - steam.enthalpy(112, feed))
    air_temperature = about(25, 6, 24)
    air_density = 101.325 * AIR_MOLAR_MASS / flue_gas.GAS_CONSTANT / (air_temperature + 273.15)
    return {
        "fuel.flow": fuel,
        "primary_air.flow": primary,
        "secondary_air.flow": air - primary,
        "hot_gas.flow": gas,
        "cooled_gas.flow": gas,
        "recirculation.flow": recirculation,
        "spent_gas.flow": fuel + air,
        "leaking_air.flow": leaking,
        "stack.flow": fuel + air + leaking,
        "feedwater.flow": feedwater,
        "hot_water.flow": feedwater,
        "hot_gas.temperature": hot,
        "cooled_gas.temperature": cooled,
        "feedwater.temperature": feed,
        "hot_water.temperature": heated,
        "economiser.duty": duty,
        "feeder_speed": fuel / 0.22,
        "moisture": moisture,
        "dry_fuel": dry_fuel,
        "venturi_drop": (primary / 4.2) ** 2 / air_density,
        "air_temperature": air_temperature,
        "furnace_oxygen": _dry_oxygen(moles),
        "stack_oxygen": _dry_oxygen(_burnt(dry_fuel, fuel - dry_fuel, air + leaking)),
        "air_ratio": air_ratio,
    }


def _burnt(dry_fuel: Floats, water: Floats, air: Floats) -> dict[str, Floats]:
    """Each species of the gas in kmol/s, from flows in kg/s."""
    moles = {name: share * air / AIR_MOLAR_MASS for name, share in AIR.items()}
    moles["O2"] = moles["O2"] - OXYGEN_NEEDED * dry_fuel
    return moles | {"CO2": CARBON * dry_fuel, "H2O": HYDROGEN * dry_fuel + water / 18.015}


def _dry_oxygen(moles: dict[str, Floats]) -> Floats:
    return 100 * moles["O2"] / (sum(moles.values()) - moles["H2O"])


def _enthalpy(moles: dict[str, Floats], temperature: Floats) -> Floats:
    """Of a gas whose composition changes from row to row, in kJ/kg."""
    masses = {name: amount * flue_gas.SPECIES[name].molar_mass for name, amount in moles.items()}
    heats = [mass * flue_gas.enthalpy({name: 1.0}, temperature) for name, mass in masses.items()]
    return np.sum(heats, axis=0) / sum(masses.values())
