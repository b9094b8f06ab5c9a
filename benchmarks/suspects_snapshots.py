"""The hybrid on single rows, beside serial elimination and a weighing of every set."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

import diagnosis
from benchmarks.fault_references import EverySet, serial_elimination
from benchmarks.fault_trials import Trial, case, pool, snapshots
from benchmarks.figures import Figure, main
from diagnosis.simulation.injection import Tally
from diagnosis.simulation.networks import FlowNetwork

HYBRID, GREEDY = "hybrid", "hybrid without the fuzzy search"
SERIAL, EVERY, EVERY_STRICT = "serial elimination", "every set above 0.5", "every set above 0.6"
BINS = np.linspace(0, 1, 6)


def run(quick: bool = False, seed: int = 1) -> list[Figure]:
    networks, each = (pool(6, seed), 45) if quick else (pool(18, seed), 150)
    faulty, stated = compare(snapshots(networks, each, seed))
    healthy, _ = compare(snapshots(networks, each, seed + 1000, counts=(0,)))
    bypass, _ = compare(snapshots([case("bypass")], 3 * each, seed))
    power = {name: tally.power for name, tally in faulty.items()}
    figures = [
        *_both(f"{faulty[HYBRID].trials} snapshots", faulty),
        Figure(
            "Power less that of serial elimination", power[HYBRID] - power[SERIAL], at_least=-0.01
        ),
        Figure(f"Power less that of {EVERY}", power[HYBRID] - power[EVERY], at_least=-0.02),
        Figure(
            f"Power less that of {EVERY_STRICT}",
            power[HYBRID] - power[EVERY_STRICT],
            at_least=-0.02,
        ),
        Figure(
            "AVTI over that of serial elimination",
            faulty[HYBRID].avti / faulty[SERIAL].avti,
            at_most=0.5,
        ),
        Figure("Power that the fuzzy search adds", power[HYBRID] - power[GREEDY]),
        Figure("No fault, hybrid: AVTI", healthy[HYBRID].avti, at_most=0.05),
        Figure("No fault, serial elimination: AVTI", healthy[SERIAL].avti),
    ]
    return [*figures, *calibration(stated), *_both("Bypass", bypass)]


def compare(trials: Iterable[Trial]) -> tuple[dict[str, Tally], list[tuple[float, bool]]]:
    """Each method's tally, and for every meter the hybrid's probability beside the truth."""
    tallies: dict[str, Tally] = defaultdict(Tally)
    stated = []
    for trial in trials:
        network, row = trial.network, trial.readings.to_numpy()[0]
        tags = np.array(list(network.plant.sensors))
        ranking = diagnosis.rank_suspects(network.plant, trial.readings)
        weighed = _every_set(network).probabilities(row)
        blamed = {
            HYBRID: ranking.blamed,
            GREEDY: diagnosis.rank_suspects(network.plant, trial.readings, patterns=0).blamed,
            SERIAL: tags[serial_elimination(network.incidence.toarray(), network.sigma, row)],
            EVERY: tags[weighed > 0.5],
            EVERY_STRICT: tags[weighed > 0.6],
        }
        for name, found in blamed.items():
            tallies[name].add(trial.faulty, found)
        chances = {suspect.name: suspect.probability for suspect in ranking.suspects}
        stated += [(chances.get(tag, 0.0), tag in trial.faulty) for tag in tags]
    return tallies, stated


def calibration(stated: list[tuple[float, bool]], most: float | None = 0.12) -> list[Figure]:
    chance, faulty = np.array(stated).T
    bins = np.digitize(chance, BINS[1:-1])
    figures = []
    for k in np.unique(bins):
        said, seen = chance[bins == k].mean(), faulty[bins == k].mean()
        name = f"Stated {said:.2f}, observed {seen:.2f} in {(bins == k).sum()} cases: gap"
        figures.append(Figure(name, abs(said - seen), at_most=most))
    return figures


@lru_cache(maxsize=1)
def _every_set(network: FlowNetwork) -> EverySet:
    return EverySet(network.incidence.toarray(), network.sigma)


def _both(what: str, tallies: dict[str, Tally]) -> list[Figure]:
    return [
        Figure(f"{what}, {name}: {measure}", value)
        for name, tally in tallies.items()
        for measure, value in (("power", tally.power), ("AVTI", tally.avti))
    ]


if __name__ == "__main__":
    main(run)
