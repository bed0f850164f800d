"""Two quick lower bounds, for a kernel that is too large for the linear programme to get far."""

import numpy as np

from ..._arrays import BoolArray, FloatArray
from ..._compiled import in_place
from ..._spanning_forest import chords_in_line_order
from .arcs import Arcs, Search, loop_through

# Short loops use up least, so the search is held to few steps at first.
_STEPS_IN_EACH_PASS = (3, 6, 12, 24, 48, 100, 400)


def forest_bound(arcs: Arcs) -> float:
    """The links with both arcs open form a forest, and each of the others has a blocked arc.

    This is close where costs are nearly equal.
    """
    links = np.flatnonzero(~arcs.is_exempt)
    cheaper_arc = arcs.cost.reshape(-1, 2)[links].min(axis=1)
    dearest_first = np.argsort(-cheaper_arc, kind="stable")
    ends = arcs.tail.reshape(-1, 2)[links[dearest_first]]
    chords = chords_in_line_order(ends, len(arcs.start) - 1)
    return float(cheaper_arc[dearest_first[chords]].sum())


def packing_bound(arcs: Arcs, search: Search) -> float:
    """Each loop in turn takes from all its arcs' costs as much as the cheapest has left.

    Any valid set has an arc on each loop, so it pays at least what they took together.
    """
    left, is_used_up = arcs.cost.copy(), arcs.cost == 0
    return sum(_pack(arcs, left, is_used_up, search, steps) for steps in _STEPS_IN_EACH_PASS)


@in_place
def _pack(
    arcs: Arcs, left: FloatArray, is_used_up: BoolArray, search: Search, most_steps: int
) -> float:
    taken = 0.0
    for first in range(len(left)):
        while not is_used_up[first] and left[first] < np.inf:
            length = loop_through(arcs, is_used_up, first, search, most_steps)
            if length <= 0:
                break
            least = np.inf
            for at in range(length):
                least = min(least, left[search.loop[at]])
            for at in range(length):
                left[search.loop[at]] -= least
                is_used_up[search.loop[at]] = left[search.loop[at]] <= 0
            taken += least
    return taken
