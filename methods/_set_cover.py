"""The greedy cover of a 0-1 matrix's rows by its columns."""

import numpy as np
from scipy.sparse import csr_array

from ._arrays import IntArray
from ._compiled import compiled, empty_list_of

# A row's weight is halved this many times for each of its entries; 0 makes all rows alike. Each
# value costs one more greedy pass, and is one more chance of a smaller cover.
_HALVINGS_PER_ENTRY = (0, 1, 4)
_MOST_HALVINGS = 32  # so that the sum of all the weights fits in 64 bits


def greedy_cover(
    row_start: IntArray, columns: IntArray, column_count: int, *, paired: bool, prune: bool
) -> IntArray:
    """Repeatedly takes the column in most uncovered rows. ``prune`` then drops redundant ones.

    Every row must have an entry. It does so once with all rows alike, and twice with more weight on
    short rows, which have the fewest ways to be covered. The smallest cover wins. Where the columns
    are ``paired`` as the relays of a line, a taken column's partner waits until no other column
    helps. Otherwise both would always be taken, as the two directions are symmetric.
    """
    shape = (len(row_start) - 1, column_count)
    by_column = csr_array((np.ones(len(columns), dtype=np.int8), columns, row_start), shape).tocsc()
    row_start, columns, column_start, rows = (
        np.asarray(array, dtype=np.int64)
        for array in (row_start, columns, by_column.indptr, by_column.indices)
    )
    covers = []
    for halvings in _HALVINGS_PER_ENTRY:
        weight = 2 << np.maximum(0, _MOST_HALVINGS - halvings * np.diff(row_start))
        column_weight = weight @ by_column
        covers.append(
            _cover(paired, prune, weight, column_weight, row_start, columns, column_start, rows)
        )
    return min(covers, key=len)


@compiled
def _cover(
    paired: bool,
    prune: bool,
    weight: IntArray,
    uncovered_weight: IntArray,
    row_start: IntArray,
    columns: IntArray,
    column_start: IntArray,
    rows: IntArray,
) -> IntArray:
    """One greedy pass. It is given the matrix twice: row by row, and column by column.

    ``uncovered_weight`` has, for each column, the weight of its rows that are not covered yet.
    """
    times_covered = np.zeros(len(row_start) - 1, dtype=np.int64)
    score_cap = uncovered_weight.copy()

    chosen = empty_list_of(0)
    uncovered_rows = len(weight)
    while uncovered_rows:
        best = int(np.minimum(uncovered_weight, score_cap).argmax())
        chosen.append(best)
        if paired:
            score_cap[best ^ 1] = 1  # below the weight of any row
        own_rows = rows[column_start[best] : column_start[best + 1]]
        for row in own_rows[times_covered[own_rows] == 0]:
            uncovered_weight[columns[row_start[row] : row_start[row + 1]]] -= weight[row]
            uncovered_rows -= 1
        times_covered[own_rows] += 1

    needed = empty_list_of(0)
    for column in chosen:
        own_rows = rows[column_start[column] : column_start[column + 1]]
        if not prune or times_covered[own_rows].min() == 1:
            needed.append(column)
        else:
            times_covered[own_rows] -= 1
    return np.array(needed, dtype=np.int64)
