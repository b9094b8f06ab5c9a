"""What every check of a trace returns."""

from dataclasses import dataclass
from typing import Literal

# These are our judgement.
LASTING = 1.0  # hours; what is over sooner is a glitch, and worth no technician's visit
SUREST = 9.0  # log likelihood ratio; one trace is never the whole truth
LEAST_ROWS = 12  # fewer show nothing of time


@dataclass(frozen=True)
class Episode:
    """Something in one tag's trace, from row `start` up to row `stop`.

    `value` is in the tag's unit: the reading that is held, the size of a step, or the scatter.
    `log_ratio` is that of the likelihoods, faulty to sound, by the trace alone.
    """

    tag: str
    kind: Literal["wild", "out_of_range", "frozen", "missing", "noisy", "step", "idle"]
    start: int
    stop: int
    value: float = float("nan")
    log_ratio: float = 0.0

    @property
    def rows(self) -> slice:
        return slice(self.start, self.stop)
