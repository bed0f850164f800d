"""The exact test behind a trap: can this small set of nodes do with so few trees inside it?

Each neighbour outside the set is given a tree of its own to send in, which is the most that the
rest of the graph can do. Sets of nodes are bit masks here.
"""

import numpy as np

from .._compiled import compiled
from .graph import Graph, Ints

MOST_TRAP_NODES = 62
UNDECIDED, NO, YES = -1, 0, 1


@compiled
def can_be_covered(
    graph: Graph, nodes: Ints, inner_trees: int, most_work: int
) -> tuple[int, int, Ints]:
    """Whether ``inner_trees`` trees inside are enough: YES, NO or UNDECIDED.

    Also gives the work done and, with YES, the tree of each of the nodes. Branch and bound, which
    takes earlier nodes first: a node next to a tree joins it, or is shut out of it.
    """
    plain, barred, outer_count = _neighbour_masks(graph, nodes)
    node_count, most_trees = len(nodes), outer_count + inner_trees
    # One row for each open branch: nodes left, trees begun, then each tree's doors and shut nodes.
    stack = np.zeros((node_count + 2, 2 + 2 * most_trees), dtype=np.int64)
    stack[0, 0], stack[0, 1] = (1 << node_count) - 1, outer_count
    for tree in range(outer_count):
        stack[0, 2 + 2 * tree] = plain[node_count + tree]
        stack[0, 3 + 2 * tree] = barred[node_count + tree]
    depth, tree_of = 0, np.empty_like(nodes)
    step_work = 1 + node_count + 3 * most_trees
    for work in range(step_work, most_work, step_work):
        row = stack[depth]
        left, tree_count = row[0], row[1]
        if not left:
            return YES, work, tree_of
        once = twice = thrice = doors = 0
        for tree in range(tree_count):
            reach = _reach(plain, row[2 + 2 * tree], left & ~row[3 + 2 * tree])
            once, twice, thrice = once | reach, twice | once & reach, thrice | twice & reach
            doors |= row[2 + 2 * tree] & reach
        if left & ~once:
            if tree_count == most_trees:
                depth -= 1
                if depth < 0:
                    return NO, work, tree_of
                continue
            node, tree = _lowest(left & ~once), tree_count
            row[1] += 1
        else:
            node, tree = _lowest(doors & ~twice or doors & ~thrice or doors), 0
            while not (row[2 + 2 * tree] & ~row[3 + 2 * tree]) >> node & 1:
                tree += 1
            for column in range(len(row)):
                stack[depth + 1, column] = row[column]
            row[3 + 2 * tree] |= 1 << node
            depth += 1
            row = stack[depth]
        tree_of[node] = tree
        row[0] &= ~(1 << node)
        row[3 + 2 * tree] |= barred[node] | row[2 + 2 * tree] & plain[node]
        row[2 + 2 * tree] |= plain[node]
    return UNDECIDED, most_work, tree_of


@compiled
def _neighbour_masks(graph: Graph, nodes: Ints) -> tuple[Ints, Ints, int]:
    """For each node and then each outside neighbour, the nodes that it has links to."""
    place = np.full(len(graph.start), -1)
    for at, node in enumerate(nodes):
        place[node] = at
    plain, barred = np.zeros_like(place), np.zeros_like(place)
    count = len(nodes)
    for at, node in enumerate(nodes):
        for slot in range(graph.start[node], graph.start[node + 1]):
            other = graph.neighbour[slot]
            if place[other] < 0:
                place[other] = count
                count += 1
            if graph.is_plain[graph.link[slot]]:
                plain[place[other]] |= 1 << at
            else:
                barred[place[other]] |= 1 << at
    return plain, barred, count - len(nodes)


@compiled
def _reach(plain: Ints, doors: int, allowed: int) -> int:
    reach = waiting = doors & allowed
    while waiting:
        new = plain[_lowest(waiting)] & allowed & ~reach
        reach, waiting = reach | new, waiting & (waiting - 1) | new
    return reach


@compiled
def _lowest(mask: int) -> int:
    index = 0
    for shift in (32, 16, 8, 4, 2, 1):
        skip = shift * (mask & ((1 << shift) - 1) == 0)
        mask, index = mask >> skip, index + skip
    return index
