"""A reconstruction of the functional dependency method of Elrefaie and Irving.

The idea comes from databases. A backup's setting is determined by the settings of its primaries,
as a column may be determined by others. The *closure* of a set of relays is all that follows from
it in this way. A *superkey* is a set whose closure is every relay, and so a breakpoint set. A *key*
is a superkey with no relay to spare.

The way in which the superkey grows is ours. For a set of k relays on e lines it costs about k * e.
"""

import numpy as np

from bpsbench import Grid, method

from ._arrays import BoolArray, IntArray
from ._compiled import compiled, on_a_small_grid
from ._relay_sets import pruned, relays_by_bus


def _prepare() -> None:
    on_a_small_grid(functional_dependency)


@method("fd", problem="relays", runs_as="compiled", prepare=_prepare)
def functional_dependency(grid: Grid, prune: bool = True) -> IntArray:
    """A minimal key, where each backup depends on its primaries (reconstruction).

    Ours: the key grows by the relay that enlarges its closure most, or failing that by one at the
    bus with the fewest relays left. Then ``prune`` drops each member that the others determine.
    """
    sits_at = grid.ends.ravel()
    superkey = _grow_superkey(sits_at, *relays_by_bus(sits_at, grid.bus_count))
    return pruned(grid.ends, grid.bus_count, superkey) if prune else superkey


@compiled
def _add_to_closure(
    sits_at: IntArray,
    start: IntArray,
    relays: IntArray,
    unknown_at: IntArray,
    is_known: BoolArray,
    first: int,
    added: IntArray,
) -> int:
    """Marks ``first`` as known, and then each backup whose primaries have all become known.

    ``unknown_at`` counts the unknown relays at each bus, and is kept up to date. The newly known
    relays are listed in ``added``, and their number is returned.
    """
    added[0] = first
    is_known[first] = True
    unknown_at[sits_at[first]] -= 1
    done, count = 0, 1
    while done < count:
        bus = sits_at[added[done]]
        done += 1
        if unknown_at[bus] > 1:
            continue
        for relay in relays[start[bus] : start[bus + 1]]:
            backup = relay ^ 1
            # A backup does not wait for the relay on its own line.
            unknown_primaries = unknown_at[bus] - (0 if is_known[relay] else 1)
            if not is_known[backup] and unknown_primaries == 0:
                is_known[backup] = True
                unknown_at[sits_at[backup]] -= 1
                added[count] = backup
                count += 1
    return count


@compiled
def _grow_superkey(sits_at: IntArray, start: IntArray, relays: IntArray) -> IntArray:
    """Adds the most useful relay, again and again, until the closure holds every relay."""
    degree = start[1:] - start[:-1]
    unknown_at = degree.copy()
    is_known = np.zeros(len(sits_at), dtype=np.bool_)
    added = np.empty_like(sits_at)
    for relay in range(len(sits_at)):
        has_no_primary = degree[sits_at[relay ^ 1]] == 1
        if has_no_primary and not is_known[relay]:
            _add_to_closure(sits_at, start, relays, unknown_at, is_known, relay, added)

    superkey = np.empty_like(sits_at)
    size = 0
    while True:
        best, best_score = -1, (0, 0, 0)
        for relay in range(len(sits_at)):
            if is_known[relay]:
                continue
            bus = sits_at[relay]
            gain = 1
            # Nothing more can follow while two other relays at its bus are unknown. Otherwise, add
            # the relay to see what follows, and then undo it.
            if unknown_at[bus] <= 2:
                gain = _add_to_closure(sits_at, start, relays, unknown_at, is_known, relay, added)
                for undone in added[:gain]:
                    is_known[undone] = False
                    unknown_at[sits_at[undone]] += 1
            score = (gain, -unknown_at[bus], unknown_at[sits_at[relay ^ 1]])
            if score > best_score:
                best, best_score = relay, score
        if best < 0:
            return superkey[:size]
        superkey[size] = best
        size += 1
        _add_to_closure(sits_at, start, relays, unknown_at, is_known, best, added)
