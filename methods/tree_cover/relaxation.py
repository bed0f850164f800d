"""Step 3, on nearly planar grids: a lower bound from a linear programme.

Let x be 1 on the links inside trees and 0 on the others. The number of trees is the number of nodes
less the sum of x, so an upper bound on that sum is a lower bound on the trees. The programme lets x
lie between 0 and 1, and maximises the sum under one kind of *rule*: if s nodes cannot all be in one
tree, the links among them sum to at most s - 2.

There are too many rules to list. Each round finds some that the last solution breaks, adds them and
solves again. The solver only suggests a multiplier for each rule. The bound is computed from those
in whole numbers, so its tolerances can weaken the bound but never make it wrong.
"""

from collections.abc import Iterator
from itertools import count

import highspy
import numpy as np

from .._arrays import FloatArray, IntArray
from .._compiled import compiled, empty_list_of
from .._highs import own_thread_pool
from .graph import Graph

# Multipliers are rounded to multiples of 1 / _SCALE. A finer step loses less of the bound, but its
# sums must still fit in 64 bits.
_SCALE = 1 << 28

# The most nodes in one rule. Larger rules tighten the bound, but are slow to find and make dense
# rows. So the first round allows few, and each later round some more.
_LARGEST_SET = 160
_GROWTH_PER_ROUND = 4

# How much is done before the turn is given back. More wastes less on calls, but overshoots a time
# limit by more.
_GROWN_NODES_PER_CALL = 32_000
_PIVOT_WORK_PER_CALL = 5_000_000

# A rule that is broken by less than this is not worth a row.
_LEAST_VIOLATION = 1e-4

# A node that is in this many of a round's rules starts no further set. More would find more rules
# in each round, most of them nearly alike.
_MOST_USES = 2

# Among candidates that add the same to the sum of x, a set takes the one with more links to it,
# which closes a loop sooner, and then the one that has waited longest, which keeps it compact.
_LINK_REWARD = 0.02
_NEWNESS_PENALTY = 1e-4


class SolverError(Exception):
    """HiGHS refused a step, or ended without a solution. The text is its status."""


def _require_success(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(status.name)


class Relaxation:
    """The programme of one kernel, with the rules that have been added so far."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._node_count = graph, len(graph.start) - 1
        self._rows: list[IntArray] = []
        """The links of each rule."""
        self._limits: list[int] = []
        self.value = -np.inf
        """The last bound, before it is rounded up."""
        self.lower_bound = 0
        link_count = len(graph.ends)
        # A pivot costs roughly (links + 5,000) / 4 steps of work.
        self._pivots_per_call = max(50, 4 * _PIVOT_WORK_PER_CALL // (link_count + 5000))
        self._solver = solver = highspy.Highs()
        _require_success(solver.setOptionValue("output_flag", False))
        _require_success(solver.setOptionValue("threads", 1))
        _require_success(solver.setOptionValue("presolve", "off"))
        _require_success(solver.setOptionValue("simplex_iteration_limit", self._pivots_per_call))
        upper_bounds = graph.is_plain.astype(np.float64)
        _require_success(solver.addVars(link_count, np.zeros(link_count), upper_bounds))
        costs = -np.ones(link_count)
        _require_success(solver.changeColsCost(link_count, np.arange(link_count), costs))

    def rounds(self, rng: np.random.Generator) -> Iterator[int | None]:
        """Yields the work done, and None after each round."""
        in_tree = self._graph.is_plain.astype(np.float64)
        for number in count(1):
            largest = min(_LARGEST_SET, _GROWTH_PER_ROUND * (number + 1))
            starts, times_used = rng.permutation(self._node_count), np.zeros(self._node_count)
            broken: dict[bytes, tuple[IntArray, int]] = {}  # by their links, so none is repeated
            per_call = _GROWN_NODES_PER_CALL // largest
            for first in range(0, self._node_count, per_call):
                own = starts[first : first + per_call]
                for links, limit in broken_rules(self._graph, in_tree, own, times_used, largest):
                    broken[np.sort(links).tobytes()] = (links, limit)
                yield len(own) * largest * (40 + largest) // 4  # an estimate of that work
            if broken:
                self._add(*zip(*broken.values(), strict=True))
                yield from self._solve()
                solution = self._solver.getSolution()
                in_tree = np.array(solution.col_value)
                self._bound_from(-np.array(solution.row_dual))
            yield None

    def _add(self, rows: tuple[IntArray, ...], limits: tuple[int, ...]) -> None:
        self._rows += rows
        self._limits += limits
        links, starts = np.concatenate(rows), np.cumsum([0, *map(len, rows[:-1])])
        bounds = np.full(len(rows), -np.inf), np.array(limits, dtype=np.float64)
        ones = np.ones(len(links))
        _require_success(self._solver.addRows(len(rows), *bounds, len(links), starts, links, ones))

    def _solve(self) -> Iterator[int]:
        """Runs the simplex method in slices, each going on from the last. Yields the work done."""
        while True:
            with own_thread_pool():
                self._solver.run()
            status = self._solver.getModelStatus().name
            if status not in ("kOptimal", "kIterationLimit"):
                raise SolverError(status)
            pivots = max(0, self._solver.getInfo().simplex_iteration_count)
            yield _PIVOT_WORK_PER_CALL * (pivots + 20) // self._pivots_per_call
            if status == "kOptimal":
                return

    def _bound_from(self, multipliers: FloatArray) -> None:
        """Raises ``lower_bound`` to what these multipliers prove.

        Add up the rules, each times its multiplier. Where a link then counts less than once, make
        up the rest from x <= 1. The total bounds the sum of x. That holds for any multipliers of 0
        or more (weak duality), so they may be rounded freely. All figures here are in units of 1 /
        _SCALE.
        """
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
    graph: Graph, in_tree: FloatArray, starts: IntArray, times_used: FloatArray, largest: int
) -> list[tuple[IntArray, int]]:
    """Rules that the values ``in_tree`` of x break, each as its links and its limit.

    A set grows from each start, always by the neighbour that adds most to the sum of x inside it.
    Of all the sizes that it passes through, the one at which its rule is broken worst is kept.
    """
    start, neighbour = graph.start, graph.neighbour
    # For each candidate: the sum of x on its links to the set, and their number.
    pull = np.zeros(len(start))
    links_to = np.zeros(len(start), dtype=np.int64)
    # The start whose set last saw or took each node, so that nothing needs clearing between sets.
    seen_from, taken_from = np.full(len(start), -1), np.full(len(start), -1)
    rules = empty_list_of((starts.copy(), 0))
    for first in starts:
        if times_used[first] >= _MOST_USES:
            continue
        nodes, candidates = empty_list_of(first), [first]
        seen_from[first], pull[first], links_to[first] = first, 0, 0
        total, link_count, has_barred_link = 0.0, 0, False
        worst, worst_size = _LEAST_VIOLATION, 0
        while candidates and len(nodes) < largest:
            best, best_score = 0, -1.0
            for at, node in enumerate(candidates):
                score = pull[node] + _LINK_REWARD * links_to[node] - _NEWNESS_PENALTY * at
                if score > best_score:
                    best, best_score = at, score
            node = candidates.pop(best)
            nodes.append(node)
            taken_from[node] = first
            total += pull[node]
            link_count += links_to[node]

            # The two limits here keep a hub with thousands of links from stalling the round.
            for slot in range(start[node], min(start[node + 1], start[node] + _LARGEST_SET)):
                other, link = neighbour[slot], graph.link[slot]
                has_barred_link |= taken_from[other] == first and not graph.is_plain[link]
                if seen_from[other] != first and len(candidates) < 2 * _LARGEST_SET:
                    seen_from[other], pull[other], links_to[other] = first, 0, 0
                    candidates.append(other)
                pull[other] += in_tree[link]
                links_to[other] += 1

            cannot_be_a_tree = has_barred_link or link_count >= len(nodes)
            violation = total - len(nodes) + 2
            if cannot_be_a_tree and violation > worst:
                worst, worst_size = violation + _LEAST_VIOLATION, len(nodes)
        if worst_size:
            links, node_count = _without_leaves(graph, np.array(nodes[:worst_size]), links_to)
            if node_count:
                rules.append((links, node_count - 2))
            for node in nodes[:worst_size]:
                times_used[node] += 1
    return rules


@compiled
def _without_leaves(graph: Graph, nodes: IntArray, degree: IntArray) -> tuple[IntArray, int]:
    """The plain links and the number of nodes that are left once the plain leaves are peeled off.

    Anything that is left holds a loop or a barred link. ``degree`` is scratch space.
    """
    inside = set(nodes)
    for node in nodes:
        degree[node] = 0
        for slot in range(graph.start[node], graph.start[node + 1]):
            if graph.neighbour[slot] in inside:
                # A barred link counts twice, so that its ends are never leaves.
                degree[node] += 1 if graph.is_plain[graph.link[slot]] else 2
    leaves = [node for node in nodes if degree[node] <= 1]
    while leaves:
        leaf = leaves.pop()
        inside.remove(leaf)
        for other in graph.neighbour[graph.start[leaf] : graph.start[leaf + 1]]:
            degree[other] -= 1
            if other in inside and degree[other] == 1:
                leaves.append(other)
    links = empty_list_of(0)
    for node in nodes:
        for slot in range(graph.start[node], graph.start[node + 1]):
            other, link = graph.neighbour[slot], graph.link[slot]
            if node < other and node in inside and other in inside and graph.is_plain[link]:
                links.append(link)
    return np.array(links, dtype=np.int64), len(inside)
