"""Templates to HTML. Everything that a template prints is escaped."""

from functools import cache
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from diagnosis import __version__
from diagnosis.advice.words import duration
from diagnosis.errors import listed
from diagnosis.files import replacing
from diagnosis.plant.units import unit_symbol
from diagnosis.survey import entries
from diagnosis.survey.shift import advised_groups
from diagnosis.survey.window import Survey
from diagnosis.survey.work import WorkItem
from diagnosis.views import entry_words, numbers, suspect_words
from diagnosis.views.html import engineer, flowsheet, network, operator, planner, side_view, terms
from diagnosis.views.terminal.monitor import new_state, trouble

PAGES = ("operator", "planner", "engineer")


def render(template: str, **context: object) -> Markup:
    return Markup(_templates().get_template(f"{template}.html").render(context))


@cache
def static(name: str) -> str:
    return files(__package__).joinpath("static", name).read_text(encoding="utf-8")


def write_report(survey: Survey, path: Path) -> None:
    """One file that needs no other, and runs no script."""
    page = render("report", survey=survey, live=False, style=Markup(static("style.css")))
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,  # but not trim_blocks, which runs sentences together
        auto_reload=False,
    )
    words = (
        *(numbers.number, numbers.percent, numbers.chance, numbers.moment, unit_symbol, listed),
        *(duration, trouble, new_state, entry_words.deed, entry_words.money),
        *(terms.explained, terms.term),
    )
    templates.filters |= {f.__name__: f for f in words}
    templates.filters["title_of"] = suspect_words.title
    templates.globals |= {
        "operator": operator,
        "planner": planner,
        "engineer": engineer,
        "words": suspect_words,
        "kinds": entries,
        "network": network.network,
        "side_view": side_view.side_view,
        "advised_groups": advised_groups,
        "WorkItem": WorkItem,
        "kind_words": entry_words.kind_words,
        "SIGNS": side_view.SIGNS,
        "MOST_STREAMS": flowsheet.MOST_STREAMS,
        "version": __version__,
    }
    return templates
