"""The methods side by side, and what each finds of every sensor's faults."""

import math

from rich.console import Group, RenderableType
from rich.text import Text

from diagnosis.engine.evaluation import Evaluation
from diagnosis.errors import listed
from diagnosis.views.numbers import percent
from diagnosis.views.terminal.style import ATTENTION, QUIET, bullets, heading, table

MOST_SENSORS = 60
MEASURES = (
    "Power is the share of the injected faults that were blamed, AVTI the number of healthy "
    "instruments blamed in a trial, and selectivity the share of the blame that was deserved."
)


def evaluation_view(result: Evaluation) -> RenderableType:
    low, high = result.sizes
    faults = "one fault" if result.faults == 1 else f"{result.faults} faults"
    rows = "one row" if result.rows == 1 else f"{result.rows} rows"
    title = f"{result.trials} trials of {rows}, each with {faults} of {low:g} to {high:g} sigma"
    return Group(
        heading(title),
        "",
        _methods(result),
        Text(MEASURES, style=QUIET),
        "",
        heading("Each sensor: faults found, and in brackets the times it was wrongly blamed"),
        "",
        _sensors(result),
        "",
        bullets(_notes(result), indent=0),
    )


def _methods(result: Evaluation) -> RenderableType:
    kinds = list(next(iter(result.methods.values())).kinds)
    kinds = kinds if len(kinds) > 1 else []
    columns = ("Power", "AVTI", "Selectivity", "AVTI, no fault", *kinds)
    rows = table(
        "Method", *(f">{column.capitalize() if column in kinds else column}" for column in columns)
    )
    for method, score in result.methods.items():
        rows.add_row(
            method,
            percent(score.power),
            f"{score.avti:.2f}",
            percent(score.selectivity),
            f"{score.avti_without_faults:.2f}",
            *(percent(score.kinds[kind]) for kind in kinds),
        )
    return rows


def _sensors(result: Evaluation) -> RenderableType:
    """In the plant file's order, or on a large plant those that the first method misses most."""
    scores = list(result.methods.values())
    first = scores[0].sensors
    names = [name for name, own in first.items() if own.injected or own.wrongly_blamed]
    if len(names) > MOST_SENSORS:
        names.sort(key=lambda name: first[name].found - first[name].injected)
    rows = table("Sensor", ">Faults", *(f">{method}" for method in result.methods))
    for name in names[:MOST_SENSORS]:
        owns = [score.sensors.get(name) for score in scores]
        cells = [
            f"{o.found}{f' ({o.wrongly_blamed})' * bool(o.wrongly_blamed)}" if o else "0"
            for o in owns
        ]
        missed = first[name].injected and not any(own and own.found for own in owns)
        rows.add_row(Text(name, ATTENTION if missed else ""), str(first[name].injected), *cells)
    if len(names) > MOST_SENSORS:
        rows.caption = f"and {len(names) - MOST_SENSORS} more: see --out"
    return rows


def _notes(result: Evaluation) -> list[str]:
    first = next(iter(result.methods.values()))
    notes = []
    if result.already_suspect:
        notes.append(
            f"Left out, as suspect in these readings already: {listed(result.already_suspect)}."
        )
    if result.unchecked:
        notes.append(f"No balance can vouch for {listed(result.unchecked)}.")
    if unsolved := max(score.unsolved for score in result.methods.values()):
        notes.append(
            f"In up to {unsolved} trials the balances had no solution: those count as misses."
        )
    if result.rows == 1:
        notes.append("Trials on the same row share its errors. More readings give a fairer test.")
    margin = percent(min(1 / math.sqrt(first.injected or 1), 1.0))
    return [*notes, f"Chance alone can move a power by up to {margin}. More --trials narrow that."]
