"""Step 3: lower bounds from traps. docs/proofs.md proves them.

A *trap* is a small set of nodes that must hold some trees entirely. The trees of disjoint traps add
up, and a loop or a clique outside them needs further trees of its own.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from .._compiled import compiled
from .covering import MOST_TRAP_NODES, NO, can_be_covered
from .graph import Flags, Graph, Ints, short_loops

_TRIED_SIZES = (4, 7, 11, 16, 24, 40, MOST_TRAP_NODES)
_CLIQUE_STARTS = 60
_CALL_WORK = 700


class Trap(NamedTuple):
    nodes: Ints
    trees: int


class Traps:
    """Disjoint traps of one kernel."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.trap_of = np.full(len(graph.start) - 1, -1)
        self.found: dict[int, Trap] = {}
        """By the first of their nodes."""
        self.trees = 0
        self._cliques: list[list[int]] | None = None

    def look(self, tree: Ints, rng: np.random.Generator, test_work: int) -> Iterator[int]:
        """Looks around each small tree of a solution, smallest sets first. Yields the work done."""
        size = np.bincount(tree)
        shuffled = rng.permutation(np.flatnonzero(size[tree] <= MOST_TRAP_NODES))
        starts = shuffled[np.unique(tree[shuffled], return_index=True)[1]]
        noise = rng.integers(0, 24, 101)
        takes_hubs_first, degree = rng.random() < 0.5, np.diff(self.graph.start)
        regions = []
        for first in starts:
            regions.append(narrow_region(self.graph, first, noise))
            yield 10 * _CALL_WORK + len(tree)
        for count in _TRIED_SIZES:
            for region in regions:
                nodes = region[:count]
                if takes_hubs_first:
                    nodes = nodes[np.argsort(-degree[nodes], kind="stable")]
                work = _CALL_WORK
                # The solution shows that no more than its own inner trees are needed.
                inner = _inner_trees(tree, size, nodes)
                while inner > (known := self._trees_meeting(nodes)):
                    answer, test_spent, _ = can_be_covered(self.graph, nodes, known, test_work)
                    work += test_spent + len(tree)
                    if answer != NO:
                        break
                    smaller = yield from self._shrunk(nodes, known + 1, test_work)
                    self._replace(nodes, Trap(smaller, known + 1))
                    yield 0
                yield work

    def lower_bound(self) -> int:
        """The traps' trees, and those of a loop or a clique."""
        if self._cliques is None:
            self._cliques = _greedy_cliques(self.graph)
        beyond = 2 if len(self.loop_outside()) else int((self.trap_of < 0).any())
        for clique in self._cliques:
            beyond = max(beyond, (len(clique) + 1) // 2 - self._trees_meeting(np.array(clique)))
        return self.trees + beyond

    def loop_outside(self) -> Ints:
        """Nodes in no trap that cannot all be in one tree, or none."""
        is_outside: Flags = self.trap_of < 0
        is_barred_outside = is_outside[self.graph.ends].all(axis=1) & ~self.graph.is_plain
        if is_barred_outside.any():
            return np.array(self.graph.ends[is_barred_outside.argmax()])
        loops = short_loops(self.graph, np.where(is_outside, 0, -1), 1)
        return loops[0] if loops else np.empty(0, dtype=np.int64)

    def _trees_meeting(self, nodes: Ints) -> int:
        return sum(self.found[key].trees for key in set(self.trap_of[nodes].tolist()) - {-1})

    def _replace(self, nodes: Ints, trap: Trap) -> None:
        for key in set(self.trap_of[nodes].tolist()) - {-1}:
            old = self.found.pop(key)
            self.trap_of[old.nodes] = -1
            self.trees -= old.trees
        self.trap_of[trap.nodes] = trap.nodes[0]
        self.found[int(trap.nodes[0])] = trap
        self.trees += trap.trees

    def _shrunk(self, nodes: Ints, trees: int, test_work: int) -> Generator[int, None, Ints]:
        """Without the nodes that it does not need, which other traps may."""
        for at in range(len(nodes) - 1, -1, -1):
            fewer = np.delete(nodes, at)
            answer, work, _ = can_be_covered(self.graph, fewer, trees - 1, test_work)
            nodes = fewer if answer == NO else nodes
            yield work + _CALL_WORK + len(self.trap_of)
        return nodes


@compiled
def _inner_trees(tree: Ints, size: Ints, nodes: Ints) -> int:
    trees = tree[nodes]
    share = 0.0
    for own in trees:
        share += ((trees == own).sum() == size[own]) / size[own]
    return round(share)


@compiled
def narrow_region(graph: Graph, first: int, noise: Ints) -> Ints:
    """Nodes around ``first``, each chosen to add as few outside neighbours as it can."""
    start, neighbour = graph.start, graph.neighbour
    links_in = np.zeros(len(start), dtype=np.int32)
    region, candidates = [first][:0], [first]
    links_in[first] = 1
    while candidates and len(region) < MOST_TRAP_NODES:
        best, best_score = 0, -(1 << 60)
        for at, node in enumerate(candidates):
            score = 8 * links_in[node] + noise[node % len(noise)] - at
            for slot in range(start[node], start[node + 1]):
                score -= 24 * (links_in[neighbour[slot]] == 0)
            if score > best_score:
                best, best_score = at, score
        region.append(candidates.pop(best))
        for other in neighbour[start[region[-1]] : start[region[-1] + 1]]:
            links_in[other] += 1
            if links_in[other] == 1 and len(candidates) < 4 * MOST_TRAP_NODES:
                candidates.append(other)
    return np.array(region)


def _greedy_cliques(graph: Graph) -> list[list[int]]:
    """Those of five nodes or more: a smaller one needs no more trees than a loop."""
    degree = np.diff(graph.start)
    cliques = []
    for first in np.argsort(-degree, kind="stable")[:_CLIQUE_STARTS].tolist():
        clique, common = [first], graph.neighbour[graph.start[first] : graph.start[first + 1]]
        while len(common) and len(clique) + len(common) >= 5:
            node, common = _best_connected(graph, common)
            clique.append(node)
        if len(clique) >= 5:
            cliques.append(clique)
    return cliques


@compiled
def _best_connected(graph: Graph, nodes: Ints) -> tuple[int, Ints]:
    """The node with most neighbours among the others, and those neighbours."""
    is_among = np.zeros(len(graph.start), dtype=np.bool_)
    is_among[nodes] = True
    best, best_neighbours = nodes[0], nodes[:0].copy()
    for node in nodes[:_CLIQUE_STARTS]:
        around = graph.neighbour[graph.start[node] : graph.start[node + 1]]
        if is_among[around].sum() > len(best_neighbours):
            best, best_neighbours = node, around[is_among[around]]
    return best, best_neighbours
