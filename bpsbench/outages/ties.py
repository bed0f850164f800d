"""Restores supply after outages by closing the file's own normally open ties.

An outage may leave some buses without a substation. One tie is then closed from those buses to any
that still have one. As it feeds a dead part, it closes no loop and puts no substations in parallel.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bpsbench.inputs.outage_names import circuits_named
from bpsbench.model.arrays import BoolArray, IntArray
from bpsbench.model.case import Case
from bpsbench.model.graphs import find_islands
from bpsbench.model.members import Breakpoint, describe_members, names_of
from bpsbench.model.rebuilding import without_circuits
from bpsbench.outages.steps import Step, by_preference, smaller_part
from bpsbench.text.wording import counted, first_few
from bpsbench.verification.switching import SwitchState, is_radial, is_valid_switching

_NONE = np.empty(0, dtype=np.int64)


class Feeders:
    """A case that was read with its ties. Circuits keep their indices in the intact grid."""

    def __init__(self, case: Case, is_tie: BoolArray) -> None:
        self._grid = case.grid
        self._position = {bus: index for index, bus in enumerate(case.grid.buses)}
        self._substations = np.array([self._position[bus] for bus in case.substations], np.int64)
        self._normal = SwitchState(is_closed=~is_tie, is_open=is_tie)

    def intact(self) -> Step:
        step = self._checked_step(None, self._normal, self._normal, _NONE)
        return replace(step, notes=tuple(self._notes_on_the_normal_state()))

    def outages_in_turn(self, outages: list[str]) -> Iterator[Step]:
        state = self._normal
        for outage in outages:
            is_left = state.is_closed | state.is_open
            named, notes = circuits_named(
                without_circuits(self._grid, np.flatnonzero(~is_left)), outage
            )
            step, state = self._after_outage(outage, state, np.flatnonzero(is_left)[named])
            yield replace(step, notes=step.notes or notes)

    def each_outage(self) -> Iterator[Step]:
        grid = self._grid
        for line, name in enumerate(names_of(grid, range(grid.line_count), "lines")):
            circuits = np.flatnonzero(grid.circuits.line == line)
            yield self._after_outage(name, self._normal, circuits)[0]

    def _after_outage(
        self, outage: str, before: SwitchState, lost: IntArray
    ) -> tuple[Step, SwitchState]:
        notes: tuple[str, ...] = ()
        if before.is_closed[lost].any() and before.is_open[lost].any():
            lost = lost[before.is_closed[lost]]
            notes = (f"{outage} has a tie beside its closed circuits. The tie is not taken out.",)
        after = SwitchState(before.is_closed.copy(), before.is_open.copy())
        after.is_closed[lost] = after.is_open[lost] = False
        cut_off = _NONE
        if before.is_closed[lost].any():
            cut_off, helpful_ties = self._cut_off_and_ties(after, lost[0])
            if len(helpful_ties):
                line = self._grid.circuits.line
                is_closing = after.is_open & (line == by_preference(self._grid, helpful_ties)[0])
                after = SwitchState(after.is_closed | is_closing, after.is_open & ~is_closing)
                cut_off = _NONE
        return replace(self._checked_step(outage, before, after, cut_off), notes=notes), after

    def _cut_off_and_ties(self, state: SwitchState, lost: int) -> tuple[IntArray, IntArray]:
        """The buses that losing this circuit has cut off, and the lines that could feed them."""
        circuits = self._grid.circuits
        island = self._islands(state)
        first, second = circuits.ends[lost]
        if island[first] == island[second]:
            return _NONE, _NONE
        in_either_part = (island == island[first]) | (island == island[second])
        if len(self._substations):
            is_fed = np.isin(island, island[self._substations])
            if is_fed[first] == is_fed[second]:  # each part has a substation, or neither had one
                return _NONE, _NONE
            is_cut_off = in_either_part & ~is_fed
        else:  # either part may have the supply, so only a tie between the two is safe
            is_cut_off = np.zeros(len(island), dtype=bool)
            is_cut_off[smaller_part(island, first, second)] = True
            is_fed = in_either_part & ~is_cut_off
        helps = is_cut_off[circuits.ends].any(axis=1) & is_fed[circuits.ends].any(axis=1)
        return np.flatnonzero(is_cut_off), circuits.line[state.is_open & helps]

    def _checked_step(
        self, outage: str | None, before: SwitchState, after: SwitchState, cut_off: IntArray
    ) -> Step:
        grid, line = self._grid, self._grid.circuits.line
        # A merged line is closed as long as one of its circuits is.
        opened = self._lines_of(after.is_open & ~np.isin(line, line[after.is_closed]))
        return Step(
            outage,
            size=len(opened),
            islands=len(np.unique(self._islands(after))),
            valid=is_valid_switching(grid, self._substations, before, after, cut_off),
            radial=is_radial(grid, self._substations, after),
            close=self._lines_of(after.is_closed & ~before.is_closed),
            cut_off=[grid.buses[bus] for bus in cut_off],
            _records=opened,
        )

    def _islands(self, state: SwitchState) -> IntArray:
        return find_islands(self._grid.bus_count, self._grid.circuits.ends[state.is_closed])[1]

    def _lines_of(self, is_meant: BoolArray) -> list[Breakpoint]:
        """The records of the lines that these circuits make."""
        if not is_meant.any():
            return []
        part = without_circuits(self._grid, np.flatnonzero(~is_meant))
        return describe_members(part, range(part.line_count), "lines")

    def _notes_on_the_normal_state(self) -> Iterator[str]:
        if not self._normal.is_open.any():
            yield "The case has no ties, so every line starts closed."
        if not len(self._substations):
            yield (
                "The case has no reference bus to tell where its substations are. So a tie closes "
                "only to rejoin the parts of one feeder, and the smaller part counts as cut off."
            )
            return
        island = self._islands(self._normal)
        dead = np.flatnonzero(~np.isin(island, island[self._substations]))
        if names := [str(self._grid.buses[bus]) for bus in dead]:
            yield (
                f"Before any outage, no substation feeds {counted(len(names), 'bus')} "
                f"({first_few(names)}). No tie is closed to or through such a bus."
            )
