"""Quantities and tags in plant words."""

import math

from diagnosis.advice.situation import Situation
from diagnosis.plant.model import Plant
from diagnosis.plant.units import unit_symbol


def figure(value: float, digits: int = 2) -> str:
    """At least `digits` significant digits, and never an exponent."""
    magnitude = math.floor(math.log10(abs(value))) if value else digits
    return f"{value + 0.0:.{min(max(digits - 1 - magnitude, 0), 9)}f}"


def figure_in(value: float, unit: str | None, digits: int = 2) -> str:
    return figure(value, digits) + _suffix(unit)


def money(value: float, currency: str = "") -> str:
    written = f"{value:z,.0f}" if abs(value) >= 9.95 or abs(value) < 0.005 else figure(value)
    return f"{written} {currency}".rstrip()


def _suffix(unit: str | None) -> str:
    symbol = unit_symbol(unit)
    return symbol if symbol in ("", "%") else f" {symbol}"


def duration(hours: float) -> str:
    if hours < 0.95:
        return f"{max(round(hours * 60), 1)} min"
    if hours < 100:
        return f"{figure(hours).removesuffix('.0')} h"
    return f"{hours / 24:.0f} days"


def unit_of(plant: Plant, name: str) -> str | None:
    """Of a tag or a variable."""
    return plant.sensors[name].unit if name in plant.sensors else plant.unit_of(name)


def tag_name(situation: Situation, tag: str) -> str:
    if tag == situation.soot.load_tag:
        return "Load"
    sensor = situation.plant.sensors.get(tag)
    return f"{sensor.description} ({tag})" if sensor and sensor.description else tag


def reading(situation: Situation, tag: str, value: float) -> str:
    if tag == situation.soot.load_tag:
        return f"{value / situation.soot.full_load:.0%}"
    low, high = situation.seen[tag].ends
    decimals = max(0, 1 - math.floor(math.log10(high - low)))  # enough to tell readings apart
    return f"{value:z.{decimals}f}" + _suffix(unit_of(situation.plant, tag))


def state(situation: Situation, tag: str) -> str:
    verb = "is assumed to be" if tag in situation.assumed else "is"
    return f"{tag_name(situation, tag)} {verb} {reading(situation, tag, situation.now(tag))}"
