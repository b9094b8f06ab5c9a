"""The parsed form of an equation's side."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Call:
    """An operator (``+ - * / **``, or ``neg``) or a function in `physics.functions.FUNCTIONS`."""

    function: str
    arguments: tuple[Node, ...]


Node = float | str | Call  # a number, a variable's name, or a call


def variables_in(*nodes: Node) -> tuple[str, ...]:
    """The variables that these expressions name, each once."""
    found: dict[str, None] = {}
    waiting = list(reversed(nodes))
    while waiting:
        node = waiting.pop()
        if isinstance(node, Call):
            waiting += reversed(node.arguments)
        elif isinstance(node, str):
            found[node] = None
    return tuple(found)
