"""Step 4: a SAT solver finds a split into exactly as many trees as the bound, or raises the bound.

Each tree is a colour. A trap has colours of its own for the trees that it must hold; the other
colours are *free*. The rules that a colour has no loop and is connected are too many to list, so
each is added when an answer breaks it. All of it is exact: no tolerance enters a bound.
"""

from collections.abc import Generator, Iterable
from itertools import combinations

import numpy as np
from pysat.solvers import Minisat22

from .._compiled import compiled
from .graph import Flags, Graph, Ints, components, short_loops
from .traps import Traps

_PROPAGATIONS_PER_CALL = 200_000
_WORK_PER_PROPAGATION = 50
_WORK_PER_CLAUSE = 600
_MOST_RULES_PER_ANSWER = 100
_MOST_NODES_PER_RULE = 3


class Colouring:
    """The question whether ``tree_count`` trees are enough, given these traps."""

    def __init__(self, graph: Graph, traps: Traps, tree_count: int) -> None:
        self._graph, self._node_count = graph, len(graph.start) - 1
        self._free_count = tree_count - traps.trees
        # Two of the trees meet this loop. They are given the colours 0 and 1.
        self._anchor = traps.loop_outside()
        self._variables: list[dict[int, int]] = [{} for _ in range(self._node_count)]
        self._node_and_colour = [(0, 0)]
        domains = [range(self._node_count)] * self._free_count
        domains += [trap.nodes.tolist() for trap in traps.found.values() for _ in range(trap.trees)]
        for colour, nodes in enumerate(domains):
            for node in nodes:
                self._variables[node][colour] = len(self._node_and_colour)
                self._node_and_colour.append((node, colour))
        # Assumed at first, and dropped before anything is concluded: no free tree is small.
        self._all_large = len(self._node_and_colour)
        self._solver = Minisat22()
        self._clause_count = 0

    def decide(self) -> Generator[int, None, Ints | None]:
        """Yields the work done. Returns each node's tree, or None if there is no such split."""
        yield from self._add_first_rules()
        node_of, colour_of = np.array(self._node_and_colour[1:], dtype=np.int64).reshape(-1, 2).T
        assumptions = [self._all_large]
        propagations = 0
        while True:
            self._solver.prop_budget(_PROPAGATIONS_PER_CALL)
            is_satisfiable = self._solver.solve_limited(assumptions, expect_interrupt=True)
            self._clause_count = 0
            if is_satisfiable:
                is_true = np.array(self._solver.get_model()[: len(node_of)]) > 0
                colour = np.empty(self._node_count, dtype=np.int64)
                colour[node_of[is_true]] = colour_of[is_true]
                if not self._add_broken_rules(colour):
                    return colour
            elif is_satisfiable is not None:
                if not assumptions:
                    return None
                assumptions = []
            earlier, propagations = propagations, self._solver.accum_stats()["propagations"]
            work = _WORK_PER_PROPAGATION * (propagations - earlier + 5 * len(node_of))
            yield work + _WORK_PER_CLAUSE * self._clause_count

    def _add(self, clause: list[int]) -> None:
        self._clause_count += 1
        self._solver.add_clause(clause)

    def _any(self, nodes: Iterable[int], colour: int) -> list[int]:
        return [self._variables[node][colour] for node in nodes if colour in self._variables[node]]

    def _not_one_colour(self, nodes: list[int]) -> None:
        for colour in self._variables[nodes[0]]:
            if len(variables := self._any(nodes, colour)) == len(nodes):
                self._add([-variable for variable in variables])

    def _add_first_rules(self) -> Generator[int, None, None]:
        for own in self._variables:
            self._add(list(own.values()))
            for one, other in combinations(own.values(), 2):
                self._add([-one, -other])
            yield _WORK_PER_CLAUSE * len(own)
        for ends in self._graph.ends[~self._graph.is_plain].tolist():
            self._not_one_colour(ends)
        for colour in (0, 1) if len(self._anchor) else ():
            self._add(self._any(self._anchor.tolist(), colour))

    def _add_broken_rules(self, colour: Ints) -> bool:
        graph = self._graph
        loops = short_loops(graph, colour, _MOST_RULES_PER_ANSWER)
        for loop in loops:
            self._not_one_colour(loop.tolist())
        is_inside = graph.is_plain & (colour[graph.ends[:, 0]] == colour[graph.ends[:, 1]])
        piece = components(graph.ends, is_inside, self._node_count)
        size = np.bincount(piece)
        by_size = np.flatnonzero(size)[np.argsort(size[size > 0], kind="stable")].tolist()
        largest = {int(colour[root]): root for root in by_size}
        strays = [root for root in by_size if root != largest[int(colour[root])]]
        for root in strays[:_MOST_RULES_PER_ANSWER]:
            own = int(colour[root])
            self._add_wall(np.flatnonzero(piece == root), own, largest[own])
        return bool(loops or strays)

    def _add_wall(self, stray: Ints, colour: int, far_node: int) -> None:
        """A tree with nodes on both sides of a wall has a node in the wall."""
        wall, is_near = wall_around(self._graph, stray, far_node)
        in_wall = wall.tolist()
        both = self._any([int(stray[0]), far_node], colour)
        self._add([-variable for variable in both] + self._any(in_wall, colour))
        if colour >= self._free_count or 2 * is_near.sum() > self._node_count:
            return
        is_anchor_beyond = len(self._anchor) and not is_near[self._anchor].any()
        for free in range(self._free_count):
            unless = [] if free < 2 and is_anchor_beyond else [-self._all_large]
            crossing = self._any(in_wall, free) + unless
            for variable in self._any(stray[:_MOST_NODES_PER_RULE].tolist(), free):
                self._add([-variable, *crossing])


@compiled
def wall_around(graph: Graph, stray: Ints, far_node: int) -> tuple[Ints, Flags]:
    """The stray piece's neighbours that face ``far_node``, and the nodes that they shut off."""
    start, neighbour = graph.start, graph.neighbour
    is_beside = np.zeros(len(start) - 1, dtype=np.bool_)
    for node in stray:
        for slot in range(start[node], start[node + 1]):
            is_beside[neighbour[slot]] |= graph.is_plain[graph.link[slot]]
    is_near = np.ones(len(start) - 1, dtype=np.bool_)
    is_near[far_node] = False
    waiting = [far_node]
    while waiting:
        node = waiting.pop()
        for slot in range(start[node], start[node + 1]):
            other = neighbour[slot]
            if is_near[other] and graph.is_plain[graph.link[slot]]:
                is_near[other] = False
                if not is_beside[other]:
                    waiting.append(other)
    return np.flatnonzero(is_beside & ~is_near), is_near
