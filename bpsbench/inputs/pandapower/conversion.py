"""Turns a net's tables into a network, in the same way for a live net, JSON and Excel."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower import branches
from bpsbench.inputs.pandapower.buses import Buses, Switches
from bpsbench.inputs.pandapower.electrical import read_model
from bpsbench.inputs.pandapower.injections import add_loads, reference_buses
from bpsbench.inputs.pandapower.table import (
    BRANCH_ENDS,
    CONVERTERS,
    DC_LINE_ENDS,
    KEY_COLUMNS,
    LOADS,
    WINDING_SIDES,
    NetTable,
)


@np.errstate(all="ignore")  # a result that is not finite is refused where it matters
def network_from(
    read_table: Callable[[str], NetTable],
    read_parameter: Callable[[str], object],
    unknown: list[str],
    ties: bool,
    kind: str = "table",
) -> Network:
    """Builds the network. A table that the net lacks is read as empty, and a parameter as None.

    ``unknown`` names the tables or sheets (the ``kind``) that are not pandapower's, for a notice.
    """
    read_table = cache(read_table)
    tables = {name: read_table(name) for name in KEY_COLUMNS}
    limits.check_limit(tables["bus"].row_count, limits.MAX_BUSES, "buses")
    # The rows are counted before a cell is read, and `parallel` is summed before it is expanded.
    windings = len(WINDING_SIDES) * tables["trafo3w"].row_count
    rows = sum(tables[name].row_count for name in BRANCH_ENDS)
    limits.check_limit(windings + rows, limits.MAX_CIRCUITS, "circuits")
    circuits = sum(branches.parallel_counts(tables[name]).sum() for name in BRANCH_ENDS)
    switches = Switches(tables["switch"])
    circuits += windings + switches.has_impedance.sum()
    limits.check_limit(circuits, limits.MAX_CIRCUITS, "circuits")
    if not tables["bus"].row_count:
        raise InputError("it holds no buses", "Check that this is the right net.")

    network = Network(with_ties=ties)
    buses = Buses(tables["bus"], network)
    switches.check_elements(tables, network)
    switches.fuse_buses(buses)
    for name in LOADS:
        if tables[name].row_count:
            add_loads(network, tables[name], buses)
    added = [
        branches.add_two_ended(network, tables[name], buses, switches)
        for name in BRANCH_ENDS
        if tables[name].row_count
    ]
    if tables["trafo3w"].row_count:
        added.append(branches.add_three_winding(network, tables["trafo3w"], buses, switches))
    added.append(branches.add_switches(network, buses, switches))
    if ties:
        network.substations = reference_buses(read_table, buses)
    read_model(network, buses, switches, added, read_table, read_parameter)
    _note_dc_parts(network, tables)
    network.note("Left out {}, in which no two bus columns were found.", f"unknown {kind}", unknown)
    return network


def _note_dc_parts(network: Network, tables: Mapping[str, NetTable]) -> None:
    lines = []
    for name, (from_column, to_column) in DC_LINE_ENDS.items():
        prefix = "DC buses " if name == "line_dc" else ""
        ends = zip(_buses(tables[name], from_column), _buses(tables[name], to_column), strict=True)
        lines += [f"{prefix}{first}-{second}" for first, second in ends]
    network.note_dc_lines(lines)
    # Two converters on one DC bus are a back-to-back link, which has no DC line to be named by.
    converters = [f"at bus {bus}" for name in CONVERTERS for bus in _buses(tables[name], "bus")]
    network.note("Left out {}: DC links join nothing.", "AC/DC converter", converters)


def _buses(table: NetTable, column: str) -> list[str]:
    """A column of buses as text, unchecked: an error in a part that is left out does no harm."""
    return [text.removesuffix(".0") or "?" for text in table.texts(column)]
