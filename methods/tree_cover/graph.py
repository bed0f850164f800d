"""The graph that the search and the bounds work on."""

from typing import NamedTuple

import numpy as np

from .._arrays import BoolArray, IntArray
from .._compiled import compiled, empty_list_of
from .._union_find import find_root


class Graph(NamedTuple):
    """Nodes to be split into the fewest trees, so that only a tree's own links lie inside it.

    A *plain* link may be part of a tree. A *barred* link may not: its ends must be in two trees.
    The links of node v are the slots ``start[v]`` to ``start[v + 1] - 1``.
    """

    ends: IntArray
    """For each link, its two nodes."""
    is_plain: BoolArray
    """For each link."""
    start: IntArray
    neighbour: IntArray
    """For each slot, the node at the other end."""
    link: IntArray
    """For each slot, the link that it belongs to."""


@compiled
def adjacency(ends: IntArray, node_count: int) -> tuple[IntArray, IntArray, IntArray]:
    """The fields ``start``, ``neighbour`` and ``link`` of a ``Graph``, by a counting sort.

    The counts are stored two places up. ``start[v + 1]`` then serves as node v's next free slot,
    and has become the start of node v + 1 by the time that all are filled.
    """
    start = np.zeros(node_count + 2, dtype=np.int64)
    for link in range(len(ends)):
        start[ends[link, 0] + 2] += 1
        start[ends[link, 1] + 2] += 1
    for node in range(node_count):
        start[node + 2] += start[node + 1]
    neighbour = np.empty(2 * len(ends), dtype=np.int64)
    link_at = np.empty(2 * len(ends), dtype=np.int64)
    for link in range(len(ends)):
        for side in range(2):
            slot = start[ends[link, side] + 1]
            start[ends[link, side] + 1] += 1
            neighbour[slot] = ends[link, 1 - side]
            link_at[slot] = link
    return start[:-1], neighbour, link_at


def make_graph(ends: IntArray, is_plain: BoolArray, node_count: int) -> Graph:
    return Graph(ends, is_plain, *adjacency(ends, node_count))


@compiled
def blocks(ends: IntArray, node_count: int) -> IntArray:
    """Each link's block (biconnected component), by Hopcroft and Tarjan. No self-loops.

    A depth-first search notes when it ``entered`` each node, and in ``low`` the earliest node that
    a link leads back to from below it. If nothing below a node leads back past the node above it,
    the links met since going down to it are one block.
    """
    start, neighbour, link_at = adjacency(ends, node_count)
    block = np.full(len(ends), -1)
    entered = np.zeros(node_count, dtype=np.int64)
    low = np.zeros(node_count, dtype=np.int64)
    came_by = np.full(node_count, -1)
    next_slot = start.copy()
    pending = np.empty(len(ends), dtype=np.int64)
    clock = pending_count = block_count = 0
    for root in range(node_count):
        node = root if entered[root] == 0 else -1
        while node >= 0:
            if entered[node] == 0:
                clock += 1
                entered[node] = low[node] = clock
            if next_slot[node] < start[node + 1]:
                other, link = neighbour[next_slot[node]], link_at[next_slot[node]]
                next_slot[node] += 1
                if link != came_by[node] and entered[other] < entered[node]:
                    pending[pending_count] = link
                    pending_count += 1
                    if entered[other] == 0:  # go down to a new node
                        came_by[other] = link
                        node = other
                    else:
                        low[node] = min(low[node], entered[other])
            elif node == root:
                node = -1
            else:  # this node is finished: go back up
                link = came_by[node]
                above = ends[link, 0] + ends[link, 1] - node
                if low[node] >= entered[above]:
                    while block[link] < 0:
                        pending_count -= 1
                        block[pending[pending_count]] = block_count
                    block_count += 1
                low[above] = min(low[above], low[node])
                node = above
    return block


@compiled
def short_loops(graph: Graph, colour: IntArray, most_loops: int) -> list[IntArray]:
    """Loops of plain links whose nodes share a colour; at least one, if there is any.

    For each link that closes a loop, the shortest loop through it. Colour -1 is no colour.
    """
    parent = np.arange(len(colour))
    came_from, reached_by = np.empty_like(parent), np.full(len(colour), -1)
    queue = np.empty_like(parent)
    loops = empty_list_of(parent)
    for link in range(len(graph.ends)):
        first, last = graph.ends[link, 0], graph.ends[link, 1]
        if not graph.is_plain[link] or colour[first] != colour[last] or colour[first] < 0:
            continue
        if find_root(parent, first) != find_root(parent, last):
            parent[find_root(parent, first)] = find_root(parent, last)
            continue
        # This link closes a loop. A breadth-first search finds the shortest other way round.
        queue[0], reached_by[first] = first, link
        done, count = 0, 1
        while reached_by[last] != link:
            node = queue[done]
            done += 1
            for slot in range(graph.start[node], graph.start[node + 1]):
                other, by = graph.neighbour[slot], graph.link[slot]
                is_usable = by != link and graph.is_plain[by] and colour[other] == colour[first]
                if is_usable and reached_by[other] != link:
                    reached_by[other], came_from[other] = link, node
                    queue[count] = other
                    count += 1
        # The queue is free again, and now takes the path back from the last node to the first.
        queue[0], count = last, 1
        while queue[count - 1] != first:
            queue[count] = came_from[queue[count - 1]]
            count += 1
        loops.append(queue[:count].copy())
        if len(loops) == most_loops:
            break
    return loops
