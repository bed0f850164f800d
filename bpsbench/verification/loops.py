"""Finds a loop that a set leaves, and counts a grid's meshed blocks, in about linear time."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from bpsbench.model.arrays import BoolArray, IntArray
from bpsbench.model.graphs import find_islands, link_matrix, with_common_root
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


def count_meshed_blocks(grid: Grid) -> int:
    """The number of blocks (biconnected components) that hold a loop. A self-loop is one.

    Two lines share a block exactly when a chain of overlapping fundamental loops joins them. So
    each chord of a spanning forest fuses the tree lines on its loop, and the groups are counted.
    """
    first, second = grid.ends.T
    is_self_loop = first == second
    first, second = first[~is_self_loop], second[~is_self_loop]

    # One extra node above all the islands turns the forest into a tree.
    root = grid.bus_count
    graph = with_common_root(grid.bus_count, grid.ends[~is_self_loop])
    order, parent = breadth_first_order(graph, root, directed=False)

    # From here on a bus is its place in the search order, and a tree line is its lower bus.
    place = np.empty(root + 1, dtype=np.int64)
    place[order] = np.arange(root + 1)
    upper, lower = np.sort([place[first], place[second]], axis=0)
    above = np.concatenate([[0], place[parent[order[1:]]]])
    is_tree_pair = above[lower] == upper
    # A tree line with a second line beside it is a loop already. Every other line is a chord.
    doubled = np.flatnonzero(np.bincount(lower[is_tree_pair]) > 1)
    chords = zip(upper[~is_tree_pair].tolist(), lower[~is_tree_pair].tolist(), strict=True)

    group = list(range(root + 1))  # union-find; a group's name is its highest tree line
    parent_of = above.tolist()
    is_meshed = np.zeros(root + 1, dtype=bool)
    is_meshed[doubled] = True

    def find(line: int) -> int:
        while group[line] != line:
            group[line] = group[group[line]]
            line = group[line]
        return line

    for one, other in chords:
        # Climb from the chord's two ends until they meet, passing each earlier group in one step.
        on_loop = []
        while one != other:
            one, other = min(one, other), max(one, other)
            line = find(other)
            on_loop.append(line)
            if find(one) == line:
                break
            other = parent_of[line]
        highest = min(on_loop)
        for line in on_loop:
            group[line] = highest
        is_meshed[highest] = True
    is_group = np.array(group) == np.arange(root + 1)
    return int(is_self_loop.sum() + (is_meshed & is_group).sum())
