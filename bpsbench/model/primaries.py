"""The primaries of each relay. Where one of them is absent, the backup reaches through it."""

from collections.abc import Iterator

import numpy as np

from bpsbench.model.grid import Grid
from bpsbench.model.members import absent_relays, relays_at_each_bus


class Primaries:
    def __init__(self, grid: Grid) -> None:
        self._sits_at: list[int] = grid.ends.ravel().tolist()
        self._relays_at = relays_at_each_bus(grid)
        self._is_absent: list[bool] = absent_relays(grid).tolist()

    def of(self, backup: int) -> Iterator[int]:
        """Yields each primary once. A relay alone on a directed loop is its own primary."""
        reached, arriving = set(), [backup]
        while arriving:
            opposite = arriving.pop() ^ 1
            for relay in self._relays_at[self._sits_at[opposite]]:
                if relay != opposite and relay not in reached:
                    reached.add(relay)
                    if self._is_absent[relay]:
                        arriving.append(relay)
                    else:
                        yield relay


def pair_count(grid: Grid, stop_above: float = np.inf) -> int:
    """How many primary/backup pairs there are: d(d - 1) at a bus with d relays, none absent.

    Pairs that reach through absent relays are counted one by one, but only up to ``stop_above``.
    """
    sits_at, is_absent = grid.ends.ravel(), absent_relays(grid)
    looks_at = grid.ends[:, ::-1].ravel()
    reaches_through = ~is_absent & np.isin(looks_at, sits_at[is_absent])
    count = int((np.bincount(sits_at)[looks_at[~is_absent & ~reaches_through]] - 1).sum())
    if reaches_through.any():
        primaries = Primaries(grid)
        for backup in np.flatnonzero(reaches_through).tolist():
            count += sum(1 for _ in primaries.of(backup))
            if count > stop_above:
                break
    return count
