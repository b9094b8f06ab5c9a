import numpy as np
import pandas as pd
import pytest

from diagnosis import load_plant
from diagnosis.console import window
from diagnosis.console.log import LogError

MINUTE = pd.Timedelta(minutes=1)


def test_the_api_gives_what_the_commands_give(serve, boiler, cli, tmp_path):
    plant_file, data, model = boiler
    served = serve(*boiler, replayed=True)
    data.to_csv(readings := tmp_path / "readings.csv")
    for path, command in [
        ("advice", ["advise"]),
        ("advice?FUEL-PEAT=20", ["advise", "--assume", "FUEL-PEAT=20"]),
        ("suspects", ["suspects"]),
        ("monitor", ["monitor"]),
    ]:
        expected = cli(*command, plant_file, readings, "--model", model, "--json").json
        assert served.ask(f"/api/{path}").json == expected
    assert served.ask("/api/check").json == cli("check", plant_file, "--json").json
    assert served.ask("/api/reconcile").json["excluded"] == ["TI-204"]
    assert len(served.ask("/api/fouling").json) == len(data)
    assert served.ask("/api/advice/history").json == [served.ask("/api/advice").json]
    assert served.ask("/api/health").json["ok"]
    for query in ("FUEL-PEAT=nan", "FUEL-PEAT=lots", "COAL=1", "FUEL-PEAT=1&FUEL-PEAT=2"):
        assert served.ask(f"/api/advice?{query}").status == 400

    served.ask("/api/entries", {"kind": "faulty", "subject": "TI-102"})
    suspects = {s["name"]: s["probability"] for s in served.ask("/api/advice").json["suspects"]}
    assert suspects["TI-102"] > 0.95


def test_advice_on_old_readings_is_withdrawn_everywhere(serve, boiler):
    plant_file, data, model = boiler
    served = serve(plant_file, data.shift(freq="-3650D"), model)
    for path in ("/api/advice", "/api/advice?FUEL-PEAT=20"):
        assert {s["action"] for s in served.ask(path).json["surfaces"].values()} == {"unknown"}
    for path in ("/", "/what-if?FUEL-PEAT=20"):
        assert "too old" in (page := served.ask(path).text) and "Blow now" not in page
    assert served.ask("/api/health").json["stale"]
    assert served.ask("/api/suspects").headers["Readings-Stale"] == "true"
    assert served.ask("/api/advice/history").json == []


def test_advice_on_a_short_record_carries_a_caution(serve, boiler):
    plant_file, data, model = boiler
    assert "less than a day" in serve(plant_file, data[-3:], model, replayed=True).ask("/").text


def test_results_are_worked_out_once_for_new_readings(serve, splitter):
    plant_file, data = splitter
    served = serve(plant_file, data[:0])
    assert "Waiting for readings" in served.ask("/").text
    assert served.ask("/api/suspects").status == 503
    served.feed.rows = data[:1]
    served.console.step()
    first = served.console.snapshot
    served.console.step()
    assert served.console.snapshot is first and first.stale
    served.feed.rows = data[1:]
    served.console.step()
    assert served.ask("/api/health").json["ok"]
    assert "no soot_blowing" in served.ask("/api/advice").json["error"]


def test_bad_rows_and_rows_from_the_future_do_not_freshen_the_readings(serve, splitter):
    plant_file, data = splitter
    data = data.shift(freq="-2h")
    data.loc[pd.Timestamp.now()] = np.nan
    data.loc[pd.Timestamp.now() + pd.Timedelta(days=900)] = 1.0
    health = serve(plant_file, data).ask("/api/health").json
    assert health["stale"] and health["time"] == data.index[5].isoformat()
    assert "in the future" in health["warnings"][0]


def test_readings_from_a_fast_clock_still_grow_old():
    ahead = pd.Timestamp.now() + 300 * MINUTE
    newest = window.Newest(ahead, window.time.monotonic() - 3600, 15 * MINUTE, replayed=False)
    assert newest.age() >= 60 * MINUTE


def test_failures_are_shown_until_they_pass(serve, splitter, monkeypatch):
    served = serve(*splitter)
    served.feed.rows = OSError("the share is gone")
    served.console.step()
    assert "the share is gone" in served.ask("/planner").text
    served.feed.rows = splitter[1][:0]
    served.console.step()
    assert served.ask("/api/health").json["ok"]

    def full(_):
        raise LogError("the disk is full")

    monkeypatch.setattr(served.console.log, "add_entry", full)
    answer = served.ask("/entries", "kind=good&subject=F1")
    assert answer.status == 503 and "Nothing was recorded" in answer.text
    assert served.ask("/api/entries").json == []


def test_an_edit_that_the_model_does_not_fit_is_not_taken_up(serve, boiler):
    served, text = serve(*boiler, replayed=True), boiler[0].read_text()
    advice = served.ask("/api/advice").json
    boiler[0].write_text(text.replace("SH1", "SH9"))
    served.console.step()
    assert "train it again" in served.ask("/api/health").json["knowledge_errors"][0]
    assert served.ask("/api/advice").json == advice


@pytest.mark.parametrize("rows", [4320, 4321, 20_000])
def test_thinning_keeps_the_last_row_and_every_blow(boiler, rows):
    plant = load_plant(boiler[0])
    data = pd.DataFrame(0.0, pd.date_range("2026", periods=rows, freq="s"), list(plant.tags))
    data.loc[data.index[::997], "SB-ECO"] = 1.0
    thin = window.thinned(data, plant)
    assert len(thin) <= 4320 and thin.index[-1] == data.index[-1]
    assert thin["SB-ECO"].sum() == data["SB-ECO"].sum()
