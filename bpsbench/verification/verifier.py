"""Checks a set of lines or relays in time linear in the grid. It shares no code with a method."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from bpsbench.model.grid import Grid, IntArray, Label, find_islands
from bpsbench.model.members import member_count
from bpsbench.model.problems import Problem, parse_problem
from bpsbench.model.solution import MalformedSetError, as_indices
from bpsbench.text.wording import counted, set_size
from bpsbench.verification.blocks import count_meshed_blocks


@dataclass(frozen=True)
class Verdict:
    """What the verifier found."""

    problem: Problem
    size: int
    valid: bool
    lower_bound: int
    """No valid set is smaller: the verifier's own bound, or the one given if that is higher."""
    reason: str = ""
    """Why the set is invalid."""
    surviving_loop: tuple[Label, ...] = ()
    """The buses around a loop that the set leaves, with the first repeated at the end."""
    splits_grid: bool = False
    """Whether opening these lines makes more islands. Always false for relays."""
    has_setting_order: bool = False
    """Whether a setting order came with the set, and passed its check."""

    @property
    def optimal(self) -> bool:
        return self.valid and self.size == self.lower_bound


def verify(
    grid: Grid, members: Iterable[int] | IntArray, problem: str, *, lower_bound: int | None = None
) -> Verdict:
    """Checks line or relay indices against a grid.

    ``lower_bound`` is a bound that a method has proven. The verifier cannot repeat that proof, but
    it rejects an answer whose bound is above the size of its own valid set.
    """
    kind = parse_problem(problem)
    own_bound = structural_lower_bound(grid, kind)
    try:
        indices = as_indices(members)
    except MalformedSetError as error:
        return Verdict(kind, 0, False, own_bound, str(error))
    size = len(indices)
    candidates = member_count(grid, kind)
    if fault := _membership_fault(indices, candidates, kind.removesuffix("s")):
        return Verdict(kind, size, False, own_bound, fault)

    remains = np.ones(candidates, dtype=bool)
    remains[indices] = False
    if kind == "lines":
        loop = _loop_of_lines(grid.bus_count, grid.ends[remains])
        splits = find_islands(grid.bus_count, grid.ends[remains])[0] > grid.island_count
    else:
        loop, splits = _loop_of_relays(grid, np.flatnonzero(remains)), False
    if loop:
        labels = tuple(grid.buses[bus] for bus in loop)
        adjective = "a loop" if kind == "lines" else "a directed loop"
        reason = f"{adjective} survives: {' -> '.join(map(str, labels))}"
        return Verdict(kind, size, False, own_bound, reason, labels, splits)
    if lower_bound is not None and lower_bound > size:
        valid_set = set_size(size, kind)
        reason = f"the lower bound {lower_bound:,} is wrong: this valid set has {valid_set}"
        return Verdict(kind, size, False, own_bound, reason, splits_grid=splits)
    return Verdict(kind, size, True, max(own_bound, lower_bound or 0), splits_grid=splits)


def structural_lower_bound(grid: Grid, problem: Problem) -> int:
    """e - n + c lines; for relays, one more for each block that holds a loop."""
    if problem == "lines":
        return grid.loop_count
    return grid.loop_count + count_meshed_blocks(grid)


def setting_order_fault(grid: Grid, breakpoints: IntArray, stages: list[IntArray]) -> str:
    """Why these stages are no setting order for these relays, or '' if they are one.

    Stage 0 must be the breakpoints, and every other relay must come after all of its primaries.
    """
    relay_count = 2 * grid.line_count
    listed = np.concatenate([np.empty(0, dtype=np.int64), *stages])
    if fault := _membership_fault(listed, relay_count, "relay"):
        return fault
    if len(listed) != relay_count:
        return f"the order leaves out {counted(relay_count - len(listed), 'relay')}"
    stage = np.empty(relay_count, dtype=np.int64)
    stage[listed] = np.repeat(np.arange(len(stages)), [len(relays) for relays in stages])
    if not np.array_equal(np.flatnonzero(stage == 0), np.sort(breakpoints)):
        return "stage 0 is not the set of breakpoints"

    sits_at = grid.ends.ravel()
    opposite = np.arange(relay_count) ^ 1
    looks_at = sits_at[opposite]
    # The last primary of a relay is the last relay at the far bus, unless that is its opposite.
    last, last_but_one = np.full((2, grid.bus_count), -1)
    np.maximum.at(last, sits_at, stage)
    is_last = stage == last[sits_at]
    np.maximum.at(last_but_one, sits_at[~is_last], stage[~is_last])
    is_last &= np.bincount(sits_at[is_last], minlength=grid.bus_count)[sits_at] == 1
    last_primary = np.where(is_last[opposite], last_but_one[looks_at], last[looks_at])
    for relay in np.flatnonzero((stage > 0) & (stage <= last_primary))[:1]:
        here, there = grid.buses[sits_at[relay]], grid.buses[looks_at[relay]]
        return f"the relay at {here} toward {there} does not come after all of its primaries"
    return ""


def _membership_fault(indices: IntArray, candidates: int, noun: str) -> str:
    for index in indices[(indices < 0) | (indices >= candidates)][:1]:
        return f"unknown {noun} index {index}: the grid has {counted(candidates, noun)}"
    for index in np.flatnonzero(np.bincount(indices) > 1)[:1]:
        return f"{noun} index {index} is repeated"
    return ""


def _digraph(node_count: int, tails: IntArray, heads: IntArray) -> csr_array:
    return coo_array((np.ones(len(tails)), (tails, heads)), shape=(node_count, node_count)).tocsr()


def _path(predecessor: IntArray, last: int) -> list[int]:
    """The nodes from a search's start to ``last``."""
    path = [last]
    while predecessor[path[-1]] >= 0:
        path.append(int(predecessor[path[-1]]))
    return path[::-1]


def _loop_of_lines(bus_count: int, ends: IntArray) -> list[int]:
    """The buses around one loop of these lines, or nothing if they form a forest."""
    island_count, island = find_islands(bus_count, ends)
    if len(ends) == bus_count - island_count:
        return []
    lines_in_island = np.bincount(island[ends[:, 0]], minlength=island_count)
    meshed = np.flatnonzero(lines_in_island >= np.bincount(island))[0]
    ends = ends[island[ends[:, 0]] == meshed]
    first, second = ends.T
    _, parent = breadth_first_order(_digraph(bus_count, first, second), first[0], directed=False)
    # A line is a chord unless it is the one line that ties some bus to its parent.
    child = np.where(parent[first] == second, first, np.where(parent[second] == first, second, -1))
    tie = np.full(bus_count + 1, -1)
    tie[child] = np.arange(len(ends))
    chord = np.flatnonzero((child < 0) | (tie[child] != np.arange(len(ends))))[0]
    down, up = _path(parent, int(first[chord])), _path(parent, int(second[chord]))
    shared = sum(a == b for a, b in zip(down, up, strict=False))
    return down[shared - 1 :] + up[shared - 1 :][::-1]


def _loop_of_relays(grid: Grid, relays: IntArray) -> list[int]:
    """The buses around one cycle of the relay graph among these relays, or nothing.

    A bus with d lines has d(d - 1) backup-to-primary arcs. Two chains of helper nodes along the
    bus's relays give the same reachability with 6d arcs: a backup enters each chain just past its
    own line, and each helper leads to its relay and to the next helper.
    """
    sits_at = grid.ends.ravel()
    count = len(sits_at)
    if count == 0:
        return []
    by_bus = _digraph(max(grid.bus_count, count), sits_at, np.arange(count)).indices.astype(
        np.int64
    )
    together = sits_at[by_bus[:-1]] == sits_at[by_bus[1:]]
    earlier, later = by_bus[:-1][together], by_bus[1:][together]
    forward, backward = count, 2 * count
    arcs = [
        (earlier ^ 1, forward + later),
        (forward + earlier, forward + later),
        (forward + relays, relays),
        (later ^ 1, backward + earlier),
        (backward + later, backward + earlier),
        (backward + relays, relays),
    ]
    tails, heads = (np.concatenate(side) for side in zip(*arcs, strict=True))
    graph = _digraph(3 * count, tails, heads)
    component_count, component = connected_components(graph, connection="strong")
    if component_count == 3 * count:
        return []
    start = int(np.flatnonzero(np.bincount(component)[component] > 1)[0])
    reached, predecessor = breadth_first_order(graph, start)
    closing = reached[np.isin(reached, tails[heads == start])][0]
    cycle = [node for node in _path(predecessor, int(closing)) if node < count]
    return [int(sits_at[relay]) for relay in [*cycle, start]]
