"""A reconstruction of the fundamental circuit method of Prasad, Rao and Rao (1991)."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from bpsbench import Grid, method

from ._compiled import compiled, on_a_small_grid
from ._relay_sets import Ints, relays_between_trees, relays_by_bus, without_redundant
from ._set_cover import greedy_cover


def _prepare() -> None:
    on_a_small_grid(fundamental_circuits)


@method("fundamental-circuits", problem="relays", prepare=_prepare)
def fundamental_circuits(grid: Grid) -> Ints:
    """Fundamental cut-sets that between them cross every fundamental circuit (reconstruction).

    Each line of such a cut-set gives one relay, so one cut-set gives e - n + 2 relays and each
    further one adds a relay. Ours: a depth-first and a breadth-first tree are both tried, the
    cut-sets are chosen greedily, and redundant relays are given back.
    """
    return min((_from_tree(grid, is_deep) for is_deep in (True, False)), key=len)


def _from_tree(grid: Grid, is_deep: bool) -> Ints:
    sits_at, bus_count = grid.ends.ravel(), grid.bus_count
    start, relays = relays_by_bus(sits_at, bus_count)
    roots = np.argsort(-np.diff(start), kind="stable")
    parent, circuit_start, branches = _circuits(sits_at, start, relays, roots, is_deep)
    is_joined = parent >= 0
    is_joined[greedy_cover(circuit_start, branches, bus_count, paired=False)] = False
    children = np.flatnonzero(is_joined)
    forest = coo_array((np.ones(len(children)), (children, parent[children])), (bus_count,) * 2)
    tree = connected_components(forest, directed=False)[1]
    return without_redundant(grid.ends, bus_count, relays_between_trees(grid.ends, tree))


@compiled
def _circuits(
    sits_at: Ints, start: Ints, relays: Ints, roots: Ints, is_deep: bool
) -> tuple[Ints, Ints, Ints]:
    """A spanning forest, and the branches of each chord's circuit, each named by its lower bus."""
    parent, depth = np.full(len(roots), -1), np.full(len(roots), -1)
    is_chord = sits_at[0::2] != sits_at[1::2]
    waiting = np.empty(len(sits_at), dtype=np.int64)
    for root in roots:
        bus, first, last = root if depth[root] < 0 else -1, 0, 0
        depth[root] = max(depth[root], 0)
        while bus >= 0:
            for slot in range(start[bus], start[bus + 1]):
                waiting[last] = relays[slot]
                last += 1
            bus = -1
            while bus < 0 and first < last:
                relay = waiting[last - 1 if is_deep else first]
                first, last = (first, last - 1) if is_deep else (first + 1, last)
                if depth[sits_at[relay ^ 1]] < 0:
                    bus, is_chord[relay // 2] = sits_at[relay ^ 1], False
                    parent[bus], depth[bus] = sits_at[relay], depth[sits_at[relay]] + 1
    circuit_start, branches = [0], [0][:0]
    for chord in np.flatnonzero(is_chord):
        one, other = sits_at[2 * chord], sits_at[2 * chord + 1]
        while one != other:
            if depth[one] < depth[other]:
                one, other = other, one
            branches.append(one)
            one = parent[one]
        circuit_start.append(len(branches))
    return parent, np.array(circuit_start), np.array(branches)
