"""The plant's tags as nodes of an OPC UA server, and their values as readings."""

import math
from collections.abc import Collection

from asyncua import Client, Node, ua

from diagnosis.errors import InputError, Problem, listed, warn
from diagnosis.plant import Plant
from diagnosis.readings.samples import SENTINEL

_USUAL_BATCH = 500  # nodes in one request, unless the server allows fewer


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

    def __init__(self, client: Client, by_tag: dict[str, Node], batch: int) -> None:
        self._client, self.by_tag, self._batch = client, by_tag, batch

    @classmethod
    async def on(cls, client: Client, ids: dict[str, ua.NodeId]) -> "Nodes":
        uris = await client.get_namespace_array()
        most = ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
        (limit,) = await client.read_values([client.get_node(most)])
        by_tag = {tag: client.get_node(_numbered(node, uris)) for tag, node in ids.items()}
        return cls(client, by_tag, min(limit or _USUAL_BATCH, _USUAL_BATCH))

    async def read(self, tags: list[str]) -> dict[str, ua.DataValue]:
        values = []
        for first in range(0, len(tags), self._batch):
            nodes = [self.by_tag[tag] for tag in tags[first : first + self._batch]]
            values += await self._client.read_attributes(nodes)
        return dict(zip(tags, values, strict=True))

    async def check_running(self) -> None:
        """A server that is starting, suspended or cut off from its plant may give old values."""
        node = self._client.get_node(ua.ObjectIds.Server_ServerStatus_State)
        if (state := await node.read_value()) != ua.ServerState.Running:
            raise ConnectionError(f"its state is {ua.ServerState(state).name}")


def reading_of(value: ua.DataValue, missing: Collection[float]) -> tuple[float, str | None]:
    """The number, or NaN and why. Uncertain quality counts as bad."""
    if value.StatusCode is not None and not value.StatusCode.is_good():
        return math.nan, value.StatusCode.name
    number = None if value.Value is None else value.Value.Value
    if not isinstance(number, int | float):
        return math.nan, "no value" if number is None else "not a number"
    if not abs(number) < SENTINEL or number in missing:
        return math.nan, f"reads {number:g}"
    return float(number), None


def _numbered(node: ua.NodeId, uris: list[str]) -> ua.NodeId:
    """A namespace that the server lacks gets a number that it lacks too, and so reads as bad."""
    if (uri := getattr(node, "NamespaceUri", None)) is None:
        return node
    return ua.NodeId(node.Identifier, ua.Int16(uris.index(uri) if uri in uris else len(uris)))
