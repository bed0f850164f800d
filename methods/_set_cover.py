"""The greedy cover of a 0-1 matrix's rows by its columns."""

import numpy as np
from scipy.sparse import csr_array

from ._compiled import compiled
from ._relay_sets import Ints


def greedy_cover(row_start: Ints, columns: Ints, column_count: int, *, paired: bool) -> Ints:
    """Takes the column in most uncovered rows until none is left; then drops needless columns.

    It does so once with all rows alike, and twice with more weight on short rows, which have the
    fewest ways to be covered. The smallest cover wins. Where the columns are ``paired`` as the
    relays of a line, a taken column's partner waits until no other column helps: else the symmetry
    of the two directions would have both taken every time.
    """
    shape = (len(row_start) - 1, column_count)
    by_column = csr_array((np.ones(len(columns), dtype=np.int8), columns, row_start), shape).tocsc()
    arrays = (row_start, columns, by_column.indptr, by_column.indices)
    matrix = [np.asarray(array, dtype=np.int64) for array in arrays]
    lengths = np.diff(matrix[0])
    weights = (2 << np.maximum(0, 32 - decay * lengths) for decay in (0, 1, 4))
    return min((_cover(paired, weight, *matrix) for weight in weights), key=len)


@compiled
def _cover(
    paired: bool, weight: Ints, row_start: Ints, columns: Ints, column_start: Ints, rows: Ints
) -> Ints:
    uncovered_in = np.zeros(len(column_start) - 1, dtype=np.int64)
    for row in range(len(weight)):
        for column in columns[row_start[row] : row_start[row + 1]]:
            uncovered_in[column] += weight[row]
    times_covered = np.zeros(len(row_start) - 1, dtype=np.int64)
    score_cap = uncovered_in.copy()
    chosen = [0][:0]
    while len(uncovered_in) and uncovered_in.max() > 0:
        chosen.append(int(np.minimum(uncovered_in, score_cap).argmax()))
        if paired:
            score_cap[chosen[-1] ^ 1] = 1
        for row in rows[column_start[chosen[-1]] : column_start[chosen[-1] + 1]]:
            times_covered[row] += 1
            if times_covered[row] == 1:
                for column in columns[row_start[row] : row_start[row + 1]]:
                    uncovered_in[column] -= weight[row]
    needed = [0][:0]
    for column in chosen:
        own_rows = rows[column_start[column] : column_start[column + 1]]
        if times_covered[own_rows].min() == 1:
            needed.append(column)
        else:
            for row in own_rows:
                times_covered[row] -= 1
    return np.array(needed)
