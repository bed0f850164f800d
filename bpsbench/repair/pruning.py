"""Pruning: removes the relays that a valid set can do without."""

import numpy as np

from bpsbench.machine_code import compile_with_cache
from bpsbench.model.arrays import BoolArray, IntArray
from bpsbench.model.grid import Grid

# On a larger grid, plain Python could take longer than the few seconds that compiling does.
_MOST_LINES_AS_PLAIN_PYTHON = 1000


def pruned(grid: Grid, is_taken: BoolArray, candidates: IntArray) -> IntArray:
    """Tries to remove the candidates in the order given, and returns the set that is left."""
    sits_at = grid.ends.ravel().copy()
    by_bus = np.argsort(sits_at, kind="stable")
    start = np.searchsorted(sits_at[by_bus], np.arange(grid.bus_count + 1))
    is_taken = is_taken.copy()
    is_small = grid.line_count <= _MOST_LINES_AS_PLAIN_PYTHON
    prune = _prune if is_small else compile_with_cache(_prune)
    prune(sits_at, start, by_bus, is_taken, candidates)
    return np.flatnonzero(is_taken)


def _prune(
    sits_at: IntArray, start: IntArray, by_bus: IntArray, is_taken: BoolArray, candidates: IntArray
) -> None:
    """A relay is needed if a chain of relays outside the set leads from it back to it.

    Two searches alternate: side 0 follows primaries, and side 1 backups. The relay is needed if
    they meet, and needless as soon as either has nowhere left to go. What they have visited is
    marked with the candidate, so nothing has to be cleared.
    """
    reached_by = np.full((2, len(sits_at)), -1)
    entered_twice_by = np.full((2, len(start)), -1)
    entered_by = np.full((2, len(start)), -1)
    queue = np.empty((2, len(sits_at) + 1), dtype=np.int64)
    done, count = np.empty(2, dtype=np.int64), np.empty(2, dtype=np.int64)
    for candidate in candidates:
        is_taken[candidate] = False
        for side in range(2):
            queue[side, 0], done[side], count[side] = candidate, 0, 1
            reached_by[side, candidate] = candidate
        side = 0
        while done[side] < count[side] and not is_taken[candidate]:
            relay = queue[side, done[side]]
            done[side] += 1
            # Forward, the search goes on at the relay's far bus, and backward at its own.
            arrival = relay ^ 1 if side == 0 else relay
            bus = sits_at[arrival]
            # After two arrivals by different lines, a third can find nothing new at this bus.
            if entered_twice_by[side, bus] != candidate:
                if entered_by[side, bus] == candidate:
                    entered_twice_by[side, bus] = candidate
                entered_by[side, bus] = candidate
                for leaving in by_bus[start[bus] : start[bus + 1]]:
                    found = leaving if side == 0 else leaving ^ 1
                    if leaving == arrival or is_taken[found]:
                        continue
                    if reached_by[1 - side, found] == candidate:
                        is_taken[candidate] = True
                        break
                    if reached_by[side, found] != candidate:
                        reached_by[side, found] = candidate
                        queue[side, count[side]] = found
                        count[side] += 1
            side = 1 - side
