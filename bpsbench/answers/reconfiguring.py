"""A line set after outages, changed by as few breakers as possible (the paper's section 5.3).

Losing an open line changes nothing else. Losing a closed one splits its tree, and one open line is
closed to mend it, if any can. So no line is ever opened.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from bpsbench.answers.solving import Answer, solve
from bpsbench.errors import InputError, MethodError
from bpsbench.inputs.breakpoint_file import Entry, MemberFinder
from bpsbench.inputs.loading import CaseSource
from bpsbench.model.grid import Grid, IntArray, Label, find_islands, grid_from_circuits
from bpsbench.model.members import Breakpoint, describe_members, member_names
from bpsbench.verification.verifier import verify

_BUSES_PER_BATCH = 100_000


@dataclass(frozen=True, eq=False)
class Step:
    """The verified set after one outage."""

    outage: str | None
    """None for the intact grid."""
    size: int
    islands: int
    valid: bool
    close: list[Breakpoint] = field(default_factory=list)
    open: list[Breakpoint] = field(default_factory=list)
    cut_off: list[Label] = field(default_factory=list)
    """Where the outage splits an island: the buses of the smaller part."""
    notes: tuple[str, ...] = ()
    # The steps of `each_line` share one list, and each leaves out at most one of its records.
    _records: list[Breakpoint] = field(default_factory=list, repr=False)
    _left_out: int | None = field(default=None, repr=False)

    @property
    def breakpoints(self) -> list[Breakpoint]:
        if self._left_out is None:
            return list(self._records)
        return self._records[: self._left_out] + self._records[self._left_out + 1 :]

    def to_dict(self) -> dict[str, Any]:
        keys = ("outage", "size", "islands", "valid", "close", "open", "cut_off", "breakpoints")
        return {key: getattr(self, key) for key in keys}


def reconfigure(
    case: CaseSource,
    outages: Iterable[str] = (),
    *,
    each_line: bool = False,
    method: str = "mst",
    parallel: str | None = None,
    plugins: Iterable[str | PathLike[str]] = (),
) -> list[Step]:
    """The intact grid's line set, and the set after each outage in turn.

    An outage is ``"I-J"``, or ``"I-J:CIRCUIT"`` for one circuit. With ``each_line``, every line
    is instead lost alone, from the intact grid.
    """
    names = [outages] if isinstance(outages, str) else list(outages)
    if each_line and names:
        raise InputError("--each-line starts from the intact grid", "Leave out --outage.")
    answer = solve(case, method, "lines", parallel=parallel, plugins=plugins)
    if not answer.optimal or answer.verdict.splits_grid:
        fault = answer.verdict.reason or "it is not minimum"
        raise MethodError(f"{answer.method} gave no set to start from: {fault}")
    grid, records = answer.grid, answer.breakpoints
    intact = Step(None, answer.size, grid.island_count, True, notes=answer.notes, _records=records)
    return [intact, *(_each_line(answer, intact) if each_line else _in_turn(answer, names))]


def _by_preference(grid: Grid, lines: IntArray) -> IntArray:
    """The best line to close comes first: highest rating, then most load at its ends."""
    load_mva = np.hypot(grid.load_mw, grid.load_mvar)[grid.ends[lines]].sum(axis=1)
    return lines[np.lexsort((-load_mva, -grid.rating_mva[lines]))]


def _smaller_part(grid: Grid, tree: IntArray, first: int, second: int) -> list[Label]:
    parts = (np.flatnonzero(tree == tree[bus]) for bus in (second, first))
    return [grid.buses[bus] for bus in min(parts, key=len)]


def _in_turn(answer: Answer, outages: list[str]) -> Iterator[Step]:
    grid = answer.grid
    is_open_circuit = np.isin(grid.circuits.line, answer.members)
    for outage in outages:
        lost, notes = _circuits_named(grid, outage)
        first, second = grid.circuits.ends[lost[0]]
        grid, is_open_circuit = _without(grid, lost), np.delete(is_open_circuit, lost)
        opened = np.unique(grid.circuits.line[is_open_circuit])
        _, tree = find_islands(grid.bus_count, np.delete(grid.ends, opened, axis=0))
        close = _by_preference(grid, opened[np.ptp(tree[grid.ends[opened]], axis=1) > 0])[:1]
        opened = np.setdiff1d(opened, close)
        is_open_circuit = np.isin(grid.circuits.line, opened)
        cut_off = []
        if tree[first] != tree[second] and not len(close):
            cut_off = _smaller_part(grid, tree, first, second)
        yield Step(
            outage,
            len(opened),
            grid.island_count,
            verify(grid, opened, "lines").optimal,
            describe_members(grid, close, "lines"),
            cut_off=cut_off,
            notes=notes,
            _records=describe_members(grid, opened, "lines"),
        )


def _circuits_named(grid: Grid, outage: str) -> tuple[list[int], tuple[str, ...]]:
    """Bus names may hold hyphens and colons, so each way to split the text is tried."""
    finder = MemberFinder(grid)
    pair, _, circuit = outage.rpartition(":")
    readings = [
        Entry(text[:at].strip(), text[at + 1 :].strip(), circuit_id.strip(), None)
        for text, circuit_id in ((pair, circuit), (outage, ""))
        for at, character in enumerate(text)
        if character == "-" and 0 < at < len(text) - 1
    ]
    known = [one for one in readings if None not in (finder.bus(one.first), finder.bus(one.second))]
    if not readings or len(known) > 1:
        raise InputError(f"cannot read the outage {outage!r}", "Write I-J, or I-J:CIRCUIT.")
    circuits = finder.circuits((known or readings)[0])
    if len(circuits) == 1:
        return circuits, ()
    example = f"{outage}:{grid.circuits.ids[circuits[0]]}"
    if grid.parallel == "keep":
        return circuits[:1], (f"{outage} has {len(circuits)} circuits. {example} is taken out.",)
    return circuits, (f"All {len(circuits)} circuits of {outage} are out. {example} takes one.",)


def _without(grid: Grid, lost: list[int]) -> Grid:
    circuits = grid.circuits
    return grid_from_circuits(
        grid.buses,
        np.delete(circuits.ends, lost, axis=0),
        circuit_ids=[name for index, name in enumerate(circuits.ids) if index not in lost],
        rating_mva=np.delete(circuits.rating_mva, lost),
        load_mw=grid.load_mw,
        load_mvar=grid.load_mvar,
        parallel=grid.parallel,
    )


def _each_line(answer: Answer, intact: Step) -> Iterator[Step]:
    grid, opened = answer.grid, answer.members
    records = describe_members(grid, range(grid.line_count), "lines")
    names = member_names(grid, records, "lines")
    place_in_set = {line: place for place, line in enumerate(opened.tolist())}
    closed_instead = _replacements(grid, opened)
    for line, is_minimum, islands, tree in _verified(grid, opened, closed_instead):
        close, cut_off = int(closed_instead[line]), []
        if islands > intact.islands:
            cut_off = _smaller_part(grid, tree, *grid.ends[line])
        left_out = place_in_set.get(line, place_in_set.get(close))
        yield Step(
            names[line],
            intact.size - (left_out is not None),
            islands,
            is_minimum,
            [records[close]] if close >= 0 else [],
            cut_off=cut_off,
            _records=intact._records,
            _left_out=left_out,
        )


def _replacements(grid: Grid, opened: IntArray) -> IntArray:
    """For each closed line, the best open line whose loop runs through it; otherwise -1."""
    bus_count = grid.bus_count
    closed = np.delete(np.arange(grid.line_count), opened)
    ends = grid.ends[closed]
    roots = np.unique(find_islands(bus_count, ends)[1], return_index=True)[1]
    links = np.r_[ends, np.c_[roots, np.full_like(roots, bus_count)]]
    forest = coo_array((np.ones(len(links)), tuple(links.T)), shape=(bus_count + 1,) * 2)
    order, parent = depth_first_order(forest, bus_count, directed=False)
    line_above = np.full(bus_count, -1)
    line_above[np.where(parent[ends[:, 0]] == ends[:, 1], ends[:, 0], ends[:, 1])] = closed
    visit, parents = np.argsort(order).tolist(), parent.tolist()

    top = list(range(bus_count))  # leads past the lines that already have a replacement
    replacement = np.full(grid.line_count, -1)
    for line in _by_preference(grid, opened).tolist():
        lower, upper = grid.ends[line].tolist()
        while lower != upper:
            if visit[lower] < visit[upper]:
                lower, upper = upper, lower
            if top[lower] == lower:
                replacement[line_above[lower]], top[lower] = line, parents[lower]
            top[lower] = top[top[lower]]
            lower = top[lower]
    return replacement


def _verified(
    grid: Grid, opened: IntArray, closed_instead: IntArray
) -> Iterator[tuple[int, bool, int, IntArray]]:
    """Checks each outage's set from scratch, many copies of the grid to one search.

    The set is valid and minimum if the closed lines form a forest, and each open line has both
    ends in one tree. Gives the lost line, that verdict, the number of trees and each bus's tree.
    """
    bus_count = grid.bus_count
    by_first_bus = np.argsort(grid.ends[:, 0], kind="stable")
    place = np.argsort(by_first_bus)
    first, second = grid.ends[by_first_bus].T.astype(np.int32)
    batch = max(1, min(grid.line_count, _BUSES_PER_BATCH // max(bus_count, grid.line_count, 1)))
    offset = bus_count * np.arange(batch, dtype=np.int32)[:, np.newaxis]
    first, second = first + offset, second + offset
    row_start = np.searchsorted(first.ravel(), np.arange(batch * bus_count + 1)).astype(np.int32)
    ones = np.ones(first.size)
    for begin in range(0, grid.line_count, batch):
        lost = np.minimum(np.arange(begin, begin + batch), grid.line_count - 1)
        copies, is_mended = np.arange(batch), closed_instead[lost] >= 0
        is_open = np.zeros(first.shape, dtype=bool)
        is_open[:, place[opened]] = True
        is_open[copies[is_mended], place[closed_instead[lost][is_mended]]] = False
        is_closed = ~is_open
        is_closed[copies, place[lost]] = is_open[copies, place[lost]] = False
        heads = np.where(is_closed, second, first).ravel()  # any other line joins nothing
        links = csr_array((ones, heads, row_start), shape=(batch * bus_count,) * 2)
        tree_count, tree = connected_components(links, directed=False)
        copy_of_tree = np.empty(tree_count, dtype=np.int64)
        copy_of_tree[tree.reshape(batch, -1)] = copies[:, np.newaxis]
        trees = np.bincount(copy_of_tree)
        is_minimum = is_closed.sum(axis=1) == bus_count - trees
        open_ends = tree[first[is_open]], tree[second[is_open]]
        is_minimum[copy_of_tree[open_ends[0][open_ends[0] != open_ends[1]]]] = False
        for copy in range(min(batch, grid.line_count - begin)):
            own_tree = tree[copy * bus_count : (copy + 1) * bus_count]
            yield begin + copy, bool(is_minimum[copy]), int(trees[copy]), own_tree
