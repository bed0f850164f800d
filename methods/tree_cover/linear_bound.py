"""Step 3, on dense and on nearly planar grids: a lower bound from a linear programme.

Give each tree a root, and let every other node point along the link that leads toward it. The
number of trees is the number of nodes less the number of these *arcs*. The programme lets each arc
lie between 0 and 1, and maximises their sum. A node has at most one, a trap leaves some of its
nodes without, and each ``Limit`` holds for the arcs in both directions of its links.

There are too many limits to list, so they are added as cutting planes. Each round finds some that
the last solution violates, adds them and solves again. The solver's dual values only suggest a
weight for each row. The bound is computed from those in whole numbers, so the solver's tolerances
can weaken the bound but never make it wrong.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from bpsbench.highs import SolverError

from .._arrays import FloatArray, IntArray
from .bounds import Bound, Limit
from .graph import Graph
from .kernel import Kernel, Step
from .limits import (
    LEAST_EXCESS,
    MOST_GROWN_NODES,
    plain_links_among,
    violated_around,
    violated_by_loops,
)
from .sliced_programme import SlicedProgramme
from .traps import ProvenTrap, with_all_parts

# Weights are rounded to multiples of 1 / _SCALE. A finer step loses less of the bound, but its sums
# must still fit in 64 bits.
_SCALE = 1 << 28

_GROWTH_PER_ROUND = 4  # the first round allows small sets, and each later round larger ones

# How much is done between two yields. More wastes less on calls, but overshoots a time limit by
# more.
_GROWN_NODES_PER_CALL = 32_000
_PIVOT_WORK_PER_CALL = 5_000_000
_FEWEST_PIVOTS_PER_CALL = 400

# A limit that has been slack for so many rounds is removed, as each row slows every pivot.
_MOST_SLACK_ROUNDS = 3

_SMALLEST_CLIQUE = 4  # the limits of a triangle are found as those of a loop
_MOST_PAIRS_PER_LINK = 50  # in all the cliques used; a very dense graph would fill the memory
_ROW_WORK = 1000  # what Python itself spends on one row

# The programme is slow to start. A kernel with so small a gap is often solved within this many
# slices, and then never needs it.
_SLICES_BEFORE_STARTING, _LARGEST_EASY_GAP = 5, 5

# Which anchor proves most is not known beforehand, so several get a try. A small clique adds too
# little to be worth its own.
_MOST_ANCHORS, _SMALLEST_FURTHER_ANCHOR = 3, 10
_ROUNDS_PER_TRIED_ANCHOR = 2

# The number of rounds over which progress is judged: at first, and while this is the best bound.
# More patience lets a slow bound rise further, and wastes more on grids where it cannot help.
_PATIENCE, _PATIENCE_IN_THE_LEAD = 5, 15

_SETTING_UP_WORK_PER_LINK = 300


@dataclass
class _Row:
    rule: ProvenTrap | Limit
    links: IntArray
    """The links that a limit covers."""
    slack_rounds: int = 0


class LinearBound:
    """The programme of one kernel. Arc 2k leaves the first end of link k, and 2k + 1 the other."""

    def __init__(self, graph: Graph, cliques: list[list[int]]) -> None:
        self._graph, self._node_count = graph, len(graph.start) - 1
        large = [clique for clique in cliques if len(clique) >= _SMALLEST_CLIQUE]
        pair_counts = np.cumsum([len(clique) ** 2 for clique in large])
        used_count = np.searchsorted(pair_counts, _MOST_PAIRS_PER_LINK * len(graph.ends))
        self._cliques = large[:used_count]
        self._tail = graph.ends.ravel()
        self._added: list[_Row] = []
        """The rows after those of the links and the nodes."""
        self._first_added = len(graph.ends) + self._node_count
        self._anchor: list[int] = []
        self._is_allowed = np.repeat(graph.is_plain, 2)
        self._in_tree = graph.is_plain.astype(np.float64)
        self._round_count = 0
        self.value = 0.0
        """The last bound, before it is rounded up."""
        self.bound = Bound(0, 1, [], [], [])
        """The best bound so far."""

        link_count, arc_count = len(graph.ends), len(self._tail)
        self._programme = SlicedProgramme()
        self._programme.add_columns(-np.ones(arc_count), 0, self._is_allowed)
        # The first rows: a link has at most one of its two arcs, and a node at most one of its own.
        self._add_rows(list(np.arange(arc_count).reshape(-1, 2)), [1] * link_count)
        by_tail = np.argsort(self._tail, kind="stable")
        self._arcs_from = np.split(by_tail, graph.start[1:-1])
        self._add_rows(self._arcs_from, [1] * self._node_count)

    def set_anchor(self, clique: list[int]) -> None:
        """Roots each tree that meets this clique there, so that no arc leaves it."""
        is_inside = np.isin(self._graph.ends, clique)
        is_leaving = (is_inside & ~is_inside[:, ::-1]).ravel()
        self._anchor, self._is_allowed = clique, np.repeat(self._graph.is_plain, 2) & ~is_leaving
        self._programme.limit_columns(np.arange(len(self._tail)), 0, self._is_allowed)

    def round(self, traps: list[ProvenTrap], rng: np.random.Generator) -> Iterator[int]:
        """Adds the new traps and some violated limits, and solves. Yields the work done."""
        known = {row.rule for row in self._added if isinstance(row.rule, ProvenTrap)}
        for trap in traps:
            if trap not in known:
                self._added.append(_Row(trap, np.empty(0, dtype=np.int64)))
                arcs = np.concatenate([self._arcs_from[node] for node in trap.nodes])
                self._add_rows([arcs], [len(trap.nodes) - trap.trees])
        self._round_count += 1
        largest = min(MOST_GROWN_NODES, _GROWTH_PER_ROUND * (self._round_count + 1))
        candidates: list[Limit] = []
        yield from self._find_in_loops(candidates, largest, rng)
        yield from self._find_at_cliques(candidates, largest)
        self._add_violated(candidates)
        yield _ROW_WORK * len(candidates)
        yield from self._solve()
        self._programme.read_solution()
        self._in_tree = self._programme.values.reshape(-1, 2).sum(axis=1)
        self._bound_from(-self._programme.duals)
        self._remove_slack_limits(self._programme.row_values()[self._first_added :])

    def _remove_slack_limits(self, arcs_in_row: list[float]) -> None:
        for row, arcs in zip(self._added, arcs_in_row, strict=True):
            is_slack = isinstance(row.rule, Limit) and arcs < row.rule.most_links - LEAST_EXCESS
            row.slack_rounds = row.slack_rounds + 1 if is_slack else 0
        old = np.flatnonzero([row.slack_rounds >= _MOST_SLACK_ROUNDS for row in self._added])
        self._programme.delete_rows(self._first_added + old)
        self._added = [row for row in self._added if row.slack_rounds < _MOST_SLACK_ROUNDS]

    def _find_in_loops(
        self, found: list[Limit], largest: int, rng: np.random.Generator
    ) -> Iterator[int]:
        starts = rng.permutation(self._node_count)
        times_used = np.zeros_like(starts)
        per_call = _GROWN_NODES_PER_CALL // largest
        for first in range(0, len(starts), per_call):
            own = starts[first : first + per_call]
            for nodes in violated_by_loops(self._graph, self._in_tree, own, times_used, largest):
                found.append(Limit([], nodes.tolist()))
            yield len(own) * _growing_work(largest)

    def _find_at_cliques(self, found: list[Limit], largest: int) -> Iterator[int]:
        for clique in self._cliques:
            found.append(Limit(clique, []))
            found += [Limit([node for node in clique if node != own], [own]) for own in clique]
            others = violated_around(self._graph, self._in_tree, np.array(clique), largest)
            if len(others):
                found.append(Limit(clique, others.tolist()))
            yield _growing_work(largest) + self._node_count // 4

    def _add_violated(self, limits: list[Limit]) -> None:
        violated = {}  # by their links, so that none is repeated
        for limit in limits:
            clique, others = (np.array(nodes, dtype=np.int64) for nodes in limit)
            if limit.others:
                links = plain_links_among(self._graph, others, clique)
            else:
                links = plain_links_among(self._graph, clique, others)
            if self._in_tree[links].sum() > limit.most_links + LEAST_EXCESS:
                violated[np.sort(links).tobytes(), limit.most_links] = (limit, links)
        if violated:
            self._added += [_Row(limit, links) for limit, links in violated.values()]
            rows = [np.concatenate([2 * links, 2 * links + 1]) for _, links in violated.values()]
            self._add_rows(rows, [limit.most_links for limit, _ in violated.values()])

    def _add_rows(self, rows: list[IntArray], most_arcs: list[int]) -> None:
        arcs, starts = np.concatenate(rows), np.cumsum([0, *map(len, rows)])
        matrix = csr_array((np.ones(len(arcs)), arcs, starts), (len(rows), len(self._tail)))
        self._programme.add_matrix(matrix, -np.inf, most_arcs)

    def _solve(self) -> Iterator[int]:
        """Runs the simplex method in slices, each going on from the last. Yields the work done."""
        # A fit to measured times: a pivot costs more in a large graph, and where limits overlap.
        link_count = len(self._graph.ends)
        limits_per_link = sum(len(row.links) for row in self._added) / link_count
        pivot_work = int(1250 + link_count / 4 + 200 * limits_per_link**2)
        most_pivots = max(_FEWEST_PIVOTS_PER_CALL, _PIVOT_WORK_PER_CALL // pivot_work)
        for status, pivots in self._programme.solve_in_slices(most_pivots):
            if status == "kInfeasible":  # which is wrong, as all arcs may be 0
                raise SolverError(status)
            yield pivot_work * pivots

    def _bound_from(self, multipliers: FloatArray) -> None:
        """Keeps the bound that these multipliers of the rows prove, if it is the best so far.

        This is the weighted sum of docs/proofs.md. It holds for any weights of 0 or more, so they
        may be rounded freely. All figures here are in units of 1 / _SCALE.
        """
        graph, link_count = self._graph, len(self._graph.ends)
        weights = np.rint(_SCALE * np.nan_to_num(multipliers).clip(0, 1)).astype(np.int64)
        node_dual, link_dual = np.full(self._node_count, _SCALE), np.zeros(link_count, np.int64)
        traps: list[tuple[int, ProvenTrap]] = []
        limits: list[tuple[int, Limit]] = []
        for weight, row in zip(weights[self._first_added :].tolist(), self._added, strict=True):
            if weight and isinstance(row.rule, ProvenTrap):
                node_dual[row.rule.nodes] -= weight
                traps.append((weight, row.rule))
            elif weight and isinstance(row.rule, Limit):
                link_dual[row.links] += weight
                limits.append((weight, row.rule))
        # A link's own limit is a clique of two. Its weight lifts the link's dual value to what the
        # solver's multipliers imply for its two ends.
        meant_dual = node_dual - weights[link_count : self._first_added]
        needed = np.where(self._is_allowed, meant_dual[self._tail], 0).reshape(-1, 2).max(axis=1)
        made_up = (needed - link_dual).clip(0)
        limits += [
            (int(made_up[link]), Limit(graph.ends[link].tolist(), []))
            for link in np.flatnonzero(made_up)
        ]
        arc_dual = np.repeat(link_dual + made_up, 2)
        np.minimum.at(node_dual, self._tail[self._is_allowed], arc_dual[self._is_allowed])

        total = int(node_dual.sum()) + sum(weight * trap.trees for weight, trap in traps)
        total -= sum(weight * limit.most_links for weight, limit in limits)
        self.value = total / _SCALE
        trees = (total + _SCALE - 1) // _SCALE  # rounded up
        if trees > self.bound.trees:
            self.bound = Bound(trees, _SCALE, self._anchor, traps, limits)


def _growing_work(largest: int) -> int:
    """An estimate of the work to grow one set."""
    return largest * (40 + largest) // 4


def bounding_by_programme(kernel: Kernel) -> Step:
    """The step for the portfolio. If HiGHS fails, the bound so far holds, and other steps go on."""
    try:
        yield from _bound_at_the_best_anchor(kernel)
    except SolverError as error:
        kernel.solver_failure = str(error)


def _bound_at_the_best_anchor(kernel: Kernel) -> Step:
    if kernel.gap <= _LARGEST_EASY_GAP:
        yield from [None] * _SLICES_BEFORE_STARTING
    cliques = yield from kernel.cliques()
    linear, rng = LinearBound(kernel.graph, cliques), np.random.default_rng(kernel.seed)
    yield _SETTING_UP_WORK_PER_LINK * len(kernel.graph.ends)
    anchors = _anchors(cliques)
    linear.set_anchor(anchors[0] if anchors else [])
    if len(anchors) > 1:
        # The first anchor gets a second try, as the rows of the first rounds help every later one.
        values = []
        for anchor in [*anchors, anchors[0]]:
            linear.set_anchor(anchor)
            for _ in range(_ROUNDS_PER_TRIED_ANCHOR):
                yield from _round(kernel, linear, rng)
            values.append((linear.value - kernel.traps.trees, anchor))
        linear.set_anchor(max(values)[1])
    while True:
        trapped = kernel.traps.trees
        yield from _rounds_while_promising(kernel, linear, rng)
        while kernel.traps.trees == trapped:
            yield None


def _anchors(cliques: list[list[int]]) -> list[list[int]]:
    """The largest clique, and other large ones that share no node."""
    anchors = cliques[:1]
    for clique in cliques:
        is_apart = all(set(clique).isdisjoint(anchor) for anchor in anchors)
        if is_apart and len(clique) >= _SMALLEST_FURTHER_ANCHOR:
            anchors.append(clique)
    return anchors[:_MOST_ANCHORS]


def _rounds_while_promising(kernel: Kernel, linear: LinearBound, rng: np.random.Generator) -> Step:
    """Runs rounds while, at their recent pace, they could soon raise the bound."""
    values: list[float] = []
    while True:
        yield from _round(kernel, linear, rng)
        values.append(linear.value)
        is_in_the_lead = values[-1] > max(kernel.lower_bound - 1, kernel.traps.trees + 2)
        patience = _PATIENCE_IN_THE_LEAD if is_in_the_lead else _PATIENCE
        if len(values) > patience and 2 * values[-1] - values[-1 - patience] <= kernel.lower_bound:
            return


def _round(kernel: Kernel, linear: LinearBound, rng: np.random.Generator) -> Step:
    yield from linear.round(with_all_parts(kernel.traps.found.values()), rng)
    kernel.offer_bound(linear.bound)
