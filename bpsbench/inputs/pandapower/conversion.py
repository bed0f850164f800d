"""Turns a net's tables into a network, in the same way for a live net, JSON and Excel."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache

import numpy as np

from bpsbench.errors import InputError
from bpsbench.inputs import limits
from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower import branches
from bpsbench.inputs.pandapower.buses import Buses, Switches
from bpsbench.inputs.pandapower.electrical import read_model
from bpsbench.inputs.pandapower.injections import add_loads
from bpsbench.inputs.pandapower.table import (
    BRANCH_ENDS,
    CONVERTERS,
    DC_LINE_ENDS,
    KEY_COLUMNS,
    LOADS,
    WINDING_SIDES,
    NetTable,
)

# These are matched against a header's letters and digits alone.
_END = "from|to|source|target|start|end|sending|receiving|hv|mv|lv|primary|secondary|von|nach"
_BUS = "bus|busbar|node|station|terminal|knoten"
_BUS_COLUMN = re.compile(
    rf"\w*(?:{_BUS})(?:{_END}|[0-9abijk])?"  # from_bus, bus1, Node A
    rf"|(?:{_END})(?:end|side|site|sub|point)?"  # From, HV side
    r"|(?:end|side|site)[12ab]|src|dst|[ij]"
)
_KIND_OF_LABEL = re.compile(r"(?:name|id|idx|index|no|nr|num|number)$")


@np.errstate(all="ignore")  # a result that is not finite is refused where it matters
def network_from(
    read_table: Callable[[str], NetTable],
    read_parameter: Callable[[str], object],
    unknown: list[str],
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
    circuits += windings + switches.is_branch.sum()
    limits.check_limit(circuits, limits.MAX_CIRCUITS, "circuits")
    if not tables["bus"].row_count:
        raise InputError("it holds no buses", "Check that this is the right net.")

    network = Network()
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
    added.append(branches.add_switches_with_impedance(network, buses, switches))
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


def _two_bus_columns(header: Iterable[object]) -> list[str]:
    """The first two columns that seem to hold different buses, or nothing."""
    column_of_end: dict[str, str] = {}
    for column in map(str, header):
        # A bus's name beside its number is one end, not two.
        end = _KIND_OF_LABEL.sub("", re.sub(r"[^a-z0-9]", "", column[:100].casefold()))
        is_far_end_of_switch = end == "element" and "bus" in column_of_end
        if _BUS_COLUMN.fullmatch(end) or is_far_end_of_switch:
            column_of_end.setdefault(end, column)
    return list(column_of_end.values())[:2] if len(column_of_end) > 1 else []


def refuse_if_it_joins_buses(
    kind: str, name: str, header: Iterable[object], line: int | None = None
) -> None:
    """Refuses an unknown table or sheet (the ``kind``) whose header has two bus columns."""
    if columns := _two_bus_columns(header):
        raise InputError(
            f"the {kind} {name!r} is not one of pandapower's, but may join buses: "
            f"it has the columns {columns[0]!r} and {columns[1]!r}",
            f"Move its rows to the line, trafo, impedance or switch {kind}, "
            f"or delete the {kind} if they are no branches.",
            line=line,
        )
