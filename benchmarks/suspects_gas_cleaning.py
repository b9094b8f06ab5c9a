"""Four faults at once in the gas-cleaning example, whose tanks make its balances dynamic."""

import numpy as np

import diagnosis
from benchmarks.figures import Figure, main
from diagnosis.balances import system_of, window_of
from diagnosis.simulation.injection import Tally, draw_fault, inject
from diagnosis.simulation.process import simulate
from diagnosis.simulation.trials import STARTS

FAULTS = 4
METHODS = {"hybrid": {}, "hybrid, no fuzzy search": {"patterns": 0}, "fuzzy": {"method": "fuzzy"}}


def run(quick: bool = False, seed: int = 1) -> list[Figure]:
    trials = 12 if quick else 100
    return [*_measure(trials, seed, standing=True), *_measure(trials, seed, standing=False)]


def _measure(trials: int, seed: int, standing: bool) -> list[Figure]:
    """Biases of 5 to 9 sigma on flow meters: a level's bias drops out of every balance."""
    random = np.random.default_rng(seed)
    tallies, among = {name: Tally() for name in METHODS}, dict.fromkeys(METHODS, 0)
    for number in range(trials):
        healthy = simulate("gas_cleaning", 1000 * seed + number)
        system = system_of(healthy.plant)
        sigma = window_of(system, healthy.readings).sigma[0]
        meters = [k for k, name in enumerate(system.channel_variables) if name.endswith(".flow")]
        faults = []
        for k in random.choice(meters, FAULTS, replace=False):
            start = 0 if standing else int(random.uniform(*STARTS) * len(healthy.readings))
            faults.append(draw_fault(system.tags[k], "bias", sigma[k], random, start=start))
        readings, faulty = inject(healthy.readings, faults, random), {f.name for f in faults}
        for name, options in METHODS.items():
            ranking = diagnosis.rank_suspects(healthy.plant, readings, **options)
            tallies[name].add(faulty, ranking.blamed)
            among[name] += any({*candidate.faults} == faulty for candidate in ranking.candidates)
    what = "Standing biases" if standing else "Steps"
    return [
        Figure(f"{what}, {name}: {measure}", value)
        for name, tally in tallies.items()
        for measure, value in (
            ("true set is a candidate", among[name] / trials),
            ("power", tally.power),
            ("AVTI", tally.avti),
        )
    ]


if __name__ == "__main__":
    main(run)
