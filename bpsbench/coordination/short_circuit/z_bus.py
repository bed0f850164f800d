"""Chosen entries of the bus impedance matrix Z, the inverse of the admittance matrix Y.

Z is dense, but faults need few of its entries. With Y = L D L^T, Takahashi's recurrence gives all
those on the pattern of L from each other, column by column from the last:

    Z[i, j] = -sum(Z[i, k] L[k, j] for k > j)              for i > j
    Z[j, j] = 1 / D[j] - sum(Z[k, j] L[k, j] for k > j)

That takes about as long as the factorisation, and as much memory.
"""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from bpsbench.machine_code import suited_to
from bpsbench.model.arrays import ComplexArray, IntArray

_MOST_RESIDUAL = 1e-10  # relative to the terms of its sum
_NUMBERS_IN_A_BLOCK = 2_000_000


class SingularError(ArithmeticError):
    """Y has no inverse."""


def z_entries(
    bus_count: int, rows: IntArray, columns: IntArray, admittances: ComplexArray
) -> ComplexArray:
    """Z at each place that is listed, where Y is the sum of ``admittances`` at those places.

    The list is symmetric and has the whole diagonal. Give an admittance of 0 to ask for a place.
    """
    y_bus = y_matrix(bus_count, rows, columns, admittances)
    with np.errstate(all="ignore"):
        found = _by_recurrence(y_bus, rows, columns)
        if found is None or not _is_inverse(rows, admittances * found):
            found = _by_columns(y_bus, rows, columns)
    if not np.isfinite(found).all():
        raise SingularError
    return found


def y_matrix(bus_count: int, rows: IntArray, columns: IntArray, admittances: ComplexArray) -> Any:
    places = (rows.astype(np.int32), columns.astype(np.int32))
    return coo_array((admittances, places), shape=(bus_count, bus_count)).tocsc()


def summed(groups: IntArray, values: ComplexArray, count: int = 0) -> ComplexArray:
    """The sum of the values in each group. There are at least ``count`` groups."""
    return np.bincount(groups, values.real, count) + 1j * np.bincount(groups, values.imag, count)


def _is_inverse(rows: IntArray, products: ComplexArray) -> bool:
    """Tests the diagonal of Y Z, which is Kirchhoff's current law at each faulted bus."""
    residual = abs(summed(rows, products) - 1)
    return bool((residual <= _MOST_RESIDUAL * np.bincount(rows, abs(products))).all())


def _by_recurrence(y_bus: Any, rows: IntArray, columns: IntArray) -> ComplexArray | None:
    """None if a pivot on the diagonal is 0, which a negative impedance can bring about."""
    bus_count = y_bus.shape[0]
    try:
        factors = splu(y_bus, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    if not np.array_equal(factors.perm_r, factors.perm_c):
        return None
    new_number = factors.perm_c.astype(np.int64)
    later = np.maximum(new_number[rows], new_number[columns])
    earlier = np.minimum(new_number[rows], new_number[columns])

    # A place in the lower triangle goes by one number, which sorts it by column and then by row.
    # SciPy drops the entries of L that are 0, so the pattern is worked out here.
    by_row = np.argsort(later, kind="stable")
    pattern = np.sort(suited_to(bus_count, _pattern)(bus_count, later[by_row], earlier[by_row]))
    factor = factors.L.tocoo()
    lower = np.zeros(len(pattern), dtype=complex)
    lower[np.searchsorted(pattern, factor.col.astype(np.int64) * bus_count + factor.row)] = (
        factor.data
    )
    column_start = np.searchsorted(pattern, np.arange(bus_count + 1) * bus_count)
    recurrence = suited_to(bus_count, _recurrence)
    on_pattern = recurrence(column_start, pattern % bus_count, lower, factors.U.diagonal())
    found: ComplexArray = on_pattern[np.searchsorted(pattern, earlier * bus_count + later)]
    return found


def _pattern(bus_count: int, rows: IntArray, columns: IntArray) -> IntArray:
    """The places of L, given those of Y's lower triangle row by row.

    A column's *parent* is the first row below the diagonal in which it has an entry. A row that has
    an entry in some column has one in that column's parent too, and so on up to the diagonal.
    """
    parent = np.full(bus_count, -1)
    last_row_in = np.arange(bus_count)
    places = [bus * bus_count + bus for bus in range(bus_count)]
    for entry in range(len(rows)):
        row, column = rows[entry], columns[entry]
        while last_row_in[column] != row:
            last_row_in[column] = row
            places.append(column * bus_count + row)
            if parent[column] == -1:
                parent[column] = row
            column = parent[column]
    return np.array(places, dtype=np.int64)


def _recurrence(
    column_start: IntArray, row_at: IntArray, lower: ComplexArray, pivots: ComplexArray
) -> ComplexArray:
    """Z at the places of ``lower``. Each column's first place is its diagonal."""
    z = np.zeros(len(lower), dtype=np.complex128)
    place_of_row = np.full(len(pivots), len(lower))  # in the column at hand, if before its end
    for column in range(len(pivots) - 1, -1, -1):
        diagonal, end = column_start[column], column_start[column + 1]
        for place in range(diagonal + 1, end):
            place_of_row[row_at[place]] = place
        for place in range(diagonal + 1, end):
            bus = row_at[place]
            z[place] -= z[column_start[bus]] * lower[place]
            for known in range(column_start[bus] + 1, column_start[bus + 1]):
                other = place_of_row[row_at[known]]
                if other < end:  # Z is symmetric, so this entry serves in two sums
                    z[other] -= z[known] * lower[place]
                    z[place] -= z[known] * lower[other]
        z[diagonal] = 1 / pivots[column]
        for place in range(diagonal + 1, end):
            z[diagonal] -= z[place] * lower[place]
    return z


def _by_columns(y_bus: Any, rows: IntArray, columns: IntArray) -> ComplexArray:
    """The slow way, with pivoting: one solve for each bus, a block of them at a time."""
    bus_count = y_bus.shape[0]
    try:
        factors = splu(y_bus)
    except RuntimeError:
        raise SingularError from None
    found = np.empty(len(rows), dtype=complex)
    width = max(_NUMBERS_IN_A_BLOCK // bus_count, 1)
    for first in range(0, bus_count, width):
        injections = np.eye(bus_count, min(width, bus_count - first), k=-first, dtype=complex)
        is_in_block = (first <= columns) & (columns < first + width)
        voltages = factors.solve(injections)
        found[is_in_block] = voltages[rows[is_in_block], columns[is_in_block] - first]
    return found
