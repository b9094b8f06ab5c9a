"""Units of measure. Values are converted once, where they enter."""

import functools
import math
import re
import unicodedata
from typing import Any

from diagnosis.errors import InputError, did_you_mean
from diagnosis.plant.unit_names import (
    AMBIGUOUS,
    CASE_MATTERS,
    KINDS,
    METRIC,
    NAMES,
    PREFIXES,
    SAFE_SYMBOLS,
    THOUSANDS,
    Measure,
)

STANDARD_ATMOSPHERE = 1.01325  # bar

_LONGEST = 40  # characters
_LONGEST_CUBED = 100  # m: a hectometre is the longest length whose cube anyone means
_REFERENCE = re.compile(r"(.+?)[ _-]?[(\[]?(gauge|g|absolute|abs|a)[)\]]?", re.IGNORECASE)
_POWER = re.compile(r"(.*[^\d^-])\^?(-?[1-4])")
_UNIT_SHAPE = re.compile(r"(1000 ?)?[^\W\d_]{1,12}[23]?/[^\W\d_]{1,8}|[°º] ?\w{1,2}")
_SUGGESTED = (*KINDS, "t/h", "kg/h", "lb/h", "klb/h", "degC", "degF", "barg", "psia", "psig")
_PINT_BASES = ("[mass]", "[length]", "[time]", "[temperature]", "[substance]", "[current]")


def conversion(
    from_unit: str, to_unit: str, atmosphere: float = STANDARD_ATMOSPHERE
) -> tuple[float, float]:
    """(scale, offset), so that a value in `to_unit` = a value in `from_unit` * scale + offset.

    `atmosphere` is in bar. Units that are spelled alike need not be known.
    """
    if _spelled_alike(from_unit, to_unit):
        return 1.0, 0.0
    given, wanted = _measure(from_unit), _measure(to_unit)
    if given.powers != wanted.powers:
        have, need = kind_of(from_unit), kind_of(to_unit)
        if have and need:
            raise InputError(f"{from_unit} is a unit of {have}, not of {need} such as {to_unit}.")
        raise InputError(f"the unit {from_unit} cannot be converted to {to_unit}.")
    shift = given.zero - wanted.zero + (given.gauge - wanted.gauge) * atmosphere * 1e5
    return given.size / wanted.size, shift / wanted.size


def is_unit(text: str) -> bool:
    """Whether the text names a unit, even an ambiguous one that `conversion` will refuse."""
    try:
        _measure(text)
    except InputError as error:
        return isinstance(error, _AmbiguousUnitError)
    return True


def looks_like_unit(text: str) -> bool:
    """Whether it would be taken for a unit among other words: a common one, or shaped like one."""
    if _UNIT_SHAPE.fullmatch(text):
        return text.upper() not in ("N/A", "I/O", "ON/OFF", "DATE/TIME")
    name = _squeezed(tidied := _tidied(text[:_LONGEST]))
    if name in NAMES or name in AMBIGUOUS or _pressure_with_reference(tidied):
        return not (name.isdigit() or name == "-")
    return bool(re.search(r"[^\W\d]/[^\W\d]|^[kcd]?m[23]", tidied)) and is_unit(text)


@functools.lru_cache(maxsize=1024)
def kind_of(unit: str) -> str | None:
    """What a unit measures, such as "mass flow" or "pressure", if plants have a word for it."""
    try:
        powers = _measure(unit).powers
    except InputError:
        return None
    return next((kind for name, kind in KINDS.items() if _measure(name).powers == powers), None)


def same_unit(one: str, other: str) -> bool:
    try:
        scale, offset = conversion(one, other)
    except InputError:
        return False
    return math.isclose(scale, 1) and math.isclose(offset, 0, abs_tol=1e-9)


def same_kind(one: str, other: str) -> bool:
    """Whether both are units, and one can be converted to the other or is ambiguous."""
    try:
        return _measure(one).powers == _measure(other).powers
    except InputError as error:
        return isinstance(error, _AmbiguousUnitError)


def is_gauge(unit: str) -> bool:
    return kind_of(unit) == "pressure" and _measure(unit).gauge


def unit_symbol(unit: str | None) -> str:
    """As people read it: °C for degC."""
    return re.sub(r"(?i)\bdeg ?([cf])\b", lambda m: f"°{m[1].upper()}", unit or "").replace(
        "percent", "%"
    )


def error_unit(unit: str | None) -> str | None:
    """A reading in per cent is off by points. "1 %" would be read as a share of the reading."""
    return "points" if unit in ("%", "percent") else unit


class _AmbiguousUnitError(InputError):
    pass


def _spelled_alike(one: str, other: str) -> bool:
    if one == other:
        return True
    cased = CASE_MATTERS.intersection(re.findall(r"[A-Za-z]+", f"{one} {other}"))
    return not cased and _squeezed(_tidied(one)) == _squeezed(_tidied(other))


def _tidied(text: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).strip()
    text = re.sub(r"(?i)°\s*|degrees?[ _.]*|deg[ _.]+", "deg", text)
    text = re.sub(r"(?i)[ _]per[ _]", "/", text)
    return text.replace("**", "^").replace("−", "-")


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_.^]", "", text).casefold()


@functools.lru_cache(maxsize=1024)
def _measure(unit: str) -> Measure:
    text = _tidied(unit) if len(unit) <= _LONGEST else ""
    measure = _named(text) or _pressure_with_reference(text) or _quotient(text)
    if measure is None:
        hint = did_you_mean(text, _SUGGESTED)
        raise InputError(f"the unit {unit[:_LONGEST]} is not known.{hint}")
    return measure


def _named(text: str) -> Measure | None:
    name = _squeezed(text)
    if name in AMBIGUOUS:
        raise _AmbiguousUnitError(f"the unit {text} is ambiguous. Write {AMBIGUOUS[name]}.")
    return None if text in CASE_MATTERS else NAMES.get(name)


def _pressure_with_reference(text: str) -> Measure | None:
    """barg, psia, kPa(g), bar abs and the like."""
    if not (match := _REFERENCE.fullmatch(text)):
        return None
    base = NAMES.get(_squeezed(match[1]))
    if base is None or base.powers != NAMES["bar"].powers:
        return None
    return Measure(base.size, base.powers, gauge=match[2][0] in "gG")


def _quotient(text: str) -> Measure | None:
    """All that follows a slash divides, so kJ/kg/K, kJ/(kg K) and kJ/kg·K are the same."""
    result = Measure(1.0)
    for position, part in enumerate(text.split("/")):
        for factor in _factors(part.strip()):
            if factor is None:
                return None
            result = result.times(factor, -1 if position else 1)
    return result


def _factors(text: str) -> list[Measure | None]:
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    words = re.split(r"[\s*·⋅.]+|-(?!\d)", text)
    # "kg s-1" is a product, although "kgs" is a name.
    if len(words) > 1 and (whole := _named(text)):
        return [whole]
    return [None] if "1" in words[:-1] else [_factor(word) for word in words]  # 1 min is a span


def _factor(word: str) -> Measure | None:
    if named := _named(word):
        return named
    name, power = match.groups() if (match := _POWER.fullmatch(word)) else (word, "1")
    base = _named(name) or _from_pint(name)
    if base and power == "3" and base.size > _LONGEST_CUBED:  # Mm3 is never a cubic megametre
        raise _AmbiguousUnitError(f"the unit {word} is ambiguous. Write {THOUSANDS}.")
    return Measure(1.0).times(base, int(power)) if base else None


def _from_pint(name: str) -> Measure | None:
    """The rarer units, such as cP and mS. Pint takes half a second to load, so it comes last.

    It finds a meaning in most short words, and seldom a plant's: mton is a thousandth of a ton,
    and kt a knot. So it is trusted only with metric units, and with others that are spelled out.
    """
    if not (name.isalpha() and name.replace("μ", "u").replace("Ω", "ohm").isascii()):
        return None
    prefix, unit, _ = next(iter(_registry().parse_unit_name(name)), ("", "", ""))
    if not unit or prefix not in PREFIXES:
        return None
    if unit not in METRIC:
        if unit in ("ton", "barrel"):
            raise _AmbiguousUnitError(f"the unit {name} is ambiguous. Write t or bbl.")
        if prefix in ("milli", "mega") and not name.startswith(prefix):  # or M for a thousand
            raise _AmbiguousUnitError(f"the unit {name} is ambiguous. Write {THOUSANDS}.")
        spelled_out = len(name) > 3 and name.startswith(prefix)
        if not (spelled_out or name in SAFE_SYMBOLS or (prefix == "kilo" and len(name) > 3)):
            return None
    try:
        one, two = (_registry().Quantity(size, name).to_base_units() for size in (1.0, 2.0))
    except (TypeError, ValueError, AttributeError):  # pint's errors, as for a prefix on °C
        return None
    proportional = math.isclose(two.magnitude, 2 * one.magnitude)
    if not proportional or not one.dimensionality or set(one.dimensionality) - set(_PINT_BASES):
        return None
    return Measure(float(one.magnitude), tuple(one.dimensionality[base] for base in _PINT_BASES))


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
