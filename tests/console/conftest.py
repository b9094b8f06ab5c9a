import http.client
import json
import shutil
import threading
from dataclasses import dataclass
from urllib.parse import urlsplit

import pandas as pd
import pytest

from diagnosis import load_plant, read_data
from diagnosis.console.guards import Access
from diagnosis.console.knowledge import Knowledge
from diagnosis.console.log import Log
from diagnosis.console.running import Console
from diagnosis.console.server import Server
from diagnosis.files import bundled
from diagnosis.readings.live import Status

# F2 reads 20 too high. One balance cannot say which of the three is wrong.
SPLITTER = """\
format: 1
name: Splitter
streams:
  a: {to: tee}
  b: {from: tee}
  c: {from: tee}
sensors:
  F1: {measures: a.flow, unit: kg/s, sigma: 1}
  F2: {measures: b.flow, unit: kg/s, sigma: 1}
  F3: {measures: c.flow, unit: kg/s, sigma: 1}
"""


class Feed:
    """A source that gives whatever a test puts in `rows`."""

    def __init__(self, rows):
        self.rows = rows

    def poll(self):
        if isinstance(self.rows, Exception):
            raise self.rows
        given, self.rows = self.rows, self.rows.iloc[:0]
        return given

    def status(self):
        return Status(True, "Fed by a test.")

    def close(self):
        pass


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        return json.loads(self.body)


@dataclass
class Client:
    url: str

    def ask(self, path, body=None, **headers):
        """A dict is posted as JSON. Redirects are not followed."""
        if isinstance(body, dict):
            body, headers = json.dumps(body), {"Content_Type": "application/json"} | headers
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=120)
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        try:
            connection.request("GET" if body is None else "POST", path, body, named)
            answer = connection.getresponse()
            return Answer(answer.status, answer.headers, answer.read())
        finally:
            connection.close()


@dataclass
class Served(Client):
    console: Console
    feed: Feed
    server: Server


@pytest.fixture
def client():
    return Client


@pytest.fixture
def serve(monkeypatch):
    """Start a console on loopback, in this process."""
    monkeypatch.setattr("diagnosis.console.running._ENTRY_WAIT", 120)
    running = []

    def start(plant_file, rows, model=None, token=None, names=(), **options):
        feed = Feed(rows)
        console = Console(Knowledge(plant_file, model), lambda _: feed, Log(None), **options)
        server = Server(console, Access(token=token, names=names), 0)
        console.step()
        running.append((server, threading.Thread(target=server.run), console))
        running[-1][1].start()
        return Served(server.url, console, feed, server)

    yield start
    for server, thread, console in running:
        server.stop()
        thread.join()
        console.close()
        console.log.close()


@pytest.fixture
def splitter(tmp_path):
    """Its plant file, and an hour of readings up to now."""
    (path := tmp_path / "plant.yaml").write_text(SPLITTER)
    index = pd.date_range(end=pd.Timestamp.now().floor("min"), periods=6, freq="10min", name="time")
    wobble = pd.Series([0.1, -0.2, 0.2, 0.0, -0.1, 0.15], index)
    return path, pd.DataFrame({"F1": 100 + wobble, "F2": 80 - wobble / 2, "F3": 40 + wobble / 3})


@pytest.fixture(scope="session")
def boiler_readings():
    plant = load_plant(bundled("knowledge", "boiler", "plant.yaml"))
    return read_data(bundled("data", "boiler", "recent.csv"), plant)


@pytest.fixture
def boiler(tmp_path, boiler_readings):
    """A copy of the example's plant file, its readings and its model."""
    shutil.copytree(bundled("knowledge", "boiler"), tmp_path / "boiler")
    return tmp_path / "boiler" / "plant.yaml", boiler_readings, bundled("models", "boiler")
