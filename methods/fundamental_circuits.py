"""A reconstruction of the fundamental circuit method of Prasad, Rao and Rao (1991).

Take a spanning tree. Each line outside it, a *chord*, closes one *fundamental circuit* with some of
the tree's *branches*. Removing a branch splits the tree, and the lines between the two parts are
its *fundamental cut-set*. The method removes branches until every fundamental circuit has lost one.
What is left are trees without chords, and each line between two of them gives one relay.

For a set of k relays on n buses it costs about k * n.
"""

import numpy as np

from bpsbench import Grid, method

from ._arrays import BoolArray, IntArray
from ._compiled import compiled, empty_list_of, on_a_small_grid
from ._relay_sets import pruned, relays_between_trees, relays_by_bus
from ._set_cover import greedy_cover
from ._union_find import components


def _prepare() -> None:
    on_a_small_grid(fundamental_circuits)


@method("fundamental-circuits", problem="relays", runs_as="compiled", prepare=_prepare)
def fundamental_circuits(grid: Grid, prune: bool = True) -> IntArray:
    """Fundamental cut-sets that between them cross every fundamental circuit (reconstruction).

    Each line of such a cut-set gives one relay, so one cut-set gives e - n + 2 relays and each
    further one adds a relay. Ours: a depth-first and a breadth-first tree are both tried, the
    cut-sets are chosen greedily, and ``prune`` removes the redundant cut-sets and relays.
    """
    depth_first = _from_tree(grid, prune, is_depth_first=True)
    breadth_first = _from_tree(grid, prune, is_depth_first=False)
    return min(depth_first, breadth_first, key=len)


def _from_tree(grid: Grid, prune: bool, is_depth_first: bool) -> IntArray:
    """The relay set for one spanning forest. A branch is numbered by its child bus."""
    sits_at, bus_count = grid.ends.ravel(), grid.bus_count
    start, relays = relays_by_bus(sits_at, bus_count)
    most_lines_first = np.argsort(-np.diff(start), kind="stable")
    parent, depth, is_chord = _spanning_forest(
        sits_at, start, relays, most_lines_first, is_depth_first
    )
    circuit_start, branches = _circuits(sits_at, parent, depth, is_chord)
    is_kept = parent >= 0
    is_kept[greedy_cover(circuit_start, branches, bus_count, paired=False, prune=prune)] = False
    branch_ends = np.column_stack([np.arange(bus_count), parent])
    tree = components(branch_ends, is_kept, bus_count)
    breakpoints = relays_between_trees(grid.ends, tree)
    return pruned(grid.ends, bus_count, breakpoints) if prune else breakpoints


@compiled
def _spanning_forest(
    sits_at: IntArray, start: IntArray, relays: IntArray, roots: IntArray, is_depth_first: bool
) -> tuple[IntArray, IntArray, BoolArray]:
    """Each bus's parent (-1 for a root) and depth, and for each line whether it is a chord.

    The relays of the buses that have been reached wait in ``waiting[oldest:end]``. A depth-first
    search follows the newest of them, and a breadth-first search the oldest.
    """
    parent, depth = np.full(len(roots), -1), np.full(len(roots), -1)
    is_chord = sits_at[0::2] != sits_at[1::2]  # a self-loop has no circuit of branches
    waiting = np.empty(len(sits_at), dtype=np.int64)
    for root in roots:
        if depth[root] >= 0:
            continue
        depth[root] = 0
        new_bus, oldest, end = root, 0, 0
        while new_bus >= 0:
            for slot in range(start[new_bus], start[new_bus + 1]):
                waiting[end] = relays[slot]
                end += 1
            new_bus = -1
            while new_bus < 0 and oldest < end:
                if is_depth_first:
                    end -= 1
                    relay = waiting[end]
                else:
                    relay = waiting[oldest]
                    oldest += 1
                here, there = sits_at[relay], sits_at[relay ^ 1]
                if depth[there] < 0:
                    new_bus = there
                    parent[there], depth[there] = here, depth[here] + 1
                    is_chord[relay // 2] = False
    return parent, depth, is_chord


@compiled
def _circuits(
    sits_at: IntArray, parent: IntArray, depth: IntArray, is_chord: BoolArray
) -> tuple[IntArray, IntArray]:
    """The branches of the i-th chord's circuit are ``branches[start[i]:start[i + 1]]``."""
    start = [0]
    branches = empty_list_of(0)
    for chord in np.flatnonzero(is_chord):
        one, other = sits_at[2 * chord], sits_at[2 * chord + 1]
        while one != other:  # climb from the deeper end until the two meet
            if depth[one] < depth[other]:
                one, other = other, one
            branches.append(one)
            one = parent[one]
        start.append(len(branches))
    return np.array(start), np.array(branches, dtype=np.int64)
