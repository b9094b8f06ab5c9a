"""Against a real asyncua server on loopback."""

import asyncio
import json
import os
import re
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from http.client import HTTPConnection

import pandas as pd
import pytest

from diagnosis import DataWarning, InputError
from diagnosis.readings.live import open_source, opening

asyncua = pytest.importorskip("asyncua", reason="the opcua extra is not installed")
ua = asyncua.ua
PREFIX = "DIAGNOSIS_OPCUA_"
POLICY = ua.SecurityPolicyType
SECURE = [
    POLICY.Basic256Sha256_SignAndEncrypt,
    POLICY.Basic256Sha256_Sign,
    POLICY.Aes256Sha256RsaPss_SignAndEncrypt,
]


class Users:
    def __init__(self):
        self.attempts = 0

    def get_user(self, iserver, username=None, password=None, certificate=None):
        from asyncua.crypto.permission_rules import User, UserRole

        self.attempts += 1
        return User(UserRole.User) if (username, password) == ("reader", "s3cret") else None


class Server:
    def __init__(self, keys=None):
        with socket.socket() as free:
            free.bind(("127.0.0.1", 0))
            self.url = f"opc.tcp://127.0.0.1:{free.getsockname()[1]}"
        self.keys, self.users = keys, Users() if keys else None
        self.loop = asyncio.new_event_loop()
        self.thread = threading.Thread(target=self._serve, daemon=True)
        self.ended = asyncio.Event()
        self.thread.start()
        self.start()

    def _serve(self):
        with asyncio.Runner(loop_factory=lambda: self.loop) as runner:
            runner.run(self.ended.wait())

    def run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self.loop).result(60)

    def start(self):
        self.run(self._start())

    async def _start(self):
        self.server = server = asyncua.Server(user_manager=self.users)
        await server.init()
        server.set_endpoint(self.url)
        server.set_security_policy(SECURE if self.keys else [POLICY.NoSecurity])
        if self.keys:
            await server.set_application_uri("urn:test:server")
            await server.load_certificate(self.keys / "server.der")
            await server.load_private_key(self.keys / "server.pem")
        space = await server.register_namespace("urn:test:plant")
        for tag, value in {"LOAD": 80.0, "DP": 5.5, "SB": False}.items():
            await server.nodes.objects.add_variable(ua.NodeId(tag, space), tag, value)
        await server.start()

    def set(self, tag, value, status="Good"):
        data = ua.DataValue(ua.Variant(value), ua.StatusCode(getattr(ua.StatusCodes, status)))
        self.run(self.server.write_attribute_value(ua.NodeId(tag, 2), data))

    def stop(self):
        self.run(self.server.stop())

    def end(self):
        self.stop()
        self.loop.call_soon_threadsafe(self.ended.set)
        self.thread.join()


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    for name in [name for name in os.environ if name.startswith(PREFIX)]:
        monkeypatch.delenv(name)

    def put(**settings):
        for name, value in settings.items():
            monkeypatch.setenv(PREFIX + name, str(value))

    return put


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    from asyncua.crypto.cert_gen import setup_self_signed_certificate
    from cryptography.x509.oid import ExtendedKeyUsageOID as Use

    folder = tmp_path_factory.mktemp("keys")
    for name in ("server", "client", "other"):
        files, uses = (
            (folder / f"{name}.pem", folder / f"{name}.der"),
            [Use.CLIENT_AUTH, Use.SERVER_AUTH],
        )
        asyncio.run(
            setup_self_signed_certificate(*files, f"urn:test:{name}", "localhost", uses, {})
        )
    return folder


@pytest.fixture(scope="module")
def open_server():
    server = Server()
    yield server
    server.end()


@pytest.fixture
def server(open_server):
    open_server.set("LOAD", 80.0)
    return open_server


@pytest.fixture(scope="module")
def secure_server(keys):
    server = Server(keys)
    yield server
    server.end()


@pytest.fixture
def login(environment, keys):
    files = {"CERTIFICATE": "client.der", "KEY": "client.pem", "SERVER_CERTIFICATE": "server.der"}
    environment(USER="reader", PASSWORD="s3cret", **{k: keys / v for k, v in files.items()})
    return environment


@pytest.fixture
def connect(plant):
    sources = []

    def opened(server, step="100ms", plant=plant, **options):
        sources.append(open_source(server.url, plant, step=step, **options))
        return sources[-1]

    yield opened
    for source in sources:
        source.close()
    assert "opcua" not in [thread.name for thread in threading.enumerate()]


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def rows_until(source, condition=len):
    parts = []
    until(lambda: parts.append(source.poll()) or (len(parts[-1]) and condition(pd.concat(parts))))
    return pd.concat(parts)


def failure_of(source):
    until(lambda: source.status().text.startswith("No readings"))
    assert not source.status().ok and source.poll().empty
    return source.status().text


def test_the_console_serves_and_logs_a_secure_servers_readings(secure_server, login, plant):
    plant_file = plant.files[0]
    command = [sys.executable, "-m", "diagnosis", "serve", plant_file, secure_server.url]
    command += ["--step", "200ms", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as console:
        try:
            address = re.search(r"127\.0\.0\.1:\d+", console.stderr.readline())[0]

            def page(path):
                with closing(HTTPConnection(address, timeout=60)) as connection:
                    connection.request("GET", path)
                    return connection.getresponse().read().decode()

            until(lambda: json.loads(page("/api/health"))["ok"])
            assert "signed and encrypted" in page("/engineer")
        finally:
            console.kill()
    with closing(sqlite3.connect(plant_file.with_suffix(".console.sqlite"))) as log:
        (row,) = log.execute("SELECT readings FROM readings").fetchone()
    assert json.loads(row) == {"LOAD": 80, "DP": 5.5, "SB": 0}


def test_rows_come_on_round_times_in_the_plants_zone(server, connect, zoned_plant):
    source = connect(server, plant=zoned_plant)
    rows = rows_until(source, lambda rows: (rows.index.microsecond % 100_000 == 0).sum() >= 3)
    assert rows.drop_duplicates().to_dict("records") == [{"LOAD": 80.0, "DP": 5.5, "SB": 0.0}]
    assert str(rows.index.tz) == "Europe/Stockholm"
    assert rows.index.is_monotonic_increasing and rows.index.is_unique
    assert abs(pd.Timestamp.now("UTC") - rows.index[-1]) < pd.Timedelta("10min")
    assert source.status().ok


@pytest.mark.parametrize(
    ("value", "status", "cause"),
    [
        (70.0, "BadSensorFailure", "BadSensorFailure"),
        (70.0, "UncertainLastUsableValue", "UncertainLastUsableValue"),
        (-9999.0, "Good", "reads -9999"),
        (float("inf"), "Good", "reads inf"),
    ],
)
def test_a_bad_reading_is_missing_and_named(server, connect, value, status, cause):
    server.set("LOAD", value, status)
    source = connect(server, missing=[-9999])
    rows = rows_until(source, lambda rows: len(rows) > 1)
    assert rows["LOAD"].isna().all() and (rows["DP"] == 5.5).all()
    assert f"LOAD ({cause})" in source.status().text


def test_nodes_that_hold_no_reading_are_named(server, connect, plant_from):
    plant = plant_from("""
        sensors:
          A: {node_id: "ns=2;s=NOPE"}
          B: {node_id: "nsu=urn:elsewhere;s=DP"}
          C: {node_id: "i=2255"}
          D: {}
        """)
    with pytest.warns(DataWarning, match="no node_id under sensors for D"):
        source = connect(server, plant=plant)
    assert rows_until(source, lambda rows: len(rows) > 1).isna().all(axis=None)
    assert not source.status().ok
    assert "A (BadNodeIdUnknown), B (BadNodeIdUnknown) and C (not a number)" in source.status().text


def pulse_shows_once(server, source):
    server.set("SB", True)
    server.set("SB", False)
    rows = rows_until(source, lambda rows: rows["SB"].any() and rows["SB"].iloc[-1] == 0)
    return rows["SB"].sum() in (1, 2)  # two if a row was read during the pulse


def test_readings_and_short_pulses_resume_after_a_restart(server, connect):
    source = connect(server, step="300ms")
    rows_until(source)
    assert pulse_shows_once(server, source)
    server.stop()
    until(lambda: not source.status().ok)
    source.poll()
    assert "Trying again" in failure_of(source)
    server.start()
    server.set("LOAD", 55.0)
    rows_until(source, lambda rows: rows["LOAD"].iloc[-1] == 55.0)
    assert pulse_shows_once(server, source)
    assert source.status().ok


def test_a_server_that_is_not_running_gives_no_rows(server, connect):
    state = server.server.get_node(ua.ObjectIds.Server_ServerStatus_State)
    server.run(state.write_value(ua.ServerState.CommunicationFault, ua.VariantType.Int32))
    source = connect(server)
    assert "its state is CommunicationFault" in failure_of(source)
    server.run(state.write_value(ua.ServerState.Running, ua.VariantType.Int32))
    assert rows_until(source)["LOAD"].iloc[0] == 80.0


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({}, "(signed and encrypted)"),
        ({"MODE": "sign"}, "(signed)"),
        ({"POLICY": "Aes256_Sha256_RsaPss"}, "(signed and encrypted)"),
    ],
)
def test_a_user_reads_over_a_secure_connection(secure_server, login, connect, settings, told):
    login(**settings)
    source = connect(secure_server)
    assert rows_until(source, lambda rows: len(rows) > 1)["DP"].iloc[0] == 5.5
    assert told in source.status().text


def test_a_wrong_password_is_told_and_not_tried_at_once_again(secure_server, login, connect):
    login(PASSWORD="hunter2")
    secure_server.users.attempts = 0
    text = failure_of(connect(secure_server))
    assert "refused the login" in text and "hunter2" not in text
    time.sleep(1)
    assert secure_server.users.attempts == 1


def test_another_server_certificate_gets_no_password(secure_server, login, connect, keys):
    login(SERVER_CERTIFICATE=keys / "other.der")
    secure_server.users.attempts = 0
    assert "SERVER_CERTIFICATE is its own" in failure_of(connect(secure_server))
    assert secure_server.users.attempts == 0


def test_a_server_that_demands_security_is_explained(secure_server, connect):
    assert "demands a secure connection" in failure_of(connect(secure_server))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"KEY": ""}, "also needs DIAGNOSIS_OPCUA_KEY"),
        ({"KEY": "{}/other.pem"}, "does not belong to"),
        ({"KEY": "{}/client.der"}, "not a private key"),
        ({"KEY_PASSWORD": "x"}, "KEY_PASSWORD is wrong"),
        ({"CERTIFICATE": "{}/none.der"}, "none.der: .* cannot be read"),
        ({"SERVER_CERTIFICATE": "{}/client.pem"}, "not a certificate"),
        ({"POLICY": "Basic128Rsa15"}, "is Basic256Sha256, "),
        ({"USER": ""}, "USER is not"),
        ({"KEY": "", "CERTIFICATE": "", "SERVER_CERTIFICATE": ""}, "could be read on the network"),
    ],
)
def test_mistakes_in_the_environment(secure_server, login, connect, keys, settings, message):
    login(**{name: value.format(keys) for name, value in settings.items()})
    with pytest.raises(InputError, match=message):
        connect(secure_server)


def test_mistakes_in_the_address_and_the_plant(server, plant, plant_from):
    with pytest.raises(InputError, match="not in the address") as refused:
        open_source(server.url.replace("//", "//me:hunter2@"), plant)
    assert "hunter2" not in str(refused.value)
    with pytest.raises(InputError, match="not a server's address"):
        open_source("opc.tcp://", plant)
    with pytest.raises(InputError, match="no sensor has a node_id"):
        open_source(server.url, plant_from("sensors: {A: {}}"))
    with pytest.raises(InputError, match=r"node_id of A is Boiler\.A"):
        open_source(server.url, plant_from("sensors: {A: {node_id: Boiler.A}}"))


def test_the_missing_extra_is_named(server, plant, monkeypatch):
    monkeypatch.setattr(opening, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install '.\[opcua\]'"):
        open_source(server.url, plant)
