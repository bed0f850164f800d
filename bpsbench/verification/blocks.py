"""Counts a grid's blocks (biconnected components), for the verifier's own bound on relays."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from bpsbench.model.graphs import with_common_root
from bpsbench.model.grid import Grid


def count_meshed_blocks(grid: Grid) -> int:
    """The number of blocks that hold a loop. A self-loop is a block of its own.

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
