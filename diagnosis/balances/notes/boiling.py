"""Water with no `phase` that is so near its boiling point that an error could flip the phase."""

from collections.abc import Iterator

import numpy as np

from diagnosis.balances.solver.solution import Solution
from diagnosis.errors import listed
from diagnosis.physics import steam
from diagnosis.results import Flags

STATE = ("pressure", "temperature")
# These are our judgement.
SIGMAS = 3
MARGIN = 1.0  # K, for what a fixed pressure or temperature may be off
MOST_ROWS = 2000  # of a long series, evenly spread
OFTEN = 0.02  # share of the rows; a start-up may pass through the boiling point


def boiling_notes(solution: Solution) -> tuple[str, ...]:
    """A flip changes the enthalpy by the latent heat, which no interval shows."""
    names = [name for name, near in _near_boiling(solution) if near.mean() > OFTEN]
    if not names:
        return ()
    return (
        f"Too near the boiling point to tell water from steam: {listed(names)}. Heat balances "
        "may be wrong by the latent heat until the plant file gives each a `phase`, such as "
        "`liquid`, `steam` or `saturated_steam`.",
    )


def _near_boiling(solution: Solution) -> Iterator[tuple[str, Flags]]:
    system = solution.channels.system
    if not system.unphased:
        return
    wanted = {f"{stream.name}.{what}" for stream in system.unphased for what in STATE}
    place = {
        name: j for name, j in zip(system.variables, system.shown, strict=True) if name in wanted
    }
    values, deviations = solution.sample(np.array(list(place.values()), dtype=np.intp), MOST_ROWS)
    states = dict(zip(place, zip(values.T, deviations.T, strict=True), strict=True))
    for stream in system.unphased:
        (pressure, play), (temperature, doubt) = (
            states.get(f"{stream.name}.{what}") or (np.array([getattr(stream, what)]), 0.0)
            for what in STATE
        )
        boiling = steam.saturation_temperature(pressure)
        shift = np.nan_to_num(steam.saturation_temperature(pressure + play) - boiling)
        yield stream.name, np.abs(temperature - boiling) < SIGMAS * np.hypot(doubt, shift) + MARGIN
