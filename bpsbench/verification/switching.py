"""Checks the switching of ties after an outage, from the states before and after it alone."""

from typing import NamedTuple

import numpy as np

from bpsbench.model.arrays import BoolArray, IntArray
from bpsbench.model.graphs import find_islands
from bpsbench.model.grid import Grid


class SwitchState(NamedTuple):
    """For each circuit of the intact grid. One that is neither closed nor open has been lost."""

    is_closed: BoolArray
    is_open: BoolArray


def is_radial(grid: Grid, substations: IntArray, state: SwitchState) -> bool:
    """Whether the closed lines form no loop, and no path from one substation to another."""
    loop_count, island = _loops_and_islands(grid, state.is_closed)
    return loop_count == 0 and len(np.unique(island[substations])) == len(substations)


def is_valid_switching(
    grid: Grid, substations: IntArray, before: SwitchState, after: SwitchState, cut_off: IntArray
) -> bool:
    """Whether the switching is safe, and leaves no more buses cut off than it must, or says.

    It closes only ties, closes no loop, and puts no substations in parallel that were not.
    """
    if (after.is_closed & ~before.is_closed & ~before.is_open).any():
        return False
    _, old_island = _loops_and_islands(grid, before.is_closed)
    loop_count, island = _loops_and_islands(grid, after.is_closed)
    if loop_count > _loops_and_islands(grid, before.is_closed & after.is_closed)[0]:
        return False
    is_cut_off = np.zeros(grid.bus_count, dtype=bool)
    is_cut_off[cut_off] = True
    first, second = grid.circuits.ends[after.is_open].T
    if not len(substations):  # any island may have a supply, so none may be joined to another
        could_rejoin = (old_island[first] == old_island[second]) & (island[first] != island[second])
        has_split = len(np.unique(island)) > len(np.unique(old_island))
        is_reported = has_split == is_cut_off.any()
        return _joins_none(old_island, island) and is_reported and not could_rejoin.any()
    was_fed, is_fed = (np.isin(one, one[substations]) for one in (old_island, island))
    could_feed = (is_cut_off[first] & is_fed[second]) | (is_cut_off[second] & is_fed[first])
    return (
        _joins_none(old_island[substations], island[substations])
        and np.array_equal(is_cut_off, was_fed & ~is_fed)
        and not could_feed.any()
    )


def _loops_and_islands(grid: Grid, is_closed: BoolArray) -> tuple[int, IntArray]:
    """The number of loops, and each bus's island. A line is closed if any of its circuits is."""
    is_closed_line = np.zeros(grid.line_count, dtype=bool)
    is_closed_line[grid.circuits.line[is_closed]] = True
    island_count, island = find_islands(grid.bus_count, grid.ends[is_closed_line])
    return int(is_closed_line.sum()) - grid.bus_count + island_count, island


def _joins_none(old_island: IntArray, island: IntArray) -> bool:
    """Whether all of these buses that share an island also shared one before."""
    _, first_bus, group = np.unique(island, return_index=True, return_inverse=True)
    return np.array_equal(old_island[first_bus][group], old_island)
