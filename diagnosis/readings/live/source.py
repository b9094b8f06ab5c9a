"""What every live source of readings offers."""

from dataclasses import dataclass
from typing import Protocol

import pandas as pd


@dataclass(frozen=True)
class Status:
    """`text` is a sentence for the operator. `ok` is false while no readings can arrive."""

    ok: bool
    text: str


class Source(Protocol):
    def poll(self) -> pd.DataFrame:
        """The rows that are newer than any given before, as `read_data` would give them.

        Often there are none. It does not wait, and trouble outside shows in `status`.
        """

    def status(self) -> Status: ...

    def close(self) -> None: ...
