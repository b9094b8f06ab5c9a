"""Sensors: what they measure, their units and their errors."""

import functools
from collections.abc import Mapping
from typing import Any

from diagnosis.errors import InputError
from diagnosis.normal import Z_95
from diagnosis.physics.flue_gas import SPECIES
from diagnosis.plant.document import Document
from diagnosis.plant.model import Plant, Sensor
from diagnosis.plant.schema import SensorKeys
from diagnosis.plant.units import conversion, kind_of, same_unit
from diagnosis.plant.values import Amount
from diagnosis.plant.variables import Scope

_KEPT = (
    *("description", "fault_probability", "last_calibrated", "set_point", "node_id"),
    *("sampled", "totaliser"),
)
_WIDE_FOR_A_SHARE = 0.1  # a sigma of ten points, which no analyser has (our judgement)
_DENSITY_UNITS = {"volume flow": ("m3/s", "kg/m3"), "normal volume flow": ("Nm3/s", "kg/Nm3")}
_conversion = functools.lru_cache(maxsize=256)(conversion)


def build_sensors(scope: Scope, declared: Mapping[str, SensorKeys]) -> dict[str, Sensor]:
    sensors = {tag: _sensor(scope, tag, keys) for tag, keys in declared.items()}
    _check_twins(scope, sensors)
    return sensors


def _sensor(scope: Scope, tag: str, keys: SensorKeys) -> Sensor:
    document, plant, at = scope.document, scope.plant, ("sensors", tag)
    unit, scaling = keys.unit or None, None
    rate = _counted_rate(document, tag, keys) if keys.totaliser else None
    if keys.measures and scope.use((*at, "measures"), f"sensor {tag} measures", keys.measures):
        unit = unit or plant.unit_of(keys.measures)
        if rate or not keys.totaliser:
            of_readings = (plant, keys.measures, rate or unit, keys)
            scaling = document.attempt((*at, "unit"), _scaling, *of_readings)
        _doubt_if_fixed(scope, tag, keys.measures)
    numbers = keys.given(*_KEPT) | _errors(document, tag, keys, rate or unit)
    if keys.range:
        numbers["range"] = document.attempt((*at, "range"), _range, keys.range, unit, plant)
    if unit is None and keys.measures and plant.is_share(keys.measures):
        _doubt_if_percent(document, tag, keys.measures, numbers.get("sigma", 0.0))
    scale, offset = scaling or (1.0, 0.0)
    return Sensor(tag, keys.measures, unit, scale, offset, **numbers)


def _counted_rate(document: Document, tag: str, keys: SensorKeys) -> str | None:
    """The unit of a totaliser's rise an hour, such as t/h."""
    at = ("sensors", tag)
    if keys.sampled:
        document.refuse(at, f"sensor {tag} is both sampled and a totaliser. Keep one.")
    rate = f"{keys.unit}/h"
    if keys.unit and kind_of(rate) in ("mass flow", "power", *_DENSITY_UNITS):
        return rate
    cause = f"totaliser {tag} needs the unit that it counts in, such as t, m3 or MWh"
    document.refuse_once((*at, "unit"), f"{cause}, not {keys.unit}." if keys.unit else f"{cause}.")
    return None


def _scaling(
    plant: Plant, variable: str, unit: str | None, keys: SensorKeys
) -> tuple[float, float]:
    """(scale, offset) from the sensor's readings to its variable."""
    wanted = plant.unit_of(variable)
    if keys.span:
        if kind_of(unit or "") != "fraction":
            raise InputError("must be %, as the sensor has a span.")
        low, high = _range(keys.span, wanted, plant)
        return (high - low) * conversion(unit or "", "fraction")[0], low
    if unit is None or (wanted is None and variable in plant.variables):
        return 1.0, 0.0
    try:
        scaling = _conversion(unit, wanted or "fraction", plant.atmosphere)
    except InputError as error:
        kind = kind_of(unit)
        if kind in _DENSITY_UNITS and kind_of(wanted or "") == "mass flow":
            volume_flow, _ = _DENSITY_UNITS[kind]
            density = _density(plant, variable, kind, keys.density, str(error))
            in_kg_per_s = conversion(unit, volume_flow)[0] * density
            return in_kg_per_s * conversion("kg/s", wanted or "")[0], 0
        hint = " Or give span: [value at 0%, value at 100%]." if kind == "fraction" else ""
        raise InputError(f"{error}{hint}") from None
    if keys.density:
        raise InputError("must be a volume flow, as the sensor has a density.")
    return scaling


def _density(plant: Plant, variable: str, kind: str, given: Amount | None, error: str) -> float:
    unit = _DENSITY_UNITS[kind][1]
    stream = plant.streams.get(variable.removesuffix(".flow"))
    if given:
        if given.number <= 0:
            raise InputError("needs a positive density.")
        return given.to(unit)
    if unit == "kg/Nm3" and stream and stream.fluid and (gas := stream.fluid.composition):
        molar_mass = sum(SPECIES[name].molar_mass * part for name, part in gas.items())
        return Amount(molar_mass, "kg/kmol").to(unit)
    if unit == "kg/Nm3" and stream and stream.is_gas:
        raise InputError(f"{error} Let it measure {stream.name}.normal_flow, or normal_flow_dry.")
    raise InputError(f"{error} To convert it, give the sensor a density in {unit}.")


def _range(ends: tuple[Amount, Amount], unit: str | None, plant: Plant) -> tuple[float, float]:
    low, high = (end.to(unit, plant.atmosphere) for end in ends)
    if low >= high:
        raise InputError("must be [lowest, highest], with the first below the second.")
    return low, high


def _errors(document: Document, tag: str, keys: SensorKeys, unit: str | None) -> dict[str, Any]:
    at, spreads = ("sensors", tag), keys.given("sigma", "half_width_95")
    if len(spreads) > 1:
        document.refuse(at, f"sensor {tag} has both sigma and half_width_95. Keep one.")
    if keys.measures and not spreads:
        cause = (
            f"sensor {tag} needs a sigma, such as 0.5 or 2%: the error it may have when healthy."
        )
        document.refuse_lack(at, ("sigma", "half_width_95"), cause)
    errors = {}
    for key, spread in spreads.items():
        sigmas = Z_95 if key == "half_width_95" else 1.0
        if spread.is_percent:
            errors["relative_sigma"] = spread.number / 100 / sigmas
        elif size := document.attempt((*at, key), spread.difference_in, unit):
            errors["sigma"] = size / sigmas
    if least := keys.sigma_min:
        if least.number < 0:
            document.refuse((*at, "sigma_min"), f"sensor {tag} has a negative sigma_min.")
        errors["sigma_min"] = document.attempt((*at, "sigma_min"), least.difference_in, unit) or 0.0
    return errors


def _doubt_if_percent(document: Document, tag: str, variable: str, sigma: float) -> None:
    if sigma >= _WIDE_FOR_A_SHARE:
        cause = f"sensor {tag} has no unit, so it reads {variable} as a fraction, give or take"
        document.doubt(("sensors", tag), f"{cause} {sigma:g}. Does it need unit: percent?")


def _doubt_if_fixed(scope: Scope, tag: str, variable: str) -> None:
    name, _, quantity = variable.rpartition(".")
    if getattr(scope.plant.streams.get(name), quantity, None) is not None:
        scope.document.doubt(
            ("sensors", tag),
            f"sensor {tag} measures {variable}, which stream {name} fixes. The fixed value is "
            "taken as exact, and the sensor is judged by it. Remove it to use the readings.",
        )


def _check_twins(scope: Scope, sensors: Mapping[str, Sensor]) -> None:
    """A free variable with no unit takes its readings as they are, so they must be alike."""
    first: dict[str, Sensor] = {}
    for sensor in sensors.values():
        variable = scope.plant.variables.get(sensor.measures or "")
        if variable and variable.unit is None and sensor.unit:
            twin = first.setdefault(variable.name, sensor)
            if not same_unit(twin.unit or "", sensor.unit):
                scope.document.refuse(
                    ("sensors", sensor.tag, "unit"),
                    f"{twin.tag} reads {variable.name} in {twin.unit}, and {sensor.tag} in "
                    f"{sensor.unit}. Give the variable a unit, so that both can be converted.",
                )
