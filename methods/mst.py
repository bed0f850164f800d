"""Algorithm 1 of Matthews, Reno and Summers (2019), without thermal limits."""

import numpy as np

from bpsbench import Grid, method

from ._arrays import IntArray
from ._compiled import on_a_small_grid
from ._spanning_forest import chords_in_line_order


def _prepare() -> None:
    on_a_small_grid(mst_lines)


@method("mst", problem="lines", runs_as="compiled", prepare=_prepare)
def mst_lines(grid: Grid) -> IntArray:
    """The complement of a spanning forest: exactly e - n + c lines.

    With unit weights every spanning forest is minimum, so Kruskal's algorithm needs no sorting.
    Earlier lines are kept first. The cost is all but linear in the number of lines.
    """
    return chords_in_line_order(grid.ends, len(grid.buses))


@method("mst", problem="relays", runs_as="compiled", prepare=_prepare)
def mst_relays(grid: Grid) -> IntArray:
    """Both relays of each line outside a spanning forest, as in the paper's section 2."""
    first_relays = 2 * mst_lines(grid)[:, np.newaxis]
    return (first_relays + np.arange(2)).ravel()
