"""The methods side by side, and what each finds of every sensor's faults."""

import math

from rich.console import Group, RenderableType
from rich.text import Text

from diagnosis.errors import listed
from diagnosis.simulation.evaluation import BlameScore, Evaluation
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
        *_kinds(result),
        heading("Each sensor: faults found, and in brackets the times it was wrongly blamed"),
        "",
        _sensors(result),
        "",
        bullets(_notes(result), indent=0),
    )


def _methods(result: Evaluation) -> RenderableType:
    rows = table("Method", ">Power", ">AVTI", ">Selectivity", ">AVTI with no fault")
    for method, score in result.methods.items():
        rows.add_row(
            method,
            percent(score.power),
            f"{score.avti:.2f}",
            percent(score.selectivity),
            f"{score.avti_without_faults:.2f}",
        )
    return rows


def _kinds(result: Evaluation) -> list[RenderableType]:
    scores = list(result.methods.values())
    if len(scores[0].kinds) < 2:
        return []
    rows = table("Kind", ">Faults", *(f">{method}" for method in result.methods))
    for kind, catch in scores[0].kinds.items():
        rows.add_row(kind, str(catch.injected), *(str(s.kinds[kind].found) for s in scores))
    return [heading("Each kind: faults found"), "", rows, ""]


def _sensors(result: Evaluation) -> RenderableType:
    """In the plant file's order, or on a large plant those that the first method misses most."""
    scores = [score.sensors for score in result.methods.values()]
    met = {n: own.injected for of in scores for n, own in of.items() if own.injected or own.avti}
    names = [name for name in dict.fromkeys([*scores[0], *met]) if name in met]
    if len(names) > MOST_SENSORS:
        names.sort(key=lambda name: scores[0][name].found - met[name] if met[name] else 1)
    rows = table("Sensor", ">Faults", *(f">{method}" for method in result.methods))
    for name in names[:MOST_SENSORS]:
        owns = [of.get(name) for of in scores]
        missed = met[name] and not any(own and own.found for own in owns)
        rows.add_row(Text(name, ATTENTION if missed else ""), str(met[name]), *map(_cell, owns))
    if len(names) > MOST_SENSORS:
        rows.caption = f"and {len(names) - MOST_SENSORS} more: see --out"
    return rows


def _cell(score: BlameScore | None) -> str:
    if score is None:
        return "0"
    return f"{score.found} ({score.wrongly_blamed})" if score.wrongly_blamed else str(score.found)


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
