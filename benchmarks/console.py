"""The console under 20 viewers while readings arrive, and its memory over a replayed month."""

import http.client
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import psutil

from benchmarks.figures import Figure, main
from diagnosis import read_data
from diagnosis.console.accounts import Accounts, Visitor
from diagnosis.console.knowledge import Knowledge
from diagnosis.console.log import Log
from diagnosis.console.running import Console
from diagnosis.files import bundled
from diagnosis.readings.live import Playback

PLANT, MODEL = bundled("knowledge", "boiler", "plant.yaml"), bundled("models", "boiler")
HISTORY = bundled("data", "boiler", "history.csv")
VIEWERS, PAGES = 20, ("/", "/planner", "/engineer", "/shift")
PAUSE = 0.1  # seconds between a viewer's requests; an open page pauses for 3


def run(quick: bool = False) -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        return [
            *_viewers(Path(folder, "viewers.sqlite"), seconds=15 if quick else 40),
            *_month(Path(folder, "month.sqlite"), hours_a_step=24 if quick else 3),
        ]


def _viewers(log: Path, seconds: float) -> list[Figure]:
    """On the whole boiler. Each is signed in, and asks for whole pages."""
    with closing(Accounts(log)) as accounts:
        accounts.add("Viewer", "operator", "for this benchmark")
        session = accounts.begin_session(Visitor("Viewer", "operator"))
    command = [sys.executable, "-m", "diagnosis", "serve", "--example", "whole_boiler"]
    command += ["--replay", "600", "--port", "0", "--log", log]  # a row a second
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            address, port = re.search(r"(127\.0\.0\.1:(\d+))", server.stderr.readline()).groups()
            view = partial(_view, address, {"Cookie": f"diagnosis_account_{port}={session}"})
            view(0, 0)
            with ThreadPoolExecutor(VIEWERS) as pool:
                seen = pool.map(partial(view, seconds), range(VIEWERS))
                waits, revisions = zip(*(view for views in seen for view in views), strict=True)
        finally:
            server.terminate()
    median, high, highest = 1000 * np.percentile(waits, [50, 95, 99])
    return [
        Figure(f"{VIEWERS} viewers: pages served a second", len(waits) / seconds),
        Figure(f"{VIEWERS} viewers: new results shown meanwhile", len(set(revisions)), at_least=2),
        Figure(f"{VIEWERS} viewers: median wait", median, "ms"),
        Figure(f"{VIEWERS} viewers: 95th percentile", high, "ms", at_most=300),
        Figure(f"{VIEWERS} viewers: 99th percentile", highest, "ms"),
    ]


def _view(address: str, headers: dict, seconds: float, viewer: int) -> list[tuple[float, bytes]]:
    """The wait for each page, and which results it showed."""
    views, until = [], time.monotonic() + seconds
    with closing(http.client.HTTPConnection(address)) as connection:
        for page in islice(cycle(PAGES), viewer, None):
            begun = time.monotonic()
            connection.request("GET", page, headers=headers)
            revision = re.search(rb'revision="(\w{32}) ', connection.getresponse().read())[1]
            views.append((time.monotonic() - begun, revision))
            if time.monotonic() > until:
                break
            time.sleep(PAUSE)
    return views


def _month(path: Path, hours_a_step: int) -> list[Figure]:
    knowledge, hour, memory, work = Knowledge(PLANT, MODEL), 0, {}, []
    replay = Playback(read_data(HISTORY, knowledge.plant), speed=3600, clock=lambda: hour)
    with closing(Log(path)) as log:
        console = Console(knowledge, lambda *_: replay, log, replayed=True)
        for hour in range(0, 31 * 24, hours_a_step):
            begun = time.process_time()
            console.step()
            work.append(time.process_time() - begun)
            if troubles := console.health(console.snapshot).troubles:
                raise RuntimeError(troubles)
            memory[hour // 24] = psutil.Process().memory_info().rss / 1e6
    size = path.stat().st_size / 1e6
    return [
        Figure("A replayed month: memory on day 7", memory[7], "MB"),
        Figure(
            "A replayed month: growth from then to day 30", memory[30] - memory[7], "MB", at_most=10
        ),
        Figure("A replayed month: size of the log", size, "MB"),
        Figure("A replayed month: median CPU time of one update", float(np.median(work)), "s"),
    ]


if __name__ == "__main__":
    main(run)
