"""A reconstruction of the primary relay dependency dimension method of Yue et al. (2006)."""

import numpy as np

from bpsbench import Grid, method

from ._compiled import compiled, on_a_small_grid
from ._relay_sets import Ints, relays_by_bus, without_redundant


def _prepare() -> None:
    on_a_small_grid(prdd)


@method("prdd", problem="relays", prepare=_prepare)
def prdd(grid: Grid) -> Ints:
    """Peels off what can be set, and breaks at the largest dependency dimension (reconstruction).

    A relay's dimension is the number of its unset primaries. Ours: relays with no unset backup are
    peeled too, ties go to the relay with most unset backups, and redundant breaks are given back.
    """
    sits_at = grid.ends.ravel()
    breaks = _break_and_peel(sits_at, *relays_by_bus(sits_at, grid.bus_count))
    return without_redundant(grid.ends, grid.bus_count, breaks[::-1].copy())


@compiled
def _break_and_peel(sits_at: Ints, start: Ints, relays: Ints) -> Ints:
    leaving = start[1:] - start[:-1]  # unset relays at each bus
    arriving = leaving.copy()  # unset relays that look toward it
    is_unset = np.ones(len(sits_at), dtype=np.int64)
    breaks = np.empty_like(sits_at)
    size = 0
    waiting = [(relay, False) for relay in range(len(sits_at))]
    while True:
        while waiting:
            relay, is_break = waiting.pop()
            here, there, opposite = sits_at[relay], sits_at[relay ^ 1], is_unset[relay ^ 1]
            if is_unset[relay] and (is_break or min(leaving[there], arriving[here]) == opposite):
                is_unset[relay] = 0
                leaving[here] -= 1
                arriving[there] -= 1
                if leaving[here] <= 1:
                    for slot in range(start[here], start[here + 1]):
                        waiting.append((relays[slot] ^ 1, False))
                if arriving[there] <= 1:
                    for slot in range(start[there], start[there + 1]):
                        waiting.append((relays[slot], False))
        best, best_score = -1, (0, 0)
        for relay in range(len(sits_at)):
            if is_unset[relay]:
                opposite = is_unset[relay ^ 1]
                primaries = leaving[sits_at[relay ^ 1]] - opposite
                score = (primaries, arriving[sits_at[relay]] - opposite)
                if score > best_score:
                    best, best_score = relay, score
        if best < 0:
            return breaks[:size]
        breaks[size] = best
        size += 1
        waiting.append((best, True))
