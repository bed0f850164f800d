"""Reconfigures a radial grid after outages, with the least switching (the paper's section 5.3).

Losing an open line changes nothing else. Losing a closed one splits its tree, and one open line is
closed to rejoin the parts, if any can. So no line is ever opened.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bpsbench.inputs.outage_names import circuits_named
from bpsbench.model.arrays import IntArray
from bpsbench.model.graphs import find_islands
from bpsbench.model.grid import Grid, Label
from bpsbench.model.members import Breakpoint, describe_members
from bpsbench.model.rebuilding import without_circuits
from bpsbench.text.wording import brief_repr, counted
from bpsbench.verification.verifier import verify_indices


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """The line set after one outage, as ``reconfigure`` gives it.

    Attributes:
        outage: The line or circuit that was lost, such as ``"6-5"``. None for the intact grid.
        size: The number of lines that are now open.
        islands: The number of islands that the grid now has.
        valid: Whether the check found the set valid and minimum, so that the grid is radial.
            With ``ties``, whether it found the switching safe, and ``cut_off`` right.
        radial: With ``ties``, whether there is no loop, and no path between two substations.
            Otherwise None.
        close: The line to close, if the outage splits a tree and an open line can rejoin it.
        open: The lines to open. It is empty, as an outage never makes a loop.
        cut_off: If the outage splits an island, the buses of the smaller part. With ``ties``, those
            that it leaves without a substation.
        breakpoints: The whole set, as records with ``from``, ``to`` and ``circuit``.
        notes: Any notices, such as which of several parallel circuits was taken out.
    """

    outage: str | None
    size: int
    islands: int
    valid: bool
    close: list[Breakpoint] = field(default_factory=list)
    open: list[Breakpoint] = field(default_factory=list)
    cut_off: list[Label] = field(default_factory=list)
    notes: tuple[str, ...] = ()
    radial: bool | None = None
    # The steps of `each_line` share one list, and each leaves out at most one of its records.
    _records: list[Breakpoint] = field(default_factory=list)
    _left_out: int | None = None
    _plugin_failures: tuple[str, ...] = ()

    @property
    def breakpoints(self) -> list[Breakpoint]:
        if self._left_out is None:
            return list(self._records)
        return self._records[: self._left_out] + self._records[self._left_out + 1 :]

    def to_dict(self) -> dict[str, Any]:
        """One of the ``steps`` that ``reconfigure --json`` prints.

        Example:
            >>> import bpsbench
            >>> bpsbench.reconfigure("case14", ["6-5"])[-1].to_dict()["size"]
            6
        """
        keys = ("outage", "size", "islands", "valid", "close", "open", "cut_off", "breakpoints")
        facts = {key: getattr(self, key) for key in keys}
        return facts if self.radial is None else {**facts, "radial": self.radial}

    def __repr__(self) -> str:
        return brief_repr("Step", " ".join([step_summary(self), *step_warnings(self)]))


def step_summary(step: Step) -> str:
    """'Without 6-5: 6 lines open, 1 island.'"""
    state = "Intact" if step.outage is None else f"Without {step.outage}"
    return f"{state}: {counted(step.size, 'line')} open, {counted(step.islands, 'island')}."


def step_warnings(step: Step) -> list[str]:
    warnings = ["Not radial."] if step.radial is False else []
    return warnings if step.valid else [*warnings, "INVALID."]


def outages_in_turn(grid: Grid, opened: IntArray, outages: list[str]) -> Iterator[Step]:
    """Each outage comes on top of those before it."""
    # Losing a circuit renumbers the lines, so the set is carried along by circuit.
    is_open_circuit = np.isin(grid.circuits.line, opened)
    for outage in outages:
        lost, notes = circuits_named(grid, outage)
        first, second = grid.circuits.ends[lost[0]]
        grid, is_open_circuit = without_circuits(grid, lost), np.delete(is_open_circuit, lost)
        opened = np.unique(grid.circuits.line[is_open_circuit])

        _, tree = find_islands(grid.bus_count, np.delete(grid.ends, opened, axis=0))
        joins_two_trees = tree[grid.ends[opened, 0]] != tree[grid.ends[opened, 1]]
        close = by_preference(grid, opened[joins_two_trees])[:1]
        opened = np.setdiff1d(opened, close)
        is_open_circuit = np.isin(grid.circuits.line, opened)
        cut_off = []
        if tree[first] != tree[second] and not len(close):
            cut_off = [grid.buses[bus] for bus in smaller_part(tree, first, second)]
        yield Step(
            outage,
            size=len(opened),
            islands=grid.island_count,
            valid=verify_indices(grid, opened, "lines").optimal,
            close=describe_members(grid, close, "lines"),
            cut_off=cut_off,
            notes=notes,
            _records=describe_members(grid, opened, "lines"),
        )


def by_preference(grid: Grid, lines: IntArray) -> IntArray:
    """The best line to close comes first: highest rating, then most load at its ends."""
    load_mva = np.hypot(grid.load_mw, grid.load_mvar)[grid.ends[lines]].sum(axis=1)
    return lines[np.lexsort((-load_mva, -grid.rating_mva[lines]))]


def smaller_part(tree: IntArray, first: int, second: int) -> IntArray:
    """The buses of the smaller of these two buses' trees."""
    parts = (np.flatnonzero(tree == tree[bus]) for bus in (second, first))
    return min(parts, key=len)
