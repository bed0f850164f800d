"""Checks a list of primary/backup pairs, in time linear in that list and the grid."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.members import describe_members, member_names, pair_count, relays_at_each_bus


class Pair(NamedTuple):
    """The two relays of a self-loop have one name, so both go by the index of the first."""

    backup: int
    primary: int
    check_at_end: bool | None


def pairs_fault(grid: Grid, breakpoints: IntArray, pairs: Sequence[Pair]) -> str:
    """Why these are not the grid's pairs, each once and rightly marked, or '' if they are."""
    unmatched = Counter((pair.backup, pair.primary) for pair in pairs)
    counts = f"it lists {len(pairs):,} pairs, and the grid has {pair_count(grid):,}"
    for backup, primary in _every_pair(grid):
        if unmatched[backup, primary] == 0:
            return f"{_name(grid, backup, primary)} is missing: {counts}"
        unmatched[backup, primary] -= 1
    if left_over := list(unmatched.elements()):
        backup, primary = left_over[0]
        return f"{_name(grid, backup, primary)} is repeated, or is no pair: {counts}"
    chosen = set(breakpoints.tolist())
    for backup, primary, check_at_end in pairs:
        if check_at_end is not None and check_at_end != (backup in chosen):
            because = "is no breakpoint" if check_at_end else "is a breakpoint"
            return f"check_at_end is wrong for {_name(grid, backup, primary)}: the backup {because}"
    return ""


def _every_pair(grid: Grid) -> Iterator[tuple[int, int]]:
    """At each bus, the relay at the far end of one line backs up the relay of each other line."""
    relays = np.arange(2 * grid.line_count)
    is_on_self_loop = np.repeat(grid.ends[:, 0] == grid.ends[:, 1], 2)
    goes_by = np.where(is_on_self_loop, relays - relays % 2, relays).tolist()
    for at_one_bus in relays_at_each_bus(grid):
        for arriving_by in at_one_bus:
            for primary in at_one_bus:
                if primary != arriving_by:
                    yield goes_by[arriving_by ^ 1], goes_by[primary]


def _name(grid: Grid, backup: int, primary: int) -> str:
    names = member_names(grid, describe_members(grid, [backup, primary], "relays"), "relays")
    return f"the backup {names[0]} with the primary {names[1]}"
