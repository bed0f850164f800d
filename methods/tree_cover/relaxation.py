"""Step 3, on nearly planar grids: a lower bound from a linear programme.

Let x be 1 on the links inside trees. Nodes that cannot all be in one tree have at most two fewer
such links among them than nodes. Broken rules of that kind are added round by round. The solver
only suggests multipliers: the bound is computed from them in whole numbers, so its tolerances can
weaken the bound but never make it wrong.
"""

from collections.abc import Iterator
from itertools import count

import highspy
import numpy as np
from numpy.typing import NDArray

from .._compiled import compiled
from .graph import Graph, Ints

Reals = NDArray[np.float64]

_SCALE = 1 << 28
_LARGEST_SET = 160
_STARTS_PER_CALL = 4000
_PIVOT_WORK_PER_CALL = 5_000_000
_LEAST_VIOLATION = 1e-4


class Relaxation:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._node_count = graph, len(graph.start) - 1
        self._rows: list[Ints] = []
        self._limits: list[int] = []
        self.value = -np.inf
        """The last bound, before it is rounded up."""
        self.lower_bound = 0
        link_count = len(graph.ends)
        self._solver = highspy.Highs()
        self._solver.setOptionValue("output_flag", False)
        self._solver.setOptionValue("threads", 1)
        self._solver.setOptionValue("presolve", "off")
        self._pivots_per_call = max(50, 4 * _PIVOT_WORK_PER_CALL // (link_count + 5000))
        self._solver.setOptionValue("simplex_iteration_limit", self._pivots_per_call)
        self._solver.addVars(link_count, np.zeros(link_count), graph.is_plain.astype(np.float64))
        self._solver.changeColsCost(link_count, np.arange(link_count), -np.ones(link_count))

    def rounds(self, rng: np.random.Generator) -> Iterator[int | None]:
        """Yields the work done, and None after each round."""
        in_tree = self._graph.is_plain.astype(np.float64)
        for number in count(1):
            largest = min(_LARGEST_SET, 4 + 4 * number)
            starts, times_used = rng.permutation(self._node_count), np.zeros(self._node_count)
            broken: dict[bytes, tuple[Ints, int]] = {}
            per_call = _STARTS_PER_CALL * 8 // largest
            for first in range(0, self._node_count, per_call):
                own = starts[first : first + per_call]
                for links, limit in broken_rules(self._graph, in_tree, own, times_used, largest):
                    broken[np.sort(links).tobytes()] = (links, limit)
                yield len(own) * largest * (40 + largest) // 4
            if broken:
                self._add(*zip(*broken.values(), strict=True))
                yield from self._solve()
                solution = self._solver.getSolution()
                in_tree = np.array(solution.col_value)
                self._bound_from(-np.array(solution.row_dual))
            yield None

    def _add(self, rows: tuple[Ints, ...], limits: tuple[int, ...]) -> None:
        self._rows += rows
        self._limits += limits
        links, starts = np.concatenate(rows), np.cumsum([0, *map(len, rows[:-1])])
        bounds = np.full(len(rows), -np.inf), np.array(limits, dtype=np.float64)
        self._solver.addRows(len(rows), *bounds, len(links), starts, links, np.ones(len(links)))

    def _solve(self) -> Iterator[int]:
        while True:
            self._solver.run()
            pivots = max(0, self._solver.getInfo().simplex_iteration_count)
            yield _PIVOT_WORK_PER_CALL * (pivots + 20) // self._pivots_per_call
            if self._solver.getModelStatus().name != "kIterationLimit":
                return

    def _bound_from(self, multipliers: Reals) -> None:
        """Weak duality holds for any multipliers of 0 or more, so these may be rounded freely."""
        weights = np.rint(_SCALE * np.nan_to_num(multipliers).clip(0, 1)).astype(np.int64)
        covered = np.zeros(len(self._graph.ends), dtype=np.int64)
        most_links = 0
        for row in np.flatnonzero(weights):
            covered[self._rows[row]] += weights[row]
            most_links += int(weights[row]) * self._limits[row]
        most_links += int((_SCALE - covered[self._graph.is_plain]).clip(0).sum())
        self.value = self._node_count - most_links / _SCALE
        self.lower_bound = max(self.lower_bound, self._node_count - most_links // _SCALE)


@compiled
def broken_rules(
    graph: Graph, in_tree: Reals, starts: Ints, times_used: Reals, largest: int
) -> list[tuple[Ints, int]]:
    """Grows a set from each start along the fullest links. Gives each rule's links and limit."""
    start, neighbour = graph.start, graph.neighbour
    pull, links_to = np.zeros(len(start)), np.zeros(len(start), dtype=np.int64)
    seen_from, taken_from = np.full(len(start), -1), np.full(len(start), -1)
    rules = [(starts.copy(), 0)][:0]
    for first in starts:
        nodes, candidates = [first][:0], [first]
        seen_from[first], pull[first], links_to[first] = first, 0, 0
        total, link_count, is_barred = 0.0, 0, False
        worst, worst_size = _LEAST_VIOLATION, 0
        while candidates and len(nodes) < largest and times_used[first] < 2:
            best, best_score = 0, -1.0
            for at, node in enumerate(candidates):
                score = pull[node] + 0.02 * links_to[node] - 1e-4 * at
                if score > best_score:
                    best, best_score = at, score
            node = candidates.pop(best)
            nodes.append(node)
            taken_from[node] = first
            total, link_count = total + pull[node], link_count + links_to[node]
            for slot in range(start[node], min(start[node + 1], start[node] + _LARGEST_SET)):
                other, link = neighbour[slot], graph.link[slot]
                is_barred |= taken_from[other] == first and not graph.is_plain[link]
                if seen_from[other] != first and len(candidates) < 2 * _LARGEST_SET:
                    seen_from[other], pull[other], links_to[other] = first, 0, 0
                    candidates.append(other)
                pull[other] += in_tree[link]
                links_to[other] += 1
            if (is_barred or link_count >= len(nodes)) and total - len(nodes) + 2 > worst:
                worst, worst_size = total - len(nodes) + 2 + _LEAST_VIOLATION, len(nodes)
        if worst_size:
            links, node_count = _without_leaves(graph, np.array(nodes[:worst_size]), links_to)
            if node_count:
                rules.append((links, node_count - 2))
            for node in nodes[:worst_size]:
                times_used[node] += 1
    return rules


@compiled
def _without_leaves(graph: Graph, nodes: Ints, degree: Ints) -> tuple[Ints, int]:
    """The plain links and the number of nodes that are left once the plain leaves are peeled off.

    Anything that is left holds a loop or a barred link. ``degree`` is scratch space.
    """
    inside = set(nodes)
    for node in nodes:
        degree[node] = 0
        for slot in range(graph.start[node], graph.start[node + 1]):
            degree[node] += (graph.neighbour[slot] in inside) * (
                2 - graph.is_plain[graph.link[slot]]
            )
    leaves = [node for node in nodes if degree[node] <= 1]
    while leaves:
        leaf = leaves.pop()
        inside.remove(leaf)
        for other in graph.neighbour[graph.start[leaf] : graph.start[leaf + 1]]:
            degree[other] -= 1
            if other in inside and degree[other] == 1:
                leaves.append(other)
    links = [0][:0]
    for node in nodes:
        for slot in range(graph.start[node], graph.start[node + 1]):
            other, link = graph.neighbour[slot], graph.link[slot]
            if node < other and node in inside and other in inside and graph.is_plain[link]:
                links.append(link)
    return np.array(links), len(inside)
