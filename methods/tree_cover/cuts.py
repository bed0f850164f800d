"""The cutting planes of a kernel's linear programmes: which limits are rows at present.

There are too many limits to list. Each round adds some that the last solution violates, and sets
aside those that have had no weight for a while.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from .._arrays import FloatArray, IntArray
from .bounds import SCALE, HalvedSum, Limit, WeightedLimit
from .graph import Graph
from .inequalities import LEAST_VIOLATION, Inequalities, stacked
from .limits import (
    MOST_GROWN_NODES,
    plain_links_among,
    violated_around,
    violated_by_loops,
    wholly_joined,
)
from .regions import nearest
from .zero_half import zero_half_cuts

_GROWTH_PER_ROUND = 4  # the first round allows small sets, and each later round larger ones
_GROWN_NODES_PER_CALL = 32_000  # more wastes less on calls, but overshoots a time limit by more
_MOST_NOISE = 0.15  # on a link's value while sets grow, so that each round grows other ones
_MOST_PAIRS_PER_LINK = 50  # in all the cliques used; a very dense graph would fill the memory

# These three are per link: the most cuts that a round adds, and that are kept aside; and the number
# of violated limits below which zero-half cuts are sought too.
_MOST_ADDED, _MOST_SPARE, _FEW_VIOLATED = 0.3, 3, 0.07
_WINDOW_ROWS = 8000  # with more rows, each round seeks its zero-half cuts in one region
_MOST_IDLE_ROUNDS = 3
_LEAST_WEIGHT = 1e-6

_CLIQUE_WORK = 2000
_NEW_CUT_WORK, _KNOWN_CUT_WORK = 1200, 60  # what Python itself spends on one cut in a round


@dataclass(eq=False)
class Cut:
    """Of these links, each counted so many times, at most ``most`` are in trees."""

    links: IntArray
    times: FloatArray
    most: int
    limit: Limit | HalvedSum
    """Why that is so."""
    weight: float = 0.0
    """Its Lagrange multiplier in the last solution."""
    idle_rounds: int = 0


class Cuts:
    """``rows`` are the cuts in the programme, and ``inequalities`` are those as a matrix."""

    def __init__(self, graph: Graph, cliques: list[list[int]], rng: np.random.Generator) -> None:
        self._graph, self._node_count, self._rng = graph, len(graph.start) - 1, rng
        pair_counts = np.cumsum([len(clique) ** 2 for clique in cliques])
        used_count = np.searchsorted(pair_counts, _MOST_PAIRS_PER_LINK * len(graph.ends))
        self._cliques = [tuple(clique) for clique in cliques[:used_count]]
        self._of_cliques: list[Cut] = []
        """The limits of each clique by itself, which need no search."""
        self._spare: list[Cut] = []
        """The cut pool: these return if they are violated again."""
        self._round_count, self._most_added = 0, 20 + int(_MOST_ADDED * len(graph.ends))
        self._probe = rng.random(len(graph.ends))
        """Two cuts are the same if they have the same slack at this point."""
        self.rows: list[Cut] = []
        self.inequalities = self._as_inequalities([])

    def _as_inequalities(self, cuts: list[Cut]) -> Inequalities:
        """One for each cut. Both sides are negated, as ``Inequalities`` say "at least"."""
        links, most = [cut.links for cut in cuts], [-cut.most for cut in cuts]
        rows = Inequalities.of_lists(links, most, len(self._graph.ends))
        rows.matrix.data = -np.concatenate([np.empty(0), *(cut.times for cut in cuts)])
        return rows

    def weighted_sum(self) -> tuple[list[WeightedLimit], IntArray, int]:
        """Adds up the rows, with their weights rounded to whole numbers of 1 / SCALE.

        Gives the limits that have a weight, each link's *price*, which is the weight on it, and the
        negative of the weighted sum of their right sides.
        """
        weights = np.rint([SCALE * cut.weight for cut in self.rows]).astype(np.int64)
        pairs = zip(weights.tolist(), self.rows, strict=True)
        limits = [(weight, cut.limit) for weight, cut in pairs if weight]
        price = -(weights @ self.inequalities.matrix.astype(np.int64))
        return limits, price, int(weights @ self.inequalities.least.astype(np.int64))

    def renew(self, in_tree: FloatArray, tolerance: float) -> Iterator[int]:
        """Drops the idle rows, and puts new ones after the others. Yields the work done.

        ``in_tree`` is the last solution, whose values may be out by ``tolerance``.
        """
        in_tree = np.where(abs(in_tree - in_tree.round()) < tolerance, in_tree.round(), in_tree)
        candidates: list[Cut] = []
        for limits, work in self._limits_found(in_tree):
            candidates += map(self._cut_of, limits)
            yield work + _NEW_CUT_WORK * len(limits)
        candidates += self._of_cliques + self._spare
        violated = self._most_violated(candidates, in_tree)
        if len(violated) < _FEW_VIOLATED * len(in_tree):
            halved, work = self._halved_sums(in_tree, tolerance)
            violated = self._most_violated(violated + halved, in_tree)
            yield work

        slacks = self.inequalities.slack(in_tree).tolist()
        for cut, slack in zip(self.rows, slacks, strict=True):
            is_idle = cut.weight < _LEAST_WEIGHT and slack > LEAST_VIOLATION
            cut.idle_rounds = cut.idle_rounds + 1 if is_idle else 0
        idle = [cut for cut in self.rows if cut.idle_rounds >= _MOST_IDLE_ROUNDS]
        self.rows = [cut for cut in self.rows if cut.idle_rounds < _MOST_IDLE_ROUNDS]
        self.rows += violated[: self._most_added]
        self.inequalities = self._as_inequalities(self.rows)
        self._spare = list(dict.fromkeys(idle + self._spare))[: _MOST_SPARE * len(in_tree)]
        yield _KNOWN_CUT_WORK * (len(candidates) + 3 * len(self.rows)) + 100_000

    def _limits_found(self, in_tree: FloatArray) -> Iterator[tuple[list[Limit], int]]:
        """Yields batches of limits that may be violated, each with the work of finding it."""
        graph, rng = self._graph, self._rng
        self._round_count += 1
        largest = min(MOST_GROWN_NODES, _GROWTH_PER_ROUND * (self._round_count + 1))
        noise = _MOST_NOISE * rng.random() * (rng.random(len(in_tree)) - 0.5)
        blurred = in_tree + noise * graph.is_plain
        per_call = _GROWN_NODES_PER_CALL // largest
        # Sets grow from the two ends of each barred link, and then from single nodes.
        for seeds in (graph.ends[~graph.is_plain], np.arange(self._node_count).reshape(-1, 1)):
            times_used = np.zeros(self._node_count, dtype=np.int64)
            for own in np.split(rng.permutation(seeds), range(per_call, len(seeds), per_call)):
                sets, work = violated_by_loops(graph, blurred, own, times_used, largest)
                yield [Limit((), tuple(nodes.tolist())) for nodes in sets], work
        sets = wholly_joined(graph, in_tree)
        yield [Limit((), tuple(nodes.tolist())) for nodes in sets], 10 * len(in_tree)
        for clique in self._cliques:
            others = tuple(violated_around(graph, blurred, np.array(clique), largest).tolist())
            yield [Limit(clique, others)] if others else [], _CLIQUE_WORK + self._node_count // 4
            if self._round_count == 1:
                limits = [Limit(clique, ())]
                limits += [Limit(tuple(set(clique) - {node}), (node,)) for node in clique]
                self._of_cliques += map(self._cut_of, limits)
                yield [], _NEW_CUT_WORK * len(limits)

    def _cut_of(self, limit: Limit) -> Cut:
        clique, others = (np.array(nodes, dtype=np.int64) for nodes in limit)
        if limit.others:
            links = plain_links_among(self._graph, others, clique)
        else:
            links = plain_links_among(self._graph, clique, others)
        return Cut(links, np.ones(len(links)), limit.most_links, limit)

    def _most_violated(self, cuts: list[Cut], in_tree: FloatArray) -> list[Cut]:
        """The violated cuts that are not rows yet, each once, the furthest from the point first."""
        rows_then_cuts = stacked([self.inequalities, self._as_inequalities(cuts)])
        order = rows_then_cuts.most_violated(in_tree, self._probe)
        return [cuts[at] for at in (order - len(self.rows)).tolist() if at >= 0]

    def _halved_sums(self, in_tree: FloatArray, tolerance: float) -> tuple[list[Cut], int]:
        """Zero-half cuts from the rows, and the work of finding them."""
        graph = self._graph
        node_count = self._node_count * _WINDOW_ROWS // max(len(self.rows), _WINDOW_ROWS)
        window = nearest(graph, self._rng.integers(self._node_count, size=1), node_count)
        is_in_window = np.isin(graph.ends, window).sum(axis=1) > 0
        rows = self.inequalities
        halves, parts, work = zero_half_cuts(rows, in_tree, is_in_window, self._rng, tolerance)
        best = halves.most_violated(in_tree, self._probe)[: self._most_added]
        halves, parts = halves.picked(best), parts[best]
        # Where a link's count was rounded up, the link's own limit of 1 is one more part.
        is_rounded_up = csr_array(parts @ rows.matrix - 2 * halves.matrix > 0)
        cuts = []
        for at in range(len(halves)):
            summed = [self.rows[row].limit for row in parts.indices[_row(parts, at)]]
            rounded_up = is_rounded_up.indices[_row(is_rounded_up, at)]
            summed += [Limit(tuple(ends), ()) for ends in graph.ends[rounded_up].tolist()]
            own = _row(halves.matrix, at)
            links, times = halves.matrix.indices[own].copy(), -halves.matrix.data[own]
            cuts.append(Cut(links, times, -int(halves.least[at]), HalvedSum(summed)))
        return cuts, work + _NEW_CUT_WORK * len(cuts)


def _row(matrix: csr_array, row: int) -> slice:
    """Where a row's entries are in the matrix's ``indices`` and ``data``."""
    return slice(matrix.indptr[row], matrix.indptr[row + 1])
