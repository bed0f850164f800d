"""Network reconfiguration: a minimum line set whose radial grid has a feasible AC power flow.

1. The meshed grid's OPF gives the first forest: that of its most loaded lines.
2. ``screen`` makes branch exchanges that lower the forest's constraint violation.
3. ``least_violation`` minimises that for one forest, on the exact AC model of ``radial_model``.
4. A forest without violation goes to the framework's OPF, which decides whether it is feasible.
5. If that search stalls on a small grid, ``every_set`` lists all forests, and the OPF tries each.

Rounds are counted in Newton steps. The clock only stops the search, so a seed gives one set.
"""

from itertools import combinations

import numpy as np

from bpsbench import Grid, InputError, Solution, method

from .screen import Screen
from .search import ForestSearch


def _prepare() -> None:
    grid = Grid.from_pairs(combinations(range(4), 2)).with_sample_network()
    # This margin makes the grid violate its limits, so that every compiled function is called.
    Screen(grid, np.zeros(grid.line_count), margin=0.49, seed=0).run_round(np.inf)
    operable(grid)


@method(
    "operable",
    problem="lines",
    runs_as=("compiled", "outside solver"),
    prepare=_prepare,
    follows_scheme=True,
    needs_ac_network=True,
)
def operable(grid: Grid, time_limit: float = 20.0, seed: int = 0) -> Solution:
    """A spanning forest on which the grid is feasible, within all of its AC limits.

    If it finds none in ``time_limit`` seconds, or it is proven that there is none, it returns the
    forest that violates the limits least, and says so.
    """
    if grid.ac_network is None:
        cause = "operable needs the grid's AC network"
        raise InputError(cause, "Call it through `solve` or `run`.")
    if not grid.line_count:
        return Solution([])
    lines, why_not = ForestSearch(grid, time_limit, seed).run()
    if not why_not:
        return Solution(lines)
    return Solution(lines, fallback="least-violating set", notes=(why_not,))
