"""A linear programme in HiGHS that grows by whole arrays of columns and rows."""

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bpsbench.model.arrays import FloatArray, IntArray

# HiGHS needs a few steps for each row, unless rounding has it going in circles.
_MOST_STEPS_PER_ROW = 5


class LinearProgramme:
    def __init__(self) -> None:
        self._solver = highspy.Highs()
        self._solver.setOptionValue("output_flag", False)
        self.values: FloatArray = np.zeros(0)
        self.duals: FloatArray = np.zeros(0)
        self.work = 0
        """So far: each call and each simplex step counts as often as there are rows."""

    def add_columns(self, costs: FloatArray, least: ArrayLike, most: ArrayLike) -> IntArray:
        count = len(costs)
        columns: IntArray = self._solver.getNumCol() + np.arange(count)
        self._solver.addVars(count, _filled(count, least), _filled(count, most))
        self._solver.changeColsCost(count, columns.astype(np.int32), costs.astype(float))
        return columns

    def limit_columns(self, columns: IntArray, least: ArrayLike, most: ArrayLike) -> None:
        count = len(columns)
        limits = (_filled(count, least), _filled(count, most))
        self._solver.changeColsBounds(count, columns.astype(np.int32), *limits)

    def add_rows(
        self, columns: IntArray, values: FloatArray, least: ArrayLike, most: ArrayLike
    ) -> IntArray:
        """Each row of the two arrays is one constraint. Gives their indices."""
        count, width = columns.shape
        rows = np.repeat(np.arange(count), width)
        return self.add_entries(count, rows, columns.ravel(), values.ravel(), least, most)

    def add_entries(
        self,
        count: int,
        rows: IntArray,
        columns: IntArray,
        values: FloatArray,
        least: ArrayLike,
        most: ArrayLike,
    ) -> IntArray:
        """The same for rows of unequal length. Entries at one place are added up."""
        matrix = sparse.csr_array((values, (rows, columns)), (count, self._solver.getNumCol()))
        added: IntArray = self._solver.getNumRow() + np.arange(count)
        places = (matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32))
        limits = (_filled(count, least), _filled(count, most))
        self._solver.addRows(count, *limits, matrix.nnz, *places, matrix.data)
        return added

    def solve(self, time_limit_s: float) -> bool:
        """Whether it found the optimum."""
        solver, row_count = self._solver, self._solver.getNumRow()
        solver.setOptionValue("simplex_iteration_limit", _MOST_STEPS_PER_ROW * row_count)
        solver.setOptionValue("time_limit", solver.getRunTime() + max(time_limit_s, 0))
        solver.run()
        self.work += row_count * (20 + max(solver.getInfo().simplex_iteration_count, 0))
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            solver.clearSolver()
            return False
        solution = solver.getSolution()
        self.values, self.duals = np.array(solution.col_value), np.array(solution.row_dual)
        return True


def _filled(count: int, value: ArrayLike) -> FloatArray:
    return np.full(count, value, dtype=float)
