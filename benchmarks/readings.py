"""How fast files of readings are read, and how time and memory grow with their size.

The usual size is a year of minutes by 28 tags, and less for layouts and formats in which nobody
keeps that much. Each file is read in a process of its own, at that size and at ten times it.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks.figures import Figure, main

TAGS = [f"TI-{n}" for n in range(28)]
YEAR = 525_600
MONTH = YEAR // 12

_MEASURE = """
import json, re, sys, time, warnings
from diagnosis import load_plant
from diagnosis.readings import read_chunks, read_data
import pandas
warnings.simplefilter("ignore")
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024
plant, path = load_plant(sys.argv[1]), sys.argv[2]
before, begun = peak(), time.process_time()
rows = {work}
print(json.dumps([rows, time.process_time() - begun, peak() - before]))
"""
WHOLE = "len(read_data(path, plant))"
IN_CHUNKS = "sum(map(len, read_chunks(path, plant, 50_000)))"
PANDAS = "len(pandas.read_csv(path, index_col=0, parse_dates=True))"


def _months(rows: int) -> Iterator[pd.DataFrame]:
    rng = np.random.default_rng(0)
    times = pd.date_range("2016-01-13", periods=rows, freq="min", unit="s", name="time")
    for first in range(0, rows, MONTH):
        own = times[first : first + MONTH]
        yield pd.DataFrame(rng.normal(400, 50, (len(own), len(TAGS))).round(2), own, TAGS)


def _csv(path: Path, parts: Iterator[pd.DataFrame]) -> None:
    with path.open("wb") as file:
        for number, part in enumerate(parts):
            options = pyarrow.csv.WriteOptions(include_header=not number, quoting_style="none")
            pyarrow.csv.write_csv(pa.Table.from_pandas(part, preserve_index=False), file, options)


def plain(path: Path, rows: int) -> None:
    _csv(path, (month.reset_index() for month in _months(rows)))


def european(path: Path, rows: int) -> None:
    """Semicolons, decimal commas, the day first, and a state in every column."""
    parts = (month.mask(month > 550).fillna(0).reset_index() for month in _months(rows))
    _csv(path, (part.assign(time=part["time"].dt.strftime("%d/%m/%Y %H:%M")) for part in parts))
    path.write_bytes(
        path.read_bytes().replace(b",0,", b",Bad,").translate(bytes.maketrans(b",.", b";,"))
    )


def long(path: Path, rows: int) -> None:
    parts = (month.reset_index().melt("time", var_name="tag") for month in _months(rows))
    _csv(path, (part.assign(quality=192) for part in parts))


def parquet(path: Path, rows: int) -> None:
    pd.concat(_months(rows)).to_parquet(path)


def workbook(path: Path, rows: int) -> None:
    pd.concat(_months(rows)).to_excel(path, engine="openpyxl")


def records(path: Path, rows: int) -> None:
    pd.concat(_months(rows)).reset_index().to_json(path, orient="records", date_format="iso")


KINDS: list[tuple[str, Callable[[Path, int], None], int, list[str]]] = [
    ("CSV", plain, YEAR, [WHOLE, IN_CHUNKS, PANDAS]),
    ("European CSV with states", european, MONTH, [WHOLE]),
    ("long CSV with quality", long, MONTH, [WHOLE]),
    ("Parquet", parquet, MONTH, [WHOLE]),
    ("JSON", records, 7 * 1440, [WHOLE]),
    ("xlsx", workbook, 2 * 1440, [WHOLE]),
]


def _measured(work: str, plant: Path, path: Path, rows: int) -> tuple[float, float]:
    """Processor seconds, and megabytes at the peak."""
    command = [sys.executable, "-c", _MEASURE.format(work=work), str(plant), str(path)]
    read, seconds, megabytes = json.loads(subprocess.check_output(command))
    assert read == rows
    return seconds, max(megabytes, 1)


def run(quick: bool = False) -> list[Figure]:
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        plant, path = Path(folder, "plant.yaml"), Path(folder, "readings.xlsx")  # read by content
        plant.write_text("format: 1\nname: A\nsensors:\n" + "".join(f"  {t}: {{}}\n" for t in TAGS))
        for kind, write, usual, works in KINDS:
            sizes = (usual // 10, usual) if quick else (usual, 10 * usual)
            costs = {}
            for rows in sizes:
                write(path, rows)
                costs |= {(work, rows): _measured(work, plant, path, rows) for work in works}
            for work in works:
                name = {WHOLE: kind, IN_CHUNKS: f"{kind} in chunks", PANDAS: "pandas.read_csv"}[
                    work
                ]
                figures.append(Figure(f"{name}, {usual:,} rows", costs[work, usual][0], "s"))
                figures.append(Figure(f"{name}, {usual:,} rows", costs[work, usual][1], "MB"))
                if work != PANDAS:
                    time, memory = np.divide(costs[work, sizes[1]], costs[work, sizes[0]])
                    most = 3 if work == IN_CHUNKS else 15
                    figures.append(
                        Figure(f"{name}, time at ten times the rows", time, "×", None, 15)
                    )
                    figures.append(Figure(f"{name}, memory at ten times", memory, "×", None, most))
    return figures


if __name__ == "__main__":
    main(run)
