"""Algorithm 1 of Matthews, Reno and Summers (2019), with thermal limits."""

import numpy as np

from bpsbench import Grid, InputError, Solution, method

from ._arrays import FloatArray, IntArray
from ._compiled import compiled, on_a_small_grid
from ._spanning_forest import chords_by_weight


def _check_alpha(alpha: float = 0.01) -> None:
    if not 0 < alpha < 1:
        raise InputError(f"alpha is {alpha}", "It must lie between 0 and 1, both excluded.")


def _prepare() -> None:
    on_a_small_grid(mst_thermal)


@method(
    "mst-thermal",
    problem="lines",
    runs_as="compiled",
    prepare=_prepare,
    check_parameters=_check_alpha,
)
def mst_thermal(grid: Grid, alpha: float = 0.01) -> Solution:
    """A spanning forest that keeps the highest-rated lines; load breaks the ties.

    A line weighs 1/MVA, divided at each end by 1 + alpha times that bus's share of the apparent
    load (the paper's equations 18 and 19).
    """
    _check_alpha(alpha)
    weight, unrated_count, has_load = _weights(
        grid.ends, grid.rating_mva, grid.load_mw, grid.load_mvar, float(alpha)
    )
    notes = []
    if unrated_count:
        notes.append(f"Lines without a rating count as unlimited: {unrated_count:,} here.")
    if not has_load:
        notes.append("The grid has no load, so the weights are not perturbed.")
    return Solution(chords_by_weight(grid.ends, weight, len(grid.buses)), notes=tuple(notes))


@compiled
def _weights(
    ends: IntArray, rating_mva: FloatArray, load_mw: FloatArray, load_mvar: FloatArray, alpha: float
) -> tuple[FloatArray, int, bool]:
    """Each line's weight, the number of unrated lines, and whether the grid has any load."""
    load_mva = np.sqrt(load_mw * load_mw + load_mvar * load_mvar)
    total_mva = load_mva.sum()
    boost = 1 + load_mva * (alpha / total_mva if total_mva else 0.0)
    weight = np.empty(len(ends))
    unrated_count = 0
    for line in range(len(ends)):
        weight[line] = 1 / (rating_mva[line] * (boost[ends[line, 0]] * boost[ends[line, 1]]))
        unrated_count += rating_mva[line] == np.inf
    return weight, unrated_count, total_mva > 0
