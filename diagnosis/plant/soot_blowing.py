"""The surfaces that foul, and the tags that tell of them."""

from pathlib import Path
from typing import Any

from diagnosis.plant.document import Document, Keys
from diagnosis.plant.model import Exchanger, Indicator, Plant, SootBlowing, Surface
from diagnosis.plant.schema import SootBlowingKeys, SurfaceKeys
from diagnosis.plant.values import Amount


def build_soot_blowing(document: Document, keys: SootBlowingKeys, plant: Plant) -> SootBlowing:
    at = ("soot_blowing",)
    unit = _require_sensor(document, (*at, "load", "tag"), "the load", keys.load.tag, plant)
    full = document.attempt((*at, "load", "full"), keys.load.full.to, unit, plant.atmosphere)
    for number, tag in enumerate(keys.conditions):
        _require_sensor(document, (*at, "conditions", number), "a condition", tag, plant)
    if not keys.surfaces:
        document.refuse_once((*at, "surfaces"), "soot_blowing needs at least one surface.")
    for name in (name for name, of in keys.surfaces.items() if of is None):
        cause = f"surface {name} needs blow_cost and loss_cost."
        document.refuse_once((*at, "surfaces", name), cause)
    surfaces = {
        name: _surface(document, name, of, plant) for name, of in keys.surfaces.items() if of
    }
    return SootBlowing(
        load_tag=keys.load.tag,
        full_load=full or 1.0,
        surfaces=surfaces,
        conditions=tuple(dict.fromkeys(keys.conditions)),
        network=_network(document, keys.network) if keys.network else None,
        **keys.given("season_end", "off_below", "least_load", "one_at_a_time"),
    )


def _require_sensor(document: Document, at: Keys, role: str, tag: str, plant: Plant) -> str | None:
    """The unit of the sensor."""
    if tag in plant.sensors:
        return plant.sensors[tag].unit
    hint = document.suggest(tag, plant.sensors)
    cure = f" If the tag is right, list it under sensors as {tag}: {{}}."
    document.refuse(at, f"{role} is {tag}, but there is no such sensor.{hint}{cure}")
    return None


def _network(document: Document, written: str) -> Path:
    at = ("soot_blowing", "network")
    path = document.beside(at, written)
    if not path.is_file():
        document.refuse(at, f"there is no network file {path}.")
    return path.absolute()


def _surface(document: Document, name: str, keys: SurfaceKeys, plant: Plant) -> Surface:
    at = ("soot_blowing", "surfaces", name)
    given: dict[str, Any] = keys.given("blower", "min_interval", "max_interval")
    clean_unit: str | None = "kW/K"
    hard_unit: str | None = "fraction"
    if shown := keys.indicator:
        within = (*at, "indicator")
        role = f"the indicator of {name}"
        clean_unit = hard_unit = _require_sensor(document, (*within, "tag"), role, shown.tag, plant)
        for tag in shown.correct_for:
            _require_sensor(
                document, (*within, "correct_for"), f"a correction of {name}", tag, plant
            )
        if shown.tag in shown.correct_for:
            document.refuse(within, f"{role} cannot be corrected for itself.")
        given["indicator"] = Indicator(shown.tag, shown.fouling, tuple(shown.correct_for))
    else:
        _require_exchanger(document, at, name, plant)
    if keys.clean:
        convert = keys.clean.to
        given["clean"] = document.attempt((*at, "clean"), convert, clean_unit, plant.atmosphere)
    if limit := keys.hard_limit:
        given["hard_limit"] = document.attempt((*at, "hard_limit"), limit.difference_in, hard_unit)
    surface = Surface(name=name, blow_cost=keys.blow_cost, loss_cost=keys.loss_cost, **given)
    _check_limits(document, at, surface, keys.clean)
    return surface


def _require_exchanger(document: Document, at: Keys, name: str, plant: Plant) -> None:
    if not isinstance(plant.units.get(name), Exchanger) and not document.has_mistake(
        ("units", name)
    ):
        exchangers = [unit.name for unit in plant.units.values() if isinstance(unit, Exchanger)]
        hint = document.suggest(name, exchangers)
        document.refuse_once(at, f"surface {name} is no exchanger, and has no indicator.{hint}")


def _check_limits(document: Document, at: Keys, surface: Surface, clean: Amount | None) -> None:
    has = f"surface {surface.name} has"
    longest = surface.max_interval
    if longest is not None and (longest == 0 or longest < surface.min_interval):
        cause = f"{has} a max_interval that is zero, or shorter than its min_interval."
        document.refuse((*at, "max_interval"), cause)
    if surface.indicator:
        return
    if clean and clean.number <= 0:
        document.refuse((*at, "clean"), f"{has} a clean UA that is not positive.")
    if (surface.hard_limit or 0) >= 1:
        cause = f"{has} a hard_limit of 1 or more. Write a share of cleanliness, as 0.2 or 20%."
        document.refuse((*at, "hard_limit"), cause)
