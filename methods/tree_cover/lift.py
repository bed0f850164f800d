"""Step 5: from the kernels' trees back to relays on the grid's own lines."""

import numpy as np

from .._compiled import compiled
from .graph import Ints, components
from .reduce import PARALLEL, SERIES, Links, Reduction


def lift(reduction: Reduction, trees: list[Ints], line_ends: Ints, bus_count: int) -> Ints:
    """The relays, given for each kernel the tree of each of its nodes."""
    for (graph, rows), tree in zip(reduction.kernels, trees, strict=True):
        reduction.links.level[rows] = tree[graph.ends[:, 0]] != tree[graph.ends[:, 1]]
    return _relays(reduction.links, line_ends, bus_count)


@compiled
def _hand_down_levels(links: Links) -> None:
    """Gives the two parts of each link the cheapest levels that make up its own."""
    cost, level = links.cost, links.level
    for link in range(len(level) - 1, -1, -1):
        one, other = links.parts[link, 0], links.parts[link, 1]
        if cost[other, max(level[link], 1)] < cost[one, max(level[link], 1)]:
            one, other = other, one
        both_at_1 = cost[one, 1] + cost[other, 1]
        if links.joint[link] == SERIES:
            if level[link] == 2 and both_at_1 < cost[one, 2]:
                level[one] = level[other] = 1
            else:
                level[one], level[other] = level[link], 0
        elif links.joint[link] == PARALLEL:
            # Both at level 1 never costs more than either at level 2, so it serves level 0 too.
            level[one] = level[other] = max(level[link], 1)


@compiled
def _relays(links: Links, line_ends: Ints, bus_count: int) -> Ints:
    """On each line between two trees the relay at the lower tree; inside a tree, both."""
    _hand_down_levels(links)
    is_in_forest = links.level[: len(line_ends)] == 0
    tree = components(line_ends, is_in_forest, bus_count)
    relays = np.empty(2 * len(line_ends), dtype=np.int64)
    count = 0
    for line in range(len(line_ends)):
        for side in range(2):
            if (
                not is_in_forest[line]
                and tree[line_ends[line, side]] <= tree[line_ends[line, 1 - side]]
            ):
                relays[count] = 2 * line + side
                count += 1
    return relays[:count]
