"""The exact test behind a trap: can this small set of nodes do with so few trees inside it?

Each neighbour outside the set is given a tree of its own to send in, which is the most that the
rest of the graph can do. If those *outer* trees and k *inner* ones cannot cover the set, then every
split of the whole graph has more than k trees that lie entirely inside it.

Sets of nodes are bit masks here: bit i stands for ``nodes[i]``. A tree is described by two masks.
Its *doors* are the nodes that it has a plain link to. Its *shut* nodes may not join it: they have a
second link or a barred link to it, or the search has already tried them there.
"""

import numpy as np

from .._arrays import IntArray
from .._compiled import compiled
from .graph import Graph

MOST_TRAP_NODES = 62  # a mask must fit in a signed 64-bit integer
UNDECIDED, NO, YES = -1, 0, 1

# A state of the search is one row of numbers: the mask of the nodes that no tree covers yet, the
# number of trees begun, and two masks for each tree, at _DOORS + 2 * tree and _SHUT + 2 * tree.
_UNCOVERED, _TREE_COUNT, _DOORS, _SHUT = range(4)


@compiled
def can_be_covered(
    graph: Graph, nodes: IntArray, inner_trees: int, most_work: int
) -> tuple[int, int, IntArray]:
    """Whether ``inner_trees`` trees inside are enough: YES, NO, or UNDECIDED within ``most_work``.

    It also gives the work done and, with YES, the tree of each of the nodes.

    This is a branch and bound. A node that no tree can reach must begin a new one, and if none may
    be begun, the branch has failed. Otherwise a node at some tree's door either joins that tree,
    which is tried first, or is shut out of it, which waits on the stack. Earlier nodes go first, so
    their order can change the time greatly.
    """
    plain, barred, outer_count = _neighbour_masks(graph, nodes)
    node_count, most_trees = len(nodes), outer_count + inner_trees
    stack = np.zeros((node_count + 2, 2 + 2 * most_trees), dtype=np.int64)
    stack[0, _UNCOVERED] = (1 << node_count) - 1
    stack[0, _TREE_COUNT] = outer_count
    for tree in range(outer_count):
        stack[0, _DOORS + 2 * tree] = plain[node_count + tree]
        stack[0, _SHUT + 2 * tree] = barred[node_count + tree]
    depth = 0
    tree_of = np.empty_like(nodes)
    step_work = 1 + node_count + 3 * most_trees
    for work in range(step_work, most_work, step_work):
        state = stack[depth]
        uncovered, tree_count = state[_UNCOVERED], state[_TREE_COUNT]
        if not uncovered:
            return YES, work, tree_of

        # Find the nodes that at least one, two and three of the trees could still grow to.
        once = twice = thrice = open_doors = 0
        for tree in range(tree_count):
            doors, shut = state[_DOORS + 2 * tree], state[_SHUT + 2 * tree]
            reach = _reach(plain, doors, uncovered & ~shut)
            thrice |= twice & reach
            twice |= once & reach
            once |= reach
            open_doors |= doors & reach

        out_of_reach = uncovered & ~once
        if out_of_reach and tree_count == most_trees:
            depth -= 1
            if depth < 0:
                return NO, work, tree_of
            continue
        if out_of_reach:
            node, tree = _lowest(out_of_reach), tree_count
            state[_TREE_COUNT] += 1
        else:
            # Branch on a node with few trees to choose from, where a failure shows soonest.
            node = _lowest((open_doors & ~twice) or (open_doors & ~thrice) or open_doors)
            tree = 0
            while not state[_DOORS + 2 * tree] & ~state[_SHUT + 2 * tree] & (1 << node):
                tree += 1
            for column in range(len(state)):
                stack[depth + 1, column] = state[column]
            state[_SHUT + 2 * tree] |= 1 << node
            depth += 1
            state = stack[depth]

        # The node joins the tree. A neighbour that already was a door would now close a loop.
        tree_of[node] = tree
        state[_UNCOVERED] &= ~(1 << node)
        state[_SHUT + 2 * tree] |= barred[node] | (state[_DOORS + 2 * tree] & plain[node])
        state[_DOORS + 2 * tree] |= plain[node]
    return UNDECIDED, most_work, tree_of


@compiled
def _neighbour_masks(graph: Graph, nodes: IntArray) -> tuple[IntArray, IntArray, int]:
    """The masks of the nodes that plain links and barred links lead to, and the outer count.

    Both arrays have an item for each of the nodes, and then one for each neighbour outside them.
    """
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
def _reach(plain: IntArray, doors: int, allowed: int) -> int:
    """The nodes that can be reached from the doors by plain links through allowed nodes."""
    reach = waiting = doors & allowed
    while waiting:
        new = plain[_lowest(waiting)] & allowed & ~reach
        waiting &= waiting - 1  # clears its lowest bit
        waiting |= new
        reach |= new
    return reach


@compiled
def _lowest(mask: int) -> int:
    """The position of the lowest bit that is set, by bisection."""
    position = 0
    for width in (32, 16, 8, 4, 2, 1):
        low_bits = mask & ((1 << width) - 1)
        skip = width if low_bits == 0 else 0
        mask >>= skip
        position += skip
    return position
