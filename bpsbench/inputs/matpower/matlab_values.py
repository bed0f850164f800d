"""The values of a case file, and MATLAB's rules for indexing and joining them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bpsbench.model.arrays import FloatArray, IntArray


class UnsupportedError(Exception):
    """An expression has no value: it is wrong, or outside the part of MATLAB that is understood."""

    def __init__(self, cause: str, line: int = 0) -> None:
        """Without a line, the error belongs to the statement that is being followed."""
        self.cause, self.line = cause, line


@dataclass(slots=True)
class Matrix:
    values: FloatArray
    """Always two-dimensional."""
    row_lines: IntArray
    """The line of the file that each row comes from, or 0."""
    is_logical: bool = False

    @classmethod
    def of(cls, values: object, line: int) -> "Matrix":
        array = np.atleast_2d(np.asarray(values))
        return cls(array.astype(np.float64), np.full(len(array), line), array.dtype == bool)


@dataclass(frozen=True, slots=True)
class Unknown:
    """A value that could not be worked out. It is an error only if the grid depends on it."""

    cause: str
    line: int


MatlabValue = Matrix | str | list[str] | dict[str, "MatlabValue"] | Unknown
Subscript = Matrix | None
"""``None`` is the bare colon."""


def positions(subscript: Subscript, length: int, may_grow_to: int = 0) -> NDArray[np.intp]:
    if subscript is None:
        return np.arange(length)
    numbers = subscript.values.ravel(order="F")
    if subscript.is_logical:
        numbers = np.flatnonzero(numbers).astype(np.float64) + 1
    wrong = ~((numbers >= 1) & (numbers <= max(length, may_grow_to)) & (numbers % 1 == 0))
    if wrong.any():
        raise UnsupportedError(f"index {numbers[wrong][0]:g} is outside 1 to {length}")
    return numbers.astype(np.intp) - 1


def side_by_side(blocks: list[Matrix], line: int) -> Matrix:
    """Joins matrices as ``[a, b]`` does."""
    blocks = [block for block in blocks if block.values.size]
    if not blocks:
        return Matrix.of(np.empty((0, 0)), line)
    if len({len(block.values) for block in blocks}) > 1:
        raise UnsupportedError("the joined matrices differ in size")
    values = np.hstack([block.values for block in blocks])
    return Matrix(values, blocks[0].row_lines.copy(), all(block.is_logical for block in blocks))


def store(
    matrix: Matrix, rows: NDArray[np.intp], columns: NDArray[np.intp], new: Matrix, line: int
) -> None:
    """``matrix(rows, columns) = new``, which grows the matrix with zeros where it must."""
    shape = (len(rows), len(columns))
    values = new.values
    if values.size != 1:
        if [size for size in values.shape if size != 1] != [size for size in shape if size != 1]:
            raise UnsupportedError("the two sides of the assignment differ in size")
        values = values.reshape(shape)
    more_rows = max(0, rows.max(initial=-1) + 1 - matrix.values.shape[0])
    more_columns = max(0, columns.max(initial=-1) + 1 - matrix.values.shape[1])
    if more_rows or more_columns:
        matrix.values = np.pad(matrix.values, ((0, more_rows), (0, more_columns)))
        matrix.row_lines = np.pad(matrix.row_lines, (0, more_rows), constant_values=line)
    matrix.values[np.ix_(rows, columns)] = values
    matrix.is_logical &= new.is_logical
    if len(rows) == 1:
        matrix.row_lines[rows] = line
