"""Checks a list of primary/backup pairs, in time linear in that list and the grid."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.members import absent_relays, name_of, relays_at_each_bus
from bpsbench.model.relay_graph import pair_count


class Pair(NamedTuple):
    """The two relays of a self-loop have one name, so both go by the index of the first."""

    backup: int
    primary: int
    check_at_end: bool | None


def pairs_error(grid: Grid, breakpoints: IntArray, pairs: Sequence[Pair]) -> str:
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
    """Goes from each real relay back to its backups, and on past those that are absent.

    At a bus, the relay at the far end of one line backs up the relay of each other line.
    """
    relays = np.arange(2 * grid.line_count)
    is_on_self_loop = np.repeat(grid.ends[:, 0] == grid.ends[:, 1], 2)
    goes_by = np.where(is_on_self_loop, relays - relays % 2, relays).tolist()
    sits_at, relays_at = grid.ends.ravel().tolist(), relays_at_each_bus(grid)
    is_absent = absent_relays(grid)
    absent = set(relays[is_absent].tolist())
    for primary in relays[~is_absent].tolist():
        found: set[int] = set()
        pending = {primary}
        while pending:
            relay = pending.pop()
            backups = {other ^ 1 for other in relays_at[sits_at[relay]] if other != relay} - found
            found |= backups
            pending |= backups & absent
        for backup in sorted(found - absent):
            yield goes_by[backup], goes_by[primary]


def _name(grid: Grid, backup: int, primary: int) -> str:
    names = [name_of(grid, relay, "relays") for relay in (backup, primary)]
    return f"the backup {names[0]} with the primary {names[1]}"
