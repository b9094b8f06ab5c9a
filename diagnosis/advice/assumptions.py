"""Which values a what-if may assume."""

import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real

from diagnosis.advice.model import AdviceModel
from diagnosis.advice.words import figure_in, unit_of
from diagnosis.errors import InputError, did_you_mean, listed
from diagnosis.plant.model import Plant
from diagnosis.plant.units import conversion

# Our judgement.
_MOST_LOAD = 1.5  # times full load
_SPANS, _OF_VALUE = 3.0, 0.5  # how far beyond history: times its range, or its largest value

_POSSIBLE = {"fraction": (0.0, 1.0), "K": (0.0, math.inf), "kg/s": (0.0, math.inf)}


def allowed_range(plant: Plant, model: AdviceModel, tag: str) -> tuple[float, float]:
    """In the tag's unit. It holds all that history saw.

    A share lies between nothing and everything. Other values must be possible for their unit and
    their instrument, and not far beyond history.
    """
    soot, sensor = plant.soot_blowing, plant.sensors.get(tag)
    assert soot is not None
    if tag == soot.load_tag:
        return 0.0, _MOST_LOAD * soot.full_load
    seen = model.seen[tag].percentiles
    least, most = (seen[0], seen[-1]) if seen else (math.inf, -math.inf)
    margin = max(_SPANS * (most - least), _OF_VALUE * max(-least, most), 0.0) or math.inf
    low, high = (least - margin, most + margin) if seen else (-math.inf, math.inf)
    own = unit_of(plant, tag) or ("fraction" if "." in tag and not sensor else "")
    for unit, ends in _POSSIBLE.items() if own else ():
        with suppress(ValueError):  # the tag is of another kind
            scale, offset = conversion(unit, own, plant.atmosphere)
            floor, ceiling = (end * scale + offset for end in ends)
            is_share = most <= ceiling < math.inf
            low, high = (floor, ceiling) if is_share else (max(low, floor), high)
    if sensor and sensor.range:
        low, high = sensor.range
    return min(low, least), max(high, most)


def checked_assumptions(
    plant: Plant, model: AdviceModel, assume: Mapping[str, float]
) -> dict[str, float]:
    soot, known, problems = plant.soot_blowing, list(model.seen), []
    assert soot is not None
    for tag, value in assume.items():
        if tag not in known:
            hint = did_you_mean(str(tag), known) or f" Assume {listed(known, 'or')}."
            problems.append(f"cannot assume {tag}: it is neither the load nor a condition.{hint}")
        elif isinstance(value, bool) or not isinstance(value, Real) or not abs(value) < 1e100:
            problems.append(f"cannot assume {tag}={value}: the value must be a finite number.")
        elif not (ends := allowed_range(plant, model, tag))[0] <= value <= ends[1]:
            side, end = ("at least", ends[0]) if value < ends[0] else ("at most", ends[1])
            cause = f"it can be {side} {figure_in(end, unit_of(plant, tag), 3)}"
            if tag == soot.load_tag:
                cause += f", as full load is {soot.full_load:g}"
            elif seen := model.seen[tag].percentiles:
                cause += f". History ran from {seen[0]:.4g} to {seen[-1]:.4g}"
            problems.append(f"cannot assume {tag}={value:g}: {cause}.")
    if problems:
        raise InputError(*problems)
    return {tag: float(value) for tag, value in assume.items()}
