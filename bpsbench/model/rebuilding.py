"""Rebuilds a grid with its circuits merged, lost or shuffled. Relays keep their roles and costs."""

from dataclasses import replace

import numpy as np

from bpsbench.errors import InputError
from bpsbench.model.ac_network import network_part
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


def renumbered(grid: Grid, shuffle: int) -> tuple[Grid, IntArray]:
    """The grid with its buses, lines and line directions in a random order.

    That shows how much a method's result depends on the numbering.
    Also gives, for each relay of the new grid, the same relay's index in the old one.
    """
    rng = np.random.default_rng(shuffle)
    old_bus = rng.permutation(grid.bus_count)
    circuits = grid.circuits
    old_circuit = rng.permutation(len(circuits.ends))
    is_reversed = rng.random(grid.line_count) < 0.5
    old_line = circuits.line[old_circuit]
    ends = np.where(is_reversed[old_line, None], grid.ends[old_line, ::-1], grid.ends[old_line])
    shuffled = grid_from_circuits(
        range(1, grid.bus_count + 1),
        np.argsort(old_bus)[ends],
        rating_mva=circuits.rating_mva[old_circuit],
        load_mw=grid.load_mw[old_bus],
        load_mvar=grid.load_mvar[old_bus],
        parallel=grid.parallel,
    )
    # Where a line was reversed, its first relay is the old line's second.
    first_relay = np.empty(grid.line_count, dtype=np.int64)
    first_relay[shuffled.circuits.line] = 2 * old_line + is_reversed[old_line]
    old_relay = np.column_stack([first_relay, first_relay ^ 1]).ravel()
    if grid.scheme is not None:
        shuffled = replace(shuffled, scheme=grid.scheme.of_relays(old_relay))
    if grid.ac_network is not None:
        network = network_part(grid.ac_network, old_bus, old_circuit)
        new_label = dict(zip(network.buses, shuffled.buses, strict=True))
        unmodelled = tuple(
            one if one.bus is None else one._replace(bus=new_label[one.bus])
            for one in network.unmodelled
        )
        network = replace(
            network, buses=shuffled.buses, line=shuffled.circuits.line, unmodelled=unmodelled
        )
        shuffled = replace(shuffled, ac_network=network)
    return shuffled, old_relay
