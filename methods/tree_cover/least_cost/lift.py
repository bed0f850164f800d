"""From the kernels' blocked arcs to relays on the grid's own lines, and the other way."""

import numpy as np

from ..._arrays import BoolArray
from .reduce import Joint, Reduction


def lifted(reduction: Reduction, blocked_in_kernels: list[BoolArray]) -> BoolArray:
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
    reduction: Reduction, joint: Joint, forward: bool, backward: bool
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


def blocked_arcs(reduction: Reduction, is_taken: BoolArray) -> BoolArray:
    """For each arc of the reduction, whether these relays block it."""
    is_blocked = is_taken.tolist()
    for is_series, one, other in reduction.joints:
        for side in (0, 1):
            in_one, in_other = is_blocked[one ^ side], is_blocked[other ^ side]
            is_blocked.append((in_one or in_other) if is_series else (in_one and in_other))
    return np.array(is_blocked, dtype=bool)
