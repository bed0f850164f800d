"""A net's switches: between two buses, or at one end of a line or transformer."""

from collections.abc import Mapping

import numpy as np

from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.buses import Buses
from bpsbench.inputs.pandapower.table import Table
from bpsbench.inputs.pandapower.table_kinds import WINDING_SIDES
from bpsbench.model.arrays import BoolArray
from bpsbench.text.wording import counted, first_few

_BETWEEN_BUSES = "b"
_TYPE_AT_TABLE = {"line": "l", "trafo": "t", "trafo3w": "t3"}
_TYPES = (_BETWEEN_BUSES, *_TYPE_AT_TABLE.values())


class Switches:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.types = np.array(table.texts("et"), dtype=object)
        table.require(np.isin(self.types, _TYPES), "et", "b, l, t or t3")
        self.buses = table.whole_numbers("bus")
        self.elements = table.whole_numbers("element")
        self.is_closed = table.flags("closed")
        self.joins_buses: BoolArray = self.is_closed & (self.types == _BETWEEN_BUSES)
        self.is_branch = table.numbers("z_ohm", 0.0, where=self.joins_buses) > 0
        """A closed switch with an impedance keeps its two buses apart, as in pandapower."""

    def fuse_buses(self, buses: Buses) -> None:
        first = buses.named_by(self.table, "bus", self.joins_buses)
        second = buses.named_by(self.table, "element", self.joins_buses)
        buses.note_unknown(first)
        buses.note_unknown(second[self.types == _BETWEEN_BUSES])
        is_tie = self.joins_buses & ~self.is_branch
        buses.fuse(first[is_tie], second[is_tie])

    def check_elements(self, tables: Mapping[str, Table], network: Network) -> None:
        """An open switch must name one element, since it parts whichever one was meant."""
        is_stray = np.zeros(self.table.row_count, dtype=bool)
        for name, switch_type in _TYPE_AT_TABLE.items():
            is_of_type = self.types == switch_type
            if not is_of_type.any():
                continue
            indices = np.sort(tables[name].indices)
            matches = np.searchsorted(indices, self.elements, side="right")
            matches -= np.searchsorted(indices, self.elements, side="left")
            is_stray |= is_of_type & (matches == 0)
            if (is_wrong := is_of_type & ~self.is_closed & (matches != 1)).any():
                row = int(is_wrong.argmax())
                fault = "repeated" if matches[row] else "unknown"
                raise self.table.fault(
                    row,
                    f"the open {self.table.element(row)} names the {fault} {name} "
                    f"{self.elements[row]}",
                    f"Give it the index of one {name}, or delete the switch.",
                )
        if strays := [self.table.element(row) for row in np.flatnonzero(is_stray).tolist()]:
            left_out = f"{counted(len(strays), 'closed switch')} ({first_few(strays)})"
            network.notes.append(f"Left out {left_out} whose line or transformer is not there.")

    def open_branches(self, branches: Table) -> BoolArray:
        """Which rows of this table have an open switch at either end."""
        opens_one = ~self.is_closed & (self.types == _TYPE_AT_TABLE.get(branches.name))
        return np.isin(branches.indices, self.elements[opens_one])

    def open_windings(self, trafos: Table) -> BoolArray:
        """For each three-winding transformer, which of its three sides have an open switch."""
        ends = np.column_stack([trafos.whole_numbers(f"{side}_bus") for side in WINDING_SIDES])
        is_open = np.zeros(ends.shape, dtype=bool)
        row_of_trafo = {index: row for row, index in enumerate(trafos.indices.tolist())}
        in_service = trafos.flags()
        opens_one = ~self.is_closed & (self.types == _TYPE_AT_TABLE["trafo3w"])
        for row in np.flatnonzero(opens_one).tolist():
            trafo_row = row_of_trafo[self.elements[row]]
            is_at_switch = ends[trafo_row] == self.buses[row]
            if in_service[trafo_row] and not is_at_switch.any():
                raise self.table.fault(
                    row,
                    f"the open {self.table.element(row)} is at bus {self.buses[row]}, "
                    f"where {trafos.element(trafo_row)} has no winding",
                    "Give it the bus of the winding that is open.",
                )
            is_open[trafo_row] |= is_at_switch
        return is_open
