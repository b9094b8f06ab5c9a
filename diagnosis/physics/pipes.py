"""Pressure drop and heat loss of an insulated steam pipe, after Luo et al. (2012), section 2.3.

Lengths are in m. The flow is steady, in one phase and well below the speed of sound.
"""

import numpy as np
from numpy.typing import ArrayLike

from diagnosis.physics.arrays import Array

_PASCALS = 1e5  # in a bar


def pressure_drop(
    flow: ArrayLike,
    density: ArrayLike,
    viscosity: ArrayLike,
    *,
    length: float,
    diameter: float,
    roughness: float,
    fittings: float = 0.0,
) -> Array:
    """The drop in bar, Δp = (λ L / D + ζ) G |G| / 2ρ, for a flow in kg/s of either sign.

    G is the flow over the bore's area and ζ is `fittings`. λ = 0.11 (ε / D + 68 / Re)^¼ is
    Altshul's friction factor for turbulent flow (Luo's equation 28). With the `density` (kg/m³) and
    `viscosity` (Pa·s) of the mean state, this is the p₁² − p₂² law of a gas (Luo's equation 25).
    """
    flux = np.asarray(flow, dtype=float) / (np.pi * diameter**2 / 4)
    size = np.abs(flux)
    # λ |G|, multiplied out so that a stopped pipe does not divide by a Reynolds number of zero.
    wall = 0.11 * size**0.75 * ((roughness * size + 68 * np.asarray(viscosity)) / diameter) ** 0.25
    return (
        (wall * length / diameter + fittings * size) * flux / (2 * _PASCALS * np.asarray(density))
    )


def conductance(
    *, length: float, outer_diameter: float, insulation: float, conductivity: float, wind: float
) -> float:
    """UA in kW/K from the steam to the air (Luo's equations 38 and 39).

    UA = L / (ln(Dₒ / Dᵢ) / 2πk + 1 / (π Dₒ α)), where Dᵢ and Dₒ are the diameters under and over
    the insulation, k its `conductivity` in W/m/K, and α = 11.6 + 7 √`wind` in W/m²/K for m/s.
    """
    jacket = outer_diameter + 2 * insulation
    through = np.log(jacket / outer_diameter) / (2 * np.pi * conductivity)
    surface = 1 / (np.pi * jacket * (11.6 + 7 * np.sqrt(wind)))
    return float(length / (through + surface) / 1000)


def heat_loss(capacity_rate: ArrayLike, excess: ArrayLike, ua: ArrayLike) -> Array:
    """The heat lost in kW, Q = C Δt (1 − exp(−UA / C)).

    C is the `capacity_rate`, flow times heat capacity in kW/K, and Δt the inlet's `excess` over the
    air in K. At high flow this is Luo's UA Δt (equation 34). At low flow it allows for the steam
    cooling along the pipe, and a stopped pipe takes no heat from the stream.
    """
    rate = np.abs(np.asarray(capacity_rate, dtype=float))
    with np.errstate(divide="ignore"):
        return -rate * np.asarray(excess) * np.expm1(-np.asarray(ua) / rate)
