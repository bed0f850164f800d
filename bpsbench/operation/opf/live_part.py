"""The part of a network that carries power, which is all that a power flow can solve.

Nothing fixes the voltage of a spare bus or a dead island, so with one the equations are singular.
"""

from typing import NamedTuple

import numpy as np

from bpsbench.model.ac_network import AcNetwork, network_part
from bpsbench.model.arrays import BoolArray, IntArray
from bpsbench.model.graphs import find_islands
from bpsbench.text.wording import counted, first_few


class LivePart(NamedTuple):
    """The islands that have both generation and load, with their closed circuits."""

    network: AcNetwork
    circuits: IntArray
    """The whole network's index for each of its circuits."""
    notes: tuple[str, ...]
    """What was left out."""
    fault: str
    """Why no operating point can exist, where the islands alone show that; otherwise ''."""


def live_part(whole: AcNetwork, opened_lines: IntArray) -> LivePart:
    closed = np.flatnonzero(~np.isin(whole.line, opened_lines))
    network = network_part(whole, np.arange(len(whole.buses)), closed)
    _, island = find_islands(len(network.buses), network.ends)
    reaches_generator = np.isin(island, island[network.generator_bus])
    is_live = network.is_live()
    is_unsupplied = (network.load_pu != 0) & ~reaches_generator
    left_out = {
        "with neither load nor a generator in reach": (
            ~reaches_generator & ~np.isin(island, island[is_unsupplied])
        ),
        "where generation reaches no load": reaches_generator & ~is_live,
    }
    notes = tuple(
        f"The OPF leaves out {counted(int(is_meant.sum()), 'bus')} {why}: "
        f"{_listed(network, is_meant)}."
        for why, is_meant in left_out.items()
        if is_meant.any()
    )
    circuits = closed[is_live[network.ends[:, 0]]]
    live = network_part(whole, np.flatnonzero(is_live), circuits)
    return LivePart(live, circuits, notes, _supply_fault(network, is_unsupplied))


def _supply_fault(network: AcNetwork, is_unsupplied: BoolArray) -> str:
    if not len(network.generator_bus):
        return "no generator is in service"
    if not is_unsupplied.any():
        return ""
    load_mva = network.base_mva * network.load_pu[is_unsupplied].sum()
    place = f"{'bus' if is_unsupplied.sum() == 1 else 'buses'} {_listed(network, is_unsupplied)}"
    load = f"{load_mva.real:g} MW, {load_mva.imag:g} Mvar"
    return f"the load at {place} ({load}) is connected to no generator"


def _listed(network: AcNetwork, is_meant: BoolArray) -> str:
    return first_few([str(network.buses[bus]) for bus in np.flatnonzero(is_meant)])
