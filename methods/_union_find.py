"""Union-find: which nodes belong together, while links are added one at a time.

``parent[node]`` is another node of the same group. Following parents leads to the group's *root*,
which is its own parent. At the start every node is a group by itself.
"""

import numpy as np
from numpy.typing import NDArray

from ._arrays import BoolArray, IntArray
from ._compiled import compiled


@compiled
def find_root(parent: IntArray, node: int) -> int:
    """Also halves the path that it follows, so that the next search is shorter."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@compiled
def point_at_roots(parent: IntArray) -> IntArray:
    """Makes each node's root its parent. No node may have a parent above its own number."""
    for node in range(len(parent)):
        parent[node] = parent[parent[node]]
    return parent


@compiled
def components(ends: IntArray, is_used: BoolArray, node_count: int) -> IntArray:
    """For each node, the lowest node that the used links connect it to."""
    parent = np.arange(node_count)
    for link in range(len(ends)):
        if is_used[link]:
            first, second = find_root(parent, ends[link, 0]), find_root(parent, ends[link, 1])
            parent[max(first, second)] = min(first, second)
    return point_at_roots(parent)


@compiled
def unite(parent: NDArray[np.uint32], first: np.uint32, second: np.uint32) -> bool:
    """Makes two nodes' groups one, and returns False if they already were.

    This is Rem's algorithm, for loops that need no roots. It climbs from both nodes at once and
    stops as soon as they share a parent. Unsigned numbers spare numba a test for negative indices.
    """
    while parent[first] != parent[second]:
        if parent[first] < parent[second]:
            first, second = second, first
        above = parent[first]
        parent[first] = parent[second]
        if above == first:
            return True
        first = above
    return False
