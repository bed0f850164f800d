"""Checks a set of lines or relays in time linear in the grid. It shares no code with a method."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components

from bpsbench.model.arrays import IntArray
from bpsbench.model.graphs import find_islands, link_matrix
from bpsbench.model.grid import Grid, Label
from bpsbench.model.members import member_count
from bpsbench.model.problems import Problem
from bpsbench.text.wording import brief_repr, counted, set_size
from bpsbench.verification.blocks import count_meshed_blocks


@dataclass(frozen=True, repr=False)
class Verdict:
    """What the verifier found."""

    problem: Problem
    size: int
    valid: bool
    lower_bound: int
    """The bound from the grid's loops and blocks, or the one given if higher, checked or not."""
    reason: str = ""
    """Why the set is invalid."""
    surviving_loop: tuple[Label, ...] = ()
    """The buses around a loop that the set leaves, with the first repeated at the end."""
    splits_grid: bool = False
    """Whether opening these lines makes more islands. Always false for relays."""
    has_setting_order: bool = False
    """Whether a setting order came with the set, and passed its check."""
    has_pairs: bool = False
    """The same for a list of primary/backup pairs."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What the verdict does not cover, such as the loops between merged circuits."""
    certified_bound: int = 0
    """The highest bound that the framework has checked for itself, in reaching this verdict."""
    has_certificate: bool = False
    """Whether a proof came with the set, and passed its check."""
    certificate_fault: str = ""
    """Why that proof failed. This says nothing about the set."""
    best_known_size: int | None = None
    """For a meshed catalogue grid, the size of the best set that comes with bpsbench."""
    best_known_bound: int | None = None
    """And the bound that its certificate proves."""

    @property
    def optimal(self) -> bool:
        """The size meets ``lower_bound``, which may be a method's unchecked claim."""
        return self.valid and self.size == self.lower_bound

    @property
    def is_proven(self) -> bool:
        return self.valid and self.size == self.certified_bound

    def __repr__(self) -> str:
        sentences = [f"{set_size(self.size, self.problem)}.", in_words(self)]
        if self.certificate_fault:
            sentences.insert(1, f"The certificate FAILED: {self.certificate_fault}.")
        return brief_repr("Verdict", " ".join([*sentences, *self.notes]))


def in_words(verdict: Verdict) -> str:
    """'Valid. Proven minimum.', or what keeps the set from being that."""
    if not verdict.valid:
        return f"INVALID: {verdict.reason}"
    sentences = ["Valid.", about_the_minimum(verdict)]
    if verdict.splits_grid:
        sentences.append("Opening it splits the grid.")
    return " ".join(sentences)


def about_the_minimum(verdict: Verdict) -> str:
    """For a valid set. Only a checked bound makes it minimum: any other is called a claim."""
    if verdict.is_proven:
        return "Proven minimum."
    if verdict.size == verdict.best_known_bound:
        return "Minimum: it meets the catalogue's certified bound."
    bound = max(verdict.certified_bound, verdict.best_known_bound or 0)
    if verdict.problem == "lines":
        sentences = [f"Not minimum: {bound:,} {'is' if bound == 1 else 'are'} enough."]
    else:
        whose = "certified" if bound == verdict.certified_bound else "catalogue's"
        sentences = [f"Not proven minimum: the {whose} bound is {bound:,}."]
        if verdict.best_known_size is not None:
            sentences.append(f"Best known: {verdict.best_known_size:,}.")
    if verdict.lower_bound > bound:
        sentences.append(f"The method claims a bound of {verdict.lower_bound:,}, unchecked.")
    return " ".join(sentences)


def verify_indices(
    grid: Grid, indices: IntArray, problem: Problem, *, lower_bound: int | None = None
) -> Verdict:
    """Checks line or relay indices against a grid.

    ``lower_bound`` is a method's claim. It is rejected if it is above the size of this valid set.
    ``bounds.py`` goes on to check as much of it as can be.
    """
    own_bound = structural_lower_bound(grid, problem)
    size = len(indices)
    verdict = Verdict(problem, size, False, own_bound, certified_bound=own_bound)
    candidates = member_count(grid, problem)
    if fault := _membership_fault(indices, candidates, problem.removesuffix("s")):
        return replace(verdict, reason=fault)

    remains = np.ones(candidates, dtype=bool)
    remains[indices] = False
    if problem == "lines":
        loop = _loop_of_lines(grid.bus_count, grid.ends[remains])
        splits = find_islands(grid.bus_count, grid.ends[remains])[0] > grid.island_count
    else:
        loop, splits = _loop_of_relays(grid, np.flatnonzero(remains)), False
    if loop:
        labels = tuple(grid.buses[bus] for bus in loop)
        adjective = "a loop" if problem == "lines" else "a directed loop"
        reason = f"{adjective} survives: {' -> '.join(map(str, labels))}"
        return replace(verdict, reason=reason, surviving_loop=labels, splits_grid=splits)
    if lower_bound is not None and lower_bound > size:
        valid_set = set_size(size, problem)
        reason = f"the lower bound {lower_bound:,} is wrong: this valid set has {valid_set}"
        return replace(verdict, reason=reason, splits_grid=splits)
    highest_bound = max(own_bound, lower_bound or 0)
    return replace(verdict, valid=True, lower_bound=highest_bound, splits_grid=splits)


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
    # So find the last stage at each bus, and the stage before it for where one relay is last alone.
    last, last_but_one = np.full(grid.bus_count, -1), np.full(grid.bus_count, -1)
    np.maximum.at(last, sits_at, stage)
    is_last = stage == last[sits_at]
    np.maximum.at(last_but_one, sits_at[~is_last], stage[~is_last])
    last_count = np.bincount(sits_at[is_last], minlength=grid.bus_count)
    is_last_alone = is_last & (last_count[sits_at] == 1)
    last_primary = np.where(is_last_alone[opposite], last_but_one[looks_at], last[looks_at])
    too_early = np.flatnonzero((stage > 0) & (stage <= last_primary))
    if len(too_early):
        here, there = grid.buses[sits_at[too_early[0]]], grid.buses[looks_at[too_early[0]]]
        return f"the relay at {here} toward {there} does not come after all of its primaries"
    return ""


def _membership_fault(indices: IntArray, candidates: int, noun: str) -> str:
    unknown = indices[(indices < 0) | (indices >= candidates)]
    if len(unknown):
        return f"unknown {noun} index {unknown[0]}: the grid has {counted(candidates, noun)}"
    repeated = np.flatnonzero(np.bincount(indices) > 1)
    if len(repeated):
        return f"{noun} index {repeated[0]} is repeated"
    return ""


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

    # There is a loop. To show one, search an island that has too many lines to be a tree.
    lines_in_island = np.bincount(island[ends[:, 0]], minlength=island_count)
    meshed = np.flatnonzero(lines_in_island >= np.bincount(island))[0]
    ends = ends[island[ends[:, 0]] == meshed]
    first, second = ends.T
    _, parent = breadth_first_order(link_matrix(bus_count, first, second), first[0], directed=False)
    # A line is a chord unless it is the one line that ties some bus to its parent.
    child = np.where(parent[first] == second, first, np.where(parent[second] == first, second, -1))
    tie = np.full(bus_count + 1, -1)
    tie[child] = np.arange(len(ends))
    chord = np.flatnonzero((child < 0) | (tie[child] != np.arange(len(ends))))[0]
    # The paths from the search's start to the chord's two ends close the loop where they part.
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
    # The relays in the order of their buses. Building a sparse matrix sorts them in linear time.
    bus_to_relay = link_matrix(max(grid.bus_count, count), sits_at, np.arange(count))
    by_bus = bus_to_relay.indices.astype(np.int64)
    together = sits_at[by_bus[:-1]] == sits_at[by_bus[1:]]
    earlier, later = by_bus[:-1][together], by_bus[1:][together]
    # Relay r is node r, and its two helpers are the nodes forward + r and backward + r. A relay of
    # the set has no arc from its helpers, so no cycle can pass it.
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
    graph = link_matrix(3 * count, tails, heads)
    component_count, component = connected_components(graph, connection="strong")
    if component_count == 3 * count:
        return []

    # A component of several nodes has a cycle. To show one, search for the way back to a node.
    start = int(np.flatnonzero(np.bincount(component)[component] > 1)[0])
    reached, predecessor = breadth_first_order(graph, start)
    closing = reached[np.isin(reached, tails[heads == start])][0]
    cycle = [node for node in _path(predecessor, int(closing)) if node < count]
    return [int(sits_at[relay]) for relay in [*cycle, start]]
