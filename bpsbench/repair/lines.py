"""Moves the openings of a line set from lines without a breaker to the nearest that have one."""

import numpy as np

from bpsbench.model.arrays import IntArray
from bpsbench.model.graphs import find_islands
from bpsbench.model.grid import Grid
from bpsbench.model.members import lines_without_breaker


def fitted_lines(grid: Grid, valid_set: IntArray) -> IntArray:
    """Closes the lines that have no breaker, and opens one line on each loop that this makes.

    That is Kruskal's algorithm, with the lines next to a former opening coming last.
    """
    from networkx.utils import UnionFind

    is_fixed = lines_without_breaker(grid)
    is_open = np.zeros(grid.line_count, dtype=bool)
    is_open[valid_set] = True
    # A zone is a group of buses that no breaker parts.
    _, zone = find_islands(grid.bus_count, grid.ends[is_fixed])
    zones_at_ends = zone[grid.ends]
    is_end_near = np.isin(zones_at_ends, zones_at_ends[is_fixed & is_open])
    is_near = is_end_near[:, 0] | is_end_near[:, 1]

    is_open[is_fixed] = False
    closed = np.flatnonzero(~is_open & ~is_fixed)
    trees = UnionFind()
    for line in closed[np.argsort(is_near[closed], kind="stable")].tolist():
        first, second = zones_at_ends[line].tolist()
        is_open[line] = trees[first] == trees[second]
        trees.union(first, second)
    return np.flatnonzero(is_open)
