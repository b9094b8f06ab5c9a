"""Long work reports its progress here. Only the command line listens."""

from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

listener: ContextVar[Callable[[Sequence[Any], str], Iterable[Any]] | None] = ContextVar(
    "listener", default=None
)


def steps(items: Sequence[T], doing: str) -> Iterable[T]:
    """Iterate over `items`, showing a bar labelled `doing` if anyone is watching."""
    show = listener.get()
    return items if show is None else show(items, doing)
