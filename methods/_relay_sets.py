"""Steps that the reconstructed relay methods share.

Relay ``r`` sits at ``sits_at[r]``, where ``sits_at`` is ``grid.ends.ravel()``, and ``r ^ 1`` is at
the other end of its line.
"""

import numpy as np
from numpy.typing import NDArray

from ._compiled import compiled

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def relays_by_bus(sits_at: Ints, bus_count: int) -> tuple[Ints, Ints]:
    """The relays at bus b are ``relays[start[b]:start[b + 1]]``."""
    relays = np.argsort(sits_at, kind="stable")
    return np.searchsorted(sits_at[relays], np.arange(bus_count + 1)), relays


def relays_between_trees(ends: Ints, tree: Ints) -> Ints:
    """A valid set, given each bus's tree in a split of the grid into trees without chords.

    It has the relay at the lower tree on each line between two trees, and both of a self-loop.
    """
    is_self_loop = ends[:, :1] == ends[:, 1:]
    return np.flatnonzero((tree[ends] < tree[ends[:, ::-1]]) | is_self_loop)


def without_redundant(ends: Ints, bus_count: int, valid_set: Ints) -> Ints:
    """Gives back, in the order given, each relay that the set can do without."""
    sits_at = ends.ravel()
    return _without_redundant(sits_at, *relays_by_bus(sits_at, bus_count), valid_set)


@compiled
def _without_redundant(sits_at: Ints, start: Ints, relays: Ints, valid_set: Ints) -> Ints:
    is_taken = np.zeros(len(sits_at), dtype=np.bool_)
    is_taken[valid_set] = True
    reached_from = np.full(len(sits_at), -1)
    queue = np.empty(len(sits_at) + 1, dtype=np.int64)
    # The first arrival at a bus goes on by every line but its own; a second adds only that one.
    entered_from, skipped = np.full(len(start), -1), np.empty(len(start), dtype=np.int64)
    for candidate in valid_set:
        is_taken[candidate] = False
        queue[0], done, count = candidate, 0, 1
        while done < count and reached_from[candidate] != candidate:
            opposite = queue[done] ^ 1
            done += 1
            bus = sits_at[opposite]
            low, high = start[bus], start[bus + 1]
            if entered_from[bus] == candidate:
                low, high = skipped[bus], skipped[bus] + 1
            entered_from[bus] = candidate
            for slot in range(low, high):
                primary = relays[slot]
                if primary == opposite:
                    skipped[bus] = slot
                elif not is_taken[primary] and reached_from[primary] != candidate:
                    reached_from[primary], queue[count] = candidate, primary
                    count += 1
        is_taken[candidate] = reached_from[candidate] == candidate
    return np.flatnonzero(is_taken)
