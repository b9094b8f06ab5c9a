"""The hybrid on a day of five-minute readings, with three faults or none."""

from collections import defaultdict

import diagnosis
from benchmarks.fault_trials import DAY_KINDS, days, pool
from benchmarks.figures import Figure, main
from benchmarks.suspects_snapshots import calibration
from diagnosis.simulation.injection import Tally


def run(quick: bool = False, seed: int = 1) -> list[Figure]:
    networks, each = (pool(6, seed), 5) if quick else (pool(18, seed), 12)
    faulty, healthy, serial = Tally(), Tally(), Tally()
    by_kind: dict[str, Tally] = defaultdict(Tally)
    named, stated = 0, []
    for trial in days(networks, each, seed):
        plant = trial.network.plant
        ranking = diagnosis.rank_suspects(plant, trial.readings)
        faulty.add(trial.faulty, ranking.blamed)
        serial.add(trial.faulty, diagnosis.rank_suspects(plant, trial.readings, "imt").blamed)
        suspects = {suspect.name: suspect for suspect in ranking.suspects}
        for fault in trial.faults:
            by_kind[fault.kind].add([fault.name], ranking.blamed)
            named += fault.name in ranking.blamed and suspects[fault.name].kind == fault.kind
        stated += [(s.probability, s.name in trial.faulty) for s in ranking.suspects]
    for trial in days(networks, each, seed + 1000, count=0):
        healthy.add((), diagnosis.rank_suspects(trial.network.plant, trial.readings).blamed)
    return [
        Figure(f"{faulty.trials} days with three faults: power", faulty.power, at_least=0.88),
        Figure("The same: AVTI", faulty.avti, at_most=0.2),
        Figure(f"{healthy.trials} healthy days: AVTI", healthy.avti, at_most=0.1),
        *(Figure(f"Power for {kind}", by_kind[kind].power) for kind in DAY_KINDS),
        Figure("Share of the faults found whose kind is right", named / max(faulty.found, 1)),
        Figure("Serial elimination on the day's means: power", serial.power),
        Figure("Serial elimination on the day's means: AVTI", serial.avti),
        *calibration(stated, most=None),
    ]


if __name__ == "__main__":
    main(run)
