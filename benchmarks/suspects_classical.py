"""Every method on the same snapshots."""

import diagnosis
from benchmarks.fault_trials import pool, snapshots
from benchmarks.figures import Figure, main
from diagnosis.engine.suspects import METHODS
from diagnosis.simulation.injection import Tally


def run(quick: bool = False, seed: int = 1) -> list[Figure]:
    networks, each = (pool(6, seed), 6) if quick else (pool(18, seed), 30)
    figures = []
    for method in METHODS:
        faulty, healthy = Tally(), Tally()
        for tally, counts in ((faulty, (1, 2, 3)), (healthy, (0,))):
            for trial in snapshots(networks, each, seed, counts):
                ranking = diagnosis.rank_suspects(trial.network.plant, trial.readings, method)
                tally.add(trial.faulty, ranking.blamed)
        figures += [
            Figure(f"{method}, {faulty.trials} snapshots: power", faulty.power),
            Figure(f"{method}: AVTI", faulty.avti),
            Figure(f"{method}: AVTI with no fault", healthy.avti),
        ]
    return figures


if __name__ == "__main__":
    main(run)
