"""What a new row of a growing file costs, after a short and after a long history. Simulated."""

import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.figures import Figure, main
from benchmarks.long_histories import CASE, minutes
from diagnosis import load_plant
from diagnosis.readings.live import open_source

NEW_ROWS = 50


def milliseconds_a_row(rows: int) -> float:
    table = pd.concat(minutes(rows + NEW_ROWS)).ffill().round(3)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        table[:rows].to_csv(path)
        source = open_source(path, load_plant(CASE / "plant.yaml"))
        given, spent = len(source.poll()), 0.0
        for row in range(rows, len(table)):
            table[row : row + 1].to_csv(path, mode="a", header=False)
            begun = time.process_time()
            given += len(source.poll())
            spent += time.process_time() - begun
    assert given == len(table)
    return 1e3 * spent / NEW_ROWS


def run(quick: bool = False) -> list[Figure]:
    long = 50_000 if quick else 525_600
    early, late = milliseconds_a_row(1000), milliseconds_a_row(long)
    return [
        Figure("CPU time for a new row of 28 tags, after 1,000 rows", early, "ms"),
        Figure(f"CPU time for a new row, after {long:,} rows", late, "ms"),
        Figure("The later over the earlier", late / early, at_most=1.5),
    ]


if __name__ == "__main__":
    main(run)
