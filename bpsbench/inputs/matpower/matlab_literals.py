"""Stacks the rows of a matrix that is written out between square brackets."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bpsbench.inputs.matpower import plain_rows
from bpsbench.inputs.matpower.matlab_expressions import parse_row
from bpsbench.inputs.matpower.matlab_text import UnreadableError
from bpsbench.inputs.matpower.matlab_tree import PlainRows, Row
from bpsbench.inputs.matpower.matlab_values import Matrix, Unknown, UnknownOperandError

_PLAIN_NUMBERS = re.compile(
    r"(?:[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?(?:[ \t]*+,[ \t]*+|[ \t]++|$))++"
)


def stacked_rows(
    rows: Sequence[Row | PlainRows],
    work_out: Callable[[Row], Matrix],
    check_height: Callable[[int], None],
    line: int,
) -> Matrix:
    """The numbers go into one growing buffer, so that a large matrix is never held twice."""
    numbers = bytearray()
    row_lines = []
    rows_of_width: Counter[int] = Counter()
    first_line_of_width: dict[int, int] = {}
    is_logical = True
    for block, block_line in _blocks(rows, work_out):
        if block.values.size:
            height, width = block.values.shape
            rows_of_width[width] += height
            first_line_of_width.setdefault(width, block_line)
            check_height(rows_of_width.total())
            numbers += np.ascontiguousarray(block.values).data
            row_lines.append(block.row_lines)
            is_logical &= block.is_logical
    if not numbers:
        return Matrix.of(np.empty((0, 0)), line)
    usual_width = rows_of_width.most_common(1)[0][0]
    for width, first_line in first_line_of_width.items():
        if width != usual_width:
            cause = f"this row has {width} values where the others have {usual_width}"
            raise UnknownOperandError(Unknown(cause, first_line))
    values = np.frombuffer(numbers, dtype=np.float64).reshape(-1, usual_width)
    return Matrix(values, np.concatenate(row_lines), is_logical)


def _blocks(
    rows: Sequence[Row | PlainRows], work_out: Callable[[Row], Matrix]
) -> Iterator[tuple[Matrix, int]]:
    """One or more rows at a time, with the line on which they start."""
    for row in rows:
        if isinstance(row, Row):
            yield work_out(row), row.line
        elif matrix := plain_rows.as_matrix(row):
            yield matrix, row.line
        else:
            for text, line in plain_rows.each_row(row):
                yield _single_row(text, line, work_out), line


def _single_row(text: str, line: int, work_out: Callable[[Row], Matrix]) -> Matrix:
    if _PLAIN_NUMBERS.fullmatch(text):
        return Matrix.of([float(number) for number in text.replace(",", " ").split()], line)
    try:
        return work_out(Row(parse_row(text, line), line))
    except UnreadableError as error:
        raise UnknownOperandError(Unknown(error.cause, line)) from None
