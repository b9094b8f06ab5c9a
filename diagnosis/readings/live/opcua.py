"""Readings from an OPC UA server. Nothing is ever written to it."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, timedelta
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from asyncua import Client, Node, ua

from diagnosis.errors import listed
from diagnosis.plant import Plant
from diagnosis.plant.zones import zone_named
from diagnosis.readings.live.opcua_credentials import PREFIX, TIMEOUT, Credentials
from diagnosis.readings.live.opcua_freshness import USUAL_MAX_AGE, Freshness, Value
from diagnosis.readings.live.opcua_history import LONGEST_FILL, recorded, rows_from
from diagnosis.readings.live.opcua_nodes import Nodes, node_ids
from diagnosis.readings.live.source import Status, vital_tags

# All are our judgement.
_BEAT = 1.0  # seconds between looks at the server's state and the blowers
_FAREWELL = 3.0  # seconds to close a session, which a slow server needs
_EXACT = 0.001  # seconds, to which rows are timed
_PULSE_MS = 100  # how often the server is asked to sample the blowers
_FIRST_RETRY, _LONGEST_RETRY = 0.25, 10.0  # seconds
_LOGIN_RETRY = 300.0  # servers lock an account after a few wrong passwords
_MOST_ROWS = 100_000  # held for a caller that has stopped polling

_REFUSED_LOGIN = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")

# Its failures reach the operator through the status, and need no traceback on the terminal.
logging.getLogger("asyncua").addHandler(logging.NullHandler())


class OpcUa:
    """A row every `step`, read by a thread of its own and timed by this computer's clock.

    Values are read, not subscribed to, so that silence can never pass for a steady reading. Only
    the blowers are also subscribed to, as a blow may begin and end between two rows.
    """

    def __init__(
        self,
        url: str,
        plant: Plant,
        step: timedelta,
        missing: Collection[float],
        since: datetime | None = None,
    ) -> None:
        self._url, self._credentials = url, Credentials.from_environment(url)
        self._ids = node_ids(plant)
        self._plant, self._step, self._missing = plant, step.total_seconds(), missing
        self._blowers = [tag for tag in plant.blowers if tag in self._ids]
        self._vital = [tag for tag in vital_tags(plant) if tag in self._ids] or list(self._ids)
        self._max_age = plant.readings.max_age or max(USUAL_MAX_AGE, 3 * self._step)
        self._freshness = Freshness(plant, self._max_age)
        self._zone = zone_named(plant.timezone) if plant.timezone else None
        self._rows: deque[tuple[pd.Timestamp, dict[str, float]]] = deque(maxlen=_MOST_ROWS)
        self._last: pd.Timestamp | None = None
        self._gap_from = None if since is None else self._seconds(since)  # until it is filled
        self._pulses: dict[str, float] = {}  # blowers that have been on since the last row
        self._status = Status(False, f"Connecting to {url}.")
        self._retry = _FIRST_RETRY
        self._loop = asyncio.new_event_loop()
        self._task = self._loop.create_task(self._keep_reading())
        self._thread = threading.Thread(target=self._run, name="opcua", daemon=True)
        self._thread.start()

    def poll(self) -> pd.DataFrame:
        rows = [self._rows.popleft() for _ in range(len(self._rows))]
        index = pd.DatetimeIndex([when for when, _ in rows], tz=self._zone, name="time")
        return pd.DataFrame(
            [row for _, row in rows], index.as_unit("us"), list(self._plant.tags), dtype=float
        )

    def status(self) -> Status:
        return self._status

    def close(self) -> None:
        with suppress(RuntimeError):  # closed before
            self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join(2 * TIMEOUT)
        self._status = Status(False, f"The connection to {self._url} is closed.")

    def _run(self) -> None:
        # Leaving the runner ends whatever tasks a broken connection has left behind.
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(asyncio.wait([self._task]))

    def _seconds(self, when: datetime) -> float:
        plain = pd.Timestamp(when).to_pydatetime(warn=False)
        return plain.replace(tzinfo=plain.tzinfo or self._zone).timestamp()

    async def _keep_reading(self) -> None:
        """Each attempt has a new client, and reads the certificates again in case they are new."""
        while not self._task.cancelling():
            client, in_handshake = None, False
            try:
                self._credentials = Credentials.from_environment(self._url)
                await self._credentials.check_server()
                client, in_handshake = await self._credentials.client(), True
                await client.connect()
                in_handshake = False
                await self._read_from(client)
            except Exception as error:  # asyncua raises many kinds, and none may end the thread
                self._failed(error, in_handshake)
            finally:
                if client:
                    await _hang_up(client)
            if not self._task.cancelling():
                await asyncio.sleep(self._retry)

    async def _read_from(self, client: Client) -> None:
        nodes = await Nodes.on(client, self._ids, self._missing)
        unwatched = await self._watch_blowers(client, nodes)
        await self._fill_gap(nodes)
        due = now = time.time()  # the first row does not wait for a round time
        while not self._task.cancelling():
            is_row = now >= due
            values = await nodes.read(list(self._ids) if is_row else self._blowers)
            for tag in self._blowers:
                self._latch(tag, values[tag])
            if is_row:
                self._record(due if now - due < self._step else now, values, unwatched)
                self._retry = _FIRST_RETRY
            # Also if the clock has been set back.
            due = (now // self._step + 1) * self._step
            await asyncio.sleep(min(_BEAT, due - time.time()))
            now = time.time()

    async def _fill_gap(self, nodes: Nodes) -> None:
        """Tried once for each gap, so that a history that breaks the connection costs no more."""
        if self._gap_from is None:
            return
        present, now, step = await nodes.read(list(self._ids)), time.time(), self._step
        first = max(self._gap_from, now - min(LONGEST_FILL, _MOST_ROWS * step / 2))
        times = np.arange((first + _EXACT) // step + 1, now // step + 1) * step
        self._gap_from = None
        if not len(times):
            return
        self._status = Status(False, f"Fetching the history of {self._url}.")
        history = await recorded(nodes, first - step, now, step)
        if not any(history[tag] for tag in self._vital):
            return
        for tag, entries in history.items():
            # Not every server gives the entry before the span, of a value that has stood still.
            if entries and tag in self._freshness.last:
                entries.append(self._freshness.last[tag])
            entries.append(present[tag])
        for when, row in rows_from(history, times, step, self._max_age, self._plant):
            self._add_row(when, row)
        if self._last is not None and self._seconds(self._last) >= times[0] - _EXACT:
            self._freshness.note_given(present)

    async def _watch_blowers(self, client: Client, nodes: Nodes) -> list[str]:
        """Gives those that the server will not report on."""
        if not self._blowers:
            return []
        watched = [nodes.by_tag[tag] for tag in self._blowers]

        def changed(node: Node, _: Any, data: Any) -> None:
            for tag in self._blowers:
                if nodes.by_tag[tag] == node:
                    self._latch(tag, nodes.value_of(data.monitored_item.Value))

        try:
            handler = SimpleNamespace(datachange_notification=changed)
            subscription = await client.create_subscription(_PULSE_MS, handler)
            handles = await subscription.subscribe_data_change(
                watched, queuesize=100, sampling_interval=ua.Double(_PULSE_MS)
            )
        except ua.UaStatusCodeError:
            return self._blowers
        return [t for t, h in zip(self._blowers, handles, strict=True) if not isinstance(h, int)]

    def _latch(self, tag: str, value: Value) -> None:
        if value.number and not value.fault:
            self._pulses[tag] = value.number

    def _record(self, when: float, given: dict[str, Value], unwatched: list[str]) -> None:
        text = f"Reading {self._url} ({self._credentials.protection}).{self._credentials.notice()}"
        values = self._freshness.judged(given, when)
        bad = {tag: value.fault for tag, value in values.items() if value.fault}
        if bad:
            text += f" No good reading of {listed((f'{t} ({w})' for t, w in bad.items()), most=4)}."
        if stale := [tag for tag in bad if not given[tag].fault]:
            text += " If old stamps are right here, raise max_age under readings in the plant file."
        if steady := self._freshness.steady:
            text += f" Taken as steady, with old time stamps: {listed(steady, most=4)}."
        if unwatched:
            text += f" Blows of {listed(unwatched)} that last under {_BEAT:g} s may be missed."
        row = {tag: one.number for tag, one in values.items()}
        is_new = self._add_row(
            when, row | {t: on for t, on in self._pulses.items() if t not in stale}
        )
        if is_new:
            self._pulses = {}
        else:
            text += " The clock has gone back, so rows are left out until it catches up."
        self._status = Status(is_new and any(tag not in bad for tag in self._vital), text, bad)

    def _add_row(self, when: float, row: dict[str, float]) -> bool:
        stamp = pd.Timestamp(datetime.fromtimestamp(round(when, 3), self._zone))
        if self._last is not None and stamp <= self._last:
            return False
        self._rows.append((stamp, row))
        self._last, self._gap_from = stamp, when
        return True

    def _failed(self, error: Exception, in_handshake: bool) -> None:
        if self._pulses:  # or the blow would be dated to the end of the outage
            self._add_row(time.time(), self._pulses)
            self._pulses = {}
        code = type(error).__name__ if isinstance(error, ua.UaStatusCodeError) else ""
        self._retry = min(2 * self._retry, _LONGEST_RETRY)
        if code in _REFUSED_LOGIN:
            self._retry = _LOGIN_RETRY
            why = f"it refused the login ({code}). Check {PREFIX}USER and {PREFIX}PASSWORD"
        elif in_handshake and self._credentials.security and _is_distrust(error, code):
            why = self._credentials.distrust + f" ({code})" * bool(code)
        elif isinstance(error, OSError):
            why = _network_cause(error)
        else:  # asyncua only asserts that a server which hangs up has answered
            why = code or str(error).rstrip(".") or "it closed the connection"
        self._status = Status(False, f"No readings from {self._url}: {why}. Trying again.")


async def _hang_up(client: Client) -> None:
    with suppress(Exception):
        await asyncio.wait_for(client.disconnect(), _FAREWELL)
    client.disconnect_socket()


def _is_distrust(error: Exception, code: str) -> bool:
    """Servers say little to a client that they do not trust, and some only hang up."""
    hung_up = isinstance(error, AssertionError) or type(error) is ConnectionError
    return hung_up or code.startswith(("BadCertificate", "BadSecurityChecks"))


def _network_cause(error: OSError) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "nothing is listening there"
    return error.strerror or str(error).rstrip(".") or "it does not answer"
