"""`suspects --model` on simulated tags in no balance: faults, upsets and healthy days."""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

import diagnosis
from benchmarks.figures import Figure, main
from diagnosis.faults.watched import evidence_of
from diagnosis.simulation.boiler import DESIGNS, Boiler
from diagnosis.simulation.tags import TagPlant

ROWS = 432  # three days
SIZE = 12  # times the tag's noise
PLANTS = ((8, 1), (20, 1), (20, 2))  # tags and modes


def _faults(tags: TagPlant, tag: str, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    data, start = tags.readings(ROWS), random.integers(ROWS // 4, 3 * ROWS // 4)
    size = SIZE * tags.noise[tag] * random.choice([-1, 1])
    progress = np.maximum(np.arange(1, ROWS + 1) - start, 0) / (ROWS - start)
    errors = {
        "a step": size * (progress > 0),
        "a drift": size * progress,
        "a bias from before the readings": size,
        "noise": size * (progress > 0) * random.standard_normal(ROWS),
        "a frozen signal": (data[tag].iloc[start] - data[tag]) * (progress > 0),
    }
    return {name: data.assign(**{tag: data[tag] + error}) for name, error in errors.items()}


def _healthy(tags: TagPlant, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    count, since = len(tags.spread), np.arange(ROWS) - ROWS // 2
    moves = random.normal(0, 2, count) * (random.permutation(count) < max(4, count // 3))
    upsets = {
        name: tags.readings(ROWS) + np.outer(np.clip(since / rows, 0, 1), moves * tags.spread)
        for name, rows in (("a sudden upset", 1), ("a slow upset", 100))
    }
    return {
        "healthy readings": tags.readings(ROWS),
        "a load 3 sd above the history's": tags.readings(ROWS, load=3.0),
    } | upsets


def _trial(count: int, modes: int, seed: int) -> Iterator[tuple[str, float]]:
    tags, random = TagPlant(count, modes, seed), np.random.default_rng([seed, count, modes])
    model, tag = diagnosis.train(tags.plant, tags.readings(2000)), f"T{random.integers(count) + 1}"
    for name, data in _faults(tags, tag, random).items():
        blamed = set(diagnosis.rank_suspects(tags.plant, data, model=model).blamed)
        yield f"Share blamed: {name}", tag in blamed
        yield "Healthy tags blamed beside a fault", len(blamed - {tag})
    for name, data in _healthy(tags, random).items():
        blamed = diagnosis.rank_suspects(tags.plant, data, model=model).blamed
        yield f"Tags blamed a trial: {name}", len(blamed)


def _cost() -> Figure:
    boiler = Boiler(DESIGNS["forest"], days=48, seed=100).run()
    readings = boiler.readings()
    model, times = diagnosis.train(boiler.plant, readings[:-ROWS]).monitoring, []
    recent = readings[-ROWS:].copy()
    recent.loc[recent.index[300:], "TI-204"] -= 15
    for _ in range(5):
        begun = time.process_time()
        evidence_of(boiler.plant, recent, model)
        times.append(1000 * (time.process_time() - begun))
    return Figure("Evidence from three days of the boiler", min(times), "ms", at_most=30)


def run(quick: bool = False) -> list[Figure]:
    seeds = range(100, 102 if quick else 130)
    found = [pair for plant in PLANTS for seed in seeds for pair in _trial(*plant, seed)]
    means = pd.DataFrame(found).astype({1: float}).groupby(0, sort=False)[1].mean()
    return [*(Figure(name, value) for name, value in means.items()), _cost()]


if __name__ == "__main__":
    main(run)
