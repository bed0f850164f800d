"""Rebuilds a grid from some or all of its circuits. Each relay keeps its role and cost."""

from dataclasses import replace

import numpy as np

from bpsbench.errors import InputError
from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid, grid_from_circuits
from bpsbench.model.members import name_of
from bpsbench.model.problems import Parallel


def regrouped(grid: Grid, parallel: Parallel) -> Grid:
    """The same circuits, with parallel ones merged or kept."""
    made = _made_of(grid, np.arange(len(grid.circuits.ends)), parallel)
    if grid.ac_network is None:
        return made
    return replace(made, ac_network=replace(grid.ac_network, line=made.circuits.line))


def without_circuits(grid: Grid, lost: list[int] | IntArray) -> Grid:
    return _made_of(grid, np.delete(np.arange(len(grid.circuits.ends)), lost), grid.parallel)


def _made_of(grid: Grid, circuits: IntArray, parallel: Parallel) -> Grid:
    made = grid_from_circuits(
        grid.buses,
        grid.circuits.ends[circuits],
        circuit_ids=[grid.circuits.ids[circuit] for circuit in circuits.tolist()],
        rating_mva=grid.circuits.rating_mva[circuits],
        load_mw=grid.load_mw,
        load_mvar=grid.load_mvar,
        parallel=parallel,
    )
    if grid.scheme is None:
        return made
    old, new = _relays_of_circuits(grid)[circuits].ravel(), _relays_of_circuits(made).ravel()
    old_relay = np.empty(2 * made.line_count, dtype=np.int64)
    old_relay[new] = old
    scheme = grid.scheme.of_relays(old_relay)
    differs = scheme.role[new] != grid.scheme.role[old]
    differs |= scheme.cost[new] != grid.scheme.cost[old]
    if differs.any():
        relay = name_of(made, int(new[differs][0]), "relays")
        cause = f"the parallel relays {relay} differ in role or cost, so they cannot be merged"
        raise InputError(cause, "Keep the parallel circuits.")
    return replace(made, scheme=scheme)


def _relays_of_circuits(grid: Grid) -> IntArray:
    """For each circuit, the relays at its two ends. A merged circuit may be reversed."""
    line = grid.circuits.line
    first_relay = 2 * line + (grid.circuits.ends[:, 0] != grid.ends[line, 0])
    return np.column_stack([first_relay, first_relay ^ 1])
