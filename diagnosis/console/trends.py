"""Any tag or variable against time, as data for the page of trends."""

from typing import Any

import numpy as np
import pandas as pd

from diagnosis.console.log import Log
from diagnosis.console.window import joined
from diagnosis.errors import InputError, did_you_mean
from diagnosis.plant.units import unit_symbol
from diagnosis.readings import as_readings
from diagnosis.readings.judged import shown_unit
from diagnosis.results import plain
from diagnosis.survey.window import Survey

MOST_TRENDS, _MOST_ROWS = 8, 20_160  # two weeks of minutes
_FOULING = ("cleanliness", "soft", "hard")


def choices(survey: Survey) -> dict[str, str]:
    """Every name that has a trend, with its description."""
    plant = survey.plant
    names = {
        tag: plant.sensors[tag].description if tag in plant.sensors else "" for tag in plant.tags
    }
    for surface, track in survey.advised.tracks.surfaces.items() if survey.advised else ():
        names |= {f"{surface}.{what}": "" for what in _FOULING[track.is_indicator :]}
    if survey.trends is not None:
        names |= {
            n: "" for n in survey.trends if f"{n}.half_width_95" in survey.trends and n not in names
        }
    return names


def trends(survey: Survey, log: Log, names: list[str], span: pd.Timedelta) -> list[dict[str, Any]]:
    """Readings reach back as far as the log, and what is worked out from them as the window."""
    known = choices(survey)
    if len(names) > MOST_TRENDS:
        raise InputError(f"At most {MOST_TRENDS} trends can be shown together.")
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            *(f"There is no tag or variable {n!r}.{did_you_mean(n, known)}" for n in unknown)
        )
    read, start = survey.data, survey.data.index[-1] - span
    if start < read.index[0] and len(logged := log.readings(span, _MOST_ROWS)):
        logged = as_readings(logged.reindex(columns=read.columns), survey.plant)
        read = joined(logged, read, span)
    found = []
    for name in dict.fromkeys(names):
        unit, lines = _lines(survey, read, name)
        points = {key: _points(line[line.index > start]) for key, line in lines.items()}
        about = {"name": name, "description": known[name], "unit": unit_symbol(unit)}
        found.append(about | {"lines": points})
    return found


def _lines(
    survey: Survey, read: pd.DataFrame, name: str
) -> tuple[str | None, dict[str, pd.Series]]:
    plant, solved, lines = survey.plant, survey.trends, {}
    surface, _, what = name.rpartition(".")
    tracks = survey.advised.tracks.surfaces if survey.advised else {}
    if name not in plant.tags and surface in tracks and what in _FOULING:
        track = tracks[surface]
        unit, scale = (track.unit, 1) if track.is_indicator else ("percent", 100)
        return unit, {"tracked": pd.Series(scale * getattr(track, what), survey.data.index)}
    if name in read:
        lines["measured"] = read[name]
    if solved is not None and name in solved:
        lines |= {"reconciled": solved[name], "half_width_95": solved[f"{name}.half_width_95"]}
    if name in plant.sensors:
        return shown_unit(plant.sensors[name]), lines
    return plant.unit_of(name), lines


def _points(line: pd.Series) -> dict[str, Any]:
    """Times as the plant's clock shows them, as the browser may be in another zone."""
    times = np.datetime_as_string(line.index.tz_localize(None).to_numpy(), "s").tolist()
    return {"time": times, "value": plain([float(f"{value:.6g}") for value in line.tolist()])}
