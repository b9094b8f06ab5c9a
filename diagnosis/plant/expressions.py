"""The parsed form of an equation's side."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass

OPERATORS: dict[str, Callable] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "neg": operator.neg,
}


@dataclass(frozen=True, slots=True)
class Call:
    """One of the `OPERATORS`, or a function in `physics.functions.FUNCTIONS`."""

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
