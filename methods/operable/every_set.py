"""All the minimum line sets of a grid that has few enough to try them one by one.

A loop is held as the set of its lines. Where two loops share lines, the lines that are in just one
of them (``one ^ other``) form the loop around both.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from bpsbench import Grid

from .._arrays import IntArray
from .radial_model import has_breaker

# Listing so many sets and ranking them takes about a second.
_MOST_SETS = 5000
_MOST_LOOPS = 20
_MOST_LINES = 1000

Lines = frozenset[int]


def every_minimum_set(grid: Grid) -> list[IntArray]:
    """Lists the sets. The list is empty if there are too many."""
    if grid.loop_count > _MOST_LOOPS or grid.line_count > _MOST_LINES:
        return []
    without_breaker = frozenset(np.flatnonzero(~has_breaker(grid)).tolist())
    sets = list(islice(_sets_that_break(_independent_loops(grid), without_breaker), _MOST_SETS + 1))
    if len(sets) > _MOST_SETS:
        return []
    return [np.array(lines, dtype=np.int64) for lines in sorted(map(sorted, sets))]


def _sets_that_break(loops: list[Lines], kept_closed: Lines) -> Iterator[Lines]:
    """Some line of the first loop must open. Each is tried in turn, and then stays closed."""
    if not loops:
        yield frozenset()
        return
    first, *others = sorted(loops, key=lambda loop: len(loop - kept_closed))
    for line in sorted(first - kept_closed):
        loops_left = [loop ^ first if line in loop else loop for loop in others]
        for lines in _sets_that_break(loops_left, kept_closed):
            yield lines | {line}
        kept_closed |= {line}


def _independent_loops(grid: Grid) -> list[Lines]:
    """The lines are added in turn. Each joins two trees, or else closes one more loop."""
    root = np.arange(grid.bus_count)
    path_to_root: list[Lines] = [frozenset()] * grid.bus_count
    loops = []
    for line, (first, second) in enumerate(grid.ends.tolist()):
        from_root_to_root = path_to_root[first] ^ {line} ^ path_to_root[second]
        if root[first] == root[second]:
            loops.append(from_root_to_root)
            continue
        for bus in np.flatnonzero(root == root[second]).tolist():
            path_to_root[bus] ^= from_root_to_root
            root[bus] = root[first]
    return loops
