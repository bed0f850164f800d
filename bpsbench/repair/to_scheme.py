"""Repairs a set that is valid for the plain grid, so that it follows the grid's scheme."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from bpsbench.model.arrays import IntArray
from bpsbench.model.graphs import find_islands, link_matrix
from bpsbench.model.grid import Grid
from bpsbench.model.members import lines_without_breaker
from bpsbench.model.relay_graph import relay_graph
from bpsbench.model.scheme import Scheme
from bpsbench.repair.pruning import pruned


def repaired_lines(grid: Grid, valid_set: IntArray) -> IntArray:
    """Closes the lines that have no breaker, and opens one line on each loop that this makes.

    That is Kruskal's algorithm, with the lines next to a former opening coming last.
    """
    from networkx.utils import UnionFind

    is_fixed = lines_without_breaker(grid)
    is_open = np.zeros(grid.line_count, dtype=bool)
    is_open[valid_set] = True
    # A zone is a group of buses with no breaker between them.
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


def repaired_relays(grid: Grid, scheme: Scheme, valid_set: IntArray) -> IntArray:
    """Adds the ``always`` relays, replaces the members that are not allowed, and prunes.

    A loop through a member that is not allowed comes to it from some allowed relay, if it has any.
    So the nearest allowed backups of that member break every loop that it broke.
    """
    is_allowed = scheme.is_allowed
    is_taken = scheme.is_always.copy()
    is_taken[valid_set] = True
    is_taken[_backups_reaching(grid, scheme, valid_set[~is_allowed[valid_set]])] = True
    is_taken &= is_allowed
    candidates = np.flatnonzero(is_taken & ~scheme.is_always)
    costliest_first = candidates[np.argsort(-scheme.cost[candidates], kind="stable")]
    return pruned(grid, is_taken, costliest_first)


def _backups_reaching(grid: Grid, scheme: Scheme, relays: IntArray) -> IntArray:
    """The backups that lead to one of these relays with no allowed relay in between."""
    node_count, tails, heads = relay_graph(grid, ~scheme.is_allowed)
    source = node_count
    backward = link_matrix(
        node_count + 1,
        np.concatenate([heads, np.full(len(relays), source)]),
        np.concatenate([tails, relays]),
    )
    reached: IntArray = breadth_first_order(backward, source, return_predecessors=False)
    return reached[reached < 2 * grid.line_count]
