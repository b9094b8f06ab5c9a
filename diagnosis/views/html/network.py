"""A surface's Bayesian network, with the present belief in each state."""

from collections.abc import Mapping

from markupsafe import Markup

from diagnosis.advice.results import Beliefs
from diagnosis.views.html.diagram import Arrow, Box, diagram
from diagnosis.views.html.svg import clipped, element
from diagnosis.views.numbers import percent

_WIDTH, _HEAD, _LINE, _BAR = 180.0, 26.0, 16.0, 44.0
_MOST_STATES = 5


def network(surface: str, inference: Beliefs) -> Markup:
    beliefs = inference.beliefs()
    names = list(beliefs)
    boxes = [_box(name, beliefs[name], name in inference.evidence) for name in names]
    edges = ((names.index(parent), names.index(child)) for parent, child in inference.edges)
    return diagram(f"Network of {surface}", boxes, [Arrow(a, b, b) for a, b in edges])


def _likeliest(chances: Mapping[str, float]) -> Mapping[str, float]:
    """A number cut into dozens of states is shown by the few that hold its belief."""
    if len(chances) <= _MOST_STATES:
        return chances
    top = sorted(chances, key=lambda state: -chances[state])[: _MOST_STATES - 1]
    shown = {state: p for state, p in chances.items() if state in top and p >= 0.005}
    return shown | {f"{len(chances) - len(shown)} others": max(0.0, 1 - sum(shown.values()))}


def _box(name: str, chances: Mapping[str, float], observed: bool) -> Box:
    chances = _likeliest(chances)
    height, bars = _HEAD + _LINE * len(chances) + 4, _WIDTH - _BAR - 42
    parts = [
        element("title", "", name),
        element("rect", "", width=_WIDTH, height=height, rx=3),
        element("text", "name", ("● " if observed else "") + clipped(name, 21), x=8, y=17),
    ]
    for n, (state, chance) in enumerate(chances.items()):
        y = _HEAD + n * _LINE
        parts += [
            element("text", "", clipped(state.replace("_", " "), 14), x=8, y=y + 11),
            element("rect", "belief", x=bars, y=y + 2, width=_BAR * chance, height=10),
            element("text", "chance", percent(chance), x=_WIDTH - 6, y=y + 11),
        ]
    return Box(_WIDTH, height, element("g", "node", *parts))
