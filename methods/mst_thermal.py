"""Algorithm 1 of Matthews, Reno and Summers (2019), with thermal limits."""

import numpy as np

from bpsbench import Grid, InputError, Solution, method

from ._spanning_forest import chords_in_line_order


def _check_alpha(alpha: float = 0.01) -> None:
    if not 0 < alpha < 1:
        raise InputError(f"alpha is {alpha}", "It must lie between 0 and 1, both excluded.")


@method("mst-thermal", problem="lines", check_parameters=_check_alpha)
def mst_thermal(grid: Grid, alpha: float = 0.01) -> Solution:
    """A spanning forest that keeps the highest-rated lines; load breaks the ties."""
    load = np.hypot(grid.load_mw, grid.load_mvar)
    beta = alpha * load / (load.sum() or 1)
    weight = 1 / grid.rating_mva / (1 + beta[grid.ends]).prod(axis=1)
    order = np.argsort(weight, kind="stable")
    notes = []
    if unrated := int(np.isinf(grid.rating_mva).sum()):
        notes.append(f"{unrated} lines have no rating and count as unlimited.")
    if not load.any():
        notes.append("The grid has no load, so the weights are not perturbed.")
    return Solution(
        order[chords_in_line_order(grid.ends[order], grid.bus_count)], notes=tuple(notes)
    )
