import http.client
import json
import shutil
import threading
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from urllib.parse import urlencode, urlsplit

import pandas as pd
import pytest
from argon2 import PasswordHasher

from diagnosis import load_plant, read_data
from diagnosis.console.access import Access
from diagnosis.console.accounts import Accounts
from diagnosis.console.knowledge import Knowledge
from diagnosis.console.log import Log
from diagnosis.console.running import Console
from diagnosis.console.server import Server
from diagnosis.console.training import HistoryFiles, Trainer
from diagnosis.files import bundled
from diagnosis.readings.live import Status
from diagnosis.survey.entries import checked_entry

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
    accounts: Accounts

    def signed_in(self, name, role=None):
        """The header of a new session. With a role, the account is made first."""
        if role:
            self.accounts.add(name, role, f"password of {name}")
        form = urlencode({"name": name, "password": f"password of {name}"})
        return {"Cookie": self.ask("/sign-in", form).headers["Set-Cookie"].split(";")[0]}


@pytest.fixture
def client():
    return Client


@contextmanager
def running(plant_file, rows, model=None, log=None, history=(), access=None, **options):
    """A console on loopback, in this process."""
    with ExitStack() as stack:
        kept, accounts = (stack.enter_context(closing(part(log))) for part in (Log, Accounts))
        knowledge, feed = (
            Knowledge(plant_file, model, kept, to_be_trained=bool(history)),
            Feed(rows),
        )
        console = stack.enter_context(closing(Console(knowledge, lambda *_: feed, kept, **options)))
        trainer = stack.enter_context(closing(Trainer(console, HistoryFiles(history))))
        server = Server(console, Access(accounts=accounts, **access or {}), 0, trainer=trainer)
        console.step()
        (thread := threading.Thread(target=server.run)).start()
        stack.callback(thread.join)
        stack.callback(server.stop)
        yield Served(server.url, console, feed, server, accounts)


@pytest.fixture(scope="session", autouse=True)
def _patient_and_cheap():
    """Entries wait for their results however busy the machine is, and hashes cost little."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("diagnosis.console.running._ENTRY_WAIT", 120)
        patch.setattr("diagnosis.console.accounts._hasher", lambda: PasswordHasher(1, 8, 1))
        yield


@pytest.fixture(scope="session")
def console_running():
    return running


@pytest.fixture
def serve():
    with ExitStack() as stack:
        yield lambda *given, **options: stack.enter_context(running(*given, **options))


@pytest.fixture
def story():
    """Entries from (hours after `start`, kind, subject, more fields), checked as they are made."""

    def told(plant, start, *lines):
        entries = []
        for hours, kind, subject, *more in lines:
            now, written = start + pd.Timedelta(hours=hours), {"kind": kind, "subject": subject}
            entry = checked_entry(plant, now, written | dict(*more), entries)
            entries.append(replace(entry, id=len(entries) + 1))
        return entries

    return told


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
