"""One spanning tree as a researcher's plug-in: as plain Python, and the same source compiled."""

from collections.abc import Sequence
from typing import Any

import numba

from bpsbench import Grid, method


def chords(ends: Sequence[Any], bus_count: int) -> list[int]:
    """Kruskal's algorithm with unit weights."""
    parent = list(range(bus_count))
    opened = []
    for line in range(len(ends)):
        first, second = ends[line]
        while parent[first] != first:
            parent[first] = parent[parent[first]]
            first = parent[first]
        while parent[second] != second:
            parent[second] = parent[parent[second]]
            second = parent[second]
        if first == second:
            opened.append(line)
        parent[second] = first
    return opened


compiled_chords: Any = numba.njit(chords)


@method("plain-tree", problem="lines", runs_as="plain Python")
def plain_tree(grid: Grid) -> list[int]:
    """On Python's own lists, which plain Python reads faster than arrays."""
    return chords(grid.ends.tolist(), grid.bus_count)


def _prepare() -> None:
    compiled_tree(Grid.from_pairs([(1, 2)]))


@method("compiled-tree", problem="lines", runs_as="compiled", prepare=_prepare)
def compiled_tree(grid: Grid) -> Any:
    """The same under numba."""
    return compiled_chords(grid.ends, grid.bus_count)
