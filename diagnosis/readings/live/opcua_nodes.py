"""The plant's tags as nodes of an OPC UA server, and their values as readings."""

import asyncio
import math
import time
from collections.abc import Collection
from datetime import UTC, datetime

from asyncua import Client, Node, ua

from diagnosis.errors import InputError, Problem, listed, warn
from diagnosis.plant import Plant
from diagnosis.readings.live.opcua_freshness import Value
from diagnosis.readings.samples import SENTINEL

# All are our judgement.
_USUAL_BATCH = 500  # nodes in one request, unless the server allows fewer
_REQUESTS_AT_ONCE = 4  # for history: servers keep few continuation points
_CLOCK_SLACK = 30.0  # seconds of difference that a slow answer may explain

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ABOUT_SERVER = (
    ua.ObjectIds.Server_NamespaceArray,
    ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
)
_STATE_AND_TIME = (
    ua.ObjectIds.Server_ServerStatus_State,
    ua.ObjectIds.Server_ServerStatus_CurrentTime,
)


def node_ids(plant: Plant) -> dict[str, ua.NodeId]:
    ids, problems = {}, []
    for tag, sensor in plant.sensors.items():
        try:
            if sensor.node_id:
                ids[tag] = ua.NodeId.from_string(sensor.node_id)
        except ua.UaError:
            cause = f"the node_id of {tag} is {sensor.node_id}. Write one such as ns=2;s={tag}."
            problems.append(Problem(cause, plant.source))
    if not ids and not problems:
        problems.append(
            Problem("no sensor has a node_id, such as ns=2;s=Boiler.FI-1.", plant.source)
        )
    if problems:
        raise InputError(*problems)
    if lacking := [tag for tag in plant.tags if tag not in ids]:
        cause = f"there is no node_id under sensors for {listed(lacking)}, which will be missing."
        warn(Problem(cause, plant.source))
    return ids


class Nodes:
    """For one connection: a server may number its namespaces anew when it restarts."""

    def __init__(
        self, client: Client, by_tag: dict[str, Node], batch: int, missing: Collection[float]
    ) -> None:
        self._client, self.by_tag, self._batch, self._missing = client, by_tag, batch, missing
        self._ahead: float | None = None  # seconds, of the server's clock
        self._without_history: set[str] = set()

    @classmethod
    async def on(
        cls, client: Client, ids: dict[str, ua.NodeId], missing: Collection[float]
    ) -> "Nodes":
        uris, limit = await client.read_values([client.get_node(node) for node in _ABOUT_SERVER])
        by_tag = {tag: client.get_node(_numbered(node, uris)) for tag, node in ids.items()}
        return cls(client, by_tag, min(limit or _USUAL_BATCH, _USUAL_BATCH), missing)

    async def read(self, tags: list[str]) -> dict[str, Value]:
        """A server that is starting, suspended or cut off from its plant gives no values."""
        nodes = [*map(self._client.get_node, _STATE_AND_TIME), *(self.by_tag[tag] for tag in tags)]
        ids = [node.nodeid for node in nodes]
        answers: list[ua.DataValue] = []
        for first in range(0, len(ids), self._batch):
            wanted = (
                ua.ReadValueId(NodeId=id_, AttributeId=ua.AttributeIds.Value)
                for id_ in ids[first : first + self._batch]
            )
            request = ua.ReadParameters(0, ua.TimestampsToReturn.Both, list(wanted))
            answers += await self._client.uaclient.read(request)
        state, clock = (getattr(answer.Value, "Value", None) for answer in answers[:2])
        if state != ua.ServerState.Running:
            raise ConnectionError(
                f"its state is {'not given' if state is None else ua.ServerState(state).name}"
            )
        ahead = _seconds(clock) - time.time() if isinstance(clock, datetime) else 0.0
        if self._ahead is None or abs(ahead - self._ahead) > _CLOCK_SLACK:
            self._ahead = ahead if abs(ahead) > _CLOCK_SLACK else 0.0
        return dict(zip(tags, map(self.value_of, answers[2:]), strict=True))

    @property
    def keeps_history(self) -> bool:
        return len(self._without_history) < len(self.by_tag)

    async def history(self, first: float, last: float) -> dict[str, list[Value]]:
        """Each tag's entries between these times, with those on either side if it gives them."""
        start, end = (datetime.fromtimestamp(t + (self._ahead or 0), UTC) for t in (first, last))
        turns = asyncio.Semaphore(_REQUESTS_AT_ONCE)

        async def entries(tag: str) -> list[Value]:
            async with turns:
                try:
                    return list(
                        map(self.value_of, await self.by_tag[tag].read_raw_history(start, end))
                    )
                except (ua.UaError, AttributeError, TypeError):  # the last two, for an empty answer
                    self._without_history.add(tag)
                    return []

        tags = [tag for tag in self.by_tag if tag not in self._without_history]
        return dict(zip(tags, await asyncio.gather(*map(entries, tags)), strict=True))

    def value_of(self, given: ua.DataValue) -> Value:
        """Uncertain quality counts as bad."""
        stamps = (_seconds(one) for one in (given.SourceTimestamp, given.ServerTimestamp) if one)
        stamp = next((one - (self._ahead or 0) for one in stamps if one > 0), None)
        number = None if given.Value is None else given.Value.Value
        if given.StatusCode is not None and not given.StatusCode.is_good():
            return Value(math.nan, given.StatusCode.name, stamp)
        if not isinstance(number, int | float):
            return Value(math.nan, "no value" if number is None else "not a number", stamp)
        if not abs(number) < SENTINEL or number in self._missing:
            return Value(math.nan, f"reads {number:g}", stamp)
        return Value(float(number), None, stamp)


def _seconds(moment: datetime) -> float:
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds()


def _numbered(node: ua.NodeId, uris: list[str]) -> ua.NodeId:
    """A namespace that the server lacks gets a number that it lacks too, and so reads as bad."""
    if (uri := getattr(node, "NamespaceUri", None)) is None:
        return node
    return ua.NodeId(node.Identifier, ua.Int16(uris.index(uri) if uri in uris else len(uris)))
