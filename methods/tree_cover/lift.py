"""Step 5: from the kernels' trees back to relays on the grid's own lines."""

import numpy as np

from .._arrays import IntArray
from .._compiled import compiled
from .._union_find import components
from .reduce import PARALLEL, SERIES, Links, Reduction


def lift(
    reduction: Reduction, trees: list[IntArray], line_ends: IntArray, bus_count: int
) -> IntArray:
    """The relays, given for each kernel the tree of each of its nodes."""
    for (graph, rows, _), tree in zip(reduction.kernels, trees, strict=True):
        is_between_trees = tree[graph.ends[:, 0]] != tree[graph.ends[:, 1]]
        reduction.links.level[rows] = is_between_trees  # level 1 there, and 0 inside a tree
    return _relays(reduction.links, line_ends, bus_count)


@compiled
def _hand_down_levels(links: Links) -> None:
    """Gives the two parts of each link the cheapest levels that make up its own.

    A link is always newer than its parts, so going backward reaches the grid's own lines last.
    """
    cost, level = links.cost, links.level
    for link in range(len(level) - 1, -1, -1):
        one, other = links.parts[link, 0], links.parts[link, 1]
        paid_level = max(level[link], 1)
        if cost[other, paid_level] < cost[one, paid_level]:
            one, other = other, one  # so that `one` is the cheaper part
        both_at_1 = cost[one, 1] + cost[other, 1]
        if links.joint[link] == SERIES:
            if level[link] == 2 and both_at_1 < cost[one, 2]:
                level[one] = level[other] = 1
            else:
                level[one], level[other] = level[link], 0
        elif links.joint[link] == PARALLEL:
            # Both at level 1 never costs more than either at level 2, so it serves level 0 too.
            level[one] = level[other] = paid_level


@compiled
def _relays(links: Links, line_ends: IntArray, bus_count: int) -> IntArray:
    """On each line between two trees the relay at the lower tree; inside a tree, both."""
    _hand_down_levels(links)
    is_in_forest = links.level[: len(line_ends)] == 0
    tree = components(line_ends, is_in_forest, bus_count)
    relays = np.empty(2 * len(line_ends), dtype=np.int64)
    count = 0
    for line in range(len(line_ends)):
        if is_in_forest[line]:
            continue
        for side in range(2):
            if tree[line_ends[line, side]] <= tree[line_ends[line, 1 - side]]:
                relays[count] = 2 * line + side
                count += 1
    return relays[:count]
