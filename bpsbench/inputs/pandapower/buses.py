"""A net's buses and switches. A switch is between two buses, or at one end of a branch."""

from collections.abc import Mapping

import numpy as np

from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.table import WINDING_SIDES, NetTable
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.graphs import find_islands
from bpsbench.text.wording import counted

_BETWEEN_BUSES = "b"
_TYPE_AT_TABLE = {"line": "l", "trafo": "t", "trafo3w": "t3"}
_TYPES = (_BETWEEN_BUSES, *_TYPE_AT_TABLE.values())


class Buses:
    """Adds the buses to the network. Its arrays are sorted by pandapower's index."""

    def __init__(self, table: NetTable, network: Network) -> None:
        self.network = network
        order = np.argsort(table.indices, kind="stable")
        self.indices = table.indices[order]
        if len(repeats := order[1:][np.diff(self.indices) == 0]):
            row = int(repeats.min())
            raise table.error(row, f"{table.element(row)} is repeated", "Give each bus one row.")
        in_service = table.flags()
        self.in_service = in_service[order]
        self.vn_kv = table.ratings("vn_kv")[order]
        self.fused_into = self.indices
        labels = table.indices.tolist()
        network.add_buses(labels, in_service.tolist(), [None] * len(labels))
        network.add_voltages(self.indices.tolist(), self.vn_kv.tolist())
        names = zip(labels, map(str.strip, table.texts("name")), strict=True)
        network.bus_names.update((label, name) for label, name in names if name)

    def has(self, buses: IntArray) -> BoolArray:
        return np.equal(self.indices[self._positions(buses)], buses)

    def are_live(self, buses: IntArray) -> BoolArray:
        return self.has(buses) & self.in_service[self._positions(buses)]

    def named_by(self, table: NetTable, column: str, is_live: BoolArray) -> IntArray:
        """A column's buses, after fusing. Only a row out of service may name an unknown bus."""
        buses = table.whole_numbers(column)
        positions = self._positions(buses)
        is_known = self.indices[positions] == buses
        cause = "{element} names the unknown bus {bus}"
        remedy = "Add the bus, or correct the number."
        table.refuse_where(is_live & ~is_known, cause, remedy, bus=buses)
        return np.where(is_known, self.fused_into[positions], buses)

    def note_unknown(self, buses: IntArray) -> None:
        """Records the unknown buses that loads out of service and open switches name."""
        self.network.unknown_buses += buses[~self.has(buses)].tolist()

    def voltages_kv(self, buses: IntArray) -> FloatArray:
        return np.where(self.has(buses), self.vn_kv[self._positions(buses)], 0.0)

    def required_kv(self, table: NetTable, column: str, where: BoolArray) -> FloatArray:
        """The nominal voltage of each row's bus, which is needed to convert ohms to per unit."""
        named = table.whole_numbers(column)
        voltages_kv = self.voltages_kv(named)
        has_voltage = (voltages_kv > 0) & (voltages_kv < np.inf)
        cause = "{element} is given in ohms, and its bus {bus} has no vn_kv"
        table.refuse_where(where & ~has_voltage, cause, "Give the bus its voltage.", bus=named)
        return voltages_kv

    def places(self, table: NetTable, column: str = "bus") -> tuple[IntArray, BoolArray]:
        """Each row's bus after fusing, and whether both the row and its bus are in service."""
        at_bus = self.named_by(table, column, table.flags())
        return at_bus, table.flags() & self.in_service[self._positions(at_bus)]

    def live_labels(self) -> list[int]:
        labels: list[int] = np.unique(self.fused_into[self.in_service]).tolist()
        return labels

    def fuse(self, first_buses: IntArray, second_buses: IntArray) -> None:
        """Makes one bus of each group that these pairs join. A bus out of service joins none."""
        pairs = np.column_stack((self._positions(first_buses), self._positions(second_buses)))
        pairs = pairs[self.in_service[pairs].all(axis=1)]
        if not len(pairs):
            return
        _, group_of_bus = find_islands(len(self.indices), pairs)
        _, lowest_of_group = np.unique(group_of_bus, return_index=True)
        self.fused_into = self.indices[lowest_of_group[group_of_bus]]
        gone = self.indices[self.fused_into != self.indices].tolist()
        for bus in gone:
            del self.network.bus_in_service[bus]
        self.network.notes.append(
            f"Fused {counted(len(gone), 'bus')} into the lowest bus behind closed bus-bus switches."
        )

    def _positions(self, buses: IntArray) -> IntArray:
        """An unknown bus gets the position of some other bus."""
        return np.searchsorted(self.indices, buses).clip(max=len(self.indices) - 1)


class Switches:
    def __init__(self, table: NetTable) -> None:
        self.table = table
        self.types = np.array(table.texts("et"), dtype=object)
        table.require(np.isin(self.types, _TYPES), "et", "b, l, t or t3")
        self.buses = table.whole_numbers("bus")
        self.elements = table.whole_numbers("element")
        self.is_closed = table.flags("closed")
        self.joins_buses: BoolArray = self.is_closed & (self.types == _BETWEEN_BUSES)
        self.parts_buses: BoolArray = ~self.is_closed & (self.types == _BETWEEN_BUSES)
        self.has_impedance = table.numbers("z_ohm", 0.0, where=self.joins_buses) > 0
        """A closed switch with an impedance keeps its two buses apart, as in pandapower."""

    def fuse_buses(self, buses: Buses) -> None:
        first = buses.named_by(self.table, "bus", self.joins_buses)
        second = buses.named_by(self.table, "element", self.joins_buses)
        buses.note_unknown(first)
        buses.note_unknown(second[self.types == _BETWEEN_BUSES])
        fuses = self.joins_buses & ~self.has_impedance
        buses.fuse(first[fuses], second[fuses])

    def check_elements(self, tables: Mapping[str, NetTable], network: Network) -> None:
        """Refuses an open switch unless it names exactly one line or transformer."""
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
                target = f"{'repeated' if matches[row] else 'unknown'} {name} {self.elements[row]}"
                cause = f"the open {self.table.element(row)} names the {target}"
                remedy = f"Give it the index of one {name}, or delete the switch."
                raise self.table.error(row, cause, remedy)
        strays = [self.table.element(row) for row in np.flatnonzero(is_stray).tolist()]
        network.note("Left out {} whose line or transformer is not there.", "closed switch", strays)

    def _opens_one_of(self, branches: NetTable) -> BoolArray:
        """Which switches are open, and sit at a branch of this table."""
        is_at_table: BoolArray = self.types == _TYPE_AT_TABLE.get(branches.name)
        return ~self.is_closed & is_at_table

    def open_branches(self, branches: NetTable) -> BoolArray:
        """Which rows of this table have an open switch at either end."""
        opens_one = self._opens_one_of(branches)
        return np.isin(branches.indices, self.elements[opens_one])

    def is_open_at(self, branches: NetTable, end: str) -> BoolArray:
        """Which rows of this table have an open switch at the bus in that column."""
        opens_one = self._opens_one_of(branches)
        opened = set(zip(self.elements[opens_one], self.buses[opens_one], strict=True))
        ends = zip(branches.indices, branches.whole_numbers(end), strict=True)
        return np.array([one in opened for one in ends], dtype=bool)

    def open_windings(self, trafos: NetTable) -> BoolArray:
        """For each three-winding transformer, which of its three sides have an open switch."""
        ends = np.column_stack([trafos.whole_numbers(f"{side}_bus") for side in WINDING_SIDES])
        is_open = np.zeros(ends.shape, dtype=bool)
        row_of_trafo = {index: row for row, index in enumerate(trafos.indices.tolist())}
        in_service = trafos.flags()
        opens_one = self._opens_one_of(trafos)
        for row in np.flatnonzero(opens_one).tolist():
            trafo_row = row_of_trafo[self.elements[row]]
            is_at_switch = ends[trafo_row] == self.buses[row]
            if in_service[trafo_row] and not is_at_switch.any():
                raise self.table.error(
                    row,
                    f"the open {self.table.element(row)} is at bus {self.buses[row]}, "
                    f"where {trafos.element(trafo_row)} has no winding",
                    "Give it the bus of the winding that is open.",
                )
            is_open[trafo_row] |= is_at_switch
        return is_open
