"""Step 3: lower bounds from traps. docs/proofs.md proves them.

A *trap* is a small set of nodes that must hold some trees entirely, because its few links to the
outside cannot serve all of its nodes. ``covering`` is the exact test of that. The trees of disjoint
traps are different trees, so their numbers add up. A loop or a clique outside the traps needs
further trees of its own.

This file decides where to look. A small tree that the search cannot get rid of is a sign of a trap,
so regions of growing size are tested around each one.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import BoolArray, IntArray
from .._compiled import compiled, empty_list_of
from .covering import MOST_TRAP_NODES, NO, can_be_covered
from .graph import Graph, short_loops

# The sizes of region that are tested, in nodes. A small trap is quick to prove and leaves room for
# others; a large one may be the only kind there is, but its test often runs out of work.
_TRIED_SIZES = (4, 7, 11, 16, 24, 40, MOST_TRAP_NODES)

# How a region picks its next node. The penalty for each new outside neighbour keeps it narrow, and
# the reward for each link into it keeps it meshed. The noise makes each look try other regions.
_NEW_NEIGHBOUR_PENALTY = 24
_INNER_LINK_REWARD = 8
_NOISE_LIMIT, _NOISE_COUNT = 24, 101
_MOST_CANDIDATES = 4 * MOST_TRAP_NODES  # more would make each step at a hub slow

# The nodes that a clique is grown from, and that are compared at each step. More may find a larger
# clique in a dense grid, at a cost that grows with the square of this number.
_CLIQUE_STARTS = 60
_SMALLEST_USEFUL_CLIQUE = 5  # a smaller one needs no more trees than a loop

_CALL_WORK = 700  # what Python itself spends around one call of compiled code


class Trap(NamedTuple):
    nodes: IntArray
    trees: int
    """The number of trees that lie entirely among these nodes, at least, in any split."""


class Traps:
    """Disjoint traps of one kernel."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.trap_of = np.full(len(graph.start) - 1, -1)
        """For each node, the key of its trap in ``found``, or -1."""
        self.found: dict[int, Trap] = {}
        """By the first of their nodes."""
        self.trees = 0
        """The sum over the traps."""
        self._cliques: list[list[int]] | None = None

    def look(self, tree: IntArray, rng: np.random.Generator, test_work: int) -> Iterator[int]:
        """Looks for traps around each small tree of a split, and yields the work done.

        ``tree`` gives each node's tree. Each exact test is given up after ``test_work``.
        """
        size = np.bincount(tree)
        in_small_trees = rng.permutation(np.flatnonzero(size[tree] <= MOST_TRAP_NODES))
        _, first_of_each_tree = np.unique(tree[in_small_trees], return_index=True)
        noise = rng.integers(0, _NOISE_LIMIT, _NOISE_COUNT)
        takes_hubs_first = rng.random() < 0.5  # neither order makes every test the quicker
        degree = np.diff(self.graph.start)
        regions = []
        for first in in_small_trees[first_of_each_tree]:
            regions.append(narrow_region(self.graph, first, noise))
            yield 10 * _CALL_WORK + len(tree)
        for node_count in _TRIED_SIZES:
            for region in regions:
                nodes = region[:node_count]
                if takes_hubs_first:
                    nodes = nodes[np.argsort(-degree[nodes], kind="stable")]
                yield from self._try(nodes, _inner_trees(tree, size, nodes), test_work)

    def _try(self, nodes: IntArray, most_trees: int, test_work: int) -> Iterator[int]:
        """Makes a trap of these nodes, if they hold more trees than the traps that they overlap.

        The known split has only ``most_trees`` trees inside them, so no more can be proven.
        """
        work = _CALL_WORK
        while most_trees > (known := self._trees_meeting(nodes)):
            outcome, test_spent, _ = can_be_covered(self.graph, nodes, known, test_work)
            work += test_spent + len(self.trap_of)
            if outcome != NO:
                break
            needed_nodes = yield from self._shrunk(nodes, known + 1, test_work)
            self._replace(nodes, Trap(needed_nodes, known + 1))
            yield 0  # lets the kernel see the better bound
        yield work

    def lower_bound(self) -> int:
        """The traps' trees, and as many more as the rest of the graph is known to need.

        A node outside the traps needs one more, and a loop there needs two. A tree holds at most
        two nodes of a clique, and only the traps that meet the clique can help with those.
        """
        if self._cliques is None:
            self._cliques = _greedy_cliques(self.graph)
        beyond = 0
        if len(self.loop_outside()):
            beyond = 2
        elif (self.trap_of < 0).any():
            beyond = 1
        for clique in self._cliques:
            clique_trees = (len(clique) + 1) // 2
            beyond = max(beyond, clique_trees - self._trees_meeting(np.array(clique)))
        return self.trees + beyond

    def loop_outside(self) -> IntArray:
        """Nodes in no trap that cannot all be in one tree, or none."""
        is_outside: BoolArray = self.trap_of < 0
        is_barred_outside = is_outside[self.graph.ends].all(axis=1) & ~self.graph.is_plain
        if is_barred_outside.any():
            return np.array(self.graph.ends[is_barred_outside.argmax()])
        loops = short_loops(self.graph, np.where(is_outside, 0, -1), 1)
        return loops[0] if loops else np.empty(0, dtype=np.int64)

    def _trees_meeting(self, nodes: IntArray) -> int:
        """The trees of all the traps that share a node with these nodes."""
        return sum(self.found[key].trees for key in set(self.trap_of[nodes].tolist()) - {-1})

    def _replace(self, nodes: IntArray, trap: Trap) -> None:
        """Adds a trap in place of those that share a node with these nodes."""
        for key in set(self.trap_of[nodes].tolist()) - {-1}:
            old = self.found.pop(key)
            self.trap_of[old.nodes] = -1
            self.trees -= old.trees
        self.trap_of[trap.nodes] = trap.nodes[0]
        self.found[int(trap.nodes[0])] = trap
        self.trees += trap.trees

    def _shrunk(
        self, nodes: IntArray, trees: int, test_work: int
    ) -> Generator[int, None, IntArray]:
        """Returns the trap without the nodes that it does not need, which other traps may."""
        for at in range(len(nodes) - 1, -1, -1):
            fewer = np.delete(nodes, at)
            outcome, work, _ = can_be_covered(self.graph, fewer, trees - 1, test_work)
            if outcome == NO:
                nodes = fewer
            yield work + _CALL_WORK + len(self.trap_of)
        return nodes


@compiled
def _inner_trees(tree: IntArray, size: IntArray, nodes: IntArray) -> int:
    """The number of trees that lie entirely among these nodes."""
    trees = tree[nodes]
    count = 0
    for at, own in enumerate(trees):
        is_own = trees == own
        is_first_node = is_own.argmax() == at
        if is_first_node and is_own.sum() == size[own]:
            count += 1
    return count


@compiled
def narrow_region(graph: Graph, first: int, noise: IntArray) -> IntArray:
    """Nodes around ``first``, each chosen to add as few outside neighbours as it can."""
    start, neighbour = graph.start, graph.neighbour
    links_in = np.zeros(len(start), dtype=np.int32)
    region, candidates = empty_list_of(first), [first]
    links_in[first] = 1
    while candidates and len(region) < MOST_TRAP_NODES:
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


def _greedy_cliques(graph: Graph) -> list[list[int]]:
    """Cliques, each grown from a node with many links by adding the best connected neighbour."""
    degree = np.diff(graph.start)
    cliques = []
    for first in np.argsort(-degree, kind="stable")[:_CLIQUE_STARTS].tolist():
        clique, common = [first], graph.neighbour[graph.start[first] : graph.start[first + 1]]
        while len(common) and len(clique) + len(common) >= _SMALLEST_USEFUL_CLIQUE:
            node, common = _best_connected(graph, common)
            clique.append(node)
        if len(clique) >= _SMALLEST_USEFUL_CLIQUE:
            cliques.append(clique)
    return cliques


@compiled
def _best_connected(graph: Graph, nodes: IntArray) -> tuple[int, IntArray]:
    """The node with most neighbours among the others, and those neighbours."""
    is_among = np.zeros(len(graph.start), dtype=np.bool_)
    is_among[nodes] = True
    best, best_neighbours = nodes[0], nodes[:0].copy()
    for node in nodes[:_CLIQUE_STARTS]:
        around = graph.neighbour[graph.start[node] : graph.start[node + 1]]
        if is_among[around].sum() > len(best_neighbours):
            best, best_neighbours = node, around[is_among[around]]
    return best, best_neighbours
