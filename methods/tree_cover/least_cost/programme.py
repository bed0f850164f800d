"""The linear programme of one kernel.

It has a column for each arc, between 0 and 1: the *share* to which it is blocked. Then it has a
column for each link: the share to which it is *doubled*, with both of its arcs blocked.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..effort import LONGEST_SLICE_WORK
from ..inequalities import LEAST_VIOLATION, Inequalities, stacked
from ..sliced_programme import SlicedProgramme
from .kernel import CostKernel

# A row leaves after so many rounds of slack. Sooner keeps the solves quick, but it may come back.
_MOST_SLACK_ROUNDS = 6
# Each call of the solver begins by factorising, which fewer pivots would not be worth.
_FEWEST_PIVOTS_PER_CALL = 300
# In the programme's unit of cost: a difference that HiGHS is sure to see, and a cost that it can
# still work with.
_LEAST_DIFFERENCE, _HIGHEST_COST = 1e-5, 1e6

Fixings = tuple[tuple[int, int], ...]
"""Pairs of an arc and the value, 0 or 1, at which it is fixed."""


class CostProgramme:
    def __init__(self, kernel: CostKernel) -> None:
        arcs, is_allowed = kernel.arcs, kernel.is_allowed
        # No cheaper set has an arc that costs more than the best set, so costs are capped at that.
        cost = np.append(np.where(is_allowed, arcs.cost, 0), arcs.surcharge).clip(max=kernel.cost)
        self._unit = _unit_of_cost(kernel, cost)
        self.cost: FloatArray = cost / self._unit
        self.width, self._arc_count = len(self.cost), len(is_allowed)
        # An arc that costs nothing may as well be blocked.
        is_free = (arcs.cost == 0) & (np.repeat(arcs.surcharge, 2) == 0)
        self._lowest = np.append(is_free, np.zeros(len(arcs.surcharge)))
        self._highest = np.append(is_allowed, is_allowed[0::2] & is_allowed[1::2]).astype(float)
        self._lower, self._upper = self._lowest, self._highest
        self.solution: FloatArray = self._lowest
        self.bound = 0.0
        """The bound of the last solve, under the present fixings. It is infinite if infeasible."""
        self.rows = Inequalities.of_lists([], [], self.width)
        self._slack_rounds = np.zeros(0, dtype=np.int64)

        self._solver = SlicedProgramme()
        self._solver.add_columns(self.cost, self._lower, self._upper)

    @property
    def shares(self) -> FloatArray:
        """The share to which each arc is blocked."""
        return self.solution[: self._arc_count]

    @property
    def is_unfixed(self) -> BoolArray:
        """For each arc, whether it may still be either open or blocked."""
        has_room: BoolArray = self._lower < self._upper
        return has_room[: self._arc_count]

    def fix(self, fixings: Fixings) -> None:
        """Applies these fixings, and releases the earlier ones."""
        self._lower, self._upper = self._lowest.copy(), self._highest.copy()
        for arc, value in fixings:
            self._lower[arc] = self._upper[arc] = value
        self._solver.limit_columns(np.arange(self.width), self._lower, self._upper)

    def solve(self) -> Iterator[int]:
        """Runs the simplex method in slices, each going on from the last. Yields the work done."""
        pivot_work = 1000 + self.rows.matrix.nnz // 3  # a fit to measured times
        most_pivots = max(_FEWEST_PIVOTS_PER_CALL, LONGEST_SLICE_WORK // pivot_work)
        for status, pivots in self._solver.solve_in_slices(most_pivots):
            if status == "kInfeasible":
                self.bound = math.inf
            else:
                self._solver.read_solution()
                self.solution = self._solver.values.clip(0, 1)
                self.bound = self._bound_from(self._solver.duals.clip(min=0))
            yield pivot_work * pivots

    def _bound_from(self, multipliers: FloatArray) -> float:
        """The Lagrangian bound. It holds for any multipliers of 0 or more, however inexact."""
        reduced_cost = self.cost - multipliers @ self.rows.matrix
        at_best = np.where(reduced_cost > 0, self._lower, self._upper)
        terms = np.concatenate([multipliers * self.rows.least, reduced_cost * at_best])
        # Large terms that cancel leave their rounding errors behind.
        rounding_error = sys.float_info.epsilon * float(np.abs(terms).sum())
        return self._unit * (math.fsum(terms[terms != 0].tolist()) - rounding_error)

    def add(self, new: Inequalities) -> None:
        self._solver.add_matrix(new.matrix, new.least, np.inf)
        self.rows = stacked([self.rows, new])
        self._slack_rounds = np.append(self._slack_rounds, np.zeros(len(new), dtype=np.int64))

    def remove_slack_rows(self) -> Inequalities:
        """Removes and returns the rows that have long been slack. Call it once in each round."""
        is_slack = self.rows.slack(self.solution) > LEAST_VIOLATION
        self._slack_rounds = np.where(is_slack, self._slack_rounds + 1, 0)
        is_old = self._slack_rounds >= _MOST_SLACK_ROUNDS
        old = np.flatnonzero(is_old)
        self._solver.delete_rows(old)
        gone, self.rows = self.rows.picked(old), self.rows.picked(np.flatnonzero(~is_old))
        self._slack_rounds = self._slack_rounds[~is_old]
        return gone


def _unit_of_cost(kernel: CostKernel, cost: FloatArray) -> float:
    """A typical cost, unless HiGHS would then overlook a difference between two sets."""
    precision = kernel.precision
    fine_enough = min(precision.typical_cost, precision.resolution(kernel.cost) / _LEAST_DIFFERENCE)
    return max(fine_enough, float(cost.max()) / _HIGHEST_COST)
