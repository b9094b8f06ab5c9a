"""Many and large biases in one row: the hybrid beside a long sampling, and `fuzzy` by itself."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import diagnosis
from benchmarks.fault_references import sampled_posterior, serial_elimination
from benchmarks.fault_trials import Trial, case
from benchmarks.figures import Figure, main
from diagnosis.faults.posterior import BLAMED
from diagnosis.simulation.injection import Tally, draw_fault, inject
from diagnosis.simulation.networks import FlowNetwork, random_network

SPREAD = 20.0  # of the sampler's prior on a fault's size, in sigmas
HYBRID, ALONE, SAMPLED = "hybrid", "hybrid without the fuzzy search", "long sampling"


def biased(
    networks: list[FlowNetwork], trials: int, counts: range, sizes: tuple[float, float], seed: int
) -> Iterator[Trial]:
    random = np.random.default_rng(seed)
    for number in range(trials):
        network = networks[number % len(networks)]
        tags = list(network.plant.sensors)
        faults = tuple(
            draw_fault(tags[k], "bias", network.sigma[k], random, sizes)
            for k in random.choice(len(tags), counts[number % len(counts)], replace=False)
        )
        yield Trial(network, inject(network.snapshot(random), faults, random), faults)


def _arrays(trial: Trial) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return trial.network.incidence.toarray(), trial.network.sigma, trial.readings.to_numpy()[0]


def _hybrid(name: str, networks: list[FlowNetwork], trials: int, seed: int) -> Iterator[Figure]:
    tallies: dict[str, Tally] = defaultdict(Tally)
    for trial in biased(networks, trials, range(4, 8), (5, 40), seed):
        plant = trial.network.plant
        sampled = sampled_posterior(*_arrays(trial), SPREAD) > BLAMED
        tallies[SAMPLED].add(trial.faulty, trial.readings.columns[sampled])
        for method, patterns in ((HYBRID, None), (ALONE, 0)):
            ranking = diagnosis.rank_suspects(plant, trial.readings, patterns=patterns)
            tallies[method].add(trial.faulty, ranking.blamed)
    limit = tallies[SAMPLED]
    for method, tally in tallies.items():
        least, most = (limit.power - 0.02, limit.avti + 0.1) if method == HYBRID else (None, None)
        yield Figure(f"{name}, {method}: power", tally.power, at_least=least)
        yield Figure(f"{name}, {method}: AVTI", tally.avti, at_most=most)


def _fuzzy(trials: int, seed: int) -> Iterator[Figure]:
    fuzzy, serial, among = Tally(), Tally(), 0
    for trial in biased([case("steam_metering")], trials, range(4, 5), (15, 25), seed):
        ranking = diagnosis.rank_suspects(trial.network.plant, trial.readings, "fuzzy")
        fuzzy.add(trial.faulty, ranking.blamed)
        serial.add(trial.faulty, trial.readings.columns[serial_elimination(*_arrays(trial))])
        among += any(set(one.faults) == trial.faulty for one in ranking.candidates)
    yield Figure("Four biases, fuzzy: the true set is a candidate", among / trials, at_least=0.45)
    yield Figure("Four biases, fuzzy: power", fuzzy.power, at_least=serial.power)
    yield Figure("Four biases, fuzzy: AVTI", fuzzy.avti, at_most=serial.avti)
    yield Figure("Four biases, serial elimination: power", serial.power)
    yield Figure("Four biases, serial elimination: AVTI", serial.avti)


def run(quick: bool = False, seed: int = 1) -> list[Figure]:
    trials, networks = 20 if quick else 200, [random_network(50, 100 * seed + k) for k in range(5)]
    return [
        *_hybrid("Steam metering", [case("steam_metering")], trials, seed),
        *_hybrid("50 streams", networks, trials, seed),
        *_fuzzy(2 * trials, seed),
    ]


if __name__ == "__main__":
    main(run)
