"""Peak memory of `reconcile --each-row` as the history grows, whole and in chunks. Simulated."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from benchmarks.figures import CASES, Figure, main
from diagnosis.views.export import write_table

CASE = CASES / "steam_metering"
CHUNK_ROWS = 35_000
# A process starts with its parent's peak, so a small one stands between.
MEASURE = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "diagnosis", *sys.argv[1:]], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), used.ru_utime + used.ru_stime)
"""


def minutes(rows: int) -> Iterator[pd.DataFrame]:
    true, rng = pd.read_csv(CASE / "true.csv", index_col=0).iloc[0], np.random.default_rng(0)
    times = pd.date_range("2015-01-01", periods=rows, freq="min", name="time")
    for first in range(0, rows, 100_000):
        index = times[first : first + 100_000]
        values = true.to_numpy() * (1 + 0.01 * rng.standard_normal((len(index), len(true))))
        values[rng.random(values.shape) < 0.001] = np.nan
        yield pd.DataFrame(values, index, true.index)


def cost(data: Path, out: Path, *options: object) -> tuple[float, float]:
    """Megabytes at the peak, and CPU seconds."""
    arguments = ["reconcile", CASE / "plant.yaml", data, "--each-row", "--keep-suspects"]
    command = [sys.executable, "-c", MEASURE, *arguments, "--out", out, *options]
    peak, seconds = subprocess.check_output(list(map(str, command))).split()
    return float(peak), float(seconds)


def largest_difference(one: Path, other: Path) -> float:
    columns = pq.read_schema(one).names[1:29]
    a, b = (pd.read_parquet(path, columns=columns).to_numpy() for path in (one, other))
    return (
        float(np.nanmax(np.abs(a - b)) / np.nanmean(a))
        if (np.isnan(a) == np.isnan(b)).all()
        else np.inf
    )


def run(quick: bool = False) -> list[Figure]:
    short, long = (150_000, 450_000) if quick else (525_600, 8 * 525_600)
    with tempfile.TemporaryDirectory() as folder:
        data, whole, parts = (
            Path(folder, f"{name}.parquet") for name in ("data", "whole", "parts")
        )
        write_table(minutes(short), data)
        whole_peak, whole_time = cost(data, whole)
        short_peak, short_time = cost(data, parts, "--chunk-rows", CHUNK_ROWS)
        difference = largest_difference(whole, parts)
        write_table(minutes(long), data)
        long_peak, _ = cost(data, parts, "--chunk-rows", CHUNK_ROWS)
    return [
        Figure(f"Peak memory, {short:,} rows by 28, whole", whole_peak, "MB"),
        Figure(f"Peak memory, {short:,} rows, in chunks", short_peak, "MB"),
        Figure(f"Peak memory, {long:,} rows, in chunks", long_peak, "MB"),
        Figure("Memory in chunks, long history over short", long_peak / short_peak, at_most=1.2),
        Figure("CPU time, in chunks over whole", short_time / whole_time),
        Figure(
            "Largest difference in a reconciled flow, over the mean flow", difference, at_most=1e-9
        ),
    ]


if __name__ == "__main__":
    main(run)
