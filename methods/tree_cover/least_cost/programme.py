"""The linear programme of one kernel.

It has a column for each arc, between 0 and 1: the *share* to which it is blocked. Then it has a
column for each link: the share to which it is *doubled*, with both of its arcs blocked.
"""

import math
import sys
from collections.abc import Iterator

import highspy
import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._highs import SolverError, own_thread_pool, quiet_solver, require_success
from ..effort import LONGEST_TURN_WORK
from .kernel import Kernel
from .rows import LEAST_BREACH, Rows, stacked

# A row leaves after so many rounds of slack. Sooner keeps the solves quick, but it may come back.
_MOST_SLACK_ROUNDS = 6
# Each call of the solver begins by factorising, which fewer pivots would not be worth.
_FEWEST_PIVOTS_PER_CALL = 300
# In the programme's unit of cost: a difference that HiGHS is sure to see, and a cost that it can
# still work with.
_LEAST_DIFFERENCE, _HIGHEST_COST = 1e-5, 1e6

Fixings = tuple[tuple[int, int], ...]
"""Arcs, each with the value at which it is held."""


class Programme:
    def __init__(self, kernel: Kernel) -> None:
        arcs, is_allowed = kernel.arcs, kernel.is_allowed
        # No cheaper set has an arc that costs more than the best set, so that is cost enough.
        cost = np.append(np.where(is_allowed, arcs.cost, 0), arcs.surcharge).clip(max=kernel.cost)
        self._unit = _unit_of_cost(kernel, cost)
        self.cost: FloatArray = cost / self._unit
        self.width, self._arc_count = len(self.cost), len(is_allowed)
        is_free = (arcs.cost == 0) & (
            np.repeat(arcs.surcharge, 2) == 0
        )  # so may as well be blocked
        self._lowest = np.append(is_free, np.zeros(len(arcs.surcharge)))
        self._highest = np.append(is_allowed, is_allowed[0::2] & is_allowed[1::2]).astype(float)
        self._lower, self._upper = self._lowest, self._highest
        self.solution: FloatArray = self._lowest
        self.bound = 0.0
        """What the last solve proved, under the present fixings. It is infinite if none fits."""
        self.rows = Rows.of_lists([], [], self.width)
        self._slack_rounds = np.zeros(0, dtype=np.int64)

        self._solver = quiet_solver()
        require_success(self._solver.addVars(self.width, self._lower, self._upper))
        require_success(self._solver.changeColsCost(self.width, np.arange(self.width), self.cost))

    @property
    def shares(self) -> FloatArray:
        """Those of the arcs."""
        return self.solution[: self._arc_count]

    @property
    def is_unfixed(self) -> BoolArray:
        """For each arc, whether it may still be either open or blocked."""
        has_room: BoolArray = self._lower < self._upper
        return has_room[: self._arc_count]

    def fix(self, fixings: Fixings) -> None:
        """In place of the last ones."""
        self._lower, self._upper = self._lowest.copy(), self._highest.copy()
        for arc, value in fixings:
            self._lower[arc] = self._upper[arc] = value
        columns = np.arange(self.width)
        require_success(
            self._solver.changeColsBounds(self.width, columns, self._lower, self._upper)
        )

    def solve(self) -> Iterator[int]:
        """Runs the simplex method in slices, each going on from the last. Yields the work done."""
        pivot_work = 1000 + self.rows.matrix.nnz // 3  # a fit to measured times
        most_pivots = max(_FEWEST_PIVOTS_PER_CALL, LONGEST_TURN_WORK // pivot_work)
        require_success(self._solver.setOptionValue("simplex_iteration_limit", most_pivots))
        status = "kIterationLimit"
        while status == "kIterationLimit":
            with own_thread_pool():
                self._solver.run()
            status = self._solver.getModelStatus().name
            if status == "kInfeasible":
                self.bound = math.inf
            elif status in ("kOptimal", "kIterationLimit"):
                found = self._solver.getSolution()
                self.solution = np.array(found.col_value).clip(0, 1)
                self.bound = self._bound_from(np.array(found.row_dual).clip(min=0))
            else:
                raise SolverError(status)
            yield pivot_work * (max(0, self._solver.getInfo().simplex_iteration_count) + 20)

    def _bound_from(self, multipliers: FloatArray) -> float:
        """Any multipliers of 0 or more give a bound, so no tolerance of the solver falsifies it."""
        reduced_cost = self.cost - multipliers @ self.rows.matrix
        at_best = np.where(reduced_cost > 0, self._lower, self._upper)
        terms = np.concatenate([multipliers * self.rows.least, reduced_cost * at_best])
        # Large terms that cancel leave their rounding errors behind.
        rounding_error = sys.float_info.epsilon * float(np.abs(terms).sum())
        return self._unit * (math.fsum(terms[terms != 0].tolist()) - rounding_error)

    def add(self, new: Rows) -> None:
        matrix, no_limit = new.matrix, np.full(len(new), highspy.kHighsInf)
        entries = (matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        require_success(self._solver.addRows(len(new), new.least, no_limit, *entries))
        self.rows = stacked([self.rows, new])
        self._slack_rounds = np.append(self._slack_rounds, np.zeros(len(new), dtype=np.int64))

    def remove_slack_rows(self) -> Rows:
        """Counts a round, and gives the rows that have gone."""
        is_slack = self.rows.slack(self.solution) > LEAST_BREACH
        self._slack_rounds = np.where(is_slack, self._slack_rounds + 1, 0)
        is_old = self._slack_rounds >= _MOST_SLACK_ROUNDS
        old = np.flatnonzero(is_old)
        require_success(self._solver.deleteRows(len(old), old))
        gone, self.rows = self.rows.picked(old), self.rows.picked(np.flatnonzero(~is_old))
        self._slack_rounds = self._slack_rounds[~is_old]
        return gone


def _unit_of_cost(kernel: Kernel, cost: FloatArray) -> float:
    """A typical cost, unless HiGHS would then overlook a difference between two sets."""
    precision = kernel.precision
    fine_enough = min(precision.typical_cost, precision.resolution(kernel.cost) / _LEAST_DIFFERENCE)
    return max(fine_enough, float(cost.max()) / _HIGHEST_COST)
