"""A reconstruction of Liu and Fu (2017), from Matthews, Reno and Summers's equations 16 and 17.

The incidence matrix has a row for each line, with 1 at one of its buses and -1 at the other. A set
of rows is independent exactly when its lines form no loop. So the pivot rows of an LU factorisation
are a spanning forest, and the rows that become zero are the lines to open.

The paper does not say how relays follow from the factors, so that whole step is ours.
"""

from typing import NamedTuple

import numpy as np

from bpsbench import Grid, method

from ._arrays import FloatArray, IntArray
from ._compiled import compiled, empty_list_of, on_a_small_grid
from ._relay_sets import pruned, relays_between_trees
from ._union_find import find_root, point_at_roots


class Factors(NamedTuple):
    """A = LU for the line-by-bus incidence matrix A, with L's rows in the order of the lines."""

    pivot_row: IntArray
    """The line that is each step's pivot."""
    lower: list[tuple[int, int, float]]
    """L's entries below the pivots: row, step, multiplier."""
    upper_column: IntArray
    """The two columns of each step's row of U."""
    upper_value: FloatArray
    zeroed_at: IntArray
    """The step at which each row became zero; -1 for a pivot or a self-loop."""


def _prepare() -> None:
    on_a_small_grid(lu_relays)


@method("lu", problem="lines", runs_as="compiled", prepare=_prepare)
def lu_lines(grid: Grid) -> IntArray:
    """The rows that are no pivot in an LU factorisation of the incidence matrix (reconstruction).

    Ours: the factorisation is sparse, and takes the buses with the fewest lines first.
    """
    is_chord = np.ones(grid.line_count, dtype=np.bool_)
    is_chord[factorise(grid).pivot_row] = False
    return np.flatnonzero(is_chord)


@method("lu", problem="relays", runs_as="compiled", prepare=_prepare)
def lu_relays(grid: Grid, prune: bool = True) -> IntArray:
    """Relays from the trees and chords of that LU factorisation (reconstruction).

    Ours: a pivot joins two trees unless a row that it zeroes lies between the same two. Each line
    between trees gives one relay, and ``prune`` removes the redundant ones.
    """
    factors = factorise(grid)
    zeroed_rows = np.argsort(factors.zeroed_at, kind="stable")
    step_start = np.searchsorted(factors.zeroed_at[zeroed_rows], np.arange(grid.bus_count + 1))
    tree = _trees(grid.ends, factors.pivot_row, zeroed_rows, step_start)
    relays = relays_between_trees(grid.ends, tree)
    return pruned(grid.ends, grid.bus_count, relays) if prune else relays


def factorise(grid: Grid) -> Factors:
    degree = np.bincount(grid.ends.ravel(), minlength=grid.bus_count)
    return Factors(*_eliminate(grid.ends.ravel().copy(), np.argsort(degree, kind="stable")))


@compiled
def _eliminate(
    column: IntArray, column_order: IntArray
) -> tuple[IntArray, list[tuple[int, int, float]], IntArray, FloatArray, IntArray]:
    """Gaussian elimination with row pivoting. Returns the fields of ``Factors``.

    Row k has the two entries 2k and 2k + 1, each with a ``column`` and a ``value``. Subtracting the
    pivot row from another only moves one of that row's entries to the pivot's other column. So a
    row never grows, every value stays 1 or -1, and any row with an entry is a sound pivot. Islands
    share no row, so each is factorised by itself, and its last column has no pivot.
    """
    bus_count = len(column_order)
    value = np.ones(len(column))
    value[1::2] = -1
    is_active = column[0::2] != column[1::2]  # the row of a self-loop is zero from the start

    # The entries of each column form a chain, from its last one through each previous one to -1.
    last_entry = np.full(bus_count, -1)
    previous_entry = np.full(len(column), -1)
    for entry in range(len(column)):
        previous_entry[entry] = last_entry[column[entry]]
        last_entry[column[entry]] = entry

    pivot_row = np.empty(bus_count, dtype=np.int64)
    lower = empty_list_of((0, 0, 0.0))
    upper_column = np.empty((bus_count, 2), dtype=np.int64)
    upper_value = np.empty((bus_count, 2))
    zeroed_at = np.full(len(is_active), -1)
    step = 0
    for bus in column_order:
        pivot = -1
        following = last_entry[bus]
        while following >= 0:
            entry, row = following, following // 2
            following = previous_entry[entry]
            if not is_active[row]:
                continue
            if pivot < 0:  # the first active row of the column is its pivot
                pivot = entry
                pivot_row[step] = row
                is_active[row] = False
                for side in range(2):
                    upper_column[step, side] = column[pivot ^ side]
                    upper_value[step, side] = value[pivot ^ side]
                continue
            multiplier = value[entry] / value[pivot]
            lower.append((row, step, multiplier))
            new_column = column[pivot ^ 1]
            column[entry] = new_column
            value[entry] = -multiplier * value[pivot ^ 1]
            if column[entry ^ 1] == new_column and value[entry] + value[entry ^ 1] == 0:
                is_active[row] = False
                zeroed_at[row] = step
            else:
                previous_entry[entry] = last_entry[new_column]
                last_entry[new_column] = entry
        if pivot >= 0:
            step += 1
    return pivot_row[:step], lower, upper_column[:step], upper_value[:step], zeroed_at


@compiled
def _tree_pair(parent: IntArray, first_bus: int, second_bus: int) -> tuple[int, int]:
    """The trees of two buses, the lower number first."""
    first, second = find_root(parent, first_bus), find_root(parent, second_bus)
    return min(first, second), max(first, second)


@compiled
def _trees(
    ends: IntArray, pivot_row: IntArray, zeroed_rows: IntArray, step_start: IntArray
) -> IntArray:
    """Each bus's tree, once the pivots have joined all the trees that they can without a chord.

    Step s zeroed the rows ``zeroed_rows[step_start[s]:step_start[s + 1]]``.
    """
    parent = np.arange(len(step_start) - 1)
    for step, pivot in enumerate(pivot_row):
        lower_tree, higher_tree = _tree_pair(parent, ends[pivot, 0], ends[pivot, 1])
        would_have_chord = False
        for row in zeroed_rows[step_start[step] : step_start[step + 1]]:
            if _tree_pair(parent, ends[row, 0], ends[row, 1]) == (lower_tree, higher_tree):
                would_have_chord = True
                break
        if not would_have_chord:
            parent[higher_tree] = lower_tree
    return point_at_roots(parent)
