"""Finds regions of a kernel: the nodes near some others, and those that have few neighbours."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from .._arrays import IntArray
from .._compiled import compiled, empty_list_of
from .graph import Graph

# How a narrow region picks its next node. The penalty for each new outside neighbour keeps it
# narrow, and the reward for each link into it keeps it meshed.
_NEW_NEIGHBOUR_PENALTY = 24
_INNER_LINK_REWARD = 8
_MOST_CANDIDATES = 250  # more would make each step at a hub slow


@compiled
def nearest(graph: Graph, nodes: IntArray, most_nodes: int) -> IntArray:
    """These nodes, and then the others by their distance from them, up to ``most_nodes`` in all."""
    is_found = np.zeros(len(graph.start), dtype=np.bool_)
    found = np.empty(max(most_nodes, len(nodes)), dtype=np.int64)
    for at, node in enumerate(nodes):
        found[at], is_found[node] = node, True
    done, count = 0, len(nodes)
    while done < count < most_nodes:
        for slot in range(graph.start[found[done]], graph.start[found[done] + 1]):
            other = graph.neighbour[slot]
            if not is_found[other] and count < most_nodes:
                found[count], is_found[other] = other, True
                count += 1
        done += 1
    return found[:count]


@compiled
def outside_neighbours(graph: Graph, nodes: IntArray) -> IntArray:
    is_found = np.zeros(len(graph.start), dtype=np.bool_)
    for node in nodes:
        is_found[node] = True
    found = empty_list_of(0)
    for node in nodes:
        for slot in range(graph.start[node], graph.start[node + 1]):
            if not is_found[graph.neighbour[slot]]:
                is_found[graph.neighbour[slot]] = True
                found.append(graph.neighbour[slot])
    return np.array(found, dtype=np.int64)


@compiled
def narrow_region(graph: Graph, first: int, noise: IntArray, most_nodes: int) -> IntArray:
    """Nodes around ``first``, each chosen to add as few outside neighbours as it can."""
    start, neighbour = graph.start, graph.neighbour
    links_in = np.zeros(len(start), dtype=np.int32)
    region, candidates = empty_list_of(first), [first]
    links_in[first] = 1
    while candidates and len(region) < most_nodes:
        best, best_score = 0, -(1 << 60)
        for at, node in enumerate(candidates):
            score = _INNER_LINK_REWARD * links_in[node] + noise[node % len(noise)] - at
            for slot in range(start[node], start[node + 1]):
                score -= _NEW_NEIGHBOUR_PENALTY if links_in[neighbour[slot]] == 0 else 0
            if score > best_score:
                best, best_score = at, score
        region.append(candidates.pop(best))
        for other in neighbour[start[region[-1]] : start[region[-1] + 1]]:
            links_in[other] += 1
            if links_in[other] == 1 and len(candidates) < _MOST_CANDIDATES:
                candidates.append(other)
    return np.array(region)


def behind_narrowest_neck(graph: Graph, nodes: IntArray, core_count: int) -> IntArray:
    """The subset of ``nodes`` that holds the first ``core_count`` and has the fewest neighbours.

    That is a minimum cut. Each node becomes an entry and an exit, with a capacity of 1 between
    them. The flow runs from the exits of the core to the exits of the outside neighbours.
    """
    around = np.concatenate([nodes, outside_neighbours(graph, nodes)])
    count, unlimited = len(around), len(around)
    place = np.full(len(graph.start), -1)
    place[around] = np.arange(count)
    ends = place[graph.ends]
    one, other = ends[(ends >= 0).all(axis=1)].T
    core, border = np.arange(core_count), np.arange(len(nodes), count)
    source, sink = 2 * count, 2 * count + 1
    arcs = [
        (np.arange(count), count + np.arange(count)),
        (count + one, other),
        (count + other, one),
        (np.full_like(core, source), count + core),
        (count + border, np.full_like(border, sink)),
    ]
    tails, heads = (np.concatenate(side).astype(np.int32) for side in zip(*arcs, strict=True))
    room = np.where(np.arange(len(tails)) < count, 1, unlimited).astype(np.int32)
    network = csr_array((room, (tails, heads)), shape=(sink + 1, sink + 1))
    has_room_left = network - maximum_flow(network, source, sink).flow > 0
    reached = breadth_first_order(has_room_left, source, return_predecessors=False)
    return nodes[np.isin(count + np.arange(len(nodes)), reached)]
