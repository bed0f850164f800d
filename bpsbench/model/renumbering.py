"""A grid in a random order, to show how much a method's result depends on the numbering."""

from dataclasses import replace

import numpy as np

from bpsbench.model.ac_network import network_part
from bpsbench.model.arrays import IntArray
from bpsbench.model.grid import Grid, grid_from_circuits


def renumbered(grid: Grid, shuffle: int) -> tuple[Grid, IntArray]:
    """The grid with its buses, lines and line directions in a random order.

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
