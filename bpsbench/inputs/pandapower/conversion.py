"""Turns a net's tables into a network, in the same way for a live net, JSON and Excel."""

from collections.abc import Mapping

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower import branches, impedances
from bpsbench.inputs.pandapower.buses import Buses
from bpsbench.inputs.pandapower.left_out import note_dc_parts
from bpsbench.inputs.pandapower.loads import add_loads
from bpsbench.inputs.pandapower.sources import ForFaults, read_base, read_sources
from bpsbench.inputs.pandapower.switches import Switches
from bpsbench.inputs.pandapower.table import Table
from bpsbench.inputs.pandapower.table_kinds import BRANCH_ENDS, KEY_COLUMNS, LOADS, WINDING_SIDES


def network_from(given: Mapping[str, Table], for_faults: ForFaults) -> Network:
    """A table that is not given is empty."""
    tables = {name: given.get(name, Table(name)) for name in KEY_COLUMNS}
    limits.check_limit(tables["bus"].row_count, limits.MAX_BUSES, "buses")
    circuit_count = _checked_circuit_count(tables)
    switches = Switches(tables["switch"])
    circuit_count += int(switches.is_branch.sum())
    limits.check_limit(circuit_count, limits.MAX_CIRCUITS, "circuits")
    if not tables["bus"].row_count:
        raise InputError("it holds no buses", "Check that this is the right net.")

    network = Network()
    read_base(network, for_faults)
    buses = Buses(tables["bus"], network)
    switches.check_elements(tables, network)
    switches.fuse_buses(buses)
    for name in LOADS:
        if tables[name].row_count:
            add_loads(network, tables[name], buses)
    for name in BRANCH_ENDS:
        if tables[name].row_count:
            branches.add_two_ended(network, tables[name], buses, switches)
            impedances.read_two_ended(network, tables[name], buses)
    if tables["trafo3w"].row_count:
        branches.add_three_winding(network, tables["trafo3w"], buses, switches)
        impedances.read_three_winding(network, tables["trafo3w"], buses)
    branches.add_switches_with_impedance(network, buses, switches)
    impedances.read_switches(network, switches, buses)
    read_sources(network, for_faults, buses)
    note_dc_parts(network, tables)
    return network


def _checked_circuit_count(tables: Mapping[str, Table]) -> int:
    """Counts the rows before it reads a cell, and sums ``parallel`` before it is expanded."""
    windings = len(WINDING_SIDES) * tables["trafo3w"].row_count
    rows = sum(tables[name].row_count for name in BRANCH_ENDS)
    limits.check_limit(windings + rows, limits.MAX_CIRCUITS, "circuits")
    circuits = sum(int(branches.parallel_counts(tables[name]).sum()) for name in BRANCH_ENDS)
    limits.check_limit(windings + circuits, limits.MAX_CIRCUITS, "circuits")
    return windings + circuits
