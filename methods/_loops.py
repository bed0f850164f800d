"""Every loop of a grid, as the rows of a sparse 0-1 matrix, with the shortest loops first.

The number of loops grows exponentially with the grid: IEEE 57 has 83,319.
"""

from array import array
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from bpsbench import Grid

from ._arrays import IntArray


def loop_by_line(grid: Grid) -> csr_array:
    """One row for each loop, and one column for each line."""
    start, relays = _enumerate(grid)
    return _matrix(start, relays // 2, grid.line_count)


def loop_by_relay(grid: Grid) -> csr_array:
    """Two rows for each loop, one for each direction, and one column for each relay."""
    start, relays = _enumerate(grid)
    both_starts = np.concatenate([start, start[1:] + start[-1]])
    return _matrix(both_starts, np.concatenate([relays, relays ^ 1]), 2 * grid.line_count)


def _matrix(start: IntArray, columns: NDArray[np.int32], column_count: int) -> csr_array:
    ones = np.ones(len(columns), dtype=np.int32)
    matrix = csr_array((ones, columns, start), shape=(len(start) - 1, column_count))
    return matrix[np.argsort(np.diff(start), kind="stable")]


def _enumerate(grid: Grid) -> tuple[IntArray, NDArray[np.int32]]:
    """The relays along loop i, in one of its directions, are ``relays[start[i]:start[i + 1]]``.

    Lines in series lie on the same loops, so one of them represents all.
    """
    import networkx as nx

    start, relays = array("q", [0]), array("i")  # far smaller than lists
    graph = nx.Graph()
    relay_along: dict[tuple[int, int], int] = {}
    for relay, (here, there) in _without_series_lines(grid).items():
        if here == there:  # a loop by itself
            relays.append(relay)
            start.append(len(relays))
            continue
        if graph.has_edge(here, there):
            # The graph holds one edge for each pair of buses, so a parallel line gets an extra bus.
            halfway = -1 - relay
            graph.add_edge(halfway, there)
            there = halfway
        graph.add_edge(here, there)
        relay_along[here, there], relay_along[there, here] = relay, relay ^ 1
    for buses in nx.simple_cycles(graph):
        steps = pairwise([*buses, buses[0]])
        relays.extend([relay_along[step] for step in steps if step in relay_along])
        start.append(len(relays))
    return np.array(start, dtype=np.int64), np.array(relays, dtype=np.int32)


def _without_series_lines(grid: Grid) -> dict[int, tuple[int, int]]:
    """For each chain between buses of three or more lines: one of its relays, and its two ends.

    A bus with one line is removed with that line. At a bus with two, the later line is removed, and
    the earlier is stretched to where the later led.
    """
    sits_at = grid.ends.ravel().tolist()
    relays_at: list[set[int]] = [set() for _ in grid.buses]
    for relay, bus in enumerate(sits_at):
        relays_at[bus].add(relay)
    waiting = list(range(grid.bus_count))
    while waiting:
        bus = waiting.pop()
        if not 0 < len(relays_at[bus]) <= 2:
            continue
        dropped, *kept = sorted(relays_at[bus], reverse=True)
        far_bus = sits_at[dropped ^ 1]
        if far_bus != bus:
            relays_at[bus].clear()
            relays_at[far_bus].remove(dropped ^ 1)
            for relay in kept:
                sits_at[relay] = far_bus
                relays_at[far_bus].add(relay)
            waiting.append(far_bus)
    left = sorted(relay for relays in relays_at for relay in relays if relay % 2 == 0)
    return {relay: (sits_at[relay], sits_at[relay + 1]) for relay in left}
