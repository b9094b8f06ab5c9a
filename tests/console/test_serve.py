import http.client
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import pytest

from diagnosis.cli.serve import log_beside


@pytest.fixture
def launch(client):
    """Start `diagnosis serve` as a process of its own, on a free port of loopback."""
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "diagnosis", "serve", "--port", "0", *arguments]
        processes.append(process := subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        said = process.stderr.readline()
        url = re.search(r"http://127\.0\.0\.1:\d+/", said)
        assert url, said
        return process, client(url[0])

    yield start
    for process in processes:
        process.terminate()
        process.communicate()


def advice_from(server):
    for _ in range(600):
        if (answer := server.ask("/api/advice")).status == 200:
            break
        time.sleep(0.1)
    return answer.json


def test_the_demo_starts_with_advice_and_a_suspect_and_stops_cleanly(launch, tmp_path):
    process, server = launch("--demo", "--log", tmp_path / "log")
    advice = server.ask("/api/advice").json
    assert advice["surfaces"]["SH1"]["action"] == "blow"
    assert advice["suspects"][0]["name"] == "TI-204"
    assert re.search("Blow now.*TI-204.* is suspect", server.ask("/").text, re.DOTALL)
    if sys.platform != "win32":  # which has no SIGTERM to send
        process.terminate()
        assert process.wait(120) == 0 and "Traceback" not in process.stderr.read()
        assert [path.name for path in tmp_path.iterdir()] == ["log"]  # and no log-wal


def test_after_kill_9_every_acknowledged_entry_is_there_and_advice_resumes(launch, serve, boiler):
    plant_file, data, model = boiler
    (exports := plant_file.parent / "exports").mkdir()
    data.shift(freq=pd.Timestamp.now().floor("min") - data.index[-1]).to_csv(exports / "a.csv")
    process, server = launch(plant_file, exports, "--model", model)
    before, acknowledged, enough = advice_from(server), [], threading.Semaphore(0)

    def post_until_killed():
        try:
            while True:
                answer = server.ask("/api/entries", {"kind": "declined", "subject": "ECO"})
                acknowledged.append(answer.json)
                enough.release()
        except (OSError, ValueError, http.client.HTTPException):  # an answer may be cut short
            return

    for poster in (posters := [threading.Thread(target=post_until_killed) for _ in range(6)]):
        poster.start()
    assert all(enough.acquire(timeout=120) for _ in range(8))
    process.kill()
    for poster in posters:
        poster.join()

    server = serve(plant_file, data[:0], model, log_beside(plant_file))  # no readings but the log's
    kept = server.ask("/api/entries").json
    assert [entry for entry in acknowledged if entry not in kept] == []
    assert advice_from(server) == before
    assert before["surfaces"]["SH1"]["action"] in ("blow", "wait")


def test_mistakes_in_the_command_are_explained(cli, splitter, monkeypatch):
    monkeypatch.delenv("DIAGNOSIS_TOKEN", raising=False)
    plant_file, data = splitter
    data.to_csv(readings := plant_file.with_name("readings.csv"))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for arguments, message in [
            ([], "try --demo"),
            ([plant_file, "--demo"], "its own plant"),
            ([plant_file, plant_file.with_name("none.csv")], "no such file"),
            ([plant_file, readings, "--allow-host", "plant.example"], "DIAGNOSIS_TOKEN"),
            ([plant_file, readings, "--replay", "0"], "above 0"),
            ([plant_file, readings, "--log", readings], "log cannot be used"),
            ([plant_file, readings, "--certificate", readings], "not a PEM file"),
            ([plant_file, readings, "--notify", "pigeon://loft"], "not one that Apprise"),
            ([plant_file, readings, "--notify", "gossip=json://localhost"], "no topic gossip"),
            (["--example", "kettle"], "no example kettle"),
            ([plant_file, readings], f"port {port}"),
        ]:
            run = cli("serve", "--port", port, *arguments)
            assert run.code == 2 and message in run.err


def test_a_restart_survives_a_broken_plant_file(launch, console_running, splitter, cli):
    plant_file, data = splitter
    data.to_csv(readings := plant_file.with_name("readings.csv"))
    with console_running(plant_file, data, log=(log := log_beside(plant_file))) as before:
        entry = before.ask("/api/entries", {"kind": "faulty", "subject": "F2"}).json

    good = plant_file.read_text()
    plant_file.write_text(good.replace("b.flow", "bb.flow"))
    _, server = launch(plant_file, readings)
    assert server.ask("/api/entries").json == [entry]
    assert server.ask("/api/suspects").json["blamed"] == ["F2"]
    health = server.ask("/api/health").json
    assert not health["ok"] and f"{plant_file}:9" in health["knowledge_errors"][0]
    mistyped = cli("serve", plant_file.with_name("plnat.yaml"), readings, "--log", log)
    assert mistyped.code == 2 and "plnat.yaml" in mistyped.err


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_the_systemd_unit_is_valid(tmp_path):
    unit = (Path(__file__).parents[2] / "docs" / "plant-diagnosis.service").read_text()
    here = tmp_path / "plant-diagnosis.service"
    here.write_text(unit.replace("/opt/plant-diagnosis/bin/diagnosis", sys.executable))
    run = subprocess.run(["systemd-analyze", "verify", here], capture_output=True, text=True)
    assert run.returncode == 0 and here.name not in run.stderr
