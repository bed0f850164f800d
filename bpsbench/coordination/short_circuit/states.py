"""The further faults and the outages of a grid, each with its pairs and its currents."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bpsbench.coordination.short_circuit.faults import Network, Readings
from bpsbench.coordination.short_circuit.grid_study import LineEnds, as_columns
from bpsbench.coordination.short_circuit.outage_currents import OutageCurrents
from bpsbench.errors import InputError
from bpsbench.model.arrays import BoolArray, FloatArray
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
from bpsbench.model.members import absent_relays, name_of
from bpsbench.model.relay_graph import Primaries
from bpsbench.text.notices import with_progress


class States:
    """Computes each state's currents when it is asked for, and keeps none of them.

    ``pairs`` are all the grid's, and ``faults`` are indices in ``FAULTS``.
    """

    def __init__(
        self, network: Network, pairs: Pairs, faults: Sequence[int], outages: list[Outage]
    ) -> None:
        self.faults, self.outages = faults, outages
        self._grid = grid = network.grid
        pairs = pairs.only(pairs.backup != pairs.primary)
        pairs = pairs.only(np.argsort(pairs.primary, kind="stable"))  # as the sweeps need them
        self._line_ends, self._primaries = LineEnds(grid), Primaries(grid)

        # A pair has a pairing for each fault. At the far end, it has one for each end of the line.
        places = [(CLOSE_IN, np.arange(len(pairs)), grid.ends.ravel()[pairs.primary])]
        if FAR_END in faults:
            ends = (
                (pair, bus)
                for pair, primary in enumerate(pairs.primary.tolist())
                for bus in self._line_ends.of(primary)
            )
            places.append((FAR_END, *as_columns(ends)))
        fault = np.concatenate([np.full(len(pair), fault) for fault, pair, _ in places])
        pair, self._fault_bus = (np.concatenate([place[at] for place in places]) for at in (1, 2))
        self._backup, self._primary = pairs.backup[pair], pairs.primary[pair]
        self._backup_line, self._primary_line = self._backup // 2, self._primary // 2

        relays = np.concatenate([self._backup, self._primary[fault == FAR_END]])
        buses = np.concatenate([self._fault_bus, self._fault_bus[fault == FAR_END]])
        distinct, reading = np.unique(relays * grid.bus_count + buses, return_inverse=True)
        readings = Readings.with_near(grid, *np.divmod(distinct, grid.bus_count))
        reading += readings.near_count
        primary_reading = np.concatenate([pairs.primary, reading[len(fault) :]])
        self.pairings = Pairings(readings.relay, reading[: len(fault)], primary_reading, fault)
        self._is_asked_for = np.isin(fault, faults)
        self._currents = OutageCurrents(network, readings)

        # A *zone* is a set of buses joined by lines that lack a relay, and so by a longer reach.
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
        is_near = np.isin(self._zone[sits_at[self._primary]], zones) | np.isin(
            self._zone[self._fault_bus], zones
        )
        for at in np.flatnonzero(is_paired & is_near).tolist():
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
