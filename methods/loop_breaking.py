"""A reconstruction of the loop breaking method of Yang et al. (2006).

The method works on the adjacency matrix, whose entries count the lines between two buses. It picks
a bus, takes the relays on all lines that leave it, and deletes its row, until no loop is left.

Ours lets the picked bus first grow into a *group*, by absorbing neighbours that one line joins to
it. A group is a tree, so only the lines that leave it need relays. For a set of k relays on n buses
it costs about k * n.
"""

import numpy as np
from scipy.sparse import coo_array

from bpsbench import Grid, method

from ._arrays import IntArray
from ._compiled import compiled, empty_list_of, on_a_small_grid
from ._relay_sets import pruned, relays_between_trees


def _prepare() -> None:
    on_a_small_grid(loop_breaking)


@method("loop-breaking", problem="relays", runs_as="compiled", prepare=_prepare)
def loop_breaking(grid: Grid, prune: bool = True) -> IntArray:
    """Breaks loops bus by bus on the adjacency matrix with line multiplicities (reconstruction).

    The relays on all lines that leave a bus break every loop through it; its row is then deleted,
    and so is each row that has become radial. Ours: the fullest row goes first; it absorbs, fullest
    first, each neighbour whose entry in it is 1; and ``prune`` removes the redundant relays.
    """
    first, second = grid.ends[grid.ends[:, 0] != grid.ends[:, 1]].T
    rows, columns = np.concatenate([first, second]), np.concatenate([second, first])
    ones = np.ones(len(rows), dtype=np.int64)
    matrix = coo_array((ones, (rows, columns)), shape=(grid.bus_count, grid.bus_count)).tocsr()
    row_sum = np.bincount(rows, minlength=grid.bus_count)
    start, neighbour = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    group = _groups(start, neighbour, matrix.data, row_sum)
    relays = relays_between_trees(grid.ends, group)
    return pruned(grid.ends, grid.bus_count, relays) if prune else relays


@compiled
def _groups(
    start: IntArray, neighbour: IntArray, multiplicity: IntArray, row_sum: IntArray
) -> IntArray:
    """For each bus, the pass in which its row was deleted. The radial buses come last of all.

    The first three arguments are the sparse matrix. ``row_sum`` counts each bus's lines to the
    buses that are left, and is overwritten.
    """
    bus_count = len(row_sum)
    radial = bus_count  # a group number above that of any pass
    group = np.full(bus_count, -1)
    # How many lines join each bus to the growing group, and the pass in which they were counted.
    lines_to_group = np.zeros(bus_count, dtype=np.int64)
    counted_in_pass = np.full(bus_count, -1)
    candidates = empty_list_of(0)
    deleting = [(bus, radial) for bus in range(bus_count) if row_sum[bus] <= 1]
    this_pass = -1
    while True:
        while deleting:
            bus, its_group = deleting.pop()
            if group[bus] >= 0:
                continue
            group[bus], row_sum[bus] = its_group, -1
            for slot in range(start[bus], start[bus + 1]):
                other = neighbour[slot]
                row_sum[other] -= multiplicity[slot]
                if row_sum[other] <= 1:
                    deleting.append((other, radial))
                elif its_group != radial:
                    if counted_in_pass[other] != this_pass:
                        counted_in_pass[other], lines_to_group[other] = this_pass, 0
                    lines_to_group[other] += multiplicity[slot]
                    candidates.append(other)

        candidates = [bus for bus in candidates if group[bus] < 0 and lines_to_group[bus] == 1]
        if candidates:  # the group absorbs its fullest neighbour
            fullest = candidates[row_sum[np.array(candidates)].argmax()]
            deleting.append((fullest, this_pass))
        elif bus_count and row_sum.max() > 1:  # the fullest row starts the next group
            this_pass += 1
            deleting.append((int(row_sum.argmax()), this_pass))
        else:
            return group
