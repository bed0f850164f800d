"""Step 3: lower bounds from traps. docs/proofs.md proves them.

A *trap* is a set of nodes that must hold some trees entirely, because its few links to the outside
cannot serve all of its nodes. The test gives each neighbour outside the set a tree of its own to
send in, which is the most that the rest of the graph can do. If those and k inner trees cannot
cover the set, it holds more than k. The whole kernel is a trap that has no outside.

A tree that the search cannot get rid of is a sign of a trap, so regions of growing size are tested
around each one. A new trap takes in those that it meets, and its test builds on them.
"""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import IntArray
from .colouring.question import Attempt, Question
from .colouring.solving import NO
from .graph import Graph
from .regions import behind_narrowest_neck, narrow_region, nearest, outside_neighbours

# The sizes of region that are tested, in nodes. A small trap is quick to prove and leaves room for
# others; a large one may be the only kind there is, but its test often runs out of work.
_NARROW_SIZES = (4, 7, 11, 16, 24, 40, 62)
# A larger region is what lies behind the smallest vertex cut, or *neck*, among this many nodes. A
# share of those nodes, the core, must stay inside it.
_NECK_SIZES = (150, 400, 1000)
_NODES_PER_CORE_NODE = 12
# With more outside neighbours than this, a region is seldom a trap, and its test is slow.
_MOST_NEIGHBOURS = 24

_NOISE_LIMIT, _NOISE_COUNT = 24, 101  # makes each look try other regions

_CALL_WORK = 2000  # what Python itself spends on one region
_NECK_WORK, _NECK_WORK_PER_NODE = 100_000, 200


@dataclass(frozen=True, eq=False)
class ProvenTrap:
    nodes: IntArray
    trees: int
    """The number of trees that lie entirely among these nodes, at least, in any split."""
    parts: list["ProvenTrap"]
    """The disjoint traps inside it on which its proof builds."""
    question: Question
    """The question whether one tree fewer is enough, which the SAT solver answered with no."""

    @cached_property
    def domains(self) -> list[IntArray]:
        """For each of its trees, the nodes among which that is known to lie."""
        return inner_domains(self.nodes, self.trees, self.parts)


def inner_domains(nodes: IntArray, trees: int, parts: list[ProvenTrap]) -> list[IntArray]:
    of_parts = [domain for part in parts for domain in part.domains]
    return of_parts + [nodes] * (trees - len(of_parts))


def with_all_parts(traps: Iterable[ProvenTrap]) -> list[ProvenTrap]:
    """These traps and all that they build on, each once, and after its parts."""
    found = list(traps)
    for trap in found:  # the list grows on the way
        found += trap.parts
    return list(dict.fromkeys(reversed(found)))


class DisjointTraps:
    """Disjoint traps of one kernel."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.trap_of = np.full(len(graph.start) - 1, -1)
        """For each node, the key of its trap in ``found``, or -1."""
        self.found: dict[int, ProvenTrap] = {}
        """Each trap, under the first of its nodes."""
        self.trees = 0
        """The number of trees that all the traps hold together."""

    def meeting(self, nodes: IntArray) -> list[ProvenTrap]:
        """The traps that share a node with these nodes."""
        return [self.found[key] for key in sorted(set(self.trap_of[nodes].tolist()) - {-1})]

    def unexplained(self, tree: IntArray) -> list[IntArray]:
        """The nodes of each tree of a split that the traps do not account for, smallest first.

        Those are the trees that lie in no trap, and all in a trap that has more than it must.
        """
        order = np.argsort(tree, kind="stable")
        starts = np.flatnonzero(np.diff(tree[order], prepend=-1))
        lowest = np.minimum.reduceat(self.trap_of[order], starts)
        keys = np.where(lowest == np.maximum.reduceat(self.trap_of[order], starts), lowest, -1)
        inner_trees = np.bincount(keys[keys >= 0])
        trees = [
            nodes
            for nodes, key in zip(np.split(order, starts[1:]), keys.tolist(), strict=True)
            if key < 0 or inner_trees[key] > self.found[key].trees
        ]
        return sorted(trees, key=len)

    def look(self, tree: IntArray, rng: np.random.Generator, test_work: int) -> Iterator[int]:
        """Looks for traps around the trees of a split, and yields the work done.

        ``tree`` gives each node's tree. Each test is given up after ``test_work``.
        """
        size = np.bincount(tree)
        firsts = [int(rng.choice(nodes)) for nodes in self.unexplained(tree)]
        noise = rng.integers(0, _NOISE_LIMIT, _NOISE_COUNT)
        regions = []
        for first in firsts:
            if size[tree[first]] <= _NARROW_SIZES[-1]:
                regions.append(narrow_region(self.graph, first, noise, _NARROW_SIZES[-1]))
                yield 4 * _CALL_WORK + len(tree) // 8
        for node_count in _NARROW_SIZES:
            for region in regions:
                yield from self._try(region[:node_count], tree, size, test_work)
        node_count = int(rng.choice(_NECK_SIZES))
        for nodes in self.unexplained(tree):
            if len(nodes) < node_count < len(tree):
                near = nearest(self.graph, nodes, node_count)
                core_count = max(len(nodes), node_count // _NODES_PER_CORE_NODE)
                region = behind_narrowest_neck(self.graph, near, core_count)
                yield _NECK_WORK + _NECK_WORK_PER_NODE * node_count + 4 * len(tree)
                yield from self._try(region, tree, size, test_work * node_count // 100)

    def _try(self, region: IntArray, tree: IntArray, size: IntArray, work: int) -> Iterator[int]:
        """Makes a trap of a region, if it holds more trees than the traps that it meets.

        It cannot hold more than it does in the split that ``tree`` and ``size`` describe.
        """
        parts = self.meeting(region)
        nodes = np.concatenate([region[self.trap_of[region] < 0], *(part.nodes for part in parts)])
        met, nodes_met = np.unique(tree[nodes], return_counts=True)
        most_trees = np.count_nonzero(nodes_met == size[met])
        yield _CALL_WORK
        trees = sum(part.trees for part in parts) + 1
        if len(parts) == 1 and len(nodes) == len(parts[0].nodes):
            parts = parts[0].parts  # it is that trap again, to be tested for one more tree
        if trees <= most_trees and (trap := (yield from self._test(nodes, trees, parts, work))):
            if len(nodes) <= _NARROW_SIZES[-1]:
                trap = yield from self._shrunk(trap, work)
            self._add(trap)
            yield 0  # lets the kernel see the better bound

    def _test(
        self, nodes: IntArray, trees: int, parts: list[ProvenTrap], most_work: int
    ) -> Generator[int, None, ProvenTrap | None]:
        """Returns the trap, if these nodes are shown to hold so many trees."""
        outside = outside_neighbours(self.graph, nodes)
        if len(outside) > _MOST_NEIGHBOURS:
            return None
        domains = inner_domains(nodes, trees - 1, parts)
        domains += list(np.column_stack([outside, np.tile(nodes, (len(outside), 1))]))
        asked = np.concatenate([nodes, outside])
        question = Question(self.graph, asked, domains, np.full(len(asked), -1), most_work)
        attempt = Attempt(question)
        yield from attempt.run()
        return ProvenTrap(nodes, trees, parts, question) if attempt.outcome == NO else None

    def _shrunk(self, trap: ProvenTrap, most_work: int) -> Generator[int, None, ProvenTrap]:
        """Returns the trap without the nodes that it does not need, which frees them for others."""
        for node in trap.nodes[self.trap_of[trap.nodes] < 0][::-1]:
            fewer = trap.nodes[trap.nodes != node]
            trap = (yield from self._test(fewer, trap.trees, trap.parts, most_work)) or trap
        return trap

    def _add(self, trap: ProvenTrap) -> None:
        for old in self.meeting(trap.nodes):
            del self.found[int(old.nodes[0])]
            self.trees -= old.trees
        self.trap_of[trap.nodes] = trap.nodes[0]
        self.found[int(trap.nodes[0])] = trap
        self.trees += trap.trees
