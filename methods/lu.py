"""A reconstruction of Liu and Fu (2017), from Matthews, Reno and Summers's equations 16 and 17."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bpsbench import Grid, method

from ._compiled import compiled, on_a_small_grid
from ._relay_sets import Ints, relays_between_trees, without_redundant


class Factors(NamedTuple):
    """A = LU for the line-by-bus incidence matrix A, with L's rows in the order of the lines."""

    pivot_row: Ints
    """The line that is each step's pivot."""
    lower: list[tuple[int, int, float]]
    """L's entries below the pivots: row, step, multiplier."""
    upper_column: Ints
    """The two columns of each step's row of U."""
    upper_value: NDArray[np.float64]
    zeroed_at: Ints
    """The step at which each row became zero; -1 for a pivot or a self-loop."""


def _prepare() -> None:
    on_a_small_grid(lu_relays)


@method("lu", problem="lines", prepare=_prepare)
def lu_lines(grid: Grid) -> Ints:
    """The rows that are no pivot in an LU factorisation of the incidence matrix (reconstruction).

    Ours: the factorisation is sparse, and takes the buses with the fewest lines first.
    """
    is_chord = np.ones(grid.line_count, dtype=np.bool_)
    is_chord[factorise(grid).pivot_row] = False
    return np.flatnonzero(is_chord)


@method("lu", problem="relays", prepare=_prepare)
def lu_relays(grid: Grid) -> Ints:
    """Relays from the trees and chords of that LU factorisation (reconstruction).

    Ours: a pivot joins two trees unless a row that it zeroes lies between the same two. Each line
    between trees gives one relay, and the redundant ones are given back.
    """
    factors = factorise(grid)
    by_step = np.argsort(factors.zeroed_at, kind="stable")
    first_zeroed = np.searchsorted(factors.zeroed_at[by_step], np.arange(grid.bus_count + 1))
    tree = _trees(grid.ends, factors.pivot_row, by_step, first_zeroed)
    return without_redundant(grid.ends, grid.bus_count, relays_between_trees(grid.ends, tree))


def factorise(grid: Grid) -> Factors:
    degree = np.bincount(grid.ends.ravel(), minlength=grid.bus_count)
    return Factors(*_eliminate(grid.ends.ravel().copy(), np.argsort(degree, kind="stable")))


@compiled
def _eliminate(
    column: Ints, column_order: Ints
) -> tuple[Ints, list[tuple[int, int, float]], Ints, NDArray[np.float64], Ints]:
    """Gaussian elimination with row pivoting. Row k holds the entries 2k and 2k + 1.

    Every entry stays 1 or -1 and a row never grows, so any row with an entry is a sound pivot.
    Islands share no row, so each is factorised by itself, and its last column has no pivot.
    """
    value = np.ones(len(column))
    value[1::2] = -1
    last_entry, previous_entry = np.full(len(column_order), -1), np.full(len(column), -1)
    is_active = column[0::2] != column[1::2]
    for entry in range(len(column)):
        previous_entry[entry], last_entry[column[entry]] = last_entry[column[entry]], entry
    pivot_row, zeroed_at = np.empty_like(column_order), np.full(len(is_active), -1)
    upper_column = np.empty((len(column_order), 2), dtype=np.int64)
    upper_value = np.empty((len(column_order), 2))
    lower = [(0, 0, 0.0)][:0]
    step = 0
    for bus in column_order:
        pivot, following = -1, last_entry[bus]
        while following >= 0:
            entry, following = following, previous_entry[following]
            if not is_active[entry // 2]:
                continue
            if pivot < 0:
                pivot, pivot_row[step], is_active[entry // 2] = entry, entry // 2, False
                for side in range(2):
                    upper_column[step, side] = column[pivot ^ side]
                    upper_value[step, side] = value[pivot ^ side]
                continue
            multiplier = value[entry] / value[pivot]
            lower.append((entry // 2, step, multiplier))
            fill = column[entry] = column[pivot ^ 1]
            value[entry] = -multiplier * value[pivot ^ 1]
            if column[entry ^ 1] == fill and value[entry] + value[entry ^ 1] == 0:
                is_active[entry // 2], zeroed_at[entry // 2] = False, step
            else:
                previous_entry[entry], last_entry[fill] = last_entry[fill], entry
        step += pivot >= 0
    return pivot_row[:step], lower, upper_column[:step], upper_value[:step], zeroed_at


@compiled
def _tree_pair(parent: Ints, first: int, second: int) -> tuple[int, int]:
    while parent[first] != first or parent[second] != second:
        parent[first], parent[second] = parent[parent[first]], parent[parent[second]]
        first, second = parent[first], parent[second]
    return min(first, second), max(first, second)


@compiled
def _trees(ends: Ints, pivot_row: Ints, by_step: Ints, first_zeroed: Ints) -> Ints:
    parent = np.arange(len(first_zeroed) - 1)
    for step, pivot in enumerate(pivot_row):
        pair = _tree_pair(parent, ends[pivot, 0], ends[pivot, 1])
        for chord in by_step[first_zeroed[step] : first_zeroed[step + 1]]:
            if _tree_pair(parent, ends[chord, 0], ends[chord, 1]) == pair:
                break
        else:
            parent[pair[1]] = pair[0]
    for bus in range(len(parent)):
        parent[bus] = parent[parent[bus]]
    return parent
