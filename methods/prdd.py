"""A reconstruction of the primary relay dependency dimension method of Yue et al. (2006).

A relay whose primaries are all set can be set too, and is *peeled* off. When nothing more can be
peeled, every relay that is left waits on a loop. The one with the most unset primaries then becomes
a breakpoint, and the peeling goes on. For a set of k relays on e lines it costs about k * e.
"""

import numpy as np

from bpsbench import Grid, method

from ._arrays import IntArray
from ._compiled import compiled, on_a_small_grid
from ._relay_sets import pruned, relays_by_bus


def _prepare() -> None:
    on_a_small_grid(prdd)


@method("prdd", problem="relays", runs_as="compiled", prepare=_prepare)
def prdd(grid: Grid, prune: bool = True) -> IntArray:
    """Peels off what can be set, and breaks at the largest dependency dimension (reconstruction).

    A relay's dimension is the number of its unset primaries. Ours: relays with no unset backup are
    peeled too, ties go to the relay with most unset backups, and ``prune`` removes the redundant
    breakpoints.
    """
    sits_at = grid.ends.ravel()
    breaks = _break_and_peel(sits_at, *relays_by_bus(sits_at, grid.bus_count))
    if not prune:
        return breaks
    latest_first = breaks[::-1].copy()
    return pruned(grid.ends, grid.bus_count, latest_first)


@compiled
def _break_and_peel(sits_at: IntArray, start: IntArray, relays: IntArray) -> IntArray:
    """The breakpoints, in the order in which they were chosen.

    A relay's unset primaries are those leaving its far bus, and its unset backups are those
    arriving at its own bus. Both counts include its opposite relay, which is neither.
    """
    leaving = start[1:] - start[:-1]  # the unset relays at each bus
    arriving = leaving.copy()  # the unset relays that look toward each bus
    is_unset = np.ones(len(sits_at), dtype=np.int64)  # as 1 or 0, to be subtracted from a count
    breaks = np.empty_like(sits_at)
    size = 0
    waiting = [(relay, False) for relay in range(len(sits_at))]
    while True:
        while waiting:
            relay, is_break = waiting.pop()
            here, there = sits_at[relay], sits_at[relay ^ 1]
            primaries = leaving[there] - is_unset[relay ^ 1]
            backups = arriving[here] - is_unset[relay ^ 1]
            if is_unset[relay] and (is_break or primaries == 0 or backups == 0):
                is_unset[relay] = 0
                leaving[here] -= 1
                arriving[there] -= 1
                if leaving[here] <= 1:  # its backups may now have no unset primary
                    for slot in range(start[here], start[here + 1]):
                        waiting.append((relays[slot] ^ 1, False))
                if arriving[there] <= 1:  # its primaries may now have no unset backup
                    for slot in range(start[there], start[there + 1]):
                        waiting.append((relays[slot], False))

        best, best_score = -1, (0, 0)
        for relay in range(len(sits_at)):
            if is_unset[relay]:
                primaries = leaving[sits_at[relay ^ 1]] - is_unset[relay ^ 1]
                backups = arriving[sits_at[relay]] - is_unset[relay ^ 1]
                if (primaries, backups) > best_score:
                    best, best_score = relay, (primaries, backups)
        if best < 0:
            return breaks[:size]
        breaks[size] = best
        size += 1
        waiting.append((best, True))
