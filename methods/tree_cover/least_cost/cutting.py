"""Finds the rows that a programme's solution breaks, and adds the best of them."""

from collections.abc import Generator

import numpy as np

from ..._arrays import IntArray
from ..cliques import maximal_cliques
from ..effort import LONGEST_TURN_WORK
from ..graph import make_graph
from ..regions import nearest
from .arcs import WITHOUT_LIMIT, Arcs
from .halving import halved_sums
from .kernel import Kernel
from .meshes import limits_on_links
from .programme import Programme
from .rows import LEAST_BREACH, Rows, stacked
from .short_loops import short_loops

# A search for a loop is given up after so many steps, unless nothing else is found.
_STEPS_PER_LOOP = 2000
# Other rows are sought once a round finds fewer loops than this, and this many are added at most.
# Both are for each column. More would raise the bound in fewer but slower rounds.
_FEW_LOOPS, _MOST_OTHER_ROWS = 0.07, 0.06
# In a large kernel, each round seeks the other rows in one window.
_WINDOW_NODES, _MOST_CLIQUES = 800, 500
_SPARE_ROWS_PER_COLUMN = 5


class Cutter:
    def __init__(self, kernel: Kernel, programme: Programme) -> None:
        self._kernel, self._programme = kernel, programme
        self._of_links = _rows_of_links(kernel.arcs, programme.width)
        self._spare = Rows.of_lists([], [], programme.width)
        """Those that have left the programme. They come back if they are broken again."""
        self._cliques: list[list[int]] | None = None
        self._probe = kernel.rng.random(programme.width)
        """Two rows are the same if they have the same slack at this point."""

    def round(self) -> Generator[int, None, int]:
        """Yields the work done, and returns how many rows it has added."""
        width = self._programme.width
        spare = self._distinct(stacked([self._programme.remove_slack_rows(), self._spare]))
        self._spare = spare.picked(np.arange(min(len(spare), _SPARE_ROWS_PER_COLUMN * width)))
        loops = yield from self._short_loops(_STEPS_PER_LOOP)
        others = [self._spare]
        if len(loops) <= _FEW_LOOPS * width:
            others += yield from self.rows_in_a_window()
        needed = self._most_broken(stacked([loops, self._of_links]), WITHOUT_LIMIT)
        helpful = self._most_broken(stacked(others), 20 + int(_MOST_OTHER_ROWS * width))
        new = stacked([needed, helpful])
        if not len(new):
            new = yield from self._short_loops(WITHOUT_LIMIT)
        self._programme.add(new)
        yield 300_000 + self._spare.matrix.nnz + 20 * width
        return len(new)

    def rows_in_a_window(self) -> Generator[int, None, list[Rows]]:
        graph, rng = self._kernel.graph, self._kernel.rng
        if self._cliques is None:
            ends = graph.ends[graph.is_plain]
            plain = make_graph(ends, np.ones(len(ends), dtype=bool), self._kernel.node_count)
            self._cliques = yield from maximal_cliques(plain)
        nodes = nearest(graph, rng.integers(self._kernel.node_count, size=1), _WINDOW_NODES)
        is_inside = np.isin(graph.ends, nodes).any(axis=1)
        is_in_window = np.append(np.repeat(is_inside, 2), is_inside)
        solution = self._programme.solution
        halved, work = halved_sums(self._programme.rows, solution, is_in_window, rng)
        yield work
        cliques = [self._cliques[at] for at in rng.permutation(len(self._cliques))[:_MOST_CLIQUES]]
        limits, work = limits_on_links(graph, solution, rng.permutation(nodes), cliques, rng)
        yield work
        return [halved, limits]

    def _short_loops(self, most_steps: int) -> Generator[int, None, Rows]:
        kernel, shares = self._kernel, self._programme.shares.copy()
        firsts = kernel.rng.permutation(np.flatnonzero(kernel.is_allowed & (shares < 1)))
        times_used = np.zeros(len(shares), dtype=np.int64)
        per_call = 1 + LONGEST_TURN_WORK // (4 * min(most_steps, len(shares)))
        parts = []
        for own in np.split(firsts, range(per_call, len(firsts), per_call)):
            arcs, starts, steps = short_loops(kernel.arcs, shares, own, times_used, most_steps)
            parts.append(
                Rows.of_sums(arcs, starts, np.ones(len(starts) - 1), self._programme.width)
            )
            yield 4 * steps + len(shares) // 2 + 10_000
        return stacked(parts)

    def _most_broken(self, rows: Rows, most_rows: int) -> Rows:
        """Each once, and by how far the solution is from meeting them."""
        solution = self._programme.solution
        rows = self._distinct(rows.picked(np.flatnonzero(rows.slack(solution) < -LEAST_BREACH)))
        lengths = np.sqrt(rows.matrix.power(2).sum(axis=1)).clip(min=1)
        return rows.picked(np.argsort(rows.slack(solution) / lengths, kind="stable")[:most_rows])

    def _distinct(self, rows: Rows) -> Rows:
        firsts: IntArray = np.unique(rows.slack(self._probe).round(9), return_index=True)[1]
        return rows.picked(np.sort(firsts))


def _rows_of_links(arcs: Arcs, width: int) -> Rows:
    """What holds for each link by itself. Most are never broken, so none is added unasked."""
    own_arcs = np.arange(len(arcs.cost)).reshape(-1, 2)
    doubled = len(arcs.cost) + np.arange(len(own_arcs))
    has_free_arc = arcs.cost[own_arcs].min(axis=1) == 0
    return stacked(
        [
            # It is doubled if both arcs are blocked, and only then.
            Rows.alike(np.column_stack([own_arcs, doubled]), [-1, -1, 1], -1, width),
            Rows.alike(np.column_stack([own_arcs[:, 0], doubled]), [1, -1], 0, width),
            Rows.alike(np.column_stack([own_arcs[:, 1], doubled]), [1, -1], 0, width),
            # If one arc is free, both need never be open.
            Rows.alike(own_arcs[has_free_arc], [1, 1], 1, width),
        ]
    )
