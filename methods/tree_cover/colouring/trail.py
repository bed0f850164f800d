"""The values that the variables have so far, in the order in which they got them.

Compiled code can change only arrays, so here and in the other records a single value is an array of
one item.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import IntArray
from ..._compiled import compiled, in_place_step

TRUE, OPEN, FALSE = 1, 0, -1

# The reason for a value is the clause that forced it, or else one of these. The last two stand for
# a clause that is worked out only if a conflict turns out to need it.
CHOSEN, WOULD_CLOSE_A_LOOP, IS_CUT_OFF = -1, -2, -3


class Trail(NamedTuple):
    value: NDArray[np.int8]
    """For each literal: TRUE, OPEN or FALSE."""
    literals: IntArray
    """The literals that are true, oldest first."""
    length: IntArray
    place: IntArray
    """For each variable, where its literal stands among those."""
    reason: IntArray
    """For each variable, why it has its value."""
    level: IntArray
    """For each variable, the number of choices that had been made when it got its value."""
    level_start: IntArray
    """For each choice (a *decision* of the solver), its place in the trail."""
    choice_count: IntArray


@compiled
def empty_trail(variable_count: int) -> Trail:
    rows = np.zeros((5, variable_count), dtype=np.int64)
    counts = np.zeros((2, 1), dtype=np.int64)
    value = np.zeros(2 * variable_count, dtype=np.int8)
    return Trail(value, rows[0], counts[0], rows[1], rows[2], rows[3], rows[4], counts[1])


@in_place_step
def make_true(trail: Trail, literal: int, reason: int) -> None:
    variable = literal >> 1
    trail.value[literal], trail.value[literal ^ 1] = TRUE, FALSE
    trail.reason[variable], trail.level[variable] = reason, trail.choice_count[0]
    trail.place[variable] = trail.length[0]
    trail.literals[trail.length[0]] = literal
    trail.length[0] += 1


@in_place_step
def was(trail: Trail, variable: int, value: int, place: int) -> bool:
    """Whether the variable had this value before this place in the trail."""
    return trail.value[2 * variable] == value and trail.place[variable] < place  # type: ignore[no-any-return]
