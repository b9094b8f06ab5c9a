"""What the engineer's page says and draws."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from diagnosis.balances.results import ReconciledSensor, ReconciledVariable, Reconciliation
from diagnosis.monitoring import Monitoring
from diagnosis.plant.equipment import Combustor
from diagnosis.plant.units import unit_symbol
from diagnosis.survey.window import Survey
from diagnosis.views.html.chart import Line, Mark, chart
from diagnosis.views.html.flowsheet import flowsheet
from diagnosis.views.html.planner import pressing
from diagnosis.views.numbers import chance

MOST_ROWS, _MOST_TAG_CHARTS = 200, 2
_MOST_MARKED = 6  # units; a test over more points nowhere, and is only told (our judgement)
CONCERNS = ("excluded", "failed", "missing")


def marked_flowsheet(survey: Survey) -> Markup:
    words = {s.name: chance(s.probability) for s in pressing(survey)}
    variables = survey.reconciliation.variables if survey.reconciliation else {}
    local = (units for units in survey.failing.values() if len(units) <= _MOST_MARKED)
    failing = {unit for units in local for unit in units}
    return flowsheet(survey.plant, words, failing, variables)


def loss_tables(survey: Survey) -> dict[str, list[tuple[str, list[ReconciledVariable | None]]]]:
    """For each combustor, its losses and efficiency on the net and the gross heating value."""
    variables = survey.reconciliation.variables if survey.reconciliation else {}
    lines = {
        **Combustor.LOSSES,
        "credit": "Heat brought by air and fuel",
        "efficiency": "Efficiency",
    }
    return {
        unit.name: [
            (label, [variables.get(f"{unit.name}.{quantity}{basis}") for basis in ("", "_hhv")])
            for quantity, label in lines.items()
        ]
        for unit in survey.plant.units.values()
        if isinstance(unit, Combustor) and variables
    }


def sensor_rows(result: Reconciliation) -> list[tuple[str, ReconciledSensor]]:
    """In the plant file's order, unless there are too many to show."""
    rows = list(result.sensors.items())
    if len(rows) > MOST_ROWS:
        rows.sort(key=lambda row: row[1].verdict not in CONCERNS)
    return rows[:MOST_ROWS]


def control_charts(survey: Survey, result: Monitoring) -> Iterator[Markup]:
    rows = result.rows
    shares = {
        "Alarm score": rows["score"],
        "T²: distance from the usual": rows["t2"] / rows["t2_limit"],
        "SPE: broken relations": rows["spe"] / rows["spe_limit"],
    }
    for title, share in shares.items():
        lines = [
            Line("", "main", share.to_numpy(float)),
            Line("limit", "limit", np.ones(len(rows))),
        ]
        yield chart(title, rows.index, lines, unit="share of the limit")
    named = [episode.tag for episode in reversed(result.episodes) if episode.ongoing]
    named += [tag for zone in ("red", "yellow") for tag, s in result.tags.items() if s.zone == zone]
    for tag in list(dict.fromkeys(named))[:_MOST_TAG_CHARTS]:
        state, level = result.tags[tag], np.ones(len(rows))
        lines = [
            Line("usual range", "band", state.green[0] * level, state.green[1] * level),
            Line("measured", "main", survey.data[tag].to_numpy()),
        ]
        starts = [episode.start for episode in result.episodes if episode.tag == tag]
        yield chart(
            tag, rows.index, lines, [Mark("alarm", "onset", starts)], unit_symbol(state.unit)
        )
