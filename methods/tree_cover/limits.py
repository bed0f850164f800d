"""Separation: finds limits on tree links that a solution of the linear programme violates.

``in_tree`` is that solution: for each link, a value between 0 and 1.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import FloatArray, IntArray
from .._compiled import compiled, empty_list_of
from .._union_find import components
from .graph import Graph

# The most nodes that a set grows by. Larger sets tighten the bound, but are slow to find and make
# dense rows.
MOST_GROWN_NODES = 160

LEAST_EXCESS = 1e-4
"""A limit that is violated by less than this is not worth a row."""

_MOST_WHOLE_SETS = 10  # each takes a pass over the graph

# A set seldom recovers once its limit has so much slack, and stops growing.
_MOST_SLACK = 2.5

# A node that is in this many of a round's sets starts no further one. More would find more limits
# in each round, most of them nearly alike.
_MOST_USES = 2

# Among candidates that add the same to the sum, a set takes the one with more links to it, which
# closes a loop sooner, and then the one that has waited longest, which keeps it compact.
_LINK_REWARD = 0.02
_NEWNESS_PENALTY = 1e-4


class _Scratch(NamedTuple):
    pull: FloatArray
    """For each candidate, the sum of ``in_tree`` over its links to the set."""
    links_to: IntArray
    """For each candidate, the number of those links."""
    seen_by: IntArray
    taken_by: IntArray
    """The number of the set that last saw or took each node, so that nothing needs clearing."""
    work: IntArray
    """One item: the work done so far."""


@compiled
def violated_by_loops(
    graph: Graph, in_tree: FloatArray, seeds: IntArray, times_used: IntArray, largest: int
) -> tuple[list[IntArray], int]:
    """Sets of s nodes that cannot be one tree, and whose links sum to more than s - 2.

    Each row of ``seeds`` is one node to grow a set from, or the two ends of a barred link. The
    second result is the work done.
    """
    scratch = _scratch(len(graph.start))
    sets = empty_list_of(times_used)
    for at in range(len(seeds)):
        if times_used[seeds[at, 0]] < _MOST_USES:
            nodes = _grown(graph, in_tree, seeds[at], largest, scratch, at)
            for node in nodes:
                times_used[node] += 1
            nodes = _without_leaves(graph, nodes, scratch.links_to)
            if len(nodes):
                sets.append(nodes)
    return sets, scratch.work[0]


def wholly_joined(graph: Graph, in_tree: FloatArray) -> list[IntArray]:
    """Sets of any size that are joined by links at 1, and yet cannot be one tree.

    If all links are at 0 or 1 and there is no such set, the solution is a valid split.
    """
    node_count = len(graph.start) - 1
    piece = components(graph.ends, in_tree == 1, node_count)
    one, other = piece[graph.ends.T]
    link_counts = np.bincount(one[one == other], minlength=node_count)
    is_no_tree = link_counts >= np.bincount(piece, minlength=node_count).clip(min=1)
    names = np.flatnonzero(is_no_tree)[:_MOST_WHOLE_SETS]
    return [_without_leaves(graph, np.flatnonzero(piece == name), piece.copy()) for name in names]


@compiled
def violated_around(graph: Graph, in_tree: FloatArray, clique: IntArray, largest: int) -> IntArray:
    """Some s nodes whose links to a clique and to one another sum to more than s, or none."""
    return _grown(graph, in_tree, clique, largest, _scratch(len(graph.start)), 0)[len(clique) :]


@compiled
def plain_links_among(graph: Graph, nodes: IntArray, others: IntArray) -> IntArray:
    """The plain links that have one end in ``nodes``, and the other there or in ``others``."""
    inside, beside = set(nodes), set(others)
    links = empty_list_of(0)
    for node in nodes:
        for slot in range(graph.start[node], graph.start[node + 1]):
            other, link = graph.neighbour[slot], graph.link[slot]
            if graph.is_plain[link] and (other in beside or (node < other and other in inside)):
                links.append(link)
    return np.array(links, dtype=np.int64)


@compiled
def _scratch(node_count: int) -> _Scratch:
    rows = np.full((3, node_count), -1)
    return _Scratch(np.zeros(node_count), rows[0], rows[1], rows[2], np.full(1, node_count))


@compiled
def _grown(
    graph: Graph, in_tree: FloatArray, seed: IntArray, largest: int, scratch: _Scratch, number: int
) -> IntArray:
    """Grows a set from one node or a clique, always by the neighbour that adds most to its sum.

    Gives the set at the size at which its limit is violated most, or no nodes. Each further node
    raises the limit by 1. A set that has grown from one node has a limit only once it cannot be a
    tree, and that limit is lower by 1.
    """
    start, neighbour = graph.start, graph.neighbour
    pull, links_to, seen_by, taken_by, work = scratch
    nodes, candidates = empty_list_of(0), empty_list_of(0)
    for node in seed:
        seen_by[node] = number
    has_limit = len(seed) > 1
    excess = 0.0 if has_limit else 1.0
    worst, worst_size = LEAST_EXCESS, 0
    while len(nodes) < len(seed) or (candidates and len(nodes) < len(seed) + largest):
        if len(nodes) < len(seed):
            node = seed[len(nodes)]
        else:
            best, best_score = 0, -1.0
            for at, node in enumerate(candidates):
                score = pull[node] + _LINK_REWARD * links_to[node] - _NEWNESS_PENALTY * at
                if score > best_score:
                    best, best_score = at, score
            node = candidates.pop(best)
            excess += pull[node] - 1
            has_limit |= links_to[node] > 1
        nodes.append(node)
        taken_by[node] = number
        work[0] += 12 + len(candidates) // 4

        # The two caps here keep a hub with thousands of links from stalling the round.
        for slot in range(start[node], min(start[node + 1], start[node] + MOST_GROWN_NODES)):
            other, link = neighbour[slot], graph.link[slot]
            has_limit |= taken_by[other] == number and not graph.is_plain[link]
            if seen_by[other] != number and len(candidates) < 2 * MOST_GROWN_NODES:
                seen_by[other], pull[other], links_to[other] = number, 0, 0
                candidates.append(other)
            pull[other] += in_tree[link]
            links_to[other] += 1

        if has_limit and excess > worst:
            worst, worst_size = excess + LEAST_EXCESS, len(nodes)
        if excess < -_MOST_SLACK:
            break
    return np.array(nodes[:worst_size], dtype=np.int64)


@compiled
def _without_leaves(graph: Graph, nodes: IntArray, degree: IntArray) -> IntArray:
    """The nodes that are left once the plain leaves are peeled off.

    Anything that is left holds a loop or a barred link. ``degree`` is scratch space.
    """
    inside = set(nodes)
    for node in nodes:
        degree[node] = 0
        for slot in range(graph.start[node], graph.start[node + 1]):
            if graph.neighbour[slot] in inside:
                # A barred link counts twice, so that its ends are never leaves.
                degree[node] += 1 if graph.is_plain[graph.link[slot]] else 2
    leaves = [node for node in nodes if degree[node] <= 1]
    while leaves:
        leaf = leaves.pop()
        inside.remove(leaf)
        for other in graph.neighbour[graph.start[leaf] : graph.start[leaf + 1]]:
            degree[other] -= 1
            if other in inside and degree[other] == 1:
                leaves.append(other)
    return np.array([node for node in nodes if node in inside], dtype=np.int64)
