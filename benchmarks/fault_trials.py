"""The plants and the seeded trials that the benchmarks of suspects share."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import diagnosis
from benchmarks.figures import CASES
from diagnosis.faults.results import Kind
from diagnosis.simulation.days import simulate_day
from diagnosis.simulation.injection import Fault, draw_fault, inject
from diagnosis.simulation.networks import FlowNetwork, random_network
from diagnosis.simulation.trials import STARTS

DAY_KINDS: tuple[Kind, ...] = ("bias", "drift", "frozen")


@dataclass(frozen=True)
class Trial:
    network: FlowNetwork
    readings: pd.DataFrame
    faults: tuple[Fault, ...]

    @property
    def faulty(self) -> set[str]:
        return {fault.name for fault in self.faults}


def case(name: str) -> FlowNetwork:
    plant = diagnosis.load_plant(CASES / name / "plant.yaml")
    return FlowNetwork(plant, diagnosis.read_data(CASES / name / "true.csv", plant).to_numpy()[0])


def pool(networks: int, seed: int) -> list[FlowNetwork]:
    """Random networks of 12 to 50 streams, and the steam metering case once for every three."""
    sizes = np.linspace(12, 50, networks).round().astype(int).tolist()
    drawn = [random_network(size, 100 * seed + k) for k, size in enumerate(sizes)]
    return [case("steam_metering")] * (networks // 3) + drawn


def snapshots(
    networks: list[FlowNetwork], each: int, seed: int, counts: tuple[int, ...] = (1, 2, 3)
) -> Iterator[Trial]:
    """One row with errors of a full sigma, and biases of 5 to 9 sigma on any of the meters."""
    random = np.random.default_rng(seed)
    for network in networks:
        for number in range(each):
            faults = tuple(
                draw_fault(tag, "bias", sigma, random)
                for tag, sigma in _meters(network, counts[number % len(counts)], random)
            )
            yield Trial(network, inject(network.snapshot(random), faults, random), faults)


def days(
    networks: list[FlowNetwork],
    each: int,
    seed: int,
    count: int = 3,
    kinds: tuple[Kind, ...] = DAY_KINDS,
) -> Iterator[Trial]:
    """Faults that begin during the day. A drift reaches its size at midnight."""
    random = np.random.default_rng(seed)
    for network in networks:
        for _ in range(each):
            healthy = simulate_day(network, random).readings
            faults = tuple(
                draw_fault(
                    tag,
                    kinds[random.integers(len(kinds))],
                    sigma,
                    random,
                    start=int(random.uniform(*STARTS) * len(healthy)),
                )
                for tag, sigma in _meters(network, count, random)
            )
            yield Trial(network, inject(healthy, faults, random), faults)


def _meters(
    network: FlowNetwork, count: int, random: np.random.Generator
) -> list[tuple[str, float]]:
    tags = list(network.plant.sensors)
    return [(tags[k], network.sigma[k]) for k in random.choice(len(tags), count, replace=False)]
