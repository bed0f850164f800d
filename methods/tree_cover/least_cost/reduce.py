"""Steps 1 and 4: exact rules that shrink the grid whatever the costs, and the way back.

A *link* stands for a part of the grid that meets the rest at two buses only. Loops outside can see
only whether each of its two arcs is open or blocked. So a link has three costs: to block one arc,
the other, or both. A cost that every solution pays is counted at once, or *banked*. docs/proofs.md
gives the rules.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._arrays import BoolArray, FloatArray, IntArray
from ..graph import blocks
from .arcs import Arcs, make_arcs


class Joint(NamedTuple):
    """How a link was made of two older ones."""

    is_series: bool
    one: int
    other: int
    """The parts' arcs that run the same way as the new link's first arc."""


class CostBlock(NamedTuple):
    arcs: Arcs
    own: IntArray
    """For each of its arcs, the number that it has in the reduction."""


@dataclass
class CostReduction:
    """The first links are the grid's lines, and each joint adds one. Link k has arcs 2k, 2k + 1."""

    cost: list[float]
    """The cost of blocking each arc."""
    cost_of_both: list[float]
    """The cost of blocking both arcs of each link."""
    joints: list[Joint] = field(default_factory=list)
    closed: list[int] = field(default_factory=list)
    """The links that have left the graph with both arcs blocked."""
    banked_cost: float = 0.0
    """What is paid whatever happens in the kernels."""
    kernels: list[CostBlock] = field(default_factory=list)

    def in_series(self, one: int, other: int) -> int:
        """Joins two links in series, and gives the new link's first arc."""
        cost, both = self.cost, self.cost_of_both
        both.append(min(self.ways_to_block_series(one, other)))
        cost += [min(cost[one], cost[other]), min(cost[one ^ 1], cost[other ^ 1])]
        self.joints.append(Joint(True, one, other))
        return len(cost) - 2

    def in_parallel(self, one: int, other: int) -> int:
        """Joins them in parallel. They form a loop, and the least cost to break it is banked."""
        cost, both = self.cost, self.cost_of_both
        ways = self.ways_to_break_parallel(one, other)
        least = min(ways)
        self.banked_cost += least
        both.append(both[one // 2] + both[other // 2] - least)
        cost += [ways[0] - least, ways[1] - least]
        self.joints.append(Joint(False, one, other))
        return len(cost) - 2

    def ways_to_block_series(self, one: int, other: int) -> tuple[float, ...]:
        """Both ways in either part, or one way in each. ``_cheapest_parts`` has this order."""
        cost, both = self.cost, self.cost_of_both
        return (
            both[one // 2],
            both[other // 2],
            cost[one] + cost[other ^ 1],
            cost[one ^ 1] + cost[other],
        )

    def ways_to_break_parallel(self, one: int, other: int) -> tuple[float, ...]:
        """Both parts forward, both backward, or either part altogether."""
        cost, both = self.cost, self.cost_of_both
        return (
            cost[one] + cost[other],
            cost[one ^ 1] + cost[other ^ 1],
            both[one // 2],
            both[other // 2],
        )


def reduce_with_costs(
    ends: IntArray, bus_count: int, cost: FloatArray, is_exempt: BoolArray
) -> CostReduction:
    """``cost`` is infinite for a relay that is not allowed. Exempt lines stay as they are."""
    reduction = CostReduction(cost.tolist(), (cost[0::2] + cost[1::2]).tolist())
    arc_to: list[dict[int, int]] = [{} for _ in range(bus_count)]
    """For each bus, the arc that leads to each of its neighbours."""

    def connect(first: int, second: int, arc: int) -> None:
        if second in arc_to[first]:
            del arc_to[second][first]
            arc = reduction.in_parallel(arc, arc_to[first].pop(second))
        if first == second or reduction.cost_of_both[arc // 2] == 0:
            reduction.closed.append(arc // 2)
            reduction.banked_cost += reduction.cost_of_both[arc // 2]
        else:
            arc_to[first][second], arc_to[second][first] = arc, arc ^ 1

    lines = np.flatnonzero(~is_exempt)
    for line, (first, second) in zip(lines.tolist(), ends[lines].tolist(), strict=True):
        connect(first, second, 2 * line)

    staying = set(ends[is_exempt].ravel().tolist())
    pending = list(range(bus_count))
    while pending:
        bus = pending.pop()
        own = arc_to[bus]
        if 0 < len(own) <= 2 and bus not in staying:
            arc_to[bus] = {}
            for neighbour in own:
                del arc_to[neighbour][bus]
                pending.append(neighbour)
            if len(own) == 2:
                (first, to_first), (second, to_second) = own.items()
                connect(first, second, reduction.in_series(to_first ^ 1, to_second))

    links = [
        (bus, neighbour, arc)
        for bus, own in enumerate(arc_to)
        for neighbour, arc in own.items()
        if arc % 2 == 0
    ]
    links += [
        (ends[line, 0], ends[line, 1], 2 * line) for line in np.flatnonzero(is_exempt).tolist()
    ]
    if links:
        reduction.kernels = _kernels(reduction, np.array(links), bus_count, int(is_exempt.sum()))
    return reduction


def _kernels(
    reduction: CostReduction, links: IntArray, bus_count: int, exempt_count: int
) -> list[CostBlock]:
    """``links`` has a row of two buses and an arc for each link, with the exempt ones last.

    A backup can reach around a loop of absent relays, and come back by the line that it went by.
    So where there is such a loop, blocks depend on one another, and all stay in one kernel.
    """
    block = np.zeros(len(links), dtype=np.int64)
    if not exempt_count:
        block = blocks(np.ascontiguousarray(links[:, :2]), bus_count)
    every_cost, every_both = np.array(reduction.cost), np.array(reduction.cost_of_both)
    order = np.argsort(block, kind="stable")
    kernels = []
    for rows in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
        if len(rows) == 1 and not exempt_count:  # a bridge
            continue
        buses, ends = np.unique(links[rows, :2], return_inverse=True)
        own = (links[rows, 2:] + np.arange(2)).ravel()
        cost, both = every_cost[own], every_both[own[0::2] // 2]
        apart = np.where(both < math.inf, cost[0::2] + cost[1::2], 0)
        arcs = make_arcs(ends.reshape(-1, 2), len(buses))._replace(
            cost=cost,
            surcharge=np.where(both < math.inf, both - apart, 0).clip(min=0),
            is_exempt=rows >= len(links) - exempt_count,
        )
        kernels.append(CostBlock(arcs, own))
    return kernels


def lifted(reduction: CostReduction, blocked_in_kernels: list[BoolArray]) -> BoolArray:
    """For each relay, whether it is taken.

    A link is always newer than its parts, so going backward reaches the grid's own lines last.
    """
    marks = np.zeros(len(reduction.cost), dtype=bool)
    marks.reshape(-1, 2)[reduction.closed] = True
    for block, is_blocked in zip(reduction.kernels, blocked_in_kernels, strict=True):
        marks[block.own] = is_blocked
    is_blocked_arc = marks.tolist()
    for joint in reversed(reduction.joints):
        backward, forward = is_blocked_arc.pop(), is_blocked_arc.pop()
        if forward or backward or not joint.is_series:
            for arc in _cheapest_parts(reduction, joint, forward, backward):
                is_blocked_arc[arc] = True
    return np.array(is_blocked_arc, dtype=bool)


def _cheapest_parts(
    reduction: CostReduction, joint: Joint, forward: bool, backward: bool
) -> tuple[int, ...]:
    """The arcs of a link's two parts that block the link in these directions."""
    is_series, one, other = joint
    if backward and not forward:
        one, other = one ^ 1, other ^ 1
    if forward != backward:
        return (min(one, other, key=reduction.cost.__getitem__),) if is_series else (one, other)
    if is_series:
        ways = [(one, one ^ 1), (other, other ^ 1), (one, other ^ 1), (one ^ 1, other)]
        costs = reduction.ways_to_block_series(one, other)
    elif forward:
        return one, one ^ 1, other, other ^ 1
    else:
        ways = [(one, other), (one ^ 1, other ^ 1), (one, one ^ 1), (other, other ^ 1)]
        costs = reduction.ways_to_break_parallel(one, other)
    return ways[costs.index(min(costs))]


def blocked_arcs(reduction: CostReduction, is_taken: BoolArray) -> BoolArray:
    """For each arc of the reduction, whether these relays block it."""
    is_blocked = is_taken.tolist()
    for is_series, one, other in reduction.joints:
        for side in (0, 1):
            in_one, in_other = is_blocked[one ^ side], is_blocked[other ^ side]
            is_blocked.append((in_one or in_other) if is_series else (in_one and in_other))
    return np.array(is_blocked, dtype=bool)
