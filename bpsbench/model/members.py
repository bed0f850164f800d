"""Lines and relays in the user's terms: ``{"from", "to", "circuit"}``.

A *member* of a set is a line or a relay, given by its index. Line k has the relays 2k and 2k + 1,
so ``relay // 2`` is a relay's line, and ``relay ^ 1`` is the relay at that line's other end.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bpsbench.model.arrays import BoolArray, IntArray
from bpsbench.model.grid import Grid
from bpsbench.model.problems import Problem

Breakpoint = dict[str, Any]
BREAKPOINT_KEYS = ("from", "to", "circuit")
"""The keys that every breakpoint has."""


def member_count(grid: Grid, problem: Problem) -> int:
    """How many lines or relays there are to choose from."""
    return grid.line_count * (1 if problem == "lines" else 2)


def exists(grid: Grid, members: IntArray, problem: Problem) -> BoolArray:
    """For each index, whether the grid has such a line or relay."""
    return (members >= 0) & (members < member_count(grid, problem))


def relays_at_each_bus(grid: Grid) -> list[list[int]]:
    relays_at: list[list[int]] = [[] for _ in range(grid.bus_count)]
    for relay, bus in enumerate(grid.ends.ravel().tolist()):
        relays_at[bus].append(relay)
    return relays_at


def absent_relays(grid: Grid) -> BoolArray:
    """For each relay index, whether there is in fact no relay at that place."""
    if grid.scheme is None:
        return np.zeros(2 * grid.line_count, dtype=bool)
    return grid.scheme.is_absent


def lines_without_breaker(grid: Grid) -> BoolArray:
    """For each line, whether both of its relays are absent, so that nothing can open it."""
    is_absent = absent_relays(grid)
    return is_absent[0::2] & is_absent[1::2]


def member_name(record: Breakpoint, problem: Problem, *, with_circuit: bool = False) -> str:
    """'4-5' for a line and '4->5' for a relay; the circuit follows a colon."""
    name = f"{record['from']}{'-' if problem == 'lines' else '->'}{record['to']}"
    return f"{name}:{record['circuit']}" if with_circuit else name


def name_of(grid: Grid, member: int, problem: Problem) -> str:
    """The name of one line or relay, for a message."""
    return names_of(grid, [member], problem)[0]


def names_of(grid: Grid, members: Iterable[int] | IntArray, problem: Problem) -> list[str]:
    return member_names(grid, describe_members(grid, members, problem), problem)


def member_names(grid: Grid, records: Iterable[Breakpoint], problem: Problem) -> list[str]:
    """The names, each with its circuit only if another line joins the same two buses."""
    ends = np.sort(grid.ends, axis=1)
    pairs, counts = np.unique(ends[:, 0] * grid.bus_count + ends[:, 1], return_counts=True)
    doubled = {
        frozenset(grid.buses[bus] for bus in divmod(pair, grid.bus_count))
        for pair in pairs[counts > 1].tolist()
    }
    return [
        member_name(record, problem, with_circuit={record["from"], record["to"]} in doubled)
        for record in records
    ]


def describe_members(
    grid: Grid, members: Iterable[int] | IntArray, problem: Problem
) -> list[Breakpoint]:
    """One record for each index. A relay sits at ``from`` and looks toward ``to``.

    A merged line goes by its first circuit, and lists all of them under ``circuits``. A line that
    has a breaker at one end only has that end as ``from``.
    """
    relays = np.fromiter(members, dtype=np.int64)
    if problem == "lines":
        is_absent, first = absent_relays(grid), 2 * relays
        relays = np.where(is_absent[first] & ~is_absent[first + 1], first + 1, first)
    sits_at = grid.ends.ravel()
    # The circuits of line k are by_line[starts[k] : starts[k + 1]].
    by_line = np.argsort(grid.circuits.line, kind="stable")
    starts = np.searchsorted(grid.circuits.line[by_line], np.arange(grid.line_count + 1))
    lines = relays // 2
    rows = np.column_stack([sits_at[relays], sits_at[relays ^ 1], starts[lines], starts[lines + 1]])
    records = []
    for here, there, start, stop in rows.tolist():
        ids = [grid.circuits.ids[circuit] for circuit in by_line[start:stop]]
        record: Breakpoint = {"from": grid.buses[here], "to": grid.buses[there], "circuit": ids[0]}
        if len(ids) > 1:
            record["circuits"] = ids
        records.append(record)
    return records
