"""Advice for the operator, and what training says of the networks."""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.text import Text

from diagnosis.advice.model import AdviceModel
from diagnosis.advice.results import Advice, BlowerAdvice, SurfaceAdvice
from diagnosis.advice.words import duration, figure_in, money
from diagnosis.errors import listed
from diagnosis.faults.known.results import ProcessSuspect
from diagnosis.plant import Plant
from diagnosis.plant.units import error_unit
from diagnosis.views.numbers import UNKNOWN, chance, moment, percent
from diagnosis.views.terminal.style import ATTENTION, QUIET, bullets, heading, table

_WORTH_LISTING = 0.1  # probability of a fault
_MOST_SUSPECTS, _MOST_CHANGES = 5, 6
_COSTS_KEY = "loss_cost is money an hour. Steam gets colder only while its last spray is shut."
_FEW_SURFACES = 4  # with more, the table of training leaves out the ranges of load


def advice_view(plant: Plant, advice: Advice, brief: bool = False) -> RenderableType:
    """`brief` leaves out the season, and for blower groups all but the first one's reasons."""
    parts: list[RenderableType] = [heading(f"{plant.name}: advice at {moment(advice.time)}")]
    if advice.assumed:
        assumed = listed(f"{tag} = {value:g}" for tag, value in advice.assumed.items())
        parts.append(Text(f"What if, from now on, {assumed}", style=ATTENTION))
    parts += _known_faults(advice)
    assert plant.soot_blowing is not None
    if plant.soot_blowing.blowers:
        parts += [*_queue(advice, brief), *([] if brief else ["", _surfaces(advice)])]
    else:
        for name, surface in advice.surfaces.items():
            parts += ["", _headline(name, surface), bullets(surface.reasons)]
    parts += _suspects(advice)
    if not brief:
        parts += [*_season(advice), *_prevention(advice)]
    return Group(*parts)


def action_words(surface: SurfaceAdvice | BlowerAdvice) -> str:
    """Blow now, wait about 3 h, check TI-204 first, or no advice."""
    if surface.action == "wait":
        hours = surface.next_blow_in_hours
        if not hours:
            return "Wait"
        return f"Wait about {duration(round(hours))}" if hours >= 0.75 else "Wait, under an hour"
    if surface.action == "check_instrument":
        return f"Check {listed(surface.suspects, 'or', most=3)} first"
    if surface.action == "blow":
        return "Clean now" if surface.offline else "Blow now"
    return "No advice"


def _known_faults(advice: Advice) -> Iterator[RenderableType]:
    for suspect in advice.suspects:
        if isinstance(suspect, ProcessSuspect) and suspect.name in advice.ranking.blamed:
            since = "" if suspect.since is None else f", since {moment(suspect.since)}"
            found = f" ({chance(suspect.probability)} likely{since})."
            name = f"Known fault: {suspect.name.removeprefix('fault:')}"
            yield from ("", Text.assemble((name, ATTENTION), f"{found} {suspect.action}"))


def _queue(advice: Advice, brief: bool) -> Iterator[RenderableType]:
    """Every group in a table, and the reasons of those that call for something."""
    rows = table("Group", "Advice", ">Pays now", ">Gain", ">Last blow", ">Best interval", "Cleans")
    for name, one in advice.blowers.items():
        rows.add_row(
            name,
            Text(action_words(one), style="" if one.action == "wait" else ATTENTION),
            chance(one.probability),
            _money(one.gain, advice.currency),
            _hours(one.hours_since_blow),
            _hours(one.best_interval_hours),
            ", ".join(one.cleans),
        )
    yield from ("", rows)
    told: set[str] = set()
    for n, (name, one) in enumerate(advice.blowers.items()):
        held = one.action == "wait" and (one.gain or 0.0) > 0
        notable = one.action != "wait" or held or one.may_be_broken or one.suspects
        if n == 0 or (notable and not brief):
            if fresh := [reason for reason in one.reasons if reason not in told]:
                yield from ("", Text(f"{name}: {action_words(one)}", style="bold"), bullets(fresh))
            told.update(fresh)


def _surfaces(advice: Advice) -> RenderableType:
    rows = table("Surface", ">Clean", ">Soft", ">Hard", ">A point costs", ">Fouling costs")
    for name, one in advice.surfaces.items():
        soft = UNKNOWN if one.soft is None else fouling_words(one, one.soft)
        costs = (_money(cost, "") for cost in (one.loss_cost, one.cost_per_hour))
        rows.add_row(name, percent(one.cleanliness, 1), soft, fouling_words(one, one.hard), *costs)
    key = f"Costs are {f'in {advice.currency}, ' * bool(advice.currency)}for an hour."
    key += " A point is 1% of the clean heat transfer. Its cost is at full load, and the"
    key += " fouling's at the present load. Neither counts what hardens later."
    if advice.efficiency is not None:
        key += f" Boiler efficiency is {percent(advice.efficiency, 1)}."
    return Group(rows, Text(key, style=QUIET))


def _money(value: float | None, currency: str) -> str:
    return UNKNOWN if value is None else money(value, currency)


def _hours(value: float | None) -> str:
    return UNKNOWN if value is None else duration(value)


def _headline(name: str, surface: SurfaceAdvice) -> Text:
    calm = surface.action == "wait"
    line = Text.assemble(
        (f"{name}: ", "bold"), (action_words(surface), "bold" if calm else ATTENTION)
    )
    if surface.probability is not None:
        clean = f"; {percent(surface.cleanliness, 1)} clean" if surface.cleanliness else ""
        line.append(f"  ({chance(surface.probability)} likely that blowing now pays{clean})")
    return line


def _suspects(advice: Advice) -> Iterator[RenderableType]:
    likely = (s for s in advice.suspects if (s.probability or 0) >= _WORTH_LISTING)
    shown = [suspect for suspect in likely if suspect.kind != "process"][:_MOST_SUSPECTS]
    if not shown:
        if not any(surface.suspects for surface in advice.surfaces.values()):
            yield from ("", Text("No instrument is suspect.", style=QUIET))
        return
    yield ""
    rows = table("Suspect instrument", ">Probability", "Fault", ">Size", "Since")
    for suspect in shown:
        size = (
            UNKNOWN
            if suspect.size is None
            else figure_in(suspect.size, error_unit(suspect.unit), 3)
        )
        cells = (chance(suspect.probability), suspect.kind, size, moment(suspect.since))
        rows.add_row(suspect.name, *cells)
    yield rows


def _season(advice: Advice) -> Iterator[RenderableType]:
    known = {name: s for name, s in advice.surfaces.items() if s.hard is not None}
    if not known:
        return
    yield ""
    if advice.season_end is None:
        yield Text("With no season_end ahead, hardening has no cost and no forecast.", style=QUIET)
        return
    yield heading(f"Hard fouling by {advice.season_end}, if blowing goes on as lately")
    rows = table("Surface", ">Now", ">Then", ">95% interval", ">Limit", ">Chance of passing it")
    for name, surface in known.items():
        low, high = surface.hard_at_season_end_low, surface.hard_at_season_end_high
        risk = surface.chance_of_passing_limit
        rows.add_row(
            name,
            fouling_words(surface, surface.hard),
            fouling_words(surface, surface.hard_at_season_end),
            f"{fouling_words(surface, low)} to {fouling_words(surface, high)}",
            fouling_words(surface, surface.hard_limit),
            Text(percent(risk), style=ATTENTION if (risk or 0) > 0.5 else ""),
        )
    yield rows


def fouling_words(surface: SurfaceAdvice, value: float | None) -> str:
    """A share of clean heat transfer, or an amount of the surface's indicator."""
    if value is None or not surface.is_indicator:
        return percent(value, 1)
    return figure_in(value, surface.unit)


def _prevention(advice: Advice) -> Iterator[RenderableType]:
    """The changes that do most, where soft fouling costs most."""
    saved = {
        f"{name}: {change.sentence}": change.slows_by * (one.soft_cost_per_hour or 0.0)
        for name, one in advice.surfaces.items()
        for change in one.prevention[:2]
    }
    if best := sorted(saved, key=lambda sentence: -saved[sentence])[:_MOST_CHANGES]:
        yield from ("", heading("To slow hard fouling"), bullets(best))


def training_view(model: AdviceModel) -> RenderableType:
    rows = table("Surface", "Load", ">Stretches", ">Held out", ">Error", ">With one fixed rate")
    costs = table(
        "Surface", ">Fuel, GJ/h", ">Efficiency, % points", ">Steam, K colder", ">loss_cost"
    )
    notes = list(model.gaps)
    for name, surface in model.surfaces.items():
        scores = [score for score in surface.hold_out if score.stretches or score.load == "all"]
        for n, score in enumerate(scores if len(model.surfaces) <= _FEW_SURFACES else scores[-1:]):
            errors = percent(score.error), percent(score.error_of_usual_rate)
            rows.add_row(
                "" if n else name, score.load, str(score.stretches), str(score.held_out), *errors
            )
        if surface.sensitivity:
            fuel = surface.sensitivity.fuel
            steam = surface.sensitivity.steam + sum(surface.sensitivity.while_shut.values())
            lost = surface.sensitivity.efficiency
            cost = money(float(surface.terms.holding.soft(1.0)))
            points = UNKNOWN if lost is None else f"{lost:z.3f}"
            costs.add_row(name, f"{fuel:z.3f}", points, f"{steam:z.3f}", cost)
        if surface.left_out:
            notes.append(f"{name} leaves out {listed(surface.left_out)}, which told least.")
    title = heading("Build-up predicted for the last quarter of history, from the rest")
    key = Text("Errors are mean absolute errors, as shares of the usual build-up.", style=QUIET)
    priced: list = [
        "",
        heading("What one point of fouling costs at full load"),
        costs,
        Text(_COSTS_KEY, style=QUIET),
    ] * bool(costs.row_count)
    return Group(title, rows, key, *priced, *([bullets(notes)] if notes else []))
