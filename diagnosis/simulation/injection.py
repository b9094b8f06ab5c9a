"""Faults put into readings on purpose, and how well a method found them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from diagnosis.balances import Channels, residuals
from diagnosis.faults.results import Kind
from diagnosis.results import Floats


@dataclass(frozen=True)
class Fault:
    """A fault of the sensor `name` from the row `start` on.

    `size` is in the sensor's unit: the error of a bias, of a drift at the last row and of a gain
    at the mean reading, or the deviation of added noise. For `dampened` it is the share of the
    swings that is left.
    """

    name: str
    kind: Kind = "bias"
    size: float = 0.0
    start: int = 0

    def spoil(self, healthy: Floats, random: np.random.Generator) -> Floats:
        """The sensor's column as it now reads. What was missing stays missing."""
        before, after = healthy[: self.start], healthy[self.start :]
        if not (seen := after[np.isfinite(after)]).size:
            return healthy
        match self.kind:
            case "bias":
                wrong = after + self.size
            case "drift":
                wrong = after + self.size * np.arange(1, len(after) + 1) / len(after)
            case "gain":
                wrong = after * (1 + self.size / (np.abs(seen).mean() or np.inf))
            case "dampened":
                wrong = seen.mean() + self.size * (after - seen.mean())
            case "frozen":
                wrong = np.where(np.isnan(after), np.nan, seen[0])
            case "noisy":
                wrong = after + self.size * random.standard_normal(len(after))
            case "leak":
                raise ValueError("A leak is no sensor's fault: see `leak_faults`.")
        return np.concatenate([before, wrong])


def inject(
    readings: pd.DataFrame, faults: Iterable[Fault], random: np.random.Generator
) -> pd.DataFrame:
    """A copy of `readings` with the faults in it."""
    spoilt = readings.copy()
    for fault in faults:
        spoilt[fault.name] = fault.spoil(spoilt[fault.name].to_numpy(dtype=float), random)
    return spoilt


def draw_fault(
    name: str,
    kind: Kind,
    sigma: float,
    random: np.random.Generator,
    sizes: tuple[float, float] = (5.0, 9.0),
    start: int = 0,
) -> Fault:
    """Of either sign and `sizes` sigmas. A dampened signal keeps 20 to 60% of its swings."""
    size = random.uniform(*sizes) * sigma * (1 if kind == "noisy" else random.choice([-1, 1]))
    return Fault(name, kind, random.uniform(0.2, 0.6) if kind == "dampened" else size, start)


def leak_faults(window: Channels, unit: str, sigmas: float, start: int = 0) -> list[Fault]:
    """The least shifts of the readings that open the balances just as a leak at `unit` would.

    The leak is `sigmas` times the standard deviation with which the balances could estimate it.
    """
    system = window.system
    found = residuals(system, window)[0]
    movable = np.flatnonzero(found.structure.redundant & ~system.is_change)
    sigma = window.sigma[0, movable]
    leak = found.dense(found.leaks)[0][:, system.leak_units.index(unit)]
    shifts = np.linalg.lstsq(found.dense()[0][:, movable] * sigma, leak)[0]
    shifts *= sigmas * sigma / (np.linalg.norm(shifts) or np.inf)
    return [Fault(system.tags[i], "bias", by, start) for i, by in zip(movable, shifts, strict=True)]


@dataclass
class Tally:
    """The measures of Narasimhan and Mah, as Karlsson's table 5 uses them."""

    trials: int = 0
    injected: int = 0
    found: int = 0
    wrongly_blamed: int = 0

    def add(self, faulty: Collection[str], blamed: Collection[str]) -> None:
        self.trials += 1
        self.injected += len(faulty)
        self.found += len({*faulty} & {*blamed})
        self.wrongly_blamed += len({*blamed} - {*faulty})

    @property
    def power(self) -> float:
        """The share of the injected faults that were blamed."""
        return self.found / self.injected if self.injected else np.nan

    @property
    def avti(self) -> float:
        """The average number of type I errors: healthy instruments blamed in a trial."""
        return self.wrongly_blamed / self.trials if self.trials else np.nan

    @property
    def selectivity(self) -> float:
        """The share of the blame that was deserved."""
        blamed = self.found + self.wrongly_blamed
        return self.found / blamed if blamed else np.nan
