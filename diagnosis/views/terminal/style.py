"""The look that all terminal output shares: plain, with colour only for what needs attention."""

from collections.abc import Iterable, Iterator

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

ATTENTION = "bold yellow"
QUIET = "dim"


def heading(words: str) -> Text:
    return Text(words, style="bold")


def table(*columns: str) -> Table:
    """A table with these headers. One that starts with ``>`` is aligned right, for numbers."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        side = "right" if column.startswith(">") else "left"
        made.add_column(Text(column.removeprefix(">")), justify=side, overflow="fold")  # type: ignore[arg-type]
    return made


def bullets(sentences: Iterable[str], indent: int = 2) -> RenderableType:
    grid = Table.grid()
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for sentence in sentences:
        grid.add_row(" " * indent + "- ", Text(sentence))
    return grid


def more(count: int, shown: int) -> Iterator[Text]:
    """Where to find the rest of a list that is cut short."""
    if count > shown:
        yield Text(f"{count - shown} more are listed by --json.", style=QUIET)
