"""How a benchmark reports: named figures, each beside its target."""

import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from diagnosis.errors import DataWarning

CASES = Path(__file__).resolve().parents[1] / "tests" / "cases"
PUBLIC_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.value >= self.at_least
        return high_enough and (self.at_most is None or self.value <= self.at_most)

    def __str__(self) -> str:
        limits = (("at least", self.at_least), ("at most", self.at_most))
        target = ", ".join(f"{words} {limit:.4g}" for words, limit in limits if limit is not None)
        verdict = f"{'met' if self.met else 'MISSED'}: {target}" if target else ""
        return f"{self.name:<72} {self.value:>10.4g} {self.unit:<7} {verdict}".rstrip()


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """Seconds that the quickest of several runs took."""
    times = []
    for _ in range(repeats):
        begun = time.perf_counter()
        work()
        times.append(time.perf_counter() - begun)
    return min(times)


def main(run: Callable[[bool], list[Figure]]) -> None:
    """Print the figures of `run`, from fewer trials if the command line says --quick."""
    warnings.simplefilter("ignore", DataWarning)
    for figure in run("--quick" in sys.argv):
        print(figure, flush=True)
