"""Against a real asyncua server on loopback."""

import asyncio
import json
import re
import socket
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from diagnosis import DataWarning, InputError
from diagnosis.readings.live import open_source, opening
from diagnosis.readings.live.opcua_freshness import Freshness, Value

asyncua = pytest.importorskip("asyncua", reason="the opcua extra is not installed")
ua = asyncua.ua
x509 = pytest.importorskip("cryptography.x509")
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
        self.run(self._prepare())
        self.start()

    def _serve(self):
        with asyncio.Runner(loop_factory=lambda: self.loop) as runner:
            runner.run(self.ended.wait())

    def run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self.loop).result(60)

    def start(self):
        self.run(self.server.start())

    async def _prepare(self):
        """Its address space takes seconds to build, so a restart keeps it."""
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

    def set(self, tag, value, status="Good", age=0):
        code = ua.StatusCode(getattr(ua.StatusCodes, status))
        stamp = datetime.now(UTC) - timedelta(seconds=age)
        data = ua.DataValue(ua.Variant(value), code, SourceTimestamp=stamp)
        self.run(self.server.write_attribute_value(ua.NodeId(tag, 2), data))

    def stop(self):
        self.run(self.server.stop())

    def end(self):
        self.stop()
        self.loop.call_soon_threadsafe(self.ended.set)
        self.thread.join()


@pytest.fixture(scope="module")
def open_server():
    server = Server()
    yield server
    server.end()


@pytest.fixture
def server(open_server):
    open_server.set("LOAD", 80.0)
    open_server.set("DP", 5.5)
    return open_server


@pytest.fixture(scope="module")
def secure_server(keys):
    server = Server(keys)
    yield server
    server.end()


def test_the_console_serves_and_logs_a_secure_servers_readings(secure_server, login, plant, wait):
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

            wait.until(lambda: json.loads(page("/api/health"))["ok"])
            assert "signed and encrypted" in page("/engineer")
        finally:
            console.kill()
    with closing(sqlite3.connect(plant_file.with_suffix(".console.sqlite"))) as log:
        (row,) = log.execute("SELECT readings FROM readings").fetchone()
    assert json.loads(row) == {"LOAD": 80, "DP": 5.5, "SB": 0}


def test_rows_come_on_round_times_in_the_plants_zone(server, connect, zoned_plant, wait):
    source = connect(server, plant=zoned_plant)
    rows = wait.rows(source, lambda rows: (rows.index.microsecond % 100_000 == 0).sum() >= 3)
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
def test_a_bad_reading_is_missing_and_named(server, connect, value, status, cause, wait):
    server.set("LOAD", value, status)
    source = connect(server, missing=[-9999])
    rows = wait.rows(source, lambda rows: len(rows) > 1)
    assert rows["LOAD"].isna().all() and (rows["DP"] == 5.5).all()
    assert f"LOAD ({cause})" in source.status().text


def test_nodes_that_hold_no_reading_are_named(server, connect, plant_from, wait):
    plant = plant_from("""
        sensors:
          A: {node_id: "ns=2;s=NOPE"}
          B: {node_id: "nsu=urn:elsewhere;s=DP"}
          C: {node_id: "i=2255"}
          D: {}
        """)
    with pytest.warns(DataWarning, match="no node_id under sensors for D"):
        source = connect(server, plant=plant)
    assert wait.rows(source, lambda rows: len(rows) > 1).isna().all(axis=None)
    assert not source.status().ok
    assert "A (BadNodeIdUnknown), B (BadNodeIdUnknown) and C (not a number)" in source.status().text


def pulse_shows_once(server, source, wait):
    server.set("SB", True)
    server.set("SB", False)
    rows = wait.rows(source, lambda rows: rows["SB"].any() and rows["SB"].iloc[-1] == 0)
    return rows["SB"].sum() in (1, 2)  # two if a row was read during the pulse


def test_readings_and_short_pulses_resume_after_a_restart(server, connect, wait):
    source = connect(server, step="300ms")
    wait.rows(source)
    assert pulse_shows_once(server, source, wait)
    server.stop()
    wait.until(lambda: not source.status().ok)
    source.poll()
    assert "Trying again" in wait.failure(source)
    server.start()
    server.set("LOAD", 55.0)
    wait.rows(source, lambda rows: rows["LOAD"].iloc[-1] == 55.0)
    assert pulse_shows_once(server, source, wait)
    assert source.status().ok


def test_a_server_that_is_not_running_gives_no_rows(server, connect, wait):
    state = server.server.get_node(ua.ObjectIds.Server_ServerStatus_State)
    server.run(state.write_value(ua.ServerState.CommunicationFault, ua.VariantType.Int32))
    source = connect(server)
    assert "its state is CommunicationFault" in wait.failure(source)
    server.run(state.write_value(ua.ServerState.Running, ua.VariantType.Int32))
    assert wait.rows(source)["LOAD"].iloc[0] == 80.0


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({}, "(signed and encrypted)"),
        ({"MODE": "sign"}, "(signed)"),
        ({"POLICY": "Aes256_Sha256_RsaPss"}, "(signed and encrypted)"),
    ],
)
def test_a_user_reads_over_a_secure_connection(secure_server, login, connect, settings, told, wait):
    login(**settings)
    source = connect(secure_server)
    assert wait.rows(source, lambda rows: len(rows) > 1)["DP"].iloc[0] == 5.5
    assert told in source.status().text


def test_a_wrong_password_is_told_and_not_tried_at_once_again(secure_server, login, connect, wait):
    login(PASSWORD="hunter2")
    secure_server.users.attempts = 0
    text = wait.failure(connect(secure_server))
    assert "refused the login" in text and "hunter2" not in text
    time.sleep(1)
    assert secure_server.users.attempts == 1


def test_another_server_certificate_gets_no_password(secure_server, login, connect, keys, wait):
    login(SERVER_CERTIFICATE=keys / "other.der")
    secure_server.users.attempts = 0
    assert "SERVER_CERTIFICATE is its own" in wait.failure(connect(secure_server))
    assert secure_server.users.attempts == 0


def test_a_server_that_demands_security_is_explained(secure_server, connect, wait):
    assert "demands a secure connection" in wait.failure(connect(secure_server))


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


@pytest.fixture
def relay(server):
    """A way to the server that can be made slow, or be cut."""
    way = SimpleNamespace(delay=0.0, is_cut=False)

    async def carry(reader, writer, delayed):
        with closing(writer), suppress(OSError):
            while (data := await reader.read(65536)) and not way.is_cut:
                await asyncio.sleep(way.delay * delayed)
                writer.write(data)

    async def serve(*client):
        far = await asyncio.open_connection("127.0.0.1", int(server.url.rpartition(":")[2]))
        await asyncio.gather(carry(client[0], far[1], False), carry(far[0], client[1], True))

    listener = server.run(asyncio.start_server(serve, "127.0.0.1", 0))
    way.url = f"opc.tcp://127.0.0.1:{listener.sockets[0].getsockname()[1]}"
    yield way
    server.loop.call_soon_threadsafe(listener.close)


def test_a_server_that_takes_over_a_second_to_answer(relay, connect, wait):
    source = connect(relay)
    wait.rows(source)
    relay.delay = 1.2
    ends = time.monotonic() + 4
    wait.until(lambda: not source.status().ok or time.monotonic() > ends)
    assert source.status().ok and len(source.poll()) > 1
    relay.delay = 0


def test_a_gap_is_filled_from_the_servers_history(server, relay, connect, wait):
    nodes = [server.server.get_node(ua.NodeId(tag, 2)) for tag in ("LOAD", "SB")]
    server.run(server.server.historize_node_data_change(nodes))
    source = connect(relay, step="200ms")
    wait.rows(source)
    relay.is_cut = True
    wait.until(lambda: not source.status().ok)
    source.poll()
    written = {}
    for load in range(100, 120):
        server.set("LOAD", float(load))
        written[load] = pd.Timestamp.now()
        if load == 110:
            server.set("SB", True)
            server.set("SB", False)
        time.sleep(0.05)
    relay.is_cut = False
    rows = wait.rows(source, lambda rows: rows["LOAD"].iloc[-1] == 119)
    past = rows[rows["LOAD"].between(100, 118)]
    assert len(past) >= 4 and (past["DP"] == 5.5).all() and rows["SB"].sum() in (1, 2)
    for when, load in past["LOAD"].items():
        assert written.get(load - 1, when) <= when <= written[load + 1]


def test_nothing_is_made_up_for_a_time_that_the_server_did_not_record(plant):
    from diagnosis.readings.live.opcua_history import rows_from

    stamps = [*range(0, 300, 20), *range(900, 1200, 20)]
    history = {"LOAD": [Value(t, None, 1e9 + t) for t in stamps], "DP": [], "SB": []}
    rows = rows_from(history, 1e9 + np.arange(30, 1200, 60), 60, 900, plant)
    loads = {when - 1e9: row["LOAD"] for when, row in rows}
    assert loads == {t: min(t - 10, 280) for t in range(30, 331, 60)} | {
        t: t - 10 for t in range(930, 1200, 60)
    }


def test_old_stamps_on_every_measurement_are_not_fresh(server, connect, wait):
    server.set("LOAD", 80.0, age=6 * 3600)
    server.set("DP", 5.5, age=6 * 3600)
    server.set("SB", False, age=6 * 3600)
    source = connect(server)
    assert wait.rows(source, lambda rows: len(rows) > 1).isna().all(axis=None)
    assert not source.status().ok and "LOAD (stamped 6 h ago)" in source.status().text
    server.set("LOAD", 81.0)  # so DP is only steady
    wait.rows(source, lambda rows: rows.iloc[-1].tolist() == [81, 5.5, 0])
    wait.until(lambda: source.status().ok)
    assert "steady, with old time stamps: DP" in source.status().text
    server.set("DP", 5.6, age=5 * 3600)  # so it comes late
    wait.until(lambda: source.status().bad == {"DP": "stamped 5 h ago"})


def test_an_idle_blower_and_a_set_point_do_not_make_a_source_healthy(
    server, connect, wait, plant_from
):
    server.set("LOAD", 0.0, "BadNoCommunication")
    plant = plant_from(wait.plant.replace('s=DP"', 's=DP", set_point: true'))
    source = connect(server, plant=plant)
    assert wait.rows(source, lambda rows: len(rows) > 1)["DP"].iloc[0] == 5.5
    assert not source.status().ok


def test_what_else_shows_a_value_to_be_news(plant_from):
    plant = plant_from("sensors: {A: {}, LAB: {sampled: 8 h}}")
    freshness = Freshness(plant, 900)

    def read(now, a, lab):
        values = {"A": Value(a, None, 1.0), "LAB": Value(lab, None, now - 5000)}
        return [value.number for value in freshness.judged(values, now).values()]

    found = [read(9000, 1, 7), read(9060, 2, 7), read(9120, 2, 8), read(9999, 2, 8)]
    np.testing.assert_equal(found, [[np.nan] * 2, [2, np.nan], [2, 8], [np.nan] * 2])


def test_a_value_that_settled_during_an_outage_is_steady_and_not_late(plant):
    freshness = Freshness(plant, 900)
    freshness.judged({"LOAD": Value(1, None, 100), "DP": Value(5, None, 100)}, 100)
    after = freshness.judged({"LOAD": Value(2, None, 9000), "DP": Value(6, None, 200)}, 9000)
    assert after["DP"].number == 6


def test_a_server_that_does_not_trust_us_is_explained(secure_server, login, connect, wait):
    from asyncua.common.utils import ServiceError

    async def refuse(*_):
        raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    secure_server.server.set_certificate_validator(refuse)
    text = wait.failure(connect(secure_server))
    secure_server.server.set_certificate_validator(None)
    assert "does not accept our certificate" in text


@pytest.mark.parametrize(("days", "told"), [(-1, "expired on"), (400, "not valid until")])
def test_a_server_certificate_out_of_its_time(secure_server, login, connect, keys, days, told):
    from cryptography.hazmat.primitives import hashes, serialization

    key = serialization.load_pem_private_key((keys / "server.pem").read_bytes(), None)
    name, end = x509.Name.from_rfc4514_string("CN=test"), datetime.now(UTC) + timedelta(days)
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, end - timedelta(365), end)
    raw = made.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.DER)
    (keys / "dated.der").write_bytes(raw)
    login(SERVER_CERTIFICATE=keys / "dated.der")
    with pytest.raises(InputError, match=f"dated.der: .*SERVER_CERTIFICATE .*{told}"):
        connect(secure_server)
