"""How ``tree-cover`` runs HiGHS.

These options can change its sets. They are here, in the methods' source, so that a resumed study
notices when they have changed.
"""

from collections.abc import Iterator

import highspy

from bpsbench.highs import LinearProgramme, SolverError, own_thread_pool, require_success


class SlicedProgramme(LinearProgramme):
    """A programme that is solved on one thread, in slices between which other work can be done."""

    def __init__(self) -> None:
        # It changes little between solves, and presolving would lose the warm start.
        super().__init__(threads=1, presolve="off")

    def solve_in_slices(self, most_pivots: int) -> Iterator[tuple[str, int]]:
        """Yields the status and the simplex steps of each slice, until optimal or infeasible."""
        self._check(self._solver.setOptionValue("simplex_iteration_limit", most_pivots))
        status = "kIterationLimit"
        while status == "kIterationLimit":
            with own_thread_pool():
                self._solver.run()
            status = self._solver.getModelStatus().name
            if status not in ("kOptimal", "kInfeasible", "kIterationLimit"):
                raise SolverError(status)
            yield status, self._last_steps()

    def _check(self, status: highspy.HighsStatus) -> None:
        require_success(status)
