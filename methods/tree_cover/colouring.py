"""Step 4: a SAT solver finds a split into exactly as many trees as the bound, or raises the bound.

Each tree is a colour, and each variable says that one node has one colour. A trap has colours of
its own for the trees that it must hold, which no other node may take. The other colours are *free*.

A colour is a tree if it has no loop and is connected. Those rules are too many to list, so the
solver starts without them, and each is added once an answer breaks it. This ends in one of two
ways. An answer that breaks no rule is the split that was asked for. Or the rules so far cannot be
satisfied, and since every true split would satisfy them, there is none. No tolerance enters.

A clause is a list of variable numbers, at least one of which must be true; -v means "not v".
"""

from collections.abc import Generator, Iterable
from itertools import combinations

import numpy as np
from pysat.solvers import Minisat22

from .._arrays import BoolArray, IntArray
from .._compiled import compiled
from .._union_find import components
from .graph import Graph, short_loops
from .traps import Traps

# How long the solver runs before it gives its turn back. Longer calls restart it less often, but
# overshoot a time limit by more.
_PROPAGATIONS_PER_CALL = 200_000

# What the solver's effort counts as, so that it gets a fair share of time beside the search.
_WORK_PER_PROPAGATION = 50
_WORK_PER_CLAUSE = 600
_PROPAGATIONS_PER_VARIABLE = 5  # stands for reading and checking an answer

# More rules from each answer, and more nodes of each stray piece, mean fewer calls of the solver
# but a larger formula for each.
_MOST_RULES_PER_ANSWER = 100
_MOST_NODES_PER_RULE = 3

_ANCHOR_COLOURS = (0, 1)


class Colouring:
    """The question whether ``tree_count`` trees are enough, given these traps."""

    def __init__(self, graph: Graph, traps: Traps, tree_count: int) -> None:
        self._graph, self._node_count = graph, len(graph.start) - 1
        self._free_count = tree_count - traps.trees
        # At least two trees meet this loop. Naming them 0 and 1 spares the solver from trying
        # every other way to name them.
        self._anchor = traps.loop_outside()
        self._variables: list[dict[int, int]] = [{} for _ in range(self._node_count)]
        """For each node, its variable for each colour that it may take."""
        self._node_and_colour = [(0, 0)]
        """What each variable stands for. They count from 1."""
        domains: list[Iterable[int]] = [range(self._node_count)] * self._free_count
        for trap in traps.found.values():
            domains += [trap.nodes.tolist()] * trap.trees
        for colour, nodes in enumerate(domains):
            for node in nodes:
                self._variables[node][colour] = len(self._node_and_colour)
                self._node_and_colour.append((node, colour))
        # One more variable stands for a guess: that no free tree is small. It is assumed at first,
        # which speeds the search, and dropped before anything is concluded.
        self._all_large = len(self._node_and_colour)
        self._solver = Minisat22()
        self._clause_count = 0

    def decide(self) -> Generator[int, None, IntArray | None]:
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
            elif is_satisfiable is not None:  # None means only that the budget has run out
                if not assumptions:
                    return None
                assumptions = []  # the guess may be to blame, so go on without it
            earlier, propagations = propagations, self._solver.accum_stats()["propagations"]
            effort = propagations - earlier + _PROPAGATIONS_PER_VARIABLE * len(node_of)
            yield _WORK_PER_PROPAGATION * effort + _WORK_PER_CLAUSE * self._clause_count

    def _add(self, clause: list[int]) -> None:
        self._clause_count += 1
        self._solver.add_clause(clause)

    def _any(self, nodes: Iterable[int], colour: int) -> list[int]:
        """The clause that one of these nodes has this colour."""
        return [self._variables[node][colour] for node in nodes if colour in self._variables[node]]

    def _not_one_colour(self, nodes: list[int]) -> None:
        """Adds the rule that these nodes do not all have the same colour."""
        for colour in self._variables[nodes[0]]:
            if len(variables := self._any(nodes, colour)) == len(nodes):
                self._add([-variable for variable in variables])

    def _add_first_rules(self) -> Generator[int, None, None]:
        """Each node has one colour, a barred link has two, and the anchor has 0 and 1."""
        for own in self._variables:
            self._add(list(own.values()))
            for one, other in combinations(own.values(), 2):
                self._add([-one, -other])
            yield _WORK_PER_CLAUSE * len(own)
        for ends in self._graph.ends[~self._graph.is_plain].tolist():
            self._not_one_colour(ends)
        if len(self._anchor):
            for colour in _ANCHOR_COLOURS:
                self._add(self._any(self._anchor.tolist(), colour))

    def _add_broken_rules(self, colour: IntArray) -> bool:
        """Adds rules against this answer's loops and stray pieces. Returns whether it had any.

        Where a colour falls into several pieces, all but the largest are *strays*.
        """
        graph = self._graph
        loops = short_loops(graph, colour, _MOST_RULES_PER_ANSWER)
        for loop in loops:
            self._not_one_colour(loop.tolist())

        is_inside = graph.is_plain & (colour[graph.ends[:, 0]] == colour[graph.ends[:, 1]])
        root_of = components(graph.ends, is_inside, self._node_count)
        size = np.bincount(root_of)
        roots = np.flatnonzero(size)
        smallest_first = roots[np.argsort(size[roots], kind="stable")].tolist()
        largest_of_colour = {int(colour[root]): root for root in smallest_first}
        strays = [root for root in smallest_first if root != largest_of_colour[int(colour[root])]]
        for root in strays[:_MOST_RULES_PER_ANSWER]:
            own = int(colour[root])
            self._add_wall(np.flatnonzero(root_of == root), own, largest_of_colour[own])
        return bool(loops or strays)

    def _add_wall(self, stray: IntArray, colour: int, far_node: int) -> None:
        """Adds the rule that a tree with nodes on both sides of a wall has a node in the wall."""
        wall, is_near = wall_around(self._graph, stray, far_node)
        in_wall = wall.tolist()
        both_sides = self._any([int(stray[0]), far_node], colour)
        self._add([-variable for variable in both_sides] + self._any(in_wall, colour))
        if colour >= self._free_count or 2 * is_near.sum() > self._node_count:
            return

        # The solver would next try the same stray piece in another free colour. So require every
        # free colour in it to cross the wall. That is certain for the anchor's colours if the
        # anchor lies beyond the wall. For the others it holds only under the guess.
        is_anchor_beyond = len(self._anchor) > 0 and not is_near[self._anchor].any()
        for free in range(self._free_count):
            crossing = self._any(in_wall, free)
            if not (free in _ANCHOR_COLOURS and is_anchor_beyond):
                crossing.append(-self._all_large)
            for variable in self._any(stray[:_MOST_NODES_PER_RULE].tolist(), free):
                self._add([-variable, *crossing])


@compiled
def wall_around(graph: Graph, stray: IntArray, far_node: int) -> tuple[IntArray, BoolArray]:
    """A *wall* between the stray piece and ``far_node``, and which nodes are on the near side.

    A search spreads from ``far_node`` along plain links, and stops at the piece's neighbours. Those
    that it reaches are the wall: every path from the piece to ``far_node`` passes one of them.
    """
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
