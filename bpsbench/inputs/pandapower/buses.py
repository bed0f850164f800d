"""A net's buses, some of which closed switches fuse into one."""

import numpy as np

from bpsbench.inputs.network import Network
from bpsbench.inputs.pandapower.table import Table
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.graphs import find_islands
from bpsbench.text.wording import counted


class Buses:
    """Adds the buses to the network. Its arrays are sorted by pandapower's index."""

    def __init__(self, table: Table, network: Network) -> None:
        self.network = network
        order = np.argsort(table.indices, kind="stable")
        self.indices = table.indices[order]
        if len(repeats := order[1:][np.diff(self.indices) == 0]):
            row = int(repeats.min())
            raise table.fault(row, f"{table.element(row)} is repeated", "Give each bus one row.")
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

    def named_by(self, table: Table, column: str, is_live: BoolArray) -> IntArray:
        """The buses in this column, after fusing. Only a dead element may name an unknown one."""
        buses = table.whole_numbers(column)
        positions = self._positions(buses)
        is_known = self.indices[positions] == buses
        if (is_wrong := is_live & ~is_known).any():
            row = int(is_wrong.argmax())
            cause = f"{table.element(row)} names the unknown bus {buses[row]}"
            raise table.fault(row, cause, "Add the bus, or correct the number.")
        return np.where(is_known, self.fused_into[positions], buses)

    def note_unknown(self, buses: IntArray) -> None:
        """For the buses of dead elements that never reach the network as branches."""
        self.network.dead_ends += buses[~self.has(buses)].tolist()

    def voltages_kv(self, buses: IntArray) -> FloatArray:
        return np.where(self.has(buses), self.vn_kv[self._positions(buses)], 0.0)

    def fuse(self, first_buses: IntArray, second_buses: IntArray) -> None:
        """Makes one bus of each group that these ties join. A bus out of service joins none."""
        ties = np.column_stack((self._positions(first_buses), self._positions(second_buses)))
        ties = ties[self.in_service[ties].all(axis=1)]
        if not len(ties):
            return
        _, group_of_bus = find_islands(len(self.indices), ties)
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
