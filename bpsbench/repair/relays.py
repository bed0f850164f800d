"""Fits a set of relays that is valid for the plain grid to the grid's scheme."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from bpsbench.model.arrays import IntArray
from bpsbench.model.graphs import link_matrix
from bpsbench.model.grid import Grid
from bpsbench.model.relay_graph import relay_graph
from bpsbench.model.scheme import Scheme
from bpsbench.repair.pruning import without_needless


def fitted_relays(grid: Grid, scheme: Scheme, valid_set: IntArray) -> IntArray:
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
    dearest_first = candidates[np.argsort(-scheme.cost[candidates], kind="stable")]
    return without_needless(grid, is_taken, dearest_first)


def _backups_reaching(grid: Grid, scheme: Scheme, relays: IntArray) -> IntArray:
    """Those that lead to one of these relays with no allowed relay between."""
    node_count, tails, heads = relay_graph(grid, ~scheme.is_allowed)
    source = node_count
    backward = link_matrix(
        node_count + 1,
        np.concatenate([heads, np.full(len(relays), source)]),
        np.concatenate([tails, relays]),
    )
    reached: IntArray = breadth_first_order(backward, source, return_predecessors=False)
    return reached[reached < 2 * grid.line_count]
