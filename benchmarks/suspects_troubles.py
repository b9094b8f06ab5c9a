"""The suspects where sound instruments lag, wander and spike: flow networks and whole boilers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import diagnosis
from benchmarks.fault_trials import pool
from benchmarks.figures import Figure, main
from benchmarks.real_days import is_named, sigma_of
from diagnosis.simulation.days import simulate_day, unkind_readings
from diagnosis.simulation.injection import Fault, inject
from diagnosis.simulation.networks import FlowNetwork
from diagnosis.simulation.troubles import ORDINARY
from diagnosis.simulation.whole_boiler import DESIGNS, WholeBoiler

SIZE = 8.0  # sigmas
TRAINING_DAYS, WINDOW = 30, 432


def run(quick: bool = False, seed: int = 1) -> list[Figure]:
    random, networks = np.random.default_rng(seed), pool(6 if quick else 12, seed)
    figures = [*_networks(networks, 3 if quick else 6, random), *_rows(networks[2:], random)]
    designs = list(DESIGNS)[: 2 if quick else None]
    return [*figures, *_boilers(designs, 4 if quick else 10, seed, random)]


def fault_in(plant: diagnosis.Plant, day: pd.DataFrame, random: np.random.Generator) -> Fault:
    """A step or a drift, in a sensor where `check` says that a bias of its size would show."""
    sizes = {
        tag: SIZE * sigma_of(plant.sensors[tag], day)
        for tag, sensor in diagnosis.check(plant, day).sensors.items()
        if sensor.detectable
        and not plant.sensors[tag].sampled
        and sensor.smallest_detectable_bias <= SIZE * sigma_of(plant.sensors[tag], day)
    }
    tag, kind = str(random.choice(list(sizes))), random.choice(["bias", "drift"])
    start = int(random.uniform(0.1, 0.8) * len(day))
    return Fault(tag, kind, random.choice([-1, 1]) * sizes[tag], start)


def _scores(
    plant: diagnosis.Plant,
    day: pd.DataFrame,
    random: np.random.Generator,
    model: diagnosis.Model | None = None,
) -> tuple[int, bool, int]:
    fault = fault_in(plant, day, random)
    sound = diagnosis.rank_suspects(plant, day, model=model)
    faulty = diagnosis.rank_suspects(plant, inject(day, [fault], random), model=model)
    return len(sound.blamed), is_named(fault.name, faulty), len(set(faulty.blamed) - {fault.name})


def _figures(label: str, scores: list[tuple[int, bool, int]], most: float) -> Iterator[Figure]:
    sound, named, beside = np.mean(scores, axis=0)
    yield Figure(f"{label}, {len(scores)} sound windows: blamed in each", sound, at_most=most)
    yield Figure("  a step or drift of 8 sigma is named", named, at_least=0.85)
    yield Figure("  sound instruments blamed beside it", beside)


def _networks(
    networks: list[FlowNetwork], each: int, random: np.random.Generator
) -> Iterator[Figure]:
    days = (
        (network.plant, unkind_readings(network, simulate_day(network, random), random))
        for network in networks * each
    )
    return _figures("Flow networks", [_scores(plant, day, random) for plant, day in days], 0.1)


def _rows(networks: list[FlowNetwork], random: np.random.Generator) -> Iterator[Figure]:
    same = []
    for network in networks:
        day = simulate_day(network, random, rows=4320, minutes=1 / 6)
        sound = unkind_readings(network, day, random)
        for fine in (sound, inject(sound, [fault_in(network.plant, sound, random)], random)):
            both = (fine, fine.resample("5min").mean())
            same.append(len({diagnosis.rank_suspects(network.plant, x).blamed for x in both}) == 1)
    yield Figure(
        f"{len(same)} half days: ten-second rows and five-minute means agree", np.mean(same)
    )


def _boilers(
    designs: list[str], windows: int, seed: int, random: np.random.Generator
) -> Iterator[Figure]:
    scores = []
    for design in designs:
        boiler = WholeBoiler(DESIGNS[design], TRAINING_DAYS + 3 * windows, seed, troubles=ORDINARY)
        readings, first = boiler.run().readings(), TRAINING_DAYS * 144
        model = diagnosis.train(boiler.plant, readings.iloc[:first])
        for start in range(first, len(readings) - WINDOW + 1, WINDOW):
            scores.append(_scores(boiler.plant, readings.iloc[start:][:WINDOW], random, model))
    return _figures("Whole boilers, with a model", scores, 0.15)


if __name__ == "__main__":
    main(run)
