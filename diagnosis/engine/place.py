"""The `place` verb: the cheapest sensors to add."""

from collections.abc import Iterable, Mapping
from numbers import Integral

from diagnosis.balances import system_of
from diagnosis.errors import InputError, as_names, did_you_mean, warn
from diagnosis.placement import SensorDesign, design_sensors
from diagnosis.plant import Plant

MOST_DEGREE = 9


def place_sensors(
    plant: Plant,
    observe: Iterable[str] = (),
    detect: Iterable[str] = (),
    isolate: Iterable[str] = (),
    *,
    degree: Mapping[str, int] | None = None,
    limit: int = 10,
    seconds: float = 20.0,
) -> SensorDesign:
    """Up to `limit` equally cheap sets of sensors that meet every goal.

    Goals name variables, or the tags that measure them. To `detect` or `isolate` a variable's
    sensor faults, it must have a sensor and a redundancy degree of 1 or 2. With no goal, every
    variable is to be observable. After `seconds` the search gives the best that it has found.
    """
    system = system_of(plant)
    observe, detect, isolate = map(as_names, (observe, detect, isolate))
    goals = [(name, k) for k, names in enumerate((observe, detect, isolate)) for name in names]
    goals += (degree or {}).items()
    variable_of = {tag: s.measures for tag, s in plant.sensors.items() if s.measures}
    variable_of |= {name: name for name in system.variables}
    problems = [problem for goal in goals if (problem := _wrong_with(plant, variable_of, *goal))]
    if not isinstance(limit, Integral) or limit < 1:
        problems.append(f"The limit must be a whole number from 1, not {limit}.")
    if not seconds > 0:
        problems.append(f"The search needs more than {seconds} seconds.")
    if problems:
        raise InputError(*dict.fromkeys(problems))

    degrees = {} if goals else dict.fromkeys(system.variables, 0)
    for name, k in sorted(goals, key=lambda goal: goal[1]):
        degrees[variable_of[name]] = int(k)
    metered = {variable_of[name] for name in detect + isolate}
    design = design_sensors(system, degrees, metered, limit, seconds)
    if not design.cheapest:
        warn(f"The search stopped after {seconds:g} s. Its answer works, but may not be cheapest.")
    return design


def _wrong_with(plant: Plant, known: Mapping[str, str], name: str, degree: int) -> str | None:
    if not isinstance(degree, Integral) or not 0 <= degree <= MOST_DEGREE:
        return f"The degree of {name} must be a whole number from 0 to {MOST_DEGREE}, not {degree}."
    if name in known:
        return None
    if name in plant.sensors:
        return f"Sensor {name} has no `measures`, so no balance can check it."
    hint = (
        f" Did you mean {name}.flow?" if name in plant.streams else did_you_mean(str(name), known)
    )
    return f"{name} is not a variable of the plant's balances, nor a tag.{hint}"
