"""The relay graph, which has an arc from each backup to each of its primaries, in linear space.

A breakpoint set of relays is a feedback vertex set of this graph: it meets every cycle.

A bus with d lines has d(d - 1) arcs. Two chains of helper nodes along the bus's relays give
the same reachability with 6d arcs: a backup enters each chain just past its own line, and each
helper leads to its relay and to the next helper.

Of r relays, relay k is node k, and its two helpers are the nodes r + k and 2r + k.
"""

from collections.abc import Container, Iterator
from typing import NamedTuple

import numpy as np

from bpsbench.model.arrays import BoolArray, IntArray
from bpsbench.model.graphs import link_matrix
from bpsbench.model.grid import Grid
from bpsbench.model.members import absent_relays, relays_at_each_bus


class RelayGraph(NamedTuple):
    node_count: int
    tails: IntArray
    heads: IntArray


def relay_graph(grid: Grid, is_primary: BoolArray) -> RelayGraph:
    """Only the relays of ``is_primary`` have arcs into them, so no path passes any other."""
    sits_at = grid.ends.ravel()
    count = len(sits_at)
    # The relays in the order of their buses. Building a sparse matrix sorts them in linear time.
    bus_to_relay = link_matrix(max(grid.bus_count, count), sits_at, np.arange(count))
    by_bus = bus_to_relay.indices.astype(np.int64)
    together = sits_at[by_bus[:-1]] == sits_at[by_bus[1:]]
    earlier, later = by_bus[:-1][together], by_bus[1:][together]
    primaries = np.flatnonzero(is_primary)
    forward, backward = count, 2 * count
    arcs = [
        (earlier ^ 1, forward + later),
        (forward + earlier, forward + later),
        (forward + primaries, primaries),
        (later ^ 1, backward + earlier),
        (backward + later, backward + earlier),
        (backward + primaries, primaries),
    ]
    tails, heads = (np.concatenate(side) for side in zip(*arcs, strict=True))
    return RelayGraph(3 * count, tails, heads)


def strong_components(graph: RelayGraph) -> IntArray:
    """The strongly connected component of each node."""
    from scipy.sparse.csgraph import connected_components

    if graph.node_count == 0:
        return np.empty(0, dtype=np.int64)
    component: IntArray = connected_components(link_matrix(*graph), connection="strong")[1]
    return component.astype(np.int64)


def relays_on_cycles(graph: RelayGraph) -> BoolArray:
    """For each relay. Every cycle passes a helper node, so its component has several nodes."""
    component = strong_components(graph)
    is_on_cycle: BoolArray = np.bincount(component)[component] > 1
    return is_on_cycle[: graph.node_count // 3]


class Primaries:
    """The arcs one by one. Where a primary is absent, the backup reaches through it."""

    def __init__(self, grid: Grid) -> None:
        self._sits_at: list[int] = grid.ends.ravel().tolist()
        self._relays_at = relays_at_each_bus(grid)
        self._is_absent: list[bool] = absent_relays(grid).tolist()

    def of(self, backup: int, lost_lines: Container[int] = ()) -> Iterator[int]:
        """Yields each primary once. A relay alone on a directed loop is its own primary."""
        reached, arriving = set(), [backup]
        while arriving:
            opposite = arriving.pop() ^ 1
            for relay in self._relays_at[self._sits_at[opposite]]:
                if relay != opposite and relay not in reached and relay // 2 not in lost_lines:
                    reached.add(relay)
                    if self._is_absent[relay]:
                        arriving.append(relay)
                    else:
                        yield relay


def pair_count(grid: Grid, stop_above: float = np.inf) -> int:
    """How many primary/backup pairs there are: d(d - 1) at a bus with d relays, none absent.

    Pairs that reach through absent relays are counted one by one, but only up to ``stop_above``.
    """
    sits_at, is_absent = grid.ends.ravel(), absent_relays(grid)
    looks_at = grid.ends[:, ::-1].ravel()
    reaches_through = ~is_absent & np.isin(looks_at, sits_at[is_absent])
    count = int((np.bincount(sits_at)[looks_at[~is_absent & ~reaches_through]] - 1).sum())
    if reaches_through.any():
        primaries = Primaries(grid)
        for backup in np.flatnonzero(reaches_through).tolist():
            count += sum(1 for _ in primaries.of(backup))
            if count > stop_above:
                break
    return count
