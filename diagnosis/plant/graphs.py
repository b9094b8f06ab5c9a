"""Breadth-first search over a plant. Importing networkx for it would slow every command."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")


def reached(starts: Iterable[T], neighbours: Callable[[T], Iterable[T]]) -> list[T]:
    """The starts and all that they lead to, nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for one in found:
        for other in neighbours(one):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def components(names: Sequence[str], ties: Iterable[Sequence[str]]) -> Iterator[list[str]]:
    """The sets of `names` that the ties join, each led by its first. A tie may hold other names."""
    left, ties_of = set(names), defaultdict(list)
    for tie in ties:
        members = [name for name in tie if name in left]
        for name in members[1:]:
            ties_of[name].append(members[0])
            ties_of[members[0]].append(name)
    for name in names:
        if name in left:
            left.difference_update(component := reached([name], ties_of.__getitem__))
            yield component
