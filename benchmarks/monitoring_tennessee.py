"""Tennessee Eastman: T² and SPE against the published table, and what `alarm` detects."""

import numpy as np
import pandas as pd

import diagnosis
from benchmarks.figures import PUBLIC_DATA, Figure, main

FOLDER = PUBLIC_DATA / "tennessee_eastman"
STUCK_VALVE = 21  # the one fault that a frozen tag rightly shows
ONSET = 160  # the first faulty row


def run(quick: bool = False) -> list[Figure]:
    if not FOLDER.is_dir():
        return []
    plant = diagnosis.load_plant(FOLDER / "plant.yaml")

    def read(name: str) -> pd.DataFrame:
        return diagnosis.read_data(FOLDER / f"{name}.csv.gz", plant)

    model = diagnosis.train(plant, read("normal_train"), read("normal_test"))
    published = pd.read_csv(FOLDER / "published_pca_missed_rates.csv", index_col="fault")
    flags, blaming = [], 0
    for fault in published.index:
        data = read(f"fault_{fault:02}")
        rows = diagnosis.monitor(plant, data, model).to_frame()
        if fault != STUCK_VALVE:
            blaming += bool(diagnosis.rank_suspects(plant, data, model=model).blamed)
        flags.append(
            [rows["t2"] > rows["t2_limit"], rows["spe"] > rows["spe_limit"], rows["alarm"]]
        )
    flagged = np.array(flags)  # faults × (T², SPE, alarm) × rows
    detected = flagged[..., ONSET:].mean(axis=2)
    gaps = np.abs(1 - detected[:, :2] - published.to_numpy()).max(axis=0)
    t2, spe, alarm = detected.mean(axis=0)
    return [
        Figure("T²: largest gap to the published missed rate", gaps[0], at_most=0.03),
        Figure("SPE: largest gap to the published missed rate", gaps[1], at_most=0.03),
        Figure("Faulty rows detected by T²", t2),
        Figure("Faulty rows detected by SPE", spe),
        Figure("Faulty rows detected by alarm", alarm, at_least=0.8),
        Figure(
            "False alarms before the faults", 100 * flagged[:, 2, :ONSET].mean(), "%", at_most=1.5
        ),
        Figure("Of the 20 process faults, those blamed on an instrument", blaming),
    ]


if __name__ == "__main__":
    main(run)
