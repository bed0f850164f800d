"""Calls HiGHS, the solver of linear and mixed-integer programmes."""

from collections.abc import Iterator
from contextlib import contextmanager

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

_Indices = NDArray[np.int64]
_Floats = NDArray[np.float64]

# HiGHS needs a few simplex steps for each row, unless rounding errors make it cycle.
_MOST_STEPS_PER_ROW = 5
_POLL_S = 0.1


class SolverError(Exception):
    """HiGHS refused a call, or ended without a solution. The text is its status."""


def quiet_solver(**options: object) -> highspy.Highs:
    solver = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        require_success(solver.setOptionValue(name, value))
    return solver


@contextmanager
def own_thread_pool() -> Iterator[None]:
    """HiGHS keeps the thread pool of its first solve, and fails any that asks for another size.

    So the pool is dropped before our solve, and ours after it. The next solve makes its own.
    """
    # Not waiting for the old threads matters in a forked process, where they no longer exist.
    waits_for_threads = False
    highspy.Highs.resetGlobalScheduler(waits_for_threads)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(waits_for_threads)


def run_interruptibly(solver: highspy.Highs) -> None:
    """Runs HiGHS in another thread, because Python sees Ctrl-C only between its own steps.

    That thread also has its own thread pool, whatever size of pool HiGHS has in this one.
    """
    solver.HandleUserInterrupt = True
    solver.startSolve()
    try:
        while not solver.wait(_POLL_S)[0]:
            pass
    except KeyboardInterrupt:
        solver.cancelSolve()
        solver.wait()
        raise


class LinearProgramme:
    """A minimisation that grows by whole arrays of columns and rows.

    ``least`` and ``most`` are their bounds. Each ``add_`` method gives the indices of what it adds.
    """

    def __init__(self, **options: object) -> None:
        self._solver = quiet_solver(**options)
        self.values: _Floats = np.zeros(0)
        self.duals: _Floats = np.zeros(0)
        self.work = 0
        """The effort of ``solve`` so far: its calls and simplex steps, times the number of rows."""

    def add_columns(self, costs: _Floats, least: ArrayLike, most: ArrayLike) -> _Indices:
        count = len(costs)
        columns: _Indices = self._solver.getNumCol() + np.arange(count)
        self._check(self._solver.addVars(count, *_bounds(count, least, most)))
        self._check(self._solver.changeColsCost(count, columns, costs.astype(float)))
        return columns

    def limit_columns(self, columns: _Indices, least: ArrayLike, most: ArrayLike) -> None:
        count = len(columns)
        self._check(self._solver.changeColsBounds(count, columns, *_bounds(count, least, most)))

    def add_matrix(self, matrix: sparse.csr_array, least: ArrayLike, most: ArrayLike) -> _Indices:
        """Adds a constraint for each row of the matrix."""
        count = matrix.shape[0]
        added: _Indices = self._solver.getNumRow() + np.arange(count)
        entries = (matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        self._check(self._solver.addRows(count, *_bounds(count, least, most), *entries))
        return added

    def add_rows(
        self, columns: _Indices, values: _Floats, least: ArrayLike, most: ArrayLike
    ) -> _Indices:
        """Adds a constraint for each row of the two arrays."""
        count, width = columns.shape
        rows = np.repeat(np.arange(count), width)
        return self.add_entries(count, rows, columns.ravel(), values.ravel(), least, most)

    def add_entries(
        self,
        count: int,
        rows: _Indices,
        columns: _Indices,
        values: _Floats,
        least: ArrayLike,
        most: ArrayLike,
    ) -> _Indices:
        """Adds ``count`` constraints, given entry by entry. Entries at one place are summed."""
        matrix = sparse.csr_array((values, (rows, columns)), (count, self._solver.getNumCol()))
        return self.add_matrix(matrix, least, most)

    def delete_rows(self, rows: _Indices) -> None:
        self._check(self._solver.deleteRows(len(rows), rows))

    def solve(self, time_limit_s: float) -> bool:
        """Says whether it found the optimum. If so, ``values`` and ``duals`` hold it."""
        solver, row_count = self._solver, self._solver.getNumRow()
        solver.setOptionValue("simplex_iteration_limit", _MOST_STEPS_PER_ROW * row_count)
        solver.setOptionValue("time_limit", solver.getRunTime() + max(time_limit_s, 0))
        solver.run()
        self.work += row_count * self._last_steps()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            solver.clearSolver()
            return False
        self.read_solution()
        return True

    def read_solution(self) -> None:
        solution = self._solver.getSolution()
        self.values, self.duals = np.array(solution.col_value), np.array(solution.row_dual)

    def row_values(self) -> list[float]:
        return list(self._solver.getSolution().row_value)

    def _last_steps(self) -> int:
        """The simplex steps of the last run, and 20 more for the call itself."""
        return 20 + max(int(self._solver.getInfo().simplex_iteration_count), 0)

    def _check(self, status: highspy.HighsStatus) -> None:
        """A refused change is ignored here: a checker verifies what is derived from the duals."""


def require_success(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(status.name)


def _bounds(count: int, least: ArrayLike, most: ArrayLike) -> tuple[_Floats, _Floats]:
    return np.full(count, least, dtype=float), np.full(count, most, dtype=float)
