"""Cycles of a flow network: the one with fewest meters through a stream is a shortest path."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from math import inf

from scipy.cluster.hierarchy import DisjointSet

Cycle = tuple[int, ...]  # columns


class FlowGraph:
    """Each column is an edge between the two balances that hold it."""

    def __init__(self, ends: Mapping[int, tuple[int, int]]) -> None:
        self.ends = ends
        self._edges: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for column, (one, other) in ends.items():
            if one != other:
                self._edges[one].append((column, other))
                self._edges[other].append((column, one))

    def merged(self, meters: Sequence[int]) -> "FlowGraph":
        """The metered streams alone, with the units that unmetered streams join made into one."""
        units = DisjointSet({node for ends in self.ends.values() for node in ends})
        for column, ends in self.ends.items():
            if not meters[column]:
                units.merge(*ends)
        return FlowGraph({j: (units[a], units[b]) for j, (a, b) in self.ends.items() if meters[j]})

    def lightest_cycle(
        self, column: int, meters: Sequence[int], under: float = inf
    ) -> Cycle | None:
        """The cycle through `column` with fewest meters, in order, if it has `under` so many.

        Dijkstra's search from both ends, going on from whichever has had less to do. The
        environment touches thousands of streams, and this way it is seldom expanded.
        """
        starts, edges = self.ends[column], self._edges
        best = under - meters[column]
        if starts[0] == starts[1]:
            return (column,) if best > 0 else None
        # Each node reached: its distance, and the edge and the node that it was reached by.
        reached: list[dict[int, tuple[int, int, int]]] = [{node: (0, -1, -1)} for node in starts]
        queues = [[(0, 0, node)] for node in starts]
        work, meeting = [0, 0], None
        while queues[0] and queues[1] and queues[0][0][0] + queues[1][0][0] < best:
            side = int(
                work[0] + len(edges[queues[0][0][2]]) > work[1] + len(edges[queues[1][0][2]])
            )
            distance, hops, node = heappop(queues[side])
            own, other = reached[side], reached[1 - side]
            if distance > own[node][0]:
                continue
            work[side] += len(edges[node])
            for edge, beyond in edges[node]:
                further = distance + meters[edge]
                if (
                    edge == column
                    or further >= best
                    or (beyond in own and own[beyond][0] <= further)
                ):
                    continue
                own[beyond] = further, edge, node
                heappush(queues[side], (further, hops + 1, beyond))
                if beyond in other and further + other[beyond][0] < best:
                    best, meeting = further + other[beyond][0], beyond
        if meeting is None:
            return None
        return column, *reversed(_way_back(reached[1], meeting)), *_way_back(reached[0], meeting)


def _way_back(reached: Mapping[int, tuple[int, int, int]], node: int) -> list[int]:
    edges = []
    while (step := reached[node])[1] >= 0:
        _, edge, node = step
        edges.append(edge)
    return edges
