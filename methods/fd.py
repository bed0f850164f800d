"""A reconstruction of the functional dependency method of Elrefaie and Irving."""

import numpy as np

from bpsbench import Grid, method

from ._compiled import compiled, on_a_small_grid
from ._relay_sets import Flags, Ints, relays_by_bus, without_redundant


def _prepare() -> None:
    on_a_small_grid(functional_dependency)


@method("fd", problem="relays", prepare=_prepare)
def functional_dependency(grid: Grid) -> Ints:
    """A minimal key, where each backup depends on its primaries (reconstruction).

    Ours: the key grows by the relay that enlarges its closure most, or failing that by one at the
    bus with the fewest relays left. Then each member that the others determine is dropped.
    """
    sits_at = grid.ends.ravel()
    superkey = _grow_superkey(sits_at, *relays_by_bus(sits_at, grid.bus_count))
    return without_redundant(grid.ends, grid.bus_count, superkey)


@compiled
def _close(
    sits_at: Ints, start: Ints, relays: Ints, unknown_at: Ints, is_known: Flags, added: Ints
) -> int:
    """Adds ``added[0]`` and all that then follows to the closure, and lists them in ``added``."""
    is_known[added[0]] = True
    unknown_at[sits_at[added[0]]] -= 1
    done, count = 0, 1
    while done < count:
        bus = sits_at[added[done]]
        done += 1
        if unknown_at[bus] <= 1:
            for relay in relays[start[bus] : start[bus + 1]]:
                backup = relay ^ 1
                if not is_known[backup] and unknown_at[bus] == (0 if is_known[relay] else 1):
                    is_known[backup], added[count] = True, backup
                    unknown_at[sits_at[backup]] -= 1
                    count += 1
    return count


@compiled
def _grow_superkey(sits_at: Ints, start: Ints, relays: Ints) -> Ints:
    degree = start[1:] - start[:-1]
    unknown_at = degree.copy()
    is_known = np.zeros(len(sits_at), dtype=np.bool_)
    added, key = np.empty_like(sits_at), np.empty_like(sits_at)
    for relay in range(len(sits_at)):
        if degree[sits_at[relay ^ 1]] == 1 and not is_known[relay]:  # it has no primary
            added[0] = relay
            _close(sits_at, start, relays, unknown_at, is_known, added)
    size = 0
    while True:
        best, best_score = -1, (0, 0, 0)
        for relay in range(len(sits_at)):
            if is_known[relay]:
                continue
            gain, bus = 1, sits_at[relay]
            if unknown_at[bus] <= 2:
                added[0] = relay
                gain = _close(sits_at, start, relays, unknown_at, is_known, added)
                for undone in added[:gain]:
                    is_known[undone] = False
                    unknown_at[sits_at[undone]] += 1
            score = (gain, -unknown_at[bus], unknown_at[sits_at[relay ^ 1]])
            if score > best_score:
                best, best_score = relay, score
        if best < 0:
            return key[:size]
        key[size] = added[0] = best
        size += 1
        _close(sits_at, start, relays, unknown_at, is_known, added)
