"""Reading in chunks gives what reading at once gives."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

from diagnosis import InputError, read_data
from diagnosis.readings import chunks, read_chunks, spool
from diagnosis.readings.formats import decoding


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(chunks, "STRETCH_CELLS", 150)
    monkeypatch.setattr(spool, "_MARK_EVERY", 8)
    monkeypatch.setattr(decoding, "PIECE_BYTES", 5000)


def history(rng):
    """Tags on their own clocks, with gaps, bad readings, repeats and pulses, in a long table."""
    parts = []
    for tag in ("FI-1", "TI-2", "SB-3"):
        gaps = np.full(300, rng.choice([60, 60, 300]))
        if rng.random() < 0.4:
            gaps = rng.integers(10, 400, 300)
        gaps[rng.integers(300, size=2)] = 12_000
        values = rng.normal(5, 1, 300).round(2).astype(object)
        if tag == "SB-3":
            values = rng.choice([np.arange(300) % 2, rng.random(300) < 0.05]).astype(object)
        values[rng.integers(300, size=5)] = "Bad"
        seconds = gaps.cumsum() + rng.choice([0, 0, 17])
        times = pd.Timestamp("2026-03-14") + pd.to_timedelta(seconds, "s")
        part = pd.DataFrame({"tag": tag, "time": times, "value": values})
        parts.append(part[:: rng.choice([1, 1, 15])])
    table = pd.concat([*parts, parts[0][:9].assign(value=1)], ignore_index=True)
    return table.sample(frac=1, random_state=rng) if rng.random() < 0.5 else table


def both_ways(path, plant, **options):
    with warnings.catch_warnings(record=True, action="always") as said_whole:
        whole = read_data(path, plant, **options)
    with warnings.catch_warnings(record=True, action="always") as said_in_chunks:
        parts = list(read_chunks(path, plant, 70, **options))
    pd.testing.assert_frame_equal(pd.concat(parts), whole, check_exact=True)
    assert {len(part) for part in parts[:-1]} <= {70}
    assert sorted(str(w.message) for w in said_in_chunks) == sorted(
        str(w.message) for w in said_whole
    )


@pytest.mark.parametrize("seed", range(24))
def test_any_history(plants, tmp_path, small_pieces, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "data.csv"
    table = history(rng)
    if seed % 3 == 0:
        table = table.drop_duplicates(["time", "tag"]).pivot(index="time", columns="tag")["value"]
    table.to_csv(path, index=seed % 3 == 0)
    options = [{}, {"step": "10min"}, {"max_gap": "4h"}, {"start": "2026-03-14 03:00"}][seed % 4]
    both_ways(path, plants["blown"], **options)


@pytest.mark.parametrize("step", [None, "3h", "1d"])
def test_across_the_autumn_change(plants, tmp_path, small_pieces, step):
    times = pd.date_range("2026-10-22", periods=900, freq="10min", tz="Europe/Stockholm")
    table = pd.DataFrame({"FI-1": np.arange(900.0), "TI-2": 1.0}, times.tz_localize(None))
    table.to_csv(tmp_path / "data.csv")
    both_ways(tmp_path / "data.csv", plants["zoned"], step=step)


def test_without_times(plants, tmp_path, small_pieces):
    for name in "ab":
        pd.DataFrame({"FI-1": np.arange(900.0), "TI-2": 1.0}).to_csv(tmp_path / f"{name}.csv")
    both_ways(tmp_path, plants["plain"])


def test_a_mistake_on_the_last_line_comes_before_the_first_chunk(plants, tmp_path, small_pieces):
    (tmp_path / "data.csv").write_text("FI-1,TI-2\n" + "1,2\n" * 5000 + "1,2,3\n")
    with pytest.raises(InputError, match="5002"):
        next(read_chunks(tmp_path / "data.csv", plants["plain"], 10))


def test_memory_does_not_grow_with_the_history(plants, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "STRETCH_CELLS", 10_000)
    monkeypatch.setattr(decoding, "PIECE_BYTES", 100_000)
    peaks = []
    for rows in (20_000, 200_000):
        path = tmp_path / f"{rows}.csv"
        path.write_text("time,FI-1,TI-2\n" + "".join(f"{10**9 + n},1,2\n" for n in range(rows)))
        tracemalloc.start()
        assert sum(map(len, read_chunks(path, plants["plain"], 1000))) == rows
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]
