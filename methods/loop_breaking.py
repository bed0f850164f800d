"""A reconstruction of the loop breaking method of Yang et al. (2006)."""

import numpy as np
from scipy.sparse import coo_array

from bpsbench import Grid, method

from ._compiled import compiled, on_a_small_grid
from ._relay_sets import Ints, relays_between_trees, without_redundant


def _prepare() -> None:
    on_a_small_grid(loop_breaking)


@method("loop-breaking", problem="relays", prepare=_prepare)
def loop_breaking(grid: Grid) -> Ints:
    """Breaks loops bus by bus on the adjacency matrix with line multiplicities (reconstruction).

    The relays on all lines that leave a bus break every loop through it; its row is then deleted,
    and so is each row that has become radial. Ours: the fullest row goes first; it absorbs, fullest
    first, each neighbour whose entry in it is 1; and redundant relays are given back.
    """
    first, second = grid.ends[grid.ends[:, 0] != grid.ends[:, 1]].T
    entries = (
        np.ones(2 * len(first), dtype=np.int64),
        (np.r_[first, second], np.r_[second, first]),
    )
    matrix = coo_array(entries, shape=(grid.bus_count,) * 2).tocsr()
    row_sum = np.bincount(np.r_[first, second], minlength=grid.bus_count)
    start, neighbour = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    group = _groups(start, neighbour, matrix.data, row_sum)
    return without_redundant(grid.ends, grid.bus_count, relays_between_trees(grid.ends, group))


@compiled
def _groups(start: Ints, neighbour: Ints, multiplicity: Ints, row_sum: Ints) -> Ints:
    """For each bus, the turn at which its row was deleted. The radial buses come last of all."""
    radial = bus_count = len(row_sum)
    group = np.full(bus_count, -1)
    entry, entry_turn = np.zeros(bus_count, dtype=np.int64), np.full(bus_count, -1)
    deleting = [(bus, radial) for bus in range(bus_count) if row_sum[bus] <= 1]
    turn, candidates = -1, [0][:0]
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
                    entry[other] = multiplicity[slot] + (entry_turn[other] == turn) * entry[other]
                    entry_turn[other] = turn
                    candidates.append(other)
        candidates = [bus for bus in candidates if group[bus] < 0 and entry[bus] == 1]
        if candidates:
            deleting.append((candidates[row_sum[np.array(candidates)].argmax()], turn))
        elif bus_count and row_sum.max() > 1:
            turn += 1
            deleting.append((int(row_sum.argmax()), turn))
        else:
            return group
