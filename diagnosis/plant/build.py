"""From a checked document to a Plant. Each stage goes on past a mistake, to find the others."""

import zoneinfo
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from diagnosis.plant.assumptions import build_assumptions, check_assumptions
from diagnosis.plant.correlations import check_correlations
from diagnosis.plant.document import Document, Keys
from diagnosis.plant.equations.parser import parse_equation
from diagnosis.plant.expressions import variables_in
from diagnosis.plant.flowsheet import build_flowsheet
from diagnosis.plant.fluids import build_fluids, carry_fluids, check_states
from diagnosis.plant.known_faults import build_known_faults, build_operating_point
from diagnosis.plant.model import Equation, Placement, Plant
from diagnosis.plant.reading_keys import ReadingKeys
from diagnosis.plant.schema import PlacementKeys, PlantKeys
from diagnosis.plant.sensors import build_sensors
from diagnosis.plant.shape import validated
from diagnosis.plant.soot.build import build_soot_blowing
from diagnosis.plant.units import STANDARD_ATMOSPHERE, is_gauge
from diagnosis.plant.values import parse_amount
from diagnosis.plant.variables import Scope, build_variables

_ATMOSPHERES = (0.4, 1.2)  # bar, from the highest towns to the deepest mines


def build_plant(document: Document, files: tuple[Path, ...] = ()) -> Plant:
    """Raises InputError with every mistake, and warns of what is odd but allowed."""
    atmosphere = _atmosphere(document)
    keys = validated(document, PlantKeys, {"atmosphere": atmosphere}) or PlantKeys()
    if not (keys.streams or keys.variables or keys.sensors or document.problems):
        document.refuse((), "the file has no streams, variables or sensors.")
    streams, units = build_flowsheet(document, keys, build_fluids(document, keys.fluids))
    carry_fluids(document, streams, units)
    plant = Plant(
        name=keys.name or Path(document.source).stem,
        files=files,
        timezone=_timezone(document, keys.timezone) if keys.timezone else None,
        atmosphere=atmosphere,
        streams=streams,
        units=units,
        variables=build_variables(document, keys.variables, atmosphere),
        places={at: document.place(at) for at in _entries(keys)},
        readings=keys.readings or ReadingKeys(),
    )
    scope = Scope(document, plant, {tag: of.measures for tag, of in keys.sensors.items()})
    sensors = build_sensors(scope, keys.sensors)
    plant = replace(
        plant,
        sensors=sensors,
        equations=_equations(scope, keys.equations),
        assumptions=build_assumptions(scope, keys.assumptions),
        correlations=check_correlations(document, keys.correlations, sensors),
        placement=_placement(scope, keys.placement or PlacementKeys()),
    )
    scope.plant = plant
    _check_units(scope)
    check_assumptions(scope)
    if keys.soot_blowing:
        soot = build_soot_blowing(document, keys.soot_blowing, plant, scope)
        scope.plant = plant = replace(plant, soot_blowing=soot)
    plant = replace(
        plant,
        known_faults=build_known_faults(scope, keys.known_faults),
        operating_point=build_operating_point(scope, keys.operating_point),
    )
    check_states(document, plant, scope.used)
    _check_renamed_tags(document, plant)
    document.finish()
    return plant


def _entries(keys: PlantKeys) -> list[Keys]:
    """Those that the readings may later show to be wrong."""
    return [
        (section, name) for section in ("units", "assumptions") for name in getattr(keys, section)
    ]


def _atmosphere(document: Document) -> float:
    """Read ahead of the other keys, whose gauge pressures need it."""
    with suppress(ValueError):  # left out, or refused along with the other keys
        written = parse_amount(document.data.get("atmosphere"))
        value = written.to("bar")
        if _ATMOSPHERES[0] <= value <= _ATMOSPHERES[1] and not is_gauge(written.unit):
            return value
        if value > 0:
            cause = "atmosphere must be an absolute air pressure, such as 0.98 bar or 14.2 psia"
            document.refuse(("atmosphere",), f"{cause}, not {document.data['atmosphere']}.")
    return STANDARD_ATMOSPHERE


def _timezone(document: Document, name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        if "+" in name or "-" in name:  # the nearest name would have the wrong sign
            hint = " Name a place, or write two hours ahead of UTC as Etc/GMT-2, with a minus."
        else:
            hint = document.suggest(name, zoneinfo.available_timezones())
        hint = hint or " Write one such as Europe/Stockholm or UTC."
        document.refuse(("timezone",), f"there is no timezone {name}.{hint}")
    return name


def _equations(scope: Scope, written: list[str | None]) -> tuple[Equation, ...]:
    equations = []
    for number, text in enumerate(written):
        at = ("equations", number)
        if text and (found := scope.document.attempt(at, parse_equation, text, scope.is_name)):
            for name in variables_in(found.left, found.right):
                scope.use(at, "the equation names", name)
            equations.append(found)
    return tuple(equations)


def _check_units(scope: Scope) -> None:
    for unit in scope.plant.units.values():
        unit.check(scope.document, scope.plant)
        for key, who, name in unit.references():
            scope.use((*unit.at, key), who, name)


def _check_renamed_tags(document: Document, plant: Plant) -> None:
    for tag in plant.readings.names:
        if tag not in plant.tags:
            cause = f"readings names {tag}, which is not a tag of the plant."
            document.refuse(("readings", "names", tag), cause + document.suggest(tag, plant.tags))


def _placement(scope: Scope, keys: PlacementKeys) -> Placement:
    for name in keys.costs:
        scope.require(("placement", "costs", name), "placement gives a cost for", name)
    for number, name in enumerate(keys.unmeasurable):
        scope.require(("placement", "unmeasurable", number), "placement rules out", name)
    return Placement(keys.costs, frozenset(keys.unmeasurable))
