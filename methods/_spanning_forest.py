"""Spanning forests, compiled."""

import numpy as np
from numpy.typing import NDArray

from ._compiled import compiled


@compiled
def _join(parent: NDArray[np.uint32], first: np.uint32, second: np.uint32) -> bool:
    """Unites two buses' trees by Rem's algorithm; false if they already were one."""
    while parent[first] != parent[second]:
        if parent[first] < parent[second]:
            first, second = second, first
        above = parent[first]
        parent[first] = parent[second]
        if above == first:
            return True
        first = above
    return False


@compiled
def chords_in_line_order(ends: NDArray[np.int64], bus_count: int) -> NDArray[np.int64]:
    """The lines that close a loop when all are added in turn: Kruskal's algorithm."""
    parent = np.arange(bus_count, dtype=np.uint32)
    chords = np.empty(len(ends), dtype=np.int64)
    count = 0
    for line in range(len(ends)):
        chords[count] = line
        count += not _join(parent, np.uint32(ends[line, 0]), np.uint32(ends[line, 1]))
    return chords[:count]


@compiled
def chords_by_weight(
    ends: NDArray[np.int64], weight: NDArray[np.float64], bus_count: int
) -> NDArray[np.int64]:
    """The lines outside the minimum spanning forest. Of two equal lines the earlier is kept.

    Borůvka's algorithm, which needs no sorting: each tree takes its lightest line, the trees are
    numbered anew, and the lines inside a tree drop out.
    """
    count = len(ends)
    first, second = ends[:, 0].astype(np.uint32), ends[:, 1].astype(np.uint32)
    line, weight = np.arange(count, dtype=np.uint32), weight.copy()
    is_chord = np.ones(count + 1, dtype=np.bool_)
    lightest, parent = np.empty(bus_count, dtype=np.uint32), np.empty(bus_count, dtype=np.uint32)
    least = np.empty(bus_count)
    while count:
        least[:bus_count], lightest[:bus_count] = np.inf, count
        for at in range(count - 1, -1, -1):
            if first[at] != second[at]:
                for tree in (first[at], second[at]):
                    lightest[tree] = at if weight[at] <= least[tree] else lightest[tree]
                    least[tree] = min(least[tree], weight[at])
        for tree in range(bus_count):
            parent[tree] = tree
        for at in lightest[:bus_count]:
            if at < count:
                is_chord[line[at]] = False
                _join(parent, first[at], second[at])
        tree_count = 0
        for tree in range(bus_count):  # a parent is never later than its child
            is_root = parent[tree] == tree
            parent[tree] = tree_count if is_root else parent[parent[tree]]
            tree_count += is_root
        kept = 0
        for at in range(count):
            first[kept], second[kept] = parent[first[at]], parent[second[at]]
            line[kept], weight[kept] = line[at], weight[at]
            kept += first[kept] != second[kept]
        count, bus_count = kept, tree_count
    return np.flatnonzero(is_chord[:-1])
