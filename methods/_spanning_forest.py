"""Kruskal's algorithm, compiled."""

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
    """The lines that close a loop when all are added in turn."""
    parent = np.arange(bus_count, dtype=np.uint32)
    chords = np.empty(len(ends), dtype=np.int64)
    count = 0
    for line in range(len(ends)):
        chords[count] = line
        count += not _join(parent, np.uint32(ends[line, 0]), np.uint32(ends[line, 1]))
    return chords[:count]
