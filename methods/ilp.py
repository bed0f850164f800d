"""A reconstruction of the integer programme of Gajbhiye, De and Soman (2007).

Every loop is listed. Each line or relay is a 0-1 variable, each loop is a row that asks for at
least one of its members, and HiGHS minimises their number. So the answer is exact, but the list of
loops grows exponentially, and a large grid times out while it is being made.
"""

import numpy as np
from scipy.sparse import csr_array

from bpsbench import Grid, Solution, method
from bpsbench.highs import own_thread_pool

from ._compiled import on_a_small_grid
from ._loops import loop_by_line, loop_by_relay

# The most rows that one round adds, for each variable. More rows mean fewer but slower rounds.
_ROWS_PER_COLUMN = 4


def _prepare() -> None:
    on_a_small_grid(ilp_relays)


@method("ilp", problem="lines", runs_as=("plain Python", "outside solver"), prepare=_prepare)
def ilp_lines(grid: Grid) -> Solution:
    """Enumerates every loop, and covers them with the fewest lines. Exact (reconstruction)."""
    return _fewest_columns(loop_by_line(grid), grid.loop_count)


@method("ilp", problem="relays", runs_as=("plain Python", "outside solver"), prepare=_prepare)
def ilp_relays(grid: Grid) -> Solution:
    """Enumerates every directed loop, and covers them with the fewest relays (reconstruction)."""
    return _fewest_columns(loop_by_relay(grid), grid.loop_count)


def _fewest_columns(loops: csr_array, independent_loops: int) -> Solution:
    """Ours: the solver gets the shortest loops first, then those that its answer leaves uncovered.

    An optimum for some of the rows that covers all of them is an optimum for all of them. One more
    row, also ours, asks for at least e - n + c members: without it, proofs for lines take minutes.
    """
    import pulp

    model = pulp.LpProblem("cover", pulp.LpMinimize)
    columns = np.unique(loops.indices).tolist()
    variables = {column: model.add_variable(f"x{column}", 0, 1, "Integer") for column in columns}
    model.setObjective(pulp.lpSum(variables.values()))
    model += pulp.lpSum(variables.values()) >= independent_loops
    is_taken = np.zeros(loops.shape[1], dtype=np.int32)
    while len(uncovered := np.flatnonzero(loops @ is_taken == 0)):
        for row in uncovered[: _ROWS_PER_COLUMN * len(columns)]:
            members = loops.indices[loops.indptr[row] : loops.indptr[row + 1]].tolist()
            model += pulp.lpSum(variables[column] for column in members) >= 1
        with own_thread_pool():
            model.solve(pulp.HiGHS(msg=False, threads=1, gapRel=0))
        if (status := model.solverModel.getModelStatus().name) != "kOptimal":
            raise RuntimeError(f"HiGHS ended the set cover with the status {status}")
        is_taken[columns] = [round(variable.value()) for variable in variables.values()]
    members = np.flatnonzero(is_taken)
    return Solution(members, len(members), (f"Loops enumerated: {loops.shape[0]:,}.",))
