"""What is known about one kernel: its cheapest set so far, and its best bound."""

import numpy as np

from ..._arrays import BoolArray, FloatArray, IntArray
from ..graph import make_graph
from .arcs import Arcs, cost_of, give_back, new_search
from .first_bounds import forest_bound, packing_bound
from .precision import Precision

# A search for a loop that takes more steps is given up, and the arc stays blocked for now. That
# keeps the making of a first set close to linear on the largest grids.
_MOST_STEPS_TO_GIVE_BACK = 4000


class Kernel:
    """``is_blocked`` is always a valid set, and no valid set costs less than ``bound``."""

    def __init__(
        self, arcs: Arcs, precision: Precision, seed: int, start: BoolArray | None = None
    ) -> None:
        """``start`` is a set to begin from, which may hold arcs that are not allowed."""
        self.arcs, self.precision = arcs, precision
        self.node_count = len(arcs.start) - 1
        self.graph = make_graph(arcs.tail.reshape(-1, 2), ~arcs.is_exempt, self.node_count)
        self.is_allowed: BoolArray = np.isfinite(arcs.cost)
        self.rng = np.random.default_rng(seed)
        self.search = new_search(arcs)
        self.bound = 0.0
        self.solver_failure = ""
        """The status with which the linear programme failed, if it did."""
        self.is_blocked = self.is_allowed.copy()
        self.cost = cost_of(arcs, self.is_blocked)
        self.start = start
        if start is None:
            self.offer_rounded(np.zeros(len(arcs.cost)))
        else:
            self.offer_mended(start)
        self.offer_bound(max(forest_bound(arcs), packing_bound(arcs, self.search)))

    @property
    def gap(self) -> float:
        return 0 if self.precision.is_met(self.cost, self.bound) else self.cost - self.bound

    def offer_bound(self, bound: float) -> None:
        self.bound = max(self.bound, min(self.precision.raised(bound), self.cost))

    def offer_set(self, is_blocked: BoolArray) -> float:
        """Takes a valid set, unless it is dearer. Gives its cost."""
        if (cost := cost_of(self.arcs, is_blocked)) <= self.cost:
            self.is_blocked, self.cost = is_blocked.copy(), cost
        return cost

    def offer_rounded(self, blocked_share: FloatArray) -> int:
        """Makes a valid set from a share between 0 and 1 for each arc. Gives the work done.

        It blocks all that it may, and gives back the lowest shares first, and of these the dearest.
        """
        allowed = np.flatnonzero(self.is_allowed)
        order = np.lexsort((-self.arcs.cost[allowed], blocked_share[allowed].round(4)))
        return self._offer_without_needless(self.is_allowed.copy(), allowed[order])

    def offer_mended(self, is_blocked: BoolArray) -> int:
        """The same from a set with arcs that are not allowed. The arcs before those stand in."""
        tail, start, leaving = self.arcs.tail, self.arcs.start, self.arcs.leaving
        pending = np.flatnonzero(is_blocked & ~self.is_allowed).tolist()
        reached = set(pending)
        while pending:
            arc = pending.pop()
            for before in (leaving[start[tail[arc]] : start[tail[arc] + 1]] ^ 1).tolist():
                if before != arc ^ 1 and before not in reached:
                    reached.add(before)
                    if not self.is_allowed[before]:
                        pending.append(before)
        near = np.array(sorted(reached), dtype=np.int64)
        near = near[self.is_allowed[near]]
        mended = is_blocked & self.is_allowed
        mended[near] = True
        dearest_first = near[np.argsort(-self.arcs.cost[near], kind="stable")]
        return self._offer_without_needless(mended, dearest_first)

    def _offer_without_needless(self, is_blocked: BoolArray, candidates: IntArray) -> int:
        work_before = int(self.search.work[0])
        give_back(self.arcs, is_blocked, candidates, self.search, _MOST_STEPS_TO_GIVE_BACK)
        self.offer_set(is_blocked)
        return int(self.search.work[0]) - work_before + 20 * len(candidates)
