"""A growing file and a folder of exports. The clock is the tests' own."""

import gzip
import shutil
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from diagnosis import InputError
from diagnosis.readings.live import Playback, open_source
from diagnosis.readings.live.files import PATIENCE, SETTLE, Files
from diagnosis.readings.live.tail import Tail
from diagnosis.readings.options import Options

HEADER = "time,LOAD,DP,SB\n"
START = pd.Timestamp("2025-03-14")


def at(minute):
    return START + pd.Timedelta(minutes=minute)


def lines(first, last):
    """In minute n, LOAD is 100 + n."""
    return "".join(f"{at(n)},{100 + n},{n}.25,0\n" for n in range(first, last))


def append(path, text):
    with path.open("ab") as file:
        file.write(text if isinstance(text, bytes) else text.encode())


class Watcher:
    def __init__(self, path, plant, **options):
        self.now = 0.0
        self.source = Files(path, plant, Options(**options), lambda: self.now)

    def rows(self, wait=0.0):
        """A poll now, and one after `wait` seconds."""
        first = self.source.poll()
        self.now += wait
        return pd.concat([first, self.source.poll()])

    def minutes(self, wait=SETTLE):
        rows = self.rows(wait)
        assert list(rows.index) == [at(load - 100) for load in rows["LOAD"]]
        assert (rows["DP"] == rows["LOAD"] - 99.75).all()
        return [int(load) - 100 for load in rows["LOAD"]]

    @property
    def text(self):
        return self.source.status().text


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(HEADER + lines(0, 40))
    return path


@pytest.fixture
def following(log, plant):
    watcher = Watcher(log, plant)
    assert watcher.minutes(wait=0) == list(range(40))
    return watcher


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "exports").mkdir()
    return tmp_path / "exports"


def test_half_a_line_waits_for_its_end(log, following):
    append(log, f"{at(40)},140,4")
    assert following.minutes(wait=10 * PATIENCE) == []
    assert "not read until it ends" in following.text
    append(log, "0.25,0\n")
    assert following.minutes(wait=0) == [40]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_rows_do_not_depend_on_where_writing_pauses(tmp_path, plant, encoding):
    text = "Kessel 2 °C\n" + (HEADER + lines(0, 45)).replace(",", ";").replace(".", ",")
    raw, path = text.replace("\n", "\r\n").encode(encoding), tmp_path / "log.csv"

    @settings(max_examples=8)
    @given(st.lists(st.integers(0, 100) | st.integers(0, len(raw)), max_size=5))
    def check(cuts):
        path.write_bytes(b"")
        watcher, edges, seen = Watcher(path, plant), [0, *sorted(cuts), len(raw)], []
        for first, last in pairwise(edges):
            append(path, raw[first:last])
            seen += watcher.minutes()
        assert seen == list(range(45))

    check()


@pytest.mark.parametrize("rotate", [shutil.move, shutil.copy])
def test_rotation_loses_none_of_the_last_lines(log, following, rotate):
    append(log, lines(40, 42))
    rotate(log, log.with_name("log.csv.1"))
    log.write_text(HEADER + lines(42, 44))
    assert following.minutes() == [40, 41, 42, 43]


def test_a_file_that_vanishes_or_is_emptied_is_taken_up_again(log, following):
    log.unlink()
    assert following.minutes() == []
    assert not following.source.status().ok and "log.csv: cannot be read" in following.text
    log.write_text("")
    assert following.minutes() == []
    append(log, HEADER + lines(50, 52))
    assert following.minutes() == [50, 51]
    assert following.source.status().ok


def test_a_file_that_is_emptied_and_goes_on_without_a_header(log, following):
    log.write_text("")
    assert following.minutes() == []
    for n in (40, 41):
        append(log, lines(n, n + 1))
        assert following.minutes() == [n]


def test_a_rewritten_file_gives_only_its_new_rows_by_its_new_header(log, following):
    swapped = "".join(f"{at(n)},{n}.25,{100 + n},0\n" for n in range(3, 43))
    log.write_text("time,DP,LOAD,SB\n" + swapped)
    assert following.minutes() == [40, 41, 42]


def test_a_file_with_the_newest_row_first_is_read_once_it_is_whole(log, following):
    newest_first = lines(0, 45).splitlines(keepends=True)[::-1]
    log.write_text(HEADER + newest_first[0])
    assert following.minutes(wait=0) == []
    append(log, "".join(newest_first[1:]))
    assert following.minutes() == [40, 41, 42, 43, 44]


def test_the_work_for_a_row_does_not_grow_with_the_file(log, following, monkeypatch):
    append(log, lines(40, 5000))
    following.minutes()
    sizes, written = [], Tail._written
    monkeypatch.setattr(Tail, "_written", lambda *a: sizes.append(len(r := written(*a))) or r)
    append(log, lines(5000, 5001))
    assert following.minutes() == [5000]
    assert sum(sizes) == len(lines(5000, 5001))
    assert max(len(trace.times) for _, trace in following.source._backlog._samples) < 10


@pytest.mark.parametrize(
    ("line", "told"),
    [
        (f"{at(40)},14{at(40)},140,40.25,0\n", "log.csv:42: has 5 cells"),
        ("2095-03-14 00:40:00,140,40.25,0\n", "2095-03-14 00:40:00 is in the future"),
        ("2025-0,140,40.25,0\n", "log.csv:42: this row is left out"),
    ],
)
def test_one_bad_line_does_not_stop_those_after_it(log, following, line, told):
    append(log, line + lines(41, 43))
    assert following.minutes() == [41, 42]
    assert told in following.text


def test_a_clock_that_was_set_back_is_told(log, following):
    append(log, lines(10, 11))
    assert following.minutes() == []
    assert "older than 2025-03-14 00:39:00" in following.text


def test_a_different_header_further_down_is_never_misread(log, following):
    append(log, f"time,DP,LOAD,SB\n{at(40)},40.25,140,0\n")
    assert following.minutes() == []
    assert not following.source.status().ok and "different header" in following.text


def test_the_hour_that_autumn_repeats_comes_twice(tmp_path, zoned_plant):
    times = pd.date_range("2025-10-25 14:00", periods=48, freq="20min", tz="Europe/Stockholm")
    path = tmp_path / "log.csv"
    path.write_text(HEADER)
    watcher, parts = Watcher(path, zoned_plant), []
    for n, time in enumerate(times):
        append(path, f"{time:%Y-%m-%d %H:%M},{n},1,0\n")
        parts.append(watcher.rows(SETTLE))
    rows = pd.concat(parts)
    assert list(rows.index) == list(times) and list(rows["LOAD"]) == list(range(48))


def test_a_row_of_a_long_table_waits_for_its_tags_but_not_for_ever(tmp_path, plant):
    def long(n, tags=("LOAD", "DP")):
        return "".join(f"{at(n)},{tag},{100 + n if tag == 'LOAD' else n + 0.25}\n" for tag in tags)

    path = tmp_path / "long.csv"
    path.write_text("time,tag,value\n" + long(0) + long(1) + long(2, ["LOAD"]))
    watcher = Watcher(path, plant)
    assert watcher.minutes() == [0, 1]
    append(path, long(2, ["DP"]) + long(3, ["LOAD"]))
    assert watcher.minutes() == [2]
    assert watcher.rows(PATIENCE)["LOAD"].tolist() == [103]


def test_a_blow_logged_just_after_a_row_shows_in_the_next(log, following):
    append(log, f"{at(39.1)},,,1\n{at(39.2)},,,0\n")
    assert following.rows(PATIENCE).empty
    append(log, lines(40, 42))
    assert following.rows()["SB"].tolist() == [1, 0]


def test_a_step_is_averaged_only_once_it_is_over(log, plant):
    watcher = Watcher(log, plant, step="10min", start=at(10))
    assert watcher.rows()["LOAD"].to_dict() == {at(10): 114.5, at(20): 124.5}
    append(log, lines(40, 45))
    assert watcher.rows()["LOAD"].to_dict() == {at(30): 134.5}
    append(log, lines(45, 51))
    assert watcher.rows()["LOAD"].to_dict() == {at(40): 144.5}


def test_exports_of_any_format_and_name_that_overlap(folder, plant):
    watcher = Watcher(folder, plant)
    assert watcher.minutes() == [] and "Waiting" in watcher.text
    (folder / "b.csv").write_text(HEADER + lines(0, 5))
    (folder / "a.csv.gz").write_bytes(gzip.compress((HEADER + lines(3, 8)).encode()))
    assert watcher.minutes() == list(range(8))
    table = {"time": [at(7), at(8)], "LOAD": [107, 108], "DP": [7.25, 8.25]}
    pd.DataFrame(table).to_excel(folder / "c.xlsx", index=False)
    (folder / "b.csv").unlink()
    assert watcher.minutes() == [8]


def test_a_file_that_is_being_copied_holds_back_a_later_one(folder, plant):
    raw = gzip.compress((HEADER + lines(0, 5)).encode())
    watcher = Watcher(folder, plant)
    (folder / "2.csv").write_text(HEADER + lines(5, 8))
    for first in range(0, len(raw), 20):
        append(folder / "1.csv.gz", raw[first : first + 20])
        assert watcher.minutes(wait=SETTLE / 2) == []
        assert "damaged" not in watcher.text
    assert watcher.minutes() == list(range(8))


def test_a_copy_that_reserves_its_space_first(log, following):
    raw = (HEADER + lines(0, 50)).encode()
    log.write_bytes(raw[:-40] + bytes(40))
    assert following.minutes() == list(range(40, 48))
    log.write_bytes(raw)
    assert following.minutes() == [48, 49]


def test_a_log_that_never_rests_is_read_all_the_same(folder, plant):
    append(folder / "log.csv", HEADER)
    watcher, seen = Watcher(folder, plant), []
    for n in range(int(PATIENCE) + 5):
        append(folder / "log.csv", lines(n, n + 1))
        seen += watcher.minutes(wait=1)
    assert seen == list(range(int(PATIENCE) + 5))


def test_bad_files_are_named_and_the_rest_are_read(folder, plant):
    (folder / "junk.xlsx").write_bytes(np.random.default_rng(0).bytes(500))
    (folder / "other.csv").write_text("time,X\n2025-01-01,1\n2025-01-02,2\n")
    (folder / "good.csv").write_text(HEADER + lines(0, 3))
    watcher = Watcher(folder, plant)
    assert watcher.minutes() == [0, 1, 2]
    assert (
        watcher.source.status().ok and "junk.xlsx" in watcher.text and "other.csv" in watcher.text
    )
    (folder / "other.csv").write_text(HEADER + lines(3, 5))
    assert watcher.minutes() == [3, 4]
    assert "other.csv" not in watcher.text


def test_a_last_line_without_an_end_is_read_when_the_next_export_comes(folder, plant):
    (folder / "1.csv").write_text(HEADER + lines(0, 3).rstrip())
    watcher = Watcher(folder, plant)
    assert watcher.minutes() == [0, 1]
    (folder / "2.csv").write_text(HEADER + lines(3, 5))
    assert watcher.minutes() == [2, 3, 4]


def test_a_file_for_each_tag(folder, plant):
    def export(tag, first, last, base):
        rows = "".join(f"{at(n)},{base + n}\n" for n in range(first, last))
        (folder / f"{tag}-{first}.csv").write_text(f"time,{tag}\n{rows}")

    export("LOAD", 0, 3, 100)
    export("DP", 0, 3, 0.25)
    watcher = Watcher(folder, plant)
    assert watcher.minutes() == [0, 1, 2]
    export("LOAD", 3, 6, 100)
    assert watcher.minutes(wait=PATIENCE / 2) == []
    export("DP", 3, 6, 0.25)
    assert watcher.minutes() == [3, 4, 5]


def test_mistakes_in_the_set_up_are_refused_at_once(log, plant):
    with pytest.raises(InputError, match="no such file or folder"):
        open_source(log.with_name("typo.csv"), plant)
    with pytest.raises(InputError, match="not ftp://"):
        open_source("ftp://", plant)
    with pytest.raises(InputError, match="not a time"):
        open_source(log, plant, start="soon")


def test_a_replay_keeps_its_pace(log, plant):
    clock = iter([0, 2, 1000])
    replay = Playback(open_source(log, plant).poll(), start=at(9), clock=lambda: next(clock))
    assert [len(replay.poll()) for _ in range(3)] == [10, 2, 28]
    assert not replay.status().ok


def test_a_replay_that_repeats_keeps_its_clock_running(log, plant):
    rows, clock = open_source(log, plant).poll(), iter([0, 9, 10, 11, 1000])
    replay = Playback(rows, start=at(30), again=True, clock=lambda: next(clock))
    polls = [replay.poll() for _ in range(5)]
    assert [given.index[-1] for given in polls] == [at(30 + n) for n in (0, 9, 10, 11, 1000)]
    assert polls[2].reset_index(drop=True).equals(polls[0].reset_index(drop=True))
    assert replay.status().ok


@pytest.mark.parametrize("dated", ["08:00", "08:21"])
def test_an_analysis_that_comes_late_is_given_once(plant_from, tmp_path, dated):
    plant = plant_from("sensors: {A: {}, LAB: {sampled: 8 h}}")
    path, now = tmp_path / "log.csv", [0.0]
    path.write_text("Tag,Time,Value\n")
    source = Files(path, plant, Options(), lambda: now[0])

    def after(*lines):
        with path.open("a") as file:
            file.writelines(f"{tag},2026-03-14 {time},{value}\n" for tag, time, value in lines)
        polls = []
        for _ in range(2):
            now[0] += SETTLE
            polls.append(source.poll())
        return pd.concat(polls)["LAB"].dropna().tolist()

    assert after(("A", "08:00", 1), ("A", "08:10", 1), ("A", "08:20", 1)) == []
    assert after(("LAB", dated, 7)) + after(("A", "08:30", 1)) + after(("A", "08:40", 1)) == [7]
    assert source.status().text == f"Following {path}."
