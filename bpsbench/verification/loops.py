"""Finds a loop that a set leaves, in time linear in the grid."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from bpsbench.model.arrays import BoolArray, IntArray
from bpsbench.model.graphs import find_islands, link_matrix
from bpsbench.model.grid import Grid
from bpsbench.model.members import absent_relays
from bpsbench.model.relay_graph import relay_graph, relays_on_cycles


def loop_of_lines(bus_count: int, ends: IntArray) -> list[int]:
    """The buses around one loop of these lines, or nothing if they form a forest."""
    island_count, island = find_islands(bus_count, ends)
    if len(ends) == bus_count - island_count:
        return []

    # There is a loop. To show one, search an island that has too many lines to be a tree.
    lines_in_island = np.bincount(island[ends[:, 0]], minlength=island_count)
    meshed = np.flatnonzero(lines_in_island >= np.bincount(island))[0]
    ends = ends[island[ends[:, 0]] == meshed]
    first, second = ends.T
    _, parent = breadth_first_order(link_matrix(bus_count, first, second), first[0], directed=False)
    # A line is a chord unless it is the one line that ties some bus to its parent.
    child = np.where(parent[first] == second, first, np.where(parent[second] == first, second, -1))
    tie = np.full(bus_count + 1, -1)
    tie[child] = np.arange(len(ends))
    chord = np.flatnonzero((child < 0) | (tie[child] != np.arange(len(ends))))[0]
    # The paths from the search's start to the chord's two ends close the loop where they part.
    down, up = _path(parent, int(first[chord])), _path(parent, int(second[chord]))
    shared = sum(a == b for a, b in zip(down, up, strict=False))
    return down[shared - 1 :] + up[shared - 1 :][::-1]


def loop_of_relays(grid: Grid, remains: BoolArray) -> list[int]:
    """The buses around one cycle of the relay graph among these relays, or nothing.

    A cycle of absent relays alone does not count, as it leaves no relay waiting.
    """
    graph = relay_graph(grid, remains)
    waiting = np.flatnonzero(relays_on_cycles(graph) & ~absent_relays(grid))
    if not len(waiting):
        return []

    # To show a cycle, search for the way back to one of its relays.
    start = int(waiting[0])
    reached, predecessor = breadth_first_order(link_matrix(*graph), start)
    closing = reached[np.isin(reached, graph.tails[graph.heads == start])][0]
    sits_at = grid.ends.ravel()
    cycle = [node for node in _path(predecessor, int(closing)) if node < len(sits_at)]
    return [int(sits_at[relay]) for relay in [*cycle, start]]


def lines_on_absent_cycles(grid: Grid) -> IntArray:
    """The lines of the cycles that have no relay at all.

    These need no breaking. So where there are any, a set may be smaller than the plain grid's
    minimum, and no bound that was found for the plain grid holds.
    """
    is_absent = absent_relays(grid)
    if not is_absent.any():
        return np.empty(0, dtype=np.int64)
    return np.unique(np.flatnonzero(relays_on_cycles(relay_graph(grid, is_absent))) // 2)


def _path(predecessor: IntArray, last: int) -> list[int]:
    """The nodes from a search's start to ``last``."""
    path = [last]
    while predecessor[path[-1]] >= 0:
        path.append(int(predecessor[path[-1]]))
    return path[::-1]
