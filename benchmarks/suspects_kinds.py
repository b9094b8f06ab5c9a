"""Each kind of fault by itself, starting during a day: is it found, named and dated?"""

import numpy as np

import diagnosis
from benchmarks.fault_trials import days, pool
from benchmarks.figures import Figure, main
from diagnosis.faults.results import Kind
from diagnosis.simulation.injection import Tally

KINDS: tuple[Kind, ...] = ("bias", "drift", "gain", "dampened", "frozen", "noisy")


def run(quick: bool = False, seed: int = 1) -> list[Figure]:
    networks, each = (pool(6, seed), 5) if quick else (pool(12, seed), 8)
    figures = []
    for kind in KINDS:
        tally, named, misses = Tally(), 0, []
        for trial in days(networks, each, seed, count=1, kinds=(kind,)):
            ranking = diagnosis.rank_suspects(trial.network.plant, trial.readings)
            tally.add(trial.faulty, ranking.blamed)
            (fault,) = trial.faults
            if fault.name in ranking.blamed:
                suspect = next(s for s in ranking.suspects if s.name == fault.name)
                start = 0 if suspect.since is None else trial.readings.index.get_loc(suspect.since)
                named += suspect.kind == kind
                misses.append(abs(start - fault.start))
        figures += [
            Figure(f"{kind}, {tally.trials} days: power", tally.power),
            Figure(f"{kind}: AVTI", tally.avti),
            Figure(f"{kind}: share of those found whose kind is right", named / tally.found),
            Figure(f"{kind}: median error of the onset", float(np.median(misses)), "rows"),
        ]
    return figures


if __name__ == "__main__":
    main(run)
