"""Spanning forests, compiled."""

import numpy as np

from ._arrays import FloatArray, IntArray
from ._compiled import compiled
from ._union_find import unite


@compiled
def chords_in_line_order(ends: IntArray, bus_count: int) -> IntArray:
    """The lines that close a loop when all are added in turn: Kruskal's algorithm."""
    parent = np.arange(bus_count, dtype=np.uint32)
    chords = np.empty(len(ends), dtype=np.int64)
    count = 0
    for line in range(len(ends)):
        # Written always and counted only if it is a chord: an `if` here is hard to predict.
        chords[count] = line
        count += not unite(parent, np.uint32(ends[line, 0]), np.uint32(ends[line, 1]))
    return chords[:count]


@compiled
def chords_by_weight(ends: IntArray, weight: FloatArray, bus_count: int) -> IntArray:
    """The lines outside the minimum spanning forest. Of two equal lines the earlier is kept.

    This is Borůvka's algorithm, which needs no sorting. At first each bus is a tree. In each round
    every tree takes its lightest line, the joined trees are numbered anew, and the lines that now
    lie inside a tree drop out. The first ``count`` items of ``first``, ``second``, ``line`` and
    ``weight`` describe the lines that are still between two trees.
    """
    count, tree_count = len(ends), bus_count
    first, second = ends[:, 0].astype(np.uint32), ends[:, 1].astype(np.uint32)
    line, weight = np.arange(count, dtype=np.uint32), weight.copy()
    is_chord = np.ones(count, dtype=np.bool_)
    lightest = np.empty(bus_count, dtype=np.uint32)
    least_weight = np.empty(bus_count)
    parent = np.empty(bus_count, dtype=np.uint32)
    while count:
        # Find each tree's lightest line. Going backward lets the earlier of two equal lines win.
        least_weight[:tree_count] = np.inf
        lightest[:tree_count] = count  # stands for no line
        for at in range(count - 1, -1, -1):
            if first[at] != second[at]:
                for tree in (first[at], second[at]):
                    lightest[tree] = at if weight[at] <= least_weight[tree] else lightest[tree]
                    least_weight[tree] = min(least_weight[tree], weight[at])

        # Join the trees along those lines.
        for tree in range(tree_count):
            parent[tree] = tree
        for at in lightest[:tree_count]:
            if at < count:
                is_chord[line[at]] = False
                unite(parent, first[at], second[at])

        # Replace each parent by the joined tree's new number. A parent comes before its child.
        joined_count = 0
        for tree in range(tree_count):
            is_root = parent[tree] == tree
            parent[tree] = joined_count if is_root else parent[parent[tree]]
            joined_count += is_root

        # Move the lines that are still between two trees to the front.
        kept = 0
        for at in range(count):
            first[kept], second[kept] = parent[first[at]], parent[second[at]]
            line[kept], weight[kept] = line[at], weight[at]
            kept += first[kept] != second[kept]
        count, tree_count = kept, joined_count
    return np.flatnonzero(is_chord)
