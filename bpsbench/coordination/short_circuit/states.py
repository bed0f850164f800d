"""The further faults and the outages of a grid, each with its pairs and its currents."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bpsbench.coordination.short_circuit.faults import Admittances, Readings
from bpsbench.coordination.short_circuit.grid_study import LineEnds, as_columns
from bpsbench.coordination.short_circuit.outage_currents import OutageCurrents
from bpsbench.errors import InputError
from bpsbench.model.arrays import BoolArray, FloatArray, IntArray
from bpsbench.model.fault_study import (
    CLOSE_IN,
    FAR_END,
    INTACT,
    OPEN_END,
    Outage,
    Pairings,
    Pairs,
    State,
)
from bpsbench.model.graphs import find_islands
from bpsbench.model.grid import Grid
from bpsbench.model.members import absent_relays, name_of
from bpsbench.model.relay_graph import Primaries
from bpsbench.text.notices import with_progress


class States:
    """Computes each state's currents when it is asked for, and keeps none of them.

    ``pairs`` are all the grid's, and ``faults`` are indices in ``FAULTS``.
    """

    def __init__(
        self, network: Admittances, pairs: Pairs, faults: Sequence[int], outages: list[Outage]
    ) -> None:
        self.faults, self.outages = faults, outages
        self._grid = grid = network.grid
        pairs = pairs.only(pairs.backup != pairs.primary)
        pairs = pairs.only(np.argsort(pairs.primary, kind="stable"))  # as the sweeps need them
        self._line_ends, self._primaries = LineEnds(grid), Primaries(grid)

        # Each pair has a pairing for its close-in fault, and perhaps one for each far end.
        far_pair, far_bus = as_columns(
            (pair, bus)
            for pair, primary in enumerate(pairs.primary.tolist() if FAR_END in faults else [])
            for bus in self._line_ends.of(primary)
        )
        self._backup = np.append(pairs.backup, pairs.backup[far_pair])
        self._primary = np.append(pairs.primary, pairs.primary[far_pair])
        self._fault_bus = np.append(grid.ends.ravel()[pairs.primary], far_bus)
        self._backup_line, self._primary_line = self._backup // 2, self._primary // 2
        fault = np.repeat([CLOSE_IN, FAR_END], [len(pairs), len(far_pair)])
        readings, self.pairings = _with_readings(
            grid, self._backup, self._primary, self._fault_bus, fault
        )
        self._is_asked_for = np.isin(fault, faults)
        self._currents = OutageCurrents(network, readings)

        # Buses that are joined by lines which lack a relay are protected together, as one zone.
        is_absent = absent_relays(grid)
        self._lacks_relay = is_absent[0::2] | is_absent[1::2]
        _, self._zone = find_islands(grid.bus_count, grid.ends[self._lacks_relay])
        self.intact = self._on_the_intact_grid()

    def during(self, outage: int) -> State:
        lines = self.outages[outage].lines
        return State(outage, self._currents_without(lines), self._is_paired(lines))

    def each_outage(self, activity: str) -> Iterator[State]:
        return map(self.during, with_progress(range(len(self.outages)), activity))

    def _currents_without(self, lines: Sequence[int]) -> FloatArray:
        try:
            return self._currents.without(lines)
        except InputError as error:
            names = " and ".join(name_of(self._grid, line, "lines") for line in lines)
            raise InputError(f"with {names} out, {error.cause}", error.remedy) from None

    def _is_paired(self, lost_lines: Sequence[int]) -> BoolArray:
        is_paired, sits_at = self._is_asked_for.copy(), self._grid.ends.ravel()
        for line in lost_lines:
            is_paired &= (self._backup_line != line) & (self._primary_line != line)
        zones = [self._zone[sits_at[2 * line]] for line in lost_lines if self._lacks_relay[line]]
        if not zones:
            return is_paired
        # The lost line may have been the way from a backup to its primary, or on to the fault.
        is_near = np.isin(self._zone, zones)
        may_be_parted = is_paired & (is_near[sits_at[self._primary]] | is_near[self._fault_bus])
        for at in np.flatnonzero(may_be_parted).tolist():
            backup, primary = int(self._backup[at]), int(self._primary[at])
            is_paired[at] = primary in self._primaries.of(backup, lost_lines) and (
                self.pairings.fault[at] == CLOSE_IN
                or self._fault_bus[at] in self._line_ends.of(primary, lost_lines)
            )
        return is_paired

    def _on_the_intact_grid(self) -> Pairs:
        """The pairs at the far-end and open-end faults, if those are asked for."""
        pairings = self.pairings
        intact = State(INTACT, self._currents_without([]), self._is_asked_for)
        far_end = pairings.pairs(intact, np.flatnonzero(pairings.fault == FAR_END))
        if OPEN_END not in self.faults:
            return far_end
        # With its far end open, the primary's line carries nothing but the fault's current, and so
        # the rest of the grid feeds the fault as if that line were out.
        close_in = np.flatnonzero(
            (pairings.fault == CLOSE_IN) & (self._backup_line != self._primary_line)
        )
        line_of_primary, open_end = self._primary_line[close_in], []
        for line in with_progress(np.unique(line_of_primary).tolist(), "Opening each far end"):
            opened = intact._replace(current=self._currents_without([line]))
            pairs = pairings.pairs(opened, close_in[line_of_primary == line])
            open_end.append(replace(pairs, fault=np.full(len(pairs), OPEN_END)))
        return far_end.followed_by(*open_end)


def _with_readings(
    grid: Grid, backup: IntArray, primary: IntArray, fault_bus: IntArray, fault: IntArray
) -> tuple[Readings, Pairings]:
    """Lists each current that these pairings need once, so that it is computed only once."""
    is_far = fault == FAR_END
    relays, buses = np.append(backup, primary[is_far]), np.append(fault_bus, fault_bus[is_far])
    distinct, place = np.unique(relays * grid.bus_count + buses, return_inverse=True)
    readings = Readings.with_near(grid, *np.divmod(distinct, grid.bus_count))
    backup_reading, far_reading = np.split(readings.near_count + place, [len(backup)])
    primary_reading = primary.copy()  # a relay's near current is the reading with its own index
    primary_reading[is_far] = far_reading
    return readings, Pairings(readings.relay, backup_reading, primary_reading, fault)
