"""Stretches of a plant's own readings, each with faults drawn for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from diagnosis.balances import Channels, System, window_of
from diagnosis.faults.results import Kind
from diagnosis.plant.model import LEAK
from diagnosis.simulation.injection import draw_fault, inject, leak_faults

STARTS = (0.1, 0.8)  # the part of a stretch in which a fault may begin
MAY_STAND: tuple[Kind, ...] = ("bias", "gain", "dampened", "leak")  # from before the stretch
ROWS_TO_DEVELOP = 24  # in fewer rows, every fault stands from the first
LEAST_EFFECT = 2.0  # sigmas by which a stuck or dampened signal must stray to count as faulty


@dataclass(frozen=True)
class TrialPlan:
    """`faults` at once in each trial, of `sizes` sigmas."""

    kinds: tuple[Kind, ...]
    faults: int
    sizes: tuple[float, float]


@dataclass(frozen=True)
class Trial:
    readings: pd.DataFrame
    faulty: dict[str, Kind]


def trials(
    system: System,
    stretches: Sequence[pd.DataFrame],
    targets: Sequence[str],
    plan: TrialPlan,
    random: np.random.Generator,
) -> Iterator[Trial]:
    """Without end. The `targets`, tags or ``leak:UNIT``, take turns, so each is tried as often."""
    waiting: list[str] = []
    while True:
        readings = stretches[int(random.integers(len(stretches)))]
        window = window_of(system, readings)
        read = {
            tag for tag, y in zip(system.tags, window.readings[0], strict=True) if np.isfinite(y)
        }
        if len(waiting) < len(targets):
            waiting += random.permutation(targets).tolist()
        possible = (name for name in dict.fromkeys(waiting) if name in read or _unit_of(name))
        faulty: dict[str, Kind] = {}
        for name, _ in zip(possible, range(plan.faults), strict=False):
            waiting.remove(name)
            readings, faulty[name] = _spoil(readings, window, name, plan, random)
        if not faulty:  # only sensors that this stretch lacks are waiting
            waiting.clear()
        yield Trial(readings, faulty)


def _spoil(
    readings: pd.DataFrame,
    window: Channels,
    name: str,
    plan: TrialPlan,
    random: np.random.Generator,
) -> tuple[pd.DataFrame, Kind]:
    if unit := _unit_of(name):
        start = _start("leak", len(readings), random)
        return inject(
            readings, leak_faults(window, unit, random.uniform(*plan.sizes), start), random
        ), "leak"
    kinds = [kind for kind in plan.kinds if kind != "leak"]
    kind, sigma = kinds[random.integers(len(kinds))], _sigma(window, name)
    start = _start(kind, len(readings), random)
    spoilt = inject(readings, [draw_fault(name, kind, sigma, random, plan.sizes, start)], random)
    if (
        kind in ("frozen", "dampened")
        and not (spoilt[name] - readings[name]).abs().max() > LEAST_EFFECT * sigma
    ):
        return _spoil(readings, window, name, TrialPlan(("bias",), 1, plan.sizes), random)
    return spoilt, kind


def _start(kind: Kind, rows: int, random: np.random.Generator) -> int:
    if rows < ROWS_TO_DEVELOP or (kind in MAY_STAND and random.random() < 0.5):
        return 0
    return int(random.uniform(*STARTS) * rows)


def _sigma(window: Channels, tag: str) -> float:
    return float(window.sigma[0, window.system.tags.index(tag)])


def _unit_of(name: str) -> str:
    return name.removeprefix(LEAK) if name.startswith(LEAK) else ""
