"""Steps 1 and 5: exact reductions that leave a few small blocks, and the way back to relays.

A *link* stands for a part of the grid between two buses. Its *level* is the fewest relays taken on
any path through that part, up to 2, and every loop of links must have levels that sum to 2 or more.
Relays that every solution needs are counted at once, or *banked*. docs/proofs.md proves each rule.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import BoolArray, IntArray
from .._compiled import compiled
from .._union_find import components
from .graph import Graph, blocks, make_graph

SERIES, PARALLEL = 1, 2

# Each round takes time in proportion to the grid. Stopping early is still exact, but leaves larger
# kernels. Only a grid of many nested blocks comes near this. The checker stops at the same round.
_MOST_ROUNDS = 30


class Links(NamedTuple):
    """The grid's lines, followed by each link that replaced two earlier ones."""

    ends: IntArray
    cost: IntArray
    """What levels 0, 1 and 2 cost, beyond the relays that are already banked."""
    joint: IntArray
    """SERIES or PARALLEL; 0 for a line, and for a row not in use."""
    parts: IntArray
    """The two links that it replaced."""
    level: IntArray
    """The level at which a link left the graph."""
    is_live: BoolArray
    """Whether it is still in the graph."""


class Block(NamedTuple):
    """A block that no rule can make smaller."""

    graph: Graph
    rows: IntArray
    """For each of its links, the row of ``Links``."""
    buses: IntArray
    """The bus of each of its nodes."""


class Reduction(NamedTuple):
    links: Links
    banked_relays: int
    """The relays that are needed whatever happens in the kernels."""
    kernels: list[Block]


def reduce_grid(line_ends: IntArray, bus_count: int) -> Reduction:
    """Applies the series and parallel rules and splits into blocks, until neither does more."""
    links = _unreduced(line_ends)
    link_count, banked_relays = len(line_ends), 0
    bus_of = np.arange(bus_count)
    for _ in range(_MOST_ROUNDS):
        node_count = len(bus_of)
        link_count, banked = _reduce_series_parallel(links, link_count, node_count)
        banked_relays += banked
        live = np.flatnonzero(links.is_live)
        if not len(live):
            return Reduction(links, banked_relays, [])
        live_count = len(live)
        live = _drop_needless_bars(links, live, node_count)
        block = blocks(links.ends[live], node_count)
        former_node, has_split = _separate_blocks(links, live, block, node_count)
        bus_of = bus_of[former_node]
        if len(live) == live_count and not has_split:
            break
    order = np.argsort(block, kind="stable")
    kernels = []
    for rows in np.split(live[order], np.flatnonzero(np.diff(block[order])) + 1):
        if len(rows):
            first, last = links.ends[rows].min(), links.ends[rows].max()
            is_plain = links.cost[rows, 1] > 0
            graph = make_graph(links.ends[rows] - first, is_plain, last - first + 1)
            kernels.append(Block(graph, rows, bus_of[first : last + 1]))
    return Reduction(links, banked_relays, kernels)


def _unreduced(line_ends: IntArray) -> Links:
    """One link for each line, with room for as many more: each new link replaces two."""
    count = len(line_ends)
    ends, parts = np.zeros((2, 2 * count, 2), dtype=np.int64)
    joint, level = np.zeros((2, 2 * count), dtype=np.int64)
    cost = np.zeros((2 * count, 3), dtype=np.int64)
    is_live = np.zeros(2 * count, dtype=np.bool_)
    ends[:count] = line_ends
    cost[:count] = (0, 1, 2)
    is_live[:count] = True
    return Links(ends, cost, joint, parts, level, is_live)


def _drop_needless_bars(links: Links, live: IntArray, node_count: int) -> IntArray:
    """Removes the barred links between pieces that no plain links join, and returns the rest.

    A loop crosses between such pieces at least twice. Level 1, which a barred link gets for
    nothing, is therefore enough for each of them.
    """
    ends = links.ends[live]
    piece = components(ends, links.cost[live, 1] > 0, node_count)
    is_between = piece[ends[:, 0]] != piece[ends[:, 1]]
    links.level[live[is_between]] = 1
    links.is_live[live[is_between]] = False
    return np.compress(~is_between, live)


def _separate_blocks(
    links: Links, live: IntArray, block: IntArray, node_count: int
) -> tuple[IntArray, bool]:
    """Numbers each block's nodes consecutively. Gives their old numbers, and if any was shared."""
    ends = links.ends[live]
    copies, new_ends = np.unique((block[:, None] * node_count + ends).ravel(), return_inverse=True)
    links.ends[live] = new_ends.reshape(-1, 2)
    return copies % node_count, len(copies) > int(np.count_nonzero(np.bincount(ends.ravel())))


@compiled
def _join(links: Links, new: int, joint: int, one: int, other: int) -> int:
    """Makes one link of two, and returns the relays that every level of it takes."""
    cost = links.cost
    links.joint[new] = joint
    links.parts[new, 0], links.parts[new, 1] = one, other
    links.is_live[one] = links.is_live[other] = False
    either_at_2, both_at_1 = min(cost[one, 2], cost[other, 2]), cost[one, 1] + cost[other, 1]
    banked = 0
    if joint == SERIES:
        cost[new, 1] = min(cost[one, 1], cost[other, 1])
        cost[new, 2] = min(either_at_2, both_at_1)
    else:
        banked = min(either_at_2, both_at_1)
        cost[new, 1] = both_at_1 - banked
        cost[new, 2] = cost[one, 2] + cost[other, 2] - banked
    return banked


@compiled
def _reduce_series_parallel(links: Links, link_count: int, node_count: int) -> tuple[int, int]:
    """Applies the rules until none fits. Returns the new number of links, and the relays banked.

    Two lists drive it. Each link in ``arriving`` is removed, joined with a parallel one, or put
    into the graph. When none is left, a node from ``waiting`` is looked at: with one link it is a
    dead end, and with two these are joined in series, which makes a new link arrive.
    """
    ends, is_live = links.ends, links.is_live
    degree = np.zeros(node_count, dtype=np.int64)
    # Each node has a chain of link ends. Dead links stay in it, as it is read only once.
    last_end = np.full(node_count, -1)
    previous_end = np.full(2 * len(ends), -1)
    link_between = {-1: -1}  # by pair of nodes; the one item tells numba the types
    waiting = list(range(node_count))
    arriving = [link for link in range(link_count) if is_live[link]]
    banked = 0
    while len(arriving) or len(waiting):
        if len(arriving):
            link = arriving.pop()
            first, second = ends[link, 0], ends[link, 1]
            pair = min(first, second) * node_count + max(first, second)
            twin = link_between.setdefault(pair, link)
            if first == second or links.cost[link, 2] == 0:  # it needs level 2, or gets it free
                banked += links.cost[link, 2]
                links.level[link], is_live[link] = 2, False
            elif twin != link and is_live[twin]:
                banked += _join(links, link_count, PARALLEL, link, twin)
                ends[link_count, 0], ends[link_count, 1] = first, second
                degree[first] -= 1
                degree[second] -= 1
                arriving.append(link_count)
                link_count += 1
            else:  # it takes its place in the graph
                link_between[pair], is_live[link] = link, True
                for side in range(2):
                    node = ends[link, side]
                    degree[node] += 1
                    previous_end[2 * link + side] = last_end[node]
                    last_end[node] = 2 * link + side
            continue
        node = waiting.pop()
        if not 0 < degree[node] <= 2:
            continue
        one = other = -1  # the node's one or two live links
        end = last_end[node]
        while end >= 0:
            if is_live[end // 2]:
                one, other = end // 2, one
                far = ends[one, 1 - end % 2]
                degree[far] -= 1
                waiting.append(far)
            end = previous_end[end]
        degree[node] = 0
        if other < 0:  # a dead end lies on no loop
            is_live[one] = False
        else:
            _join(links, link_count, SERIES, one, other)
            ends[link_count, 0] = ends[one, 0] + ends[one, 1] - node
            ends[link_count, 1] = ends[other, 0] + ends[other, 1] - node
            arriving.append(link_count)
            link_count += 1
    return link_count, banked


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
    """Takes the lower tree's relay on each line between two trees, and both relays of a chord."""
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
