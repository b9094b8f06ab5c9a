"""How long `place` takes on 500 streams, and `check` on 10,000."""

import time
from collections.abc import Iterator

import numpy as np

import diagnosis
from benchmarks.figures import Figure, main
from diagnosis.plant import parse_plant
from diagnosis.simulation.networks import network_document

STREAMS = 500
# The share of streams with a meter, whether costs differ, and how many variables have each goal.
PROBLEMS = {
    "no meters, observe all": (0.0, True, {}),
    "half metered, detect 25 and isolate 25": (0.5, True, {"detect": 25, "isolate": 25}),
    "the same at equal costs": (0.5, False, {"detect": 25, "isolate": 25}),
    "no meters, 10 of each goal": (0.0, True, {"observe": 10, "detect": 10, "isolate": 10}),
    "half metered, detect all": (0.5, True, {"detect": STREAMS}),
}


def _plant(streams: int, metered: float, priced: bool, seed: int) -> diagnosis.Plant:
    random = np.random.default_rng(seed)
    document, _ = network_document(streams, seed)
    sensors = {tag: s for tag, s in document["sensors"].items() if random.random() < metered}
    costs = {f"{name}.flow": int(random.integers(1, 10)) for name in document["streams"]}
    return parse_plant(
        document | {"sensors": sensors, "placement": {"costs": costs if priced else {}}}
    )


def _placing(seeds: range) -> Iterator[Figure]:
    for name, (metered, priced, counts) in PROBLEMS.items():
        times, proven = [], []
        for seed in seeds:
            plant = _plant(STREAMS, metered, priced, seed)
            flows = iter(np.random.default_rng(seed).permutation(list(plant.streams)))
            goals = {goal: [f"{next(flows)}.flow" for _ in range(n)] for goal, n in counts.items()}
            begun = time.perf_counter()
            proven.append(diagnosis.place_sensors(plant, **goals).cheapest)
            times.append(time.perf_counter() - begun)
        yield Figure(f"{STREAMS} streams, {name}: slowest", max(times), "s", at_most=30)
        yield Figure("  share of answers proven cheapest", float(np.mean(proven)))


def run(quick: bool = False) -> list[Figure]:
    figures, streams = list(_placing(range(1 if quick else 2))), 2000 if quick else 10_000
    for metered in (1.0, 0.7, 0.4):
        plant, begun = _plant(streams, metered, False, 0), time.perf_counter()
        diagnosis.check(plant)
        seconds = time.perf_counter() - begun
        figures.append(Figure(f"check, {streams} streams, {metered:.0%} metered", seconds, "s"))
    return figures


if __name__ == "__main__":
    main(run)
