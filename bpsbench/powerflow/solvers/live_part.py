"""The part of a network that carries power, which is all that a power flow can solve.

Nothing fixes the voltage of a spare bus or a dead island, so with one the equations are singular.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bpsbench.model.ac_network import AcNetwork, network_part, reaches_generator
from bpsbench.model.arrays import BoolArray, IntArray
from bpsbench.model.graphs import find_islands
from bpsbench.text.wording import counted, first_few


class LivePart(NamedTuple):
    """The islands that have load, with their closed circuits."""

    network: AcNetwork
    circuits: IntArray
    """The whole network's index for each of its circuits."""
    notes: tuple[str, ...]
    """Sentences that name the buses that were left out."""
    unchecked: tuple[str, ...]
    """The generators that were left out, whose limits a verdict does not cover."""


def live_part(whole: AcNetwork, opened_lines: IntArray) -> LivePart:
    closed = np.flatnonzero(~np.isin(whole.line, opened_lines))
    network = network_part(whole, np.arange(len(whole.buses)), closed)
    is_live, has_generator = network.is_live(), reaches_generator(network)
    left_out = {
        "with neither load nor a generator in reach": ~is_live & ~has_generator,
        "where generation reaches no load": ~is_live & has_generator,
    }
    notes = tuple(
        f"The OPF leaves out {counted(int(is_meant.sum()), 'bus')} {why}: "
        f"{_listed(network, is_meant)}."
        for why, is_meant in left_out.items()
        if is_meant.any()
    )
    unchecked: tuple[str, ...] = ()
    if (is_idle := ~is_live & np.isin(np.arange(len(is_live)), network.generator_bus)).any():
        unchecked = (f"the generation at {_place(network, is_idle)}, which reaches no load",)
    circuits = closed[is_live[network.ends[:, 0]]]
    live = network_part(whole, np.flatnonzero(is_live), circuits)
    return LivePart(live, circuits, notes, unchecked)


def islands_without_generator(network: AcNetwork) -> Iterator[BoolArray]:
    """For each such island, a mask of its buses."""
    _, island = find_islands(len(network.buses), network.ends)
    for number in np.setdiff1d(island, island[network.generator_bus]):
        yield island == number


def about_unsupplied(network: AcNetwork) -> str:
    """A clause that names the load that no generator reaches, or '' if there is none."""
    is_unsupplied = (network.load_pu != 0) & ~reaches_generator(network)
    if not is_unsupplied.any():
        return "" if len(network.generator_bus) else "no generator is in service"
    load_mva = network.base_mva * network.load_pu[is_unsupplied].sum()
    load = f"{load_mva.real:g} MW, {load_mva.imag:g} Mvar"
    return f"the load at {_place(network, is_unsupplied)} ({load}) is connected to no generator"


def _place(network: AcNetwork, is_meant: BoolArray) -> str:
    return f"{'bus' if is_meant.sum() == 1 else 'buses'} {_listed(network, is_meant)}"


def _listed(network: AcNetwork, is_meant: BoolArray) -> str:
    return first_few([str(network.buses[bus]) for bus in np.flatnonzero(is_meant)])
